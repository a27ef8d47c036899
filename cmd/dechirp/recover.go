package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/codec"
	"github.com/dechirp/dechirp/internal/textio/linefilter"
	"github.com/dechirp/dechirp/internal/textio/text"
)

func init() { commands = append(commands, recoverCommand) }

func recoverCommand() *cobra.Command {
	var spec codec.Spec
	var keysPath string
	var tolerance time.Duration
	cmd := &cobra.Command{
		Use:   "recover --codec CODE [FILE]",
		Short: "Get the data back from damaged and lost frames",
		Long: `Read frames, as JSON Lines or lines of hex, and print their data as JSON Lines.
A JSON line needs payload, and may have fcnt, device, receiver, time_s, crc and error_map.
DaRe takes its counter from the prefix, a LoRaWAN header or fcnt. Failing those, frames count
as 1, 2, 3…, and a line with only a dash stands for a lost one.`,
		Example: `  dechirp decode uplinks.sigmf-meta --json --error-map | dechirp recover --codec redcos:10,4
  dechirp recover --codec dare frames.jsonl`,
		Args: cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addCodecFlag(cmd, &spec)
	cobra.CheckErr(cmd.MarkFlagRequired("codec"))
	flags.StringVar(&keysPath, "keys", "", "`FILE` of LoRaWAN sessions (DevAddr, NwkSKey, AppSKey), to decrypt DaRe frames")
	flags.DurationVar(&tolerance, "tolerance", codec.DefaultToleranceS*1000*time.Millisecond, "how far apart in time_s receivers' copies of a frame can be")
	flags.Bool("json", true, "print JSON Lines, as always")
	cobra.CheckErr(flags.MarkHidden("json"))
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		if tolerance <= 0 {
			return usagef("--tolerance is above zero, like 50ms")
		}
		keys, err := readKeys(keysPath)
		if err != nil {
			return err
		}
		in, err := linefilter.Open(args, cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		defer in.Close()
		return recoverLines(in, codec.NewDecoder(spec, codec.Options{Keys: keys.LoRaWAN, ToleranceS: tolerance.Seconds()}))
	})
	return cmd
}

func recoverLines(in *linefilter.Input, decoder *codec.Decoder) error {
	out := json.NewEncoder(in.Out)
	// Units wait for the lines that have already come, which may show that they are not DaRe.
	var held []codec.Unit
	in.BeforeWaiting = func() error {
		units := slices.DeleteFunc(held, decoder.Retract)
		held = held[:0]
		for _, u := range units {
			record := struct {
				codec.Record
				Line any `json:"line,omitempty"`
			}{Record: u.Record()}
			if u.From != nil {
				record.Line = u.From.Tag
			}
			if err := out.Encode(record); err != nil {
				return err
			}
		}
		return nil
	}
	err := in.Each(func(line text.Line) error {
		if text.Trim(line.Text) == "-" {
			decoder.Lost("")
			return nil
		}
		f, err := codec.ParseLine(line.Text)
		if err != nil {
			in.Skip(line.Number, err)
			decoder.Missed(f.Device)
			return nil
		}
		f.Tag = line.Number
		units, err := decoder.Decode(f)
		if err != nil {
			in.Skip(line.Number, err)
		}
		held = append(held, units...)
		return nil
	}, func() { decoder.Missed("") })
	held = append(held, decoder.Flush()...)
	err = cmp.Or(err, in.BeforeWaiting(), in.Out.Flush(), in.SkippedError())
	fmt.Fprintln(in.Log, decoder.Stats())
	return err
}
