package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/advice"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/textio/linefilter"
)

func init() { commands = append(commands, adviseCommand) }

func adviseCommand() *cobra.Command {
	var f advice.Request
	cmd := &cobra.Command{
		Use:   "advise [FILE]",
		Short: "Choose a code from the counters and the SNRs of frames that were received",
		Long: `Read the frame counters that arrived from a device, replay its losses with every DaRe setting,
and name the cheapest that reaches the target: the least airtime, then the smallest window.
The counters are a list, a CSV file, or JSON Lines from decode, recover or a network server, in their order of arrival.

From the SNRs in the JSON of decode or listen, also choose ECRLoRa's M and R, and ReDCoS's T. That needs no counters.`,
		Example: "  dechirp advise counters.txt --target 99.5%\n  dechirp decode site.cu8 --json | dechirp advise --unit-bytes 16",
		Args:    cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addFlag(cmd, &f.Target, parse.Target, "target", "SHARE", "99%", "share of the data that must arrive, like 99% or 0.99")
	flags.IntVar(&f.UnitBytes, "unit-bytes", 10, "`N` bytes of data in a frame")
	addFlag(cmd, &f.SF, parse.SF, "sf", "N", "7", "spreading factor, for airtime and energy", parse.SFChoices...)
	flags.BoolVar(&f.Fragments, "fragments", false, "also try rates above 1/2, which the authors' encoder lacks")
	flags.StringVar(&f.Column, "column", "", "`NAME` or number of the CSV column with the counters")
	flags.StringVar(&f.DeviceColumn, "device-column", "", "`NAME` or number of the one that tells devices apart (default: find it)")
	flags.BoolVar(&f.JSON, "json", false, "print JSON")
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		f.SFIsGiven = flags.Changed("sf")
		if err := f.Check(); err != nil {
			return err
		}
		in, err := linefilter.Open(args, cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		defer in.Close()
		return errors.Join(f.Advise(in, cmd.OutOrStdout()), in.SkippedError())
	})
	return cmd
}
