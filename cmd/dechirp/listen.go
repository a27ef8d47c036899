package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/page/live"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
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
		Long: "Decode frames from a radio as they come, until Ctrl-C.\n\nRADIO is " + radioNames + `.
With one radio plugged in, it needs no name.
The rate and centre follow from --plan or --freq. With --center alone, the whole band is searched.`,
		Example: `  dechirp listen --plan eu868
  dechirp listen soapy:driver=airspy --plan us915-2 --gain LNA=10,MIX=10,VGA=8
  dechirp listen rtlsdr --plan meshtastic-us --web 8080
  dechirp listen rtl_tcp://pi.local:1234 --plan us915-2 --pcap - | wireshark -k -i -`,
		ValidArgs: []string{"hackrf", "rtlsdr", "rtl_tcp://", "soapy:"},
		Args: func(_ *cobra.Command, args []string) error {
			if _, ok := parseRadioName(strings.Join(args, " ")); len(args) > 1 || !ok && len(args) == 1 {
				return fmt.Errorf("listen takes one RADIO: %s", radioNames)
			}
			return nil
		},
	}
	cmd.Flags().SortFlags = false
	f.search.register(cmd)
	f.search.registerRepeats(cmd)
	addFlag(cmd, &f.asked.RateHz, parseRate, "rate", "HZ", "", "sample rate (default: the lowest that holds the channels)")
	addFlag(cmd, &f.asked.CenterHz, units.ParseHz, "center", "HZ", "", "centre frequency (default: beside the channels)")
	f.radio.register(cmd)
	cmd.Flags().StringVar(&f.recordPath, "record", "", "save the samples as SigMF in this `FILE`")
	cmd.Flags().DurationVar(&f.duration, "duration", 0, "stop after this much signal, like 10m")
	f.output.register(cmd)
	f.network.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		if len(f.search.plan)+len(f.search.freqsHz) == 0 && f.asked.CenterHz == 0 {
			return errNowhere
		}
		if len(args) == 0 {
			only, err := onlyRadio(cmd.ErrOrStderr())
			if err != nil {
				return err
			}
			args = []string{only}
		}
		name, _ := parseRadioName(args[0])
		if err := f.network.publish.prepare(args[0], &f.search.search); err != nil {
			return err
		}
		info, search, err := f.tune(cmd, name)
		if err != nil {
			return err
		}
		if name.isHackRF() && cmd.Flags().Changed("plan") && f.asked.RateHz == 0 {
			info = f.avoidAliasing(cmd, info, search, station.ShareOfMachine)
		}
		in, err := station.FromRadio(info, search)
		if err != nil {
			return usageError{err}
		}
		if err := cmp.Or(f.prepareRecord(), f.output.prepare(cmd, "")); err != nil {
			return err
		}
		in.Path = f.recordPath
		defer f.network.close()
		if err := f.network.open(cmd, live.Radio, args[0], in, &f.output.Options); err != nil {
			return err
		}
		return f.listen(cmd, name, in)
	})
	return cmd
}

func (f *listenFlags) tune(cmd *cobra.Command, name radioName) (info iq.Info, search chirp.Search, err error) {
	if search, err = f.search.parsed(cmd); err != nil {
		return info, search, err
	}
	if err := f.radio.soapy.open(cmd, name); err != nil {
		return info, search, err
	}
	wanted := slices.Concat(search.Channels, f.search.plan)
	for i, c := range search.Channels {
		wanted[i].BandwidthHz = f.roomHz(name, search, c.FreqHz)
	}
	asked := f.asked
	if len(wanted) == 0 && asked.RateHz == 0 {
		asked.RateHz = rateForBandwidths(f.radio.band(name), search.BandwidthsHz)
	}
	if info, err = f.radio.choose(cmd, name, asked, wanted); err != nil {
		return info, search, err
	}
	if asked.RateHz != f.asked.RateHz {
		info.RateFrom = "--bw"
	}
	widthHz := info.RateHz * f.radio.band(name).Usable
	if f.asked.CenterHz != 0 { // the user's own tuning stands, edges and all
		widthHz = info.RateHz
	}
	search.Channels, f.search.plan = nil, slices.Concat(search.Channels, f.search.plan)
	search, err = f.search.addPlan(cmd, search, "radio's band", func(c chirp.Channel) bool { return bandplan.Fits(c, info.CenterHz, widthHz) })
	return info, search, err
}

// roomHz returns the width to keep for a channel of --freq, or 0 to leave that to the tuning.
func (f *listenFlags) roomHz(name radioName, search chirp.Search, freqHz float64) float64 {
	const slack = 0.95 // centres are tried in steps, so a channel cannot fill the band exactly
	widestHz := 0.0
	switch {
	case len(search.BandwidthsHz) > 0:
		widestHz = slices.Max(search.BandwidthsHz)
	case waveform.Reaches2G4(freqHz, 0):
		widestHz = slices.Max(waveform.SX128xBandwidthsHz[:])
	}
	if f.asked.RateHz == 0 {
		return widestHz
	}
	return min(widestHz, slack*f.radio.band(name).Usable*f.asked.RateHz)
}

// rateForBandwidths returns the radio's lowest rate that passes them all, or 0 if the default rate does.
func rateForBandwidths(band bandplan.Radio, bandwidthsHz []float64) float64 {
	if len(bandwidthsHz) == 0 || slices.Max(bandwidthsHz) <= band.Usable*wholeBandRate(band) {
		return 0
	}
	for _, rateHz := range band.RatesHz {
		if slices.Max(bandwidthsHz) <= band.Usable*rateHz {
			return rateHz
		}
	}
	return 0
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

func (f *listenFlags) listen(cmd *cobra.Command, name radioName, in *station.Input) error {
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	radio, err := f.radio.open(ctx, cmd, name)
	if err != nil {
		return err
	}
	info, stderr := in.Info, cmd.ErrOrStderr()
	watched := station.NewLive(radio, info.RateHz, in.Timeline, f.duration, cheaperSearch(in.Search), stderr)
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
		advice := diagnose(in, s)
		if f.network.page != nil {
			f.network.page.Advise(advice)
		}
		if len(advice) > 0 {
			writeAdvice(stderr, append([]string{"No good frame yet."}, advice...))
		}
	})
	err = p.Run(context.WithoutCancel(ctx), watched, nil)

	err = cmp.Or(err, watched.Close(), p.Close(ctx)) // the recording's metadata is whole before it is annotated
	writeSummary(stderr, in, nil)
	watched.Report()
	p.Report()
	return err
}
