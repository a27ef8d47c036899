package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"math"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/neighbourhood"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/replay"
)

func init() { commands = append(commands, replayCommand) }

// sceneFlags choose one of the standard scenes.
type sceneFlags struct {
	name, truthPath  string
	frames, sf, edge int
	duration         time.Duration
	dopplerHz        float64
}

var sceneNames = append([]string{"weak", "collide", "gateway", "edges", "repeats", "relays", "neighbourhood"}, airsim.FieldNames()...)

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
  edges    the same SF7 frames at three receivers, with bursts of noise
  repeats  60-byte SF7 frames that are each sent three times
  relays   the same, changed as Meshtastic's relays change them

  neighbourhood  Meshtastic, MeshCore, APRS and LoRaWAN senders, around 906.5 MHz

The field scenes are the weak scene on air that does not hold still:

  fade, weak-fade  Rayleigh fading at 20 dB, or 10 dB over a LoRa chip's limit
  gain             the receiver's gain steps early in each frame
  steps            a satellite's Doppler shift, corrected once a second
  drift, warm-up   a carrier that moves steadily, or settles
  crowd            eight frames on the air at once, over 40 dB
  headerless       frames with no header, at any coding rate
  dropout, retune  samples go missing, or the carrier steps, within each frame`,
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
	addFlag(cmd, &f.name, asTyped, "scene", "NAME", "", "one of the scenes above", sceneNames...)
	flags.IntVar(&f.frames, "frames", 100, "number of frames, in any scene but gateway and neighbourhood")
	addFlag(cmd, &f.sf, parse.SF, "sf", "N", "", "spreading factor, in weak and the field scenes (default: 7, or the field scene's own)", parse.SFChoices...)
	addFlag(cmd, &f.dopplerHz, units.ParseHz, "doppler", "HZ", "", "of fade and weak-fade (default: 40 at SF7, 4 at SF9, 2 at SF11)")
	flags.DurationVar(&f.duration, "duration", 20*time.Second, "of gateway and neighbourhood")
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
	if err := samplefile.CheckOutput(play.output.path, path, play.output.force); err != nil {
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
	usage.WriteWarnings(cmd.ErrOrStderr(), recording.Warnings())
	return err
}

func (f *sceneFlags) play(cmd *cobra.Command, play *playFlags) error {
	scene, err := f.build(play.impairments.Seed, play.snrDB, cmd.Flags().Changed("snr"))
	if err != nil {
		return err
	}
	if err := outfile.CheckFree(play.output.path, play.output.force); err != nil {
		return err
	}
	if f.truthPath != "" {
		if err := writeTruth(f.truthPath, play.output.force, scene.Scene); err != nil {
			return err
		}
	}
	source, err := scene.Source()
	if err != nil {
		return err
	}
	return play.play(cmd, &playable{sceneInfo(scene.Scene, iq.CF32), source, scene.Source}, false)
}

func (f *sceneFlags) build(seed uint64, snrDB float64, snrGiven bool) (airsim.Air, error) {
	const maxFrames, maxDuration, maxDopplerHz = 100_000, time.Hour, 1000
	if f.frames < 1 || f.frames > maxFrames || f.duration <= 0 || f.duration > maxDuration || !(math.Abs(snrDB) <= 200) || f.edge < 1 || f.edge > 3 {
		return airsim.Air{}, usagef("a scene takes --frames from 1 to %d, a --duration up to %v, an --snr within ±200 dB and an --edge from 1 to 3", maxFrames, maxDuration)
	}
	snrOr := func(usualDB float64) float64 {
		if snrGiven {
			return snrDB
		}
		return usualDB
	}
	field, isField := airsim.FindField(f.name, f.sf)
	if f.dopplerHz != 0 && (field.DopplerHz == 0 || !(f.dopplerHz > 0 && f.dopplerHz <= maxDopplerHz)) {
		return airsim.Air{}, usagef("--doppler goes with --scene fade or weak-fade, and is above 0 and up to %d Hz", maxDopplerHz)
	}
	if isField {
		field.SNRdB, field.DopplerHz = snrOr(field.SNRdB), cmp.Or(f.dopplerHz, field.DopplerHz)
		return field.Air(seed, f.frames), nil
	}
	var scene replay.Scene
	switch f.name {
	case "weak":
		sf := cmp.Or(f.sf, 7)
		scene = replay.Weak(seed, f.frames, sf, snrOr(airsim.LimitDB(sf)-3))
	case "collide":
		scene = replay.Collide(seed, (f.frames+1)/2)
	case "gateway":
		scene = replay.Gateway(seed, f.duration.Seconds())
	case "neighbourhood", "neighborhood":
		scene = neighbourhood.Scene(seed, f.duration.Seconds())
	case "repeats":
		return airsim.Repeats(seed, (f.frames+2)/airsim.RepeatCopies, 60, snrOr(-13.5), nil), nil
	case "relays":
		return airsim.Repeats(seed, (f.frames+2)/airsim.RepeatCopies, 60, snrOr(-13.5), airsim.Relay), nil
	case "edges":
		scene = replay.Edges(seed, f.frames, snrOr(-12))[f.edge-1]
	default:
		return airsim.Air{}, usagef("--scene is one of %s", strings.Join(sceneNames, ", "))
	}
	return airsim.Air{Scene: scene}, nil
}

// writeTruth gives each frame the keys that decode --json would, and the symbols sent.
func writeTruth(path string, force bool, scene replay.Scene) error {
	file, err := outfile.Create(path, force)
	if err != nil {
		return err
	}
	encoder := json.NewEncoder(file)
	for _, t := range scene.Frames {
		sent := chirp.Frame{Settings: t.Settings, TimeS: t.TimeS, DurationS: t.EndS() - t.TimeS, FreqHz: t.FreqHz, SNRdB: t.SNRdB, CRC: chirp.CRCOK, Payload: t.Payload}
		if err = encoder.Encode(struct {
			record.Record
			Symbols []int `json:"symbols"`
		}{record.New(sent, message.Keys{}, false), t.Symbols()}); err != nil {
			break
		}
	}
	return cmp.Or(err, file.Close())
}
