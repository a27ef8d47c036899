package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/lorabee"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/textio/units"
)

func lorabeeSendCommand() *cobra.Command {
	var f lorabee.Sender
	var codebook string
	cmd := &cobra.Command{
		Use:   "send [HEX…]",
		Short: "Turn messages into payloads for a LoRa radio, or into I/Q samples",
		Long: `Turn messages into the payloads that a LoRa radio is to send, in order, a line of hex each.

The messages are the arguments, or --text, or else the lines of standard input, in hex.
With --output it writes the packets as I/Q samples, around the centre of the 802.15.4 channel.`,
		Example: `  echo 48656c6c6f | dechirp lorabee send --codebook paper.json
  dechirp lorabee send --codebook dense.json --text hello --output hello.sigmf-meta`,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addCodebookFlag(cmd, &codebook)
	flags.StringArrayVar(&f.Texts, "text", nil, "a message as `TEXT`; may be repeated")
	flags.IntVar(&f.Attempts, "attempts", 1, fmt.Sprintf("send each packet `N` times, up to %d", ctc.MaxAttempts))
	addSampleFlags(cmd, &f.Output)
	flags.Lookup("output").Usage, flags.Lookup("output").DefValue = "`FILE` for I/Q samples: raw, or SigMF for .sigmf-meta and .sigmf; - is standard output", ""
	addFlag(cmd, &f.RateHz, parse.Rate, "rate", "HZ", "2M", "sample rate")
	addFlag(cmd, &f.CenterHz, units.ParseHz, "center", "HZ", "", "centre frequency (default: the channel's)")
	flags.Float64Var(&f.SNRdB, "snr", 0, "add noise, for this SNR in `dB` within the 802.15.4 channel")
	flags.Uint64Var(&f.Seed, "seed", 1, "of the noise")
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		book, err := lorabee.ReadCodebook(codebook)
		if err != nil {
			return err
		}
		f.Stdin, f.Stdout, f.Log = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
		f.AsSamples, f.HasCenter, f.HasSNR = flags.Changed("output"), flags.Changed("center"), flags.Changed("snr")
		return f.Send(book, args)
	})
	return cmd
}
