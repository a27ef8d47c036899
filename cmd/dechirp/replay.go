package main

import (
	"cmp"
	"encoding/json"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/output"
	"github.com/dechirp/dechirp/replay"
)

// sceneFlags choose one of the standard scenes.
type sceneFlags struct {
	name             string
	seed             uint64
	frames, sf, edge int
	snrDB            float64
	duration         time.Duration
}

func init() { commands = append(commands, replayCommand) }

func replayCommand() *cobra.Command {
	var f sceneFlags
	var samples sampleFlags
	var truthPath string
	cmd := &cobra.Command{
		Use:   "replay --scene NAME",
		Short: "Write a standard simulated scene, with its ground truth",
		Long: `Write a standard simulated scene, with its ground truth.

  weak     one SF at one SNR
  collide  pairs of SF8 frames that overlap
  gateway  the eight EU868 channels at SF7 to SF12
  edges    the same SF7 frames at three receivers, with bursts of noise`,
		Example: `  dechirp replay --scene weak --sf 9 --snr -16 --seed 7 -o weak.sigmf-meta --truth weak.jsonl`,
		Args:    cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addFlag(cmd, &f.name, func(name string) (string, error) { return name, nil }, "scene", "NAME", "", "weak, collide, gateway or edges", "weak", "collide", "gateway", "edges")
	flags.Uint64Var(&f.seed, "seed", 1, "of everything random")
	flags.IntVar(&f.frames, "frames", 100, "number of frames, except in gateway")
	addFlag(cmd, &f.sf, parseSF, "sf", "N", "7", "spreading factor, in weak", sfChoices...)
	flags.Float64Var(&f.snrDB, "snr", 0, "SNR in `dB`, in weak (default: 3 dB under the SX1276's limit) and edges (default: -12)")
	flags.DurationVar(&f.duration, "duration", 20*time.Second, "of gateway")
	flags.IntVar(&f.edge, "edge", 1, "which receiver of edges: 1, 2 or 3")
	flags.StringVar(&truthPath, "truth", "", "`FILE` for the frames sent, as JSON Lines")
	samples.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, _ []string) error {
		scene, err := f.build(flags.Changed("snr"))
		if err != nil {
			return err
		}
		if err := checkFree(truthPath, samples.force); err != nil {
			return err
		}
		if err := samples.writeScene(cmd, scene); err != nil || truthPath == "" {
			return err
		}
		return writeTruth(truthPath, samples.force, scene)
	})
	return cmd
}

func (f *sceneFlags) build(snrGiven bool) (replay.Scene, error) {
	const maxFrames, maxDuration = 100_000, time.Hour
	if f.frames < 1 || f.frames > maxFrames || f.duration <= 0 || f.duration > maxDuration || !(math.Abs(f.snrDB) <= 200) || f.edge < 1 || f.edge > 3 {
		return replay.Scene{}, usagef("a scene takes --frames from 1 to %d, a --duration up to %v, an --snr within ±200 dB and an --edge from 1 to 3", maxFrames, maxDuration)
	}
	snrOr := func(usualDB float64) float64 {
		if snrGiven {
			return f.snrDB
		}
		return usualDB
	}
	switch f.name {
	case "weak":
		return replay.Weak(f.seed, f.frames, f.sf, snrOr(-10.5-2.5*float64(f.sf-7))), nil
	case "collide":
		return replay.Collide(f.seed, (f.frames+1)/2), nil
	case "gateway":
		return replay.Gateway(f.seed, f.duration.Seconds()), nil
	case "edges":
		return replay.Edges(f.seed, f.frames, snrOr(-12))[f.edge-1], nil
	}
	return replay.Scene{}, usagef("--scene is weak, collide, gateway or edges")
}

// writeTruth gives each frame the keys that decode --json would, and the symbols sent.
func writeTruth(path string, force bool, scene replay.Scene) error {
	file, err := createFile(path, force)
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(file)
	for _, t := range scene.Frames {
		sent := chirp.Frame{Settings: t.Settings, TimeS: t.TimeS, DurationS: t.EndS() - t.TimeS, FreqHz: t.FreqHz, SNRdB: t.SNRdB, CRC: chirp.CRCOK, Payload: t.Payload}
		if err = encoder.Encode(struct {
			output.Record
			Symbols []int `json:"symbols"`
		}{output.NewRecord(sent, false), t.Symbols()}); err != nil {
			break
		}
	}
	return cmp.Or(err, file.Close())
}
