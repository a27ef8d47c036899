package main

import (
	"cmp"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/player"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

func init() { commands = append(commands, replayCommand) }

type replayFlags struct {
	input     inputFlags
	player    player.Player
	scene     scenes.Choice
	truthPath string
}

func replayCommand() *cobra.Command {
	var f replayFlags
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
	f.input.register(cmd)
	addPlayerFlags(cmd, &f.player)
	addFlag(cmd, &f.scene.Name, asTyped, "scene", "NAME", "", "one of the scenes above", scenes.Names...)
	flags.IntVar(&f.scene.Frames, "frames", 100, "number of frames, in any scene but gateway and neighbourhood")
	addFlag(cmd, &f.scene.SF, parse.SF, "sf", "N", "", "spreading factor, in weak and the field scenes (default: 7, or the field scene's own)", parse.SFChoices...)
	addFlag(cmd, &f.scene.DopplerHz, units.ParseHz, "doppler", "HZ", "", "of fade and weak-fade (default: 40 at SF7, 4 at SF9, 2 at SF11)")
	flags.DurationVar(&f.scene.Duration, "duration", 20*time.Second, "of gateway and neighbourhood")
	flags.IntVar(&f.scene.Edge, "edge", 1, "which receiver of edges: 1, 2 or 3")
	flags.StringVar(&f.truthPath, "truth", "", "`FILE` for a scene's frames, as JSON Lines")
	cmd.RunE = action(f.run)
	return cmd
}

func addPlayerFlags(cmd *cobra.Command, p *player.Player) {
	flags, m := cmd.Flags(), &p.Impairments
	flags.StringVar(&p.Address, "rtl-tcp", "", "serve as rtl_tcp does, on this `[HOST:]PORT`; the host is loopback unless given")
	flags.Float64Var(&p.Speed, "speed", 1, "multiple of the real pace; 0, the default for files written and scenes piped, is flat out")
	flags.BoolVar(&p.Loop, "loop", false, "start again at the end")
	flags.Float64Var(&p.SNRdB, "snr", 0, "SNR in `dB`: add noise that puts a recording's strongest part there, or that of the weak, edges and field scenes")
	addFlag(cmd, &p.BandwidthHz, parse.Bandwidth, "bw", "HZ", "125k", "bandwidth in which a recording's --snr holds", parse.BandwidthChoices...)
	addFlag(cmd, &m.OffsetHz, units.ParseHz, "offset", "HZ", "", "move all signals up by this much")
	addFlag(cmd, &m.DriftHzPerS, units.ParseHz, "drift", "HZ", "", "and by this much more each second")
	flags.Float64Var(&m.BurstShare, "bursts", 0, "add bursts of noise for this `share` of the time, like 0.1")
	flags.DurationVar(&p.Burst, "burst-length", 3*time.Millisecond, "of each burst")
	flags.Float64Var(&p.BurstDB, "burst-level", 20, "of the bursts in `dB`, within --bw, over the strongest part")
	flags.Uint64Var(&m.Seed, "seed", 1, "of everything random")
	addSampleFlags(cmd, &p.Output)
}

func (f *replayFlags) run(cmd *cobra.Command, args []string) (err error) {
	p, given, isScene := &f.player, cmd.Flags().Changed, len(args) == 0
	p.Stdout, p.Log, p.AddNoise = cmd.OutOrStdout(), cmd.ErrOrStderr(), given("snr") && !isScene
	if !given("speed") && p.Address == "" && (p.Output.Path != "-" || isScene) {
		p.Speed = 0
	}

	var samples *player.Samples
	if isScene {
		samples, err = f.drawScene(given("snr"))
	} else {
		samples, err = f.openRecording(cmd, args[0])
	}
	if err != nil {
		return err
	}
	defer func() { usage.WriteWarnings(p.Log, samples.Close()) }()

	play, err := p.Prepare(samples)
	if err != nil {
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	return play(ctx)
}

func (f *replayFlags) openRecording(cmd *cobra.Command, path string) (*player.Samples, error) {
	if err := samplefile.CheckOutput(f.player.Output.Path, path, f.player.Output.Force); err != nil {
		return nil, err
	}
	return player.Open(path, func() (*iq.Recording, error) { return f.input.open(cmd, path) })
}

func (f *replayFlags) drawScene(snrIsGiven bool) (*player.Samples, error) {
	output := &f.player.Output
	output.Format = cmp.Or(output.Format, f.input.options.Format)
	air, err := f.scene.Air(f.player.Impairments.Seed, f.player.SNRdB, snrIsGiven)
	if err != nil {
		return nil, usage.Mark(err)
	}
	if err := outfile.CheckFree(output.Path, output.Force); err != nil {
		return nil, err
	}
	if f.truthPath != "" {
		if err := player.WriteTruth(f.truthPath, output.Force, air.Scene); err != nil {
			return nil, err
		}
	}
	return player.FromAir(air)
}
