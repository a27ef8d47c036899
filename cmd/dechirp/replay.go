package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/output"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

func init() { commands = append(commands, replayCommand) }

// sceneFlags choose one of the standard scenes.
type sceneFlags struct {
	name, truthPath  string
	frames, sf, edge int
	duration         time.Duration
}

func replayCommand() *cobra.Command {
	var f sceneFlags
	var input inputFlags
	var play playFlags
	cmd := &cobra.Command{
		Use:   "replay FILE | --scene NAME",
		Short: "Play a recording at its own pace, or a simulated scene",
		Long: `Play a recording at its own pace, to standard output or as an rtl_tcp server; or a simulated scene:

  weak     one SF at one SNR
  collide  pairs of SF8 frames that overlap
  gateway  the eight EU868 channels at SF7 to SF12
  edges    the same SF7 frames at three receivers, with bursts of noise`,
		Example: `  dechirp replay capture.sigmf-meta --rtl-tcp 1234 --loop
  dechirp replay recording.cfile --rate 2M --snr -10 --drift 50 -o worse.sigmf-meta
  dechirp replay --scene weak --sf 9 --snr -16 --seed 7 -o weak.sigmf-meta --truth weak.jsonl`,
		Args: func(cmd *cobra.Command, args []string) error {
			if scene := cmd.Flags().Changed("scene"); len(args) > 1 || scene == (len(args) == 1) {
				return errors.New("replay takes one FILE, or - for standard input, or a --scene")
			}
			return nil
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	input.register(cmd)
	play.register(cmd)
	addFlag(cmd, &f.name, func(name string) (string, error) { return name, nil }, "scene", "NAME", "", "weak, collide, gateway or edges", "weak", "collide", "gateway", "edges")
	flags.IntVar(&f.frames, "frames", 100, "number of frames, in any scene but gateway")
	addFlag(cmd, &f.sf, parseSF, "sf", "N", "7", "spreading factor, in weak", sfChoices...)
	flags.DurationVar(&f.duration, "duration", 20*time.Second, "of gateway")
	flags.IntVar(&f.edge, "edge", 1, "which receiver of edges: 1, 2 or 3")
	flags.StringVar(&f.truthPath, "truth", "", "`FILE` for a scene's frames, as JSON Lines")
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		if !flags.Changed("speed") && play.address == "" && (play.output.path != "-" || len(args) == 0) {
			play.speed = 0
		}
		if len(args) == 1 {
			return playRecording(cmd, args[0], &input, &play)
		}
		play.output.format = cmp.Or(play.output.format, input.options.Format)
		return f.play(cmd, &play)
	})
	return cmd
}

func playRecording(cmd *cobra.Command, path string, input *inputFlags, play *playFlags) error {
	if err := checkOutput(play.output.path, path, play.output.force); err != nil {
		return err
	}
	recording, err := input.open(cmd, path)
	if err != nil {
		return err
	}
	defer func() { _ = recording.Close() }() // only read from
	p := &playable{Info: recording.Info(), first: recording}
	if _, totalBytes := recording.Progress(); totalBytes > 0 && path != "-" {
		p.reopen = func() (iq.Source, error) {
			again, err := input.open(cmd, path)
			if err == nil {
				_, recording = recording.Close(), again
			}
			return again, err
		}
	}
	err = play.play(cmd, p, cmd.Flags().Changed("snr"))
	for _, warning := range recording.Warnings() {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
	return err
}

func (f *sceneFlags) play(cmd *cobra.Command, play *playFlags) error {
	scene, err := f.build(play.impairments.Seed, play.snrDB, cmd.Flags().Changed("snr"))
	if err != nil {
		return err
	}
	if err := checkFree(play.output.path, play.output.force); err != nil {
		return err
	}
	if f.truthPath != "" {
		if err := writeTruth(f.truthPath, play.output.force, scene); err != nil {
			return err
		}
	}
	source, err := scene.Source()
	if err != nil {
		return err
	}
	return play.play(cmd, &playable{sceneInfo(scene, iq.CF32), source, scene.Source}, false)
}

func (f *sceneFlags) build(seed uint64, snrDB float64, snrGiven bool) (replay.Scene, error) {
	const maxFrames, maxDuration = 100_000, time.Hour
	if f.frames < 1 || f.frames > maxFrames || f.duration <= 0 || f.duration > maxDuration || !(math.Abs(snrDB) <= 200) || f.edge < 1 || f.edge > 3 {
		return replay.Scene{}, usagef("a scene takes --frames from 1 to %d, a --duration up to %v, an --snr within ±200 dB and an --edge from 1 to 3", maxFrames, maxDuration)
	}
	snrOr := func(usualDB float64) float64 {
		if snrGiven {
			return snrDB
		}
		return usualDB
	}
	switch f.name {
	case "weak":
		return replay.Weak(seed, f.frames, f.sf, snrOr(-10.5-2.5*float64(f.sf-7))), nil
	case "collide":
		return replay.Collide(seed, (f.frames+1)/2), nil
	case "gateway":
		return replay.Gateway(seed, f.duration.Seconds()), nil
	case "edges":
		return replay.Edges(seed, f.frames, snrOr(-12))[f.edge-1], nil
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
