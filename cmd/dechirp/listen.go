package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/internal/app/diagnosis"
	"github.com/dechirp/dechirp/internal/app/page/live"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/app/tuner"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

func init() { commands = append(commands, listenCommand) }

type listenFlags struct {
	asked      iq.Options
	radio      radioFlags
	search     searchFlags
	output     outputFlags
	network    networkFlags
	recordPath string
	duration   time.Duration
}

func listenCommand() *cobra.Command { return new(listenFlags).command() }

func (f *listenFlags) command() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "listen [RADIO]",
		Short: "Decode frames from a radio as they come",
		Long: "Decode frames from a radio as they come, until Ctrl-C.\n\nRADIO is " + tuner.Names + `.
With one radio plugged in, it needs no name.
The rate and centre follow from --plan or --freq. With --center alone, the whole band is searched.`,
		Example: `  dechirp listen --plan eu868
  dechirp listen soapy:driver=airspy --plan us915-2 --gain LNA=10,MIX=10,VGA=8
  dechirp listen rtlsdr --plan meshtastic-us --web 8080
  dechirp listen rtl_tcp://pi.local:1234 --plan us915-2 --pcap - | wireshark -k -i -`,
		ValidArgs: []string{"hackrf", "rtlsdr", "rtl_tcp://", "soapy:"},
		Args: func(_ *cobra.Command, args []string) error {
			if _, ok := tuner.ParseName(strings.Join(args, " ")); len(args) > 1 || !ok && len(args) == 1 {
				return fmt.Errorf("listen takes one RADIO: %s", tuner.Names)
			}
			return nil
		},
	}
	cmd.Flags().SortFlags = false
	f.search.register(cmd)
	f.search.registerRepeats(cmd)
	addFlag(cmd, &f.asked.RateHz, parse.Rate, "rate", "HZ", "", "sample rate (default: the lowest that holds the channels)")
	addFlag(cmd, &f.asked.CenterHz, units.ParseHz, "center", "HZ", "", "centre frequency (default: beside the channels)")
	f.radio.register(cmd)
	cmd.Flags().StringVar(&f.recordPath, "record", "", "save the samples as SigMF in this `FILE`")
	cmd.Flags().DurationVar(&f.duration, "duration", 0, "stop after this much signal, like 10m")
	f.output.register(cmd)
	f.network.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		if len(f.search.plan)+len(f.search.freqsHz) == 0 && f.asked.CenterHz == 0 {
			return tuner.ErrNowhere
		}
		if len(args) == 0 {
			only, err := tuner.Only(cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			args = []string{only}
		}
		name, _ := tuner.ParseName(args[0])
		if err := f.network.publish.prepare(args[0], &f.search.search); err != nil {
			return err
		}
		search, err := f.search.parsed(cmd)
		if err != nil {
			return err
		}
		radio := f.radio.named(cmd, name)
		defer radio.Close()
		info, search, err := radio.Tune(f.asked, search, f.search.plan)
		if err != nil {
			return err
		}
		if name.IsHackRF() && cmd.Flags().Changed("plan") && f.asked.RateHz == 0 {
			info = radio.AvoidAliasing(cmd.Context(), info, search, station.ShareOfMachine)
		}
		in, err := station.FromRadio(info, search)
		if err != nil {
			return usage.Mark(err)
		}
		if err := cmp.Or(f.prepareRecord(), f.output.prepare(cmd, "")); err != nil {
			return err
		}
		in.Path = f.recordPath
		defer f.network.close()
		if err := f.network.open(cmd, live.Radio, args[0], in, &f.output.Options); err != nil {
			return err
		}
		return f.listen(cmd, in)
	})
	return cmd
}

// prepareRecord makes a name with no extension that of a SigMF pair.
func (f *listenFlags) prepareRecord() error {
	if f.duration < 0 {
		return usagef("--duration cannot be negative")
	}
	if f.recordPath = sigmfMetaPath(f.recordPath); filepath.Ext(f.recordPath) == ".sigmf-meta" {
		return cmp.Or(outfile.CheckFree(f.recordPath, f.output.Overwrite), outfile.CheckFree(strings.TrimSuffix(f.recordPath, "meta")+"data", f.output.Overwrite))
	}
	return outfile.CheckFree(f.recordPath, f.output.Overwrite)
}

func (f *listenFlags) listen(cmd *cobra.Command, in *station.Input) error {
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	radio, err := f.radio.Start(ctx)
	if err != nil {
		return err
	}
	info, stderr := in.Info, cmd.ErrOrStderr()
	watched := station.NewLive(radio, info.RateHz, in.Timeline, f.duration, diagnosis.CheaperSearch(in.Search), stderr)
	if f.recordPath != "" {
		if err := watched.StartRecord(f.recordPath, info, f.output.Overwrite); err != nil {
			return cmp.Or(err, watched.Close())
		}
	}
	f.output.OnFailure = stop
	p, err := station.Open(f.output.Options, in)
	if err != nil {
		return cmp.Or(err, watched.Close())
	}

	where := "all of the band"
	if len(in.Search.Channels) > 0 {
		where = bandplan.Describe(in.Search.Channels)
	}
	fmt.Fprintf(stderr, "Listening at %s around %s, to %s. Ctrl-C stops.\n", units.FormatHz(info.RateHz), units.FormatHz(info.CenterHz), where)
	in.Survey(func(s station.Silence) {
		advice := diagnosis.Advise(in, s)
		if f.network.page != nil {
			f.network.page.Advise(advice)
		}
		if len(advice) > 0 {
			diagnosis.WriteAdvice(stderr, append([]string{"No good frame yet."}, advice...))
		}
	})
	err = p.Run(context.WithoutCancel(ctx), watched, nil)

	err = cmp.Or(err, watched.Close(), p.Close(ctx)) // the recording's metadata is whole before it is annotated
	diagnosis.WriteSummary(stderr, in, nil)
	watched.Report()
	p.Report()
	return err
}
