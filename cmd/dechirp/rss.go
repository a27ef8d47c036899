package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/readings"
	"github.com/dechirp/dechirp/internal/app/tuner"
)

func init() { commands = append(commands, rssCommand) }

type rssFlags struct {
	rssInput
	report readings.Report
	radio  rssRadio
}

func rssCommand() *cobra.Command {
	var f rssFlags
	cmd := &cobra.Command{
		Use:   "rss FILE|RADIO",
		Short: "Show I/Q samples as an 802.15.4 radio's signal strength",
		Long: `Turn I/Q samples into the readings of an 802.15.4 radio's RSS register, as CSV; - is standard input,
and RADIO is as for listen.

With --drops or --plot, it finds the LoRa packets in the readings, and the drop in each data chirp.
FILE may then be a CSV trace from any radio.`,
		Example: `  dechirp rss capture.sigmf-meta --channel 6 > trace.csv
  dechirp rss uplink.cf32 --rate 2M --center 868M --channel-freq 868.7M --plot trace.png -o trace.csv
  dechirp rss trace.csv --drops`,
		Args: oneFile,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f.register(cmd)
	flags.BoolVar(&f.report.Drops, "drops", false, "print each packet's drop points, and not the readings")
	flags.BoolVar(&f.report.JSON, "json", false, "print the drop points as a line of JSON for each packet")
	flags.StringVar(&f.report.PlotPath, "plot", "", "draw the trace with its drop points in `FILE`: .png, .svg or .pdf")
	flags.DurationVar(&f.report.PlotFrom, "plot-from", 0, "the time at which the plot begins (default: at the first packet)")
	flags.DurationVar(&f.report.PlotSpan, "plot-span", 0, "the time that the plot shows (default: 32 chirps)")
	flags.StringVarP(&f.report.OutputPath, "output", "o", "-", "`FILE` to write; - is standard output")
	flags.BoolVar(&f.report.Force, "force", false, "overwrite existing files")
	f.radio.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		r := &f.report
		r.Input, r.Stdout = f.parsed(cmd), cmd.OutOrStdout()
		r.Drops, r.HasPlotFrom = r.Drops || r.JSON, flags.Changed("plot-from")
		if err := r.Check(args[0]); err != nil {
			return err
		}

		name, isRadio := tuner.ParseName(args[0])
		if !isRadio {
			return r.Read(args[0], r.ShowTable, r.ShowSamples)
		}
		channelHz, given, err := r.Channel.Hz()
		if err != nil || !given {
			return cmp.Or(err, readings.ErrNoChannel)
		}
		return f.radio.listen(cmd, name, r.Input, channelHz, r.ShowSamples)
	})
	return cmd
}
