package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/synth"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/units"
)

func init() { commands = append(commands, synthCommand) }

func synthCommand() *cobra.Command {
	var f synth.Request
	cmd := &cobra.Command{
		Use:   "synth [HEX…]",
		Short: "Write frames as I/Q samples",
		Long:  "Write a frame for each payload, as raw I/Q or SigMF.",
		Example: `  dechirp synth --text hello -o hello.sigmf-meta
  dechirp synth 40320800 --sf 9 --sync 34 --rate 2M --center 868M --freq 868.1M -o uplink.cs8`,
	}
	s, flags := &f.Settings, cmd.Flags()
	flags.SortFlags = false
	addPayloadFlags(cmd, &f.Payloads, "payload")
	addFlag(cmd, &s.SF, parse.SF, "sf", "N", "7", "spreading factor", parse.SFChoices...)
	addFlag(cmd, &s.BandwidthHz, parse.Bandwidth, "bw", "HZ", "125k", "bandwidth", parse.BandwidthChoices...)
	addFlag(cmd, &s.CodingRate, parse.CodingRate, "cr", "RATE", "4/5", "coding rate; those that end in li need --implicit", parse.CodingRateChoices...)
	addFlag(cmd, &s.SyncWord, parse.SyncWord, "sync", "HEX", "12", "sync word", "12", "34", "2b")
	flags.IntVar(&s.Preamble, "preamble", 0, "preamble chirps (default: 8, or 12 at SF5 and SF6)")
	flags.BoolVar(&s.HasCRC, "crc", true, "send a CRC")
	flags.BoolVar(&s.Implicit, "implicit", false, "send no header")
	flags.BoolVar(&s.SX127x, "sx127x", false, "frame SF5 and SF6 as the SX127x does; needs --implicit")
	addFlag(cmd, &f.LDRO, parse.Mode, "ldro", "MODE", "auto", "low-data-rate optimisation; auto is on for symbols over 16 ms, and from SF11 at the 2.4 GHz bandwidths", parse.ModeChoices...)
	addFlag(cmd, &f.Invert, parse.Mode, "invert", "MODE", "off", "swap I and Q: on or off", "on", "off")
	addFlag(cmd, &f.Scene.RateHz, parse.Rate, "rate", "HZ", "1M", "sample rate; doubled for --bw 1625k unless given")
	addFlag(cmd, &f.Scene.CenterHz, units.ParseHz, "center", "HZ", "", "centre frequency; without one, --freq is an offset")
	addFlag(cmd, &f.FreqHz, units.ParseHz, "freq", "HZ", "", "carrier (default: the centre)")
	flags.DurationVar(&f.Gap, "gap", 10*time.Millisecond, "silence before, between and after the frames")
	flags.Float64Var(&f.SNRdB, "snr", 0, "add noise, for this SNR in `dB` within the bandwidth")
	flags.Uint64Var(&f.Scene.Seed, "seed", 1, "of the noise")
	addSampleFlags(cmd, &f.Output)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		for _, arg := range args {
			payload, err := parse.Payload(arg)
			if err != nil {
				return usage.Mark(err)
			}
			f.Payloads = append(f.Payloads, payload)
		}
		given := flags.Changed
		f.HasPreamble, f.HasRate, f.HasFreq, f.HasSNR = given("preamble"), given("rate"), given("freq"), given("snr")
		return f.Write(cmd.OutOrStdout(), cmd.ErrOrStderr())
	})
	return cmd
}
