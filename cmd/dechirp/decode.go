package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/cloud/edge"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
)

func init() { commands = append(commands, decodeCommand) }

func oneFile(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("%s takes one FILE, or - for standard input, and got %d", cmd.Name(), len(args))
	}
	return nil
}

func decodeCommand() *cobra.Command {
	var input inputFlags
	var search searchFlags
	var output outputFlags
	var publish publishFlags
	cmd := &cobra.Command{
		Use:   "decode FILE",
		Short: "Find and decode the frames in a recording",
		Long: `Find and decode the frames in a recording; - is standard input.

It needs the sample rate at most. The search flags only narrow the search, which saves time.`,
		Example: `  dechirp decode recording.cfile --rate 2M
  dechirp decode capture.sigmf-meta --freq 868.1M --bw 125k --sf 7-12 --json --error-map
  rtl_sdr -f 868.3M -s 1M - | dechirp decode - --format cu8 --rate 1M --center 868.3M`,
		Args: oneFile,
	}
	cmd.Flags().SortFlags = false
	input.register(cmd)
	search.register(cmd)
	output.register(cmd)
	publish.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		if err := publish.prepare(args[0], &search.search); err != nil {
			return err
		}
		d, err := openDecoding(cmd, args[0], &input, &search)
		if err != nil {
			return err
		}
		defer d.close()
		if err := output.prepare(cmd, args[0]); err != nil {
			return err
		}
		out, err := output.open(cmd, d.Info(), args[0], d.summary.search.Channels, newTimeline(d.Info().RateHz, d.Gaps()))
		if err != nil {
			return err
		}
		kind := edge.Live
		if _, totalBytes := d.Progress(); totalBytes > 0 {
			kind = edge.Recording
		}
		publishing, err := publish.open(cmd.ErrOrStderr(), out, kind, d.Info().RateHz, nil)
		if err != nil {
			return cmp.Or(err, out.close())
		}
		ctx, stop := interruptible(cmd.Context())
		defer stop()
		bar := startProgress(cmd.ErrOrStderr(), d.Recording)
		err = d.run(cmd.Context(), publishing.watch(stopWith(ctx, d.Recording)), publishing.before(func(f chirp.Frame) error {
			return bar.aside(func() error { return out.write(f) })
		}))
		bar.stop()
		if err = cmp.Or(err, publishing.close(ctx, cmd.ErrOrStderr()), out.close()); err == nil && ctx.Err() != nil {
			err = errors.New("interrupted before the end of the recording")
		}
		if publishing != nil {
			d.summary.stats.Unread = 0 // they are put to use
		}
		d.summary.write(cmd.ErrOrStderr(), d.Warnings())
		out.report(cmd.ErrOrStderr())
		return err
	})
	return cmd
}

// decoding is a recording, and the receivers for it.
type decoding struct {
	*iq.Recording
	tunings []tuning
	summary *summary
}

// tuning is a stretch of a recording with one centre frequency.
type tuning struct {
	samples  int64
	receiver *chirp.Receiver // nil if none of the named channels is in the band
}

func openDecoding(cmd *cobra.Command, path string, input *inputFlags, flags *searchFlags) (*decoding, error) {
	search, err := flags.parsed(cmd)
	if err != nil {
		return nil, err
	}
	recording, err := input.open(cmd, path)
	if err != nil {
		return nil, err
	}
	d := &decoding{Recording: recording}
	info, starts := d.Info(), append([]int64{0}, d.Retunes()...)
	if len(flags.plan) > 0 && !info.HasCenter {
		err = usagef("--plan needs the recording's centre frequency; give it with --center")
	} else if search, err = flags.addPlan(cmd, search, "recording", func(c chirp.Channel) bool {
		return slices.ContainsFunc(starts, func(sample int64) bool { return bandplan.Fits(c, d.CenterAt(sample), info.RateHz) })
	}); err == nil {
		err = d.planTunings(search)
	}
	if err != nil {
		d.close()
		return nil, usageError{err}
	}
	d.summary = newSummary(info, search)
	return d, nil
}

func (d *decoding) close() { _ = d.Close() } // only read from

// planTunings gives each stretch its receiver. Where the recording retunes, a channel need only be in one of them.
func (d *decoding) planTunings(search chirp.Search) (err error) {
	rateHz, unheard := d.Info().RateHz, slices.Clone(search.Channels)
	var first int64
	for _, end := range append(d.Retunes(), math.MaxInt64) {
		centerHz, here := d.CenterAt(first), search
		outside := func(c chirp.Channel) bool { return math.Abs(c.FreqHz-centerHz) > rateHz/2 }
		unheard = slices.DeleteFunc(unheard, func(c chirp.Channel) bool { return !outside(c) })
		here.Channels = slices.DeleteFunc(slices.Clone(search.Channels), outside)
		t := tuning{samples: end - first}
		if len(here.Channels) > 0 || len(search.Channels) == 0 {
			if t.receiver, err = chirp.NewReceiver(rateHz, centerHz, here); err != nil {
				return err
			}
		}
		d.tunings, first = append(d.tunings, t), end
	}
	if len(unheard) > 0 {
		_, err = chirp.NewReceiver(rateHz, d.CenterAt(0), chirp.Search{Channels: unheard})
	}
	return err
}

// run decodes the recording, whose samples it reads through source.
func (d *decoding) run(ctx context.Context, source iq.Source, write func(chirp.Frame) error) error {
	source = &gapped{Source: source, gaps: d.Gaps()}
	for _, t := range d.tunings {
		stretch, startS := &limited{source, t.samples}, d.summary.elapsedS()
		var stats chirp.Stats
		var err error
		if t.receiver == nil {
			stats, err = passOver(stretch)
		} else {
			stats, err = t.receiver.Run(ctx, stretch, func(f chirp.Frame) error {
				f.TimeS += startS
				d.summary.count(f)
				return write(f)
			})
		}
		if d.summary.add(stats); err != nil {
			return err
		}
	}
	return nil
}

func passOver(source iq.Source) (stats chirp.Stats, err error) {
	for {
		err = pump.Copy(func(block []complex64) error {
			stats.Samples += int64(len(block))
			return nil
		}, source)
		gap, resume := errors.AsType[iq.Gap](err)
		if stats.Lost += gap.Lost; !resume {
			return stats, err
		}
	}
}
