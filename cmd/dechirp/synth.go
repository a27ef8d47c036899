package main

import (
	"fmt"
	"math"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

type synthFlags struct {
	settings     chirp.Settings
	ldro, invert chirp.Mode
	payloads     [][]byte
	scene        replay.Scene
	freqHz       float64
	snrDB        float64
	gap          time.Duration
	output       sampleFlags
}

func init() { commands = append(commands, synthCommand) }

func synthCommand() *cobra.Command {
	var f synthFlags
	cmd := &cobra.Command{
		Use:   "synth [HEX…]",
		Short: "Write frames as I/Q samples",
		Long:  "Write a frame for each payload, as raw I/Q or SigMF.",
		Example: `  dechirp synth --text hello -o hello.sigmf-meta
  dechirp synth 40320800 --sf 9 --sync 34 --rate 2M --center 868M --freq 868.1M -o uplink.cs8`,
	}
	s, flags := &f.settings, cmd.Flags()
	flags.SortFlags = false
	addPayloadFlags(cmd, &f.payloads, "payload")
	addFlag(cmd, &s.SF, parse.SF, "sf", "N", "7", "spreading factor", parse.SFChoices...)
	addFlag(cmd, &s.BandwidthHz, parse.Bandwidth, "bw", "HZ", "125k", "bandwidth", parse.BandwidthChoices...)
	addFlag(cmd, &s.CodingRate, parse.CodingRate, "cr", "RATE", "4/5", "coding rate; those that end in li need --implicit", parse.CodingRateChoices...)
	addFlag(cmd, &s.SyncWord, parse.SyncWord, "sync", "HEX", "12", "sync word", "12", "34", "2b")
	flags.IntVar(&s.Preamble, "preamble", 0, "preamble chirps (default: 8, or 12 at SF5 and SF6)")
	flags.BoolVar(&s.HasCRC, "crc", true, "send a CRC")
	flags.BoolVar(&s.Implicit, "implicit", false, "send no header")
	flags.BoolVar(&s.SX127x, "sx127x", false, "frame SF5 and SF6 as the SX127x does; needs --implicit")
	addFlag(cmd, &f.ldro, parse.Mode, "ldro", "MODE", "auto", "low-data-rate optimisation; auto is on for symbols over 16 ms, and from SF11 at the 2.4 GHz bandwidths", parse.ModeChoices...)
	addFlag(cmd, &f.invert, parse.Mode, "invert", "MODE", "off", "swap I and Q: on or off", "on", "off")
	addFlag(cmd, &f.scene.RateHz, parse.Rate, "rate", "HZ", "1M", "sample rate; doubled for --bw 1625k unless given")
	addFlag(cmd, &f.scene.CenterHz, units.ParseHz, "center", "HZ", "", "centre frequency; without one, --freq is an offset")
	addFlag(cmd, &f.freqHz, units.ParseHz, "freq", "HZ", "", "carrier (default: the centre)")
	flags.DurationVar(&f.gap, "gap", 10*time.Millisecond, "silence before, between and after the frames")
	flags.Float64Var(&f.snrDB, "snr", 0, "add noise, for this SNR in `dB` within the bandwidth")
	flags.Uint64Var(&f.scene.Seed, "seed", 1, "of the noise")
	f.output.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		for _, arg := range args {
			payload, err := parse.Payload(arg)
			if err != nil {
				return usage.Mark(err)
			}
			f.payloads = append(f.payloads, payload)
		}
		if err := f.buildScene(cmd.Flags().Changed); err != nil {
			return usage.Mark(err)
		}
		if err := f.output.writeScene(cmd, f.scene); err != nil {
			return err
		}
		if f.output.path != "-" && !strings.HasPrefix(filepath.Ext(f.output.path), ".sigmf") {
			fmt.Fprintf(cmd.ErrOrStderr(), "A raw file does not hold its rate. To decode it:\n  %s\n", f.decodeCommand())
		}
		return nil
	})
	return cmd
}

func (f *synthFlags) buildScene(given func(flag string) bool) error {
	s, scene := f.settings, &f.scene
	switch {
	case len(f.payloads) == 0:
		return usagef("there is nothing to send; give a payload in hex, or --text")
	case f.gap < 0:
		return usagef("--gap cannot be negative")
	case !(math.Abs(f.snrDB) <= 200):
		return usagef("--snr takes -200 to 200 dB")
	}
	usual := chirp.DefaultSettings(s.SF, s.BandwidthHz)
	s.LDRO, s.Inverted = f.ldro == chirp.On || f.ldro == chirp.Auto && usual.LDRO, f.invert == chirp.On
	if !given("preamble") {
		s.Preamble = usual.Preamble
	}
	if !given("rate") && scene.RateHz < s.BandwidthHz {
		scene.RateHz *= 2
	}
	if !given("freq") {
		f.freqHz = scene.CenterHz
	}

	// The signal's amplitude and three and a half deviations of the noise stay within full scale.
	const fullScale = 0.9
	signalOverNoise := math.Sqrt(math.Pow(10, f.snrDB/10) * s.BandwidthHz / scene.RateHz)
	headroom := 3.5 / math.Sqrt2
	if scene.Noiseless = !given("snr"); scene.Noiseless {
		headroom = 0
	}
	noise := fullScale / (signalOverNoise + headroom)
	scene.NoisePower = noise * noise

	scene.DurationS = f.gap.Seconds()
	for _, payload := range f.payloads {
		if _, err := chirp.NewModulator(s, payload, scene.RateHz, f.freqHz-scene.CenterHz); err != nil {
			return err
		}
		t := replay.Transmission{Settings: s, Payload: payload, TimeS: scene.DurationS, FreqHz: f.freqHz, SNRdB: f.snrDB}
		scene.Frames, scene.DurationS = append(scene.Frames, t), t.EndS()+f.gap.Seconds()
	}
	return nil
}

// decodeCommand names only what the receiver cannot find out.
func (f *synthFlags) decodeCommand() string {
	path, s := f.output.path, f.settings
	if strings.HasPrefix(path, "-") {
		path = "./" + path
	}
	command := fmt.Sprintf("dechirp decode %s --format %s --rate %s", shellWord(path), f.output.formatOr(iq.CF32), units.TypedHz(f.scene.RateHz))
	if f.scene.CenterHz != 0 {
		command += " --center " + units.TypedHz(f.scene.CenterHz)
	}
	if !slices.Contains(waveform.UsualBandwidthsHz[:], s.BandwidthHz) {
		command += fmt.Sprintf(" --bw %.4gk", s.BandwidthHz/1e3)
	}
	if s.Implicit {
		command += fmt.Sprintf(" --implicit --cr %v --crc=%v", s.CodingRate, s.HasCRC)
	}
	if length := len(f.payloads[0]); s.Implicit && (s.CodingRate > chirp.CR48 || !slices.ContainsFunc(f.payloads, func(p []byte) bool { return len(p) != length })) {
		command += fmt.Sprint(" --length ", length)
	}
	return command
}

// shellWord quotes a name if a shell would not take it as it is.
func shellWord(name string) string {
	if !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-./:+,@", r)
	}) {
		return name
	}
	if runtime.GOOS == "windows" {
		return `"` + name + `"`
	}
	return "'" + strings.ReplaceAll(name, "'", `'\''`) + "'"
}
