package main

import (
	"bufio"
	"cmp"
	"fmt"
	"math"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/stream/level"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

type lorabeeSendFlags struct {
	codebook         lorabeeCodebook
	texts            []string
	attempts         int
	output           sampleFlags
	rateHz, centerHz float64
	snrDB            float64
	seed             uint64
}

func lorabeeSendCommand() *cobra.Command {
	var f lorabeeSendFlags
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
	f.codebook.register(cmd)
	flags.StringArrayVar(&f.texts, "text", nil, "a message as `TEXT`; may be repeated")
	flags.IntVar(&f.attempts, "attempts", 1, fmt.Sprintf("send each packet `N` times, up to %d", ctc.MaxAttempts))
	f.output.register(cmd)
	flags.Lookup("output").Usage, flags.Lookup("output").DefValue = "`FILE` for I/Q samples: raw, or SigMF for .sigmf-meta and .sigmf; - is standard output", ""
	addFlag(cmd, &f.rateHz, parse.Rate, "rate", "HZ", "2M", "sample rate")
	addFlag(cmd, &f.centerHz, units.ParseHz, "center", "HZ", "", "centre frequency (default: the channel's)")
	flags.Float64Var(&f.snrDB, "snr", 0, "add noise, for this SNR in `dB` within the 802.15.4 channel")
	flags.Uint64Var(&f.seed, "seed", 1, "of the noise")
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		book, err := f.codebook.read()
		if err != nil {
			return err
		}
		payloads, bytes, err := f.payloads(cmd, book, args)
		if err != nil {
			return err
		}
		if flags.Changed("output") {
			err = f.writeSamples(cmd, book, payloads)
		} else {
			w := bufio.NewWriter(cmd.OutOrStdout())
			for _, payload := range payloads {
				fmt.Fprintf(w, "%x\n", payload)
			}
			err = w.Flush()
		}
		if airS := book.AirS(payloads); err == nil {
			fmt.Fprintf(cmd.ErrOrStderr(), "%s in %s, at %s with %v: %.2f s with the gaps, %.2f bit/s.\n", text.Count(bytes, "byte"),
				text.Count(len(payloads), "packet"), units.FormatHz(book.FreqHz), book.Config, airS, 8*float64(bytes)/airS)
		}
		return err
	})
	return cmd
}

// payloads reads all the messages, so that nothing is sent if one is wrong. It also counts their bytes.
func (f *lorabeeSendFlags) payloads(cmd *cobra.Command, book *ctc.Codebook, args []string) (all [][]byte, bytes int, err error) {
	const maxPackets = 1 << 22
	add := func(message []byte, err error) error {
		if err != nil {
			return err
		}
		payloads, err := book.Send(message, f.attempts)
		if all, bytes = append(all, payloads...), bytes+len(message); len(all) > maxPackets {
			return fmt.Errorf("the messages take over %d packets; send fewer at a time", maxPackets)
		}
		return err
	}
	if _, err := book.Send([]byte{0}, f.attempts); err != nil {
		return nil, 0, usage.Mark(err)
	}
	for _, arg := range args {
		err = cmp.Or(err, add(parse.Payload(arg)))
	}
	for _, typed := range f.texts {
		err = cmp.Or(err, add([]byte(typed), nil))
	}
	if err != nil {
		return nil, 0, usage.Mark(err)
	}
	if len(all) == 0 && !layout.IsTerminal(cmd.InOrStdin()) {
		for line, err := range text.Lines(cmd.InOrStdin()) {
			if err = cmp.Or(err, add(parse.Payload(line.Text))); err != nil {
				return nil, 0, fmt.Errorf("line %d: %w", line.Number, err)
			}
		}
	}
	if len(all) == 0 {
		return nil, 0, usagef("there is nothing to send; give a message in hex, as an argument or on standard input, or --text")
	}
	return all, bytes, nil
}

func (f *lorabeeSendFlags) writeSamples(cmd *cobra.Command, book *ctc.Codebook, payloads [][]byte) error {
	if !cmd.Flags().Changed("center") {
		f.centerHz = book.ChannelHz
	}
	if !(math.Abs(f.snrDB) <= 200) {
		return usagef("--snr takes -200 to 200 dB")
	}
	source, err := book.Modulate(payloads, f.rateHz, book.FreqHz-f.centerHz)
	if err != nil {
		return usage.Mark(err)
	}
	deviation := 0.0 // of the noise in I and in Q, beside a signal of amplitude 1
	if widthHz := 2 * math.Abs(book.ChannelHz-book.FreqHz); cmd.Flags().Changed("snr") {
		deviation = math.Sqrt(math.Pow(10, -f.snrDB/10) * f.rateHz / max(widthHz, book.BandwidthHz) / 2)
	}
	noisy := replay.Impairments{NoisePower: 2 * deviation * deviation, Seed: f.seed}.Apply(source, f.rateHz)
	info := iq.Info{Format: f.output.formatOr(iq.CF32), RateHz: f.rateHz, CenterHz: f.centerHz, HasCenter: true}
	return f.output.write(cmd, info, level.Scaled{Source: noisy, Gain: float32(0.9 / (1 + 3.5*deviation))}) // within full scale
}
