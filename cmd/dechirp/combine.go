package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/diagnosis"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/pipeline"
)

func init() { commands = append(commands, combineCommand) }

type combineFlags struct {
	input  inputFlags
	search searchFlags
	output outputFlags
	align  bool
}

func combineCommand() *cobra.Command {
	var f combineFlags
	cmd := &cobra.Command{
		Use:   "combine FILE…",
		Short: "Decode several receivers' recordings of the same air together",
		Long: `Decode several receivers' recordings of the same air together, and print each frame once.

The receivers' symbol likelihoods are added, so frames come out that none of them could read alone.`,
		Example: `  dechirp combine roof.sigmf-meta shed.sigmf-meta field.sigmf-meta --plan eu868 --json`,
		Args:    cobra.MinimumNArgs(1),
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().DurationVar(&f.output.Tolerance, "tolerance", 20*time.Millisecond, "how far apart the recordings' clocks may be")
	cmd.Flags().BoolVar(&f.align, "align", false, "the recordings start at different times: line them up by the frames that they share")
	f.input.register(cmd)
	f.search.register(cmd)
	f.search.registerRepeats(cmd)
	f.output.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, paths []string) error {
		if f.output.Tolerance < 0 || f.output.Tolerance > 10*time.Second {
			return usagef("--tolerance takes 0 to 10s; beyond that, use --align")
		}
		f.search.search.KeepUnread = true
		paths = samplefile.OnePerRecording(cmd.ErrOrStderr(), paths)
		var all []*decoding
		for i, path := range paths {
			if slices.ContainsFunc(paths[:i], func(other string) bool { return other == path || outfile.Same(other, path) }) {
				return usagef("%q is named twice, and its noise would count as evidence; name each recording once", path)
			}
			d, err := openDecoding(cmd, path, &f.input, &f.search)
			if err != nil {
				return err
			}
			defer d.close()
			if all = append(all, d); d.Info().HasCenter != all[0].Info().HasCenter {
				return usagef("only one of %q and %q states its centre, so their frames cannot be matched; give --center", paths[0], path)
			}
			if err := samplefile.CheckOutput(f.output.PcapPath, path, f.output.Overwrite); err != nil {
				return err
			}
		}
		if err := f.output.prepare(cmd, ""); err != nil {
			return err
		}
		p, err := station.Open(f.output.Options, all[0].input)
		if err != nil {
			return err
		}

		copies, err := f.hear(cmd, paths, all)
		matched, writeErr := p.Combine(copies)
		if !matched && !f.align && len(copies) > 0 && copies[0].Receiver != copies[len(copies)-1].Receiver {
			fmt.Fprintln(cmd.ErrOrStderr(), "warning: no frame is in two recordings at the same time; if they did not start together, give --align")
		}
		err = cmp.Or(writeErr, err)
		err = cmp.Or(err, p.Close(cmd.Context()))
		p.Report()
		return err
	})
	return cmd
}

// hear returns every recording's copies, as far as it gets.
func (f *combineFlags) hear(cmd *cobra.Command, paths []string, all []*decoding) (copies []pipeline.Copy, err error) {
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	var reference []pipeline.Copy
	for i, d := range all {
		before, bar := len(copies), samplefile.StartProgress(cmd.ErrOrStderr(), d.Recording)
		copies, err = d.input.AppendCopies(cmd.Context(), copies, pump.StopWith(ctx, d.Recording))
		bar.Stop()
		fmt.Fprintf(cmd.ErrOrStderr(), "%q: ", paths[i])
		diagnosis.WriteSummary(cmd.ErrOrStderr(), d.input, d.Warnings())
		if i == 0 {
			reference = copies
		} else if f.align && !station.Align(copies[before:], reference) {
			fmt.Fprintf(cmd.ErrOrStderr(), "warning: %q shares too few good frames with %q to be aligned\n", paths[i], paths[0])
		}
		if err == nil && ctx.Err() != nil {
			err = errors.New("interrupted before the end of the recordings")
		}
		if err != nil {
			break
		}
	}
	return copies, err
}
