package main

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/output"
	"github.com/dechirp/dechirp/internal/samples"
	"github.com/dechirp/dechirp/iq"
)

func init() { commands = append(commands, decodeCommand) }

func decodeCommand() *cobra.Command {
	var input inputFlags
	var flags searchFlags
	var asJSON, errorMap bool
	cmd := &cobra.Command{
		Use:   "decode FILE",
		Short: "Find and decode the frames in a recording",
		Long: `Find and decode the frames in a recording; - is standard input.

It needs the sample rate at most. The search flags only narrow the search, which saves time.`,
		Example: `  dechirp decode recording.cfile --rate 2M
  dechirp decode capture.sigmf-meta --freq 868.1M --bw 125k --sf 7-12 --json --error-map
  rtl_sdr -f 868.3M -s 1M - | dechirp decode - --format cu8 --rate 1M --center 868.3M`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("decode takes one FILE, or - for standard input, and got %d", len(args))
			}
			return nil
		},
	}
	cmd.Flags().SortFlags = false
	input.register(cmd)
	flags.register(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a line of JSON for each frame")
	cmd.Flags().BoolVar(&errorMap, "error-map", false, "add how far each symbol and byte can be trusted")
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		search, err := flags.parsed(cmd)
		if err != nil {
			return err
		}
		recording, err := input.open(cmd, args[0])
		if err != nil {
			return err
		}
		defer func() { _ = recording.Close() }() // only read from
		tunings, err := planTunings(recording, search)
		if err != nil {
			return usageError{err}
		}
		write := output.Table(cmd.OutOrStdout(), errorMap)
		if asJSON {
			write = output.JSONLines(cmd.OutOrStdout(), errorMap)
		}
		summary, bar := newSummary(recording, search), startProgress(cmd.ErrOrStderr(), recording)
		err = receive(cmd.Context(), recording, tunings, summary, func(f chirp.Frame) error {
			return bar.aside(func() error { return write(f) })
		})
		bar.stop()
		summary.write(cmd.ErrOrStderr())
		return err
	})
	return cmd
}

// tuning is a stretch of a recording with one centre frequency.
type tuning struct {
	samples  int64
	receiver *chirp.Receiver // nil if none of the named channels is in the band
}

// planTunings gives each stretch its receiver. Where the recording retunes, a channel need only be in one of them.
func planTunings(recording *iq.Recording, search chirp.Search) ([]tuning, error) {
	rateHz, retunes := recording.Info().RateHz, recording.Retunes()
	var tunings []tuning
	var first int64
	unheard := slices.Clone(search.Channels)
	for _, end := range append(slices.Clone(retunes), math.MaxInt64) {
		centerHz, here := recording.CenterAt(first), search
		outside := func(c chirp.Channel) bool { return math.Abs(c.FreqHz-centerHz) > rateHz/2 }
		unheard = slices.DeleteFunc(unheard, func(c chirp.Channel) bool { return !outside(c) })
		here.Channels = slices.DeleteFunc(slices.Clone(search.Channels), outside)
		t := tuning{samples: end - first}
		if len(here.Channels) > 0 || len(search.Channels) == 0 {
			var err error
			if t.receiver, err = chirp.NewReceiver(rateHz, centerHz, here); err != nil {
				return nil, err
			}
		}
		tunings, first = append(tunings, t), end
	}
	if len(unheard) > 0 {
		_, err := chirp.NewReceiver(rateHz, recording.CenterAt(0), chirp.Search{Channels: unheard})
		return nil, err
	}
	return tunings, nil
}

func receive(ctx context.Context, recording *iq.Recording, tunings []tuning, summary *summary, write func(chirp.Frame) error) error {
	for _, t := range tunings {
		source, startS := &limited{recording, t.samples}, summary.signalS()
		if t.receiver == nil {
			if err := samples.Copy(func([]complex64) error { return nil }, source); err != nil {
				return err
			}
			summary.add(chirp.Stats{Samples: t.samples - source.left})
			continue
		}
		stats, err := t.receiver.Run(ctx, source, func(f chirp.Frame) error {
			f.TimeS += startS
			summary.count(f)
			if err := write(f); err != nil {
				return fmt.Errorf("cannot write the frames: %w", err)
			}
			return nil
		})
		if summary.add(stats); err != nil {
			return err
		}
	}
	return nil
}
