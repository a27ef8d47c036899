package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/recovery/combine"
)

func init() { commands = append(commands, combineCommand) }

// maxCombinedCopies are held in memory, at up to 10 KiB each.
const maxCombinedCopies = 200_000

type combineFlags struct {
	input     inputFlags
	search    searchFlags
	output    outputFlags
	tolerance time.Duration
	align     bool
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
	cmd.Flags().DurationVar(&f.tolerance, "tolerance", 20*time.Millisecond, "how far apart the recordings' clocks may be")
	cmd.Flags().BoolVar(&f.align, "align", false, "the recordings start at different times: line them up by the frames that they share")
	f.input.register(cmd)
	f.search.register(cmd)
	f.output.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, paths []string) error {
		if f.tolerance < 0 || f.tolerance > 10*time.Second {
			return usagef("--tolerance takes 0 to 10s; beyond that, use --align")
		}
		f.search.search.KeepUnread = true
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
			if err := checkOutput(f.output.pcapPath, path, f.output.force); err != nil {
				return err
			}
		}
		if err := f.output.prepare(cmd, ""); err != nil {
			return err
		}
		first := all[0]
		out, err := f.output.open(cmd, first.Info(), paths[0], first.summary.search.Channels, newTimeline(first.Info().RateHz, first.Gaps()))
		if err != nil {
			return err
		}
		copies, err := f.hear(cmd, paths, all)
		err = cmp.Or(writeCombined(cmd, out, combine.Frames(copies, f.tolerance.Seconds())), err)
		err = cmp.Or(err, out.close())
		out.report(cmd.ErrOrStderr())
		return err
	})
	return cmd
}

// hear returns every recording's copies, as far as it gets.
func (f *combineFlags) hear(cmd *cobra.Command, paths []string, all []*decoding) (copies []combine.Copy, err error) {
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	var reference []combine.Copy
	for i, d := range all {
		before, bar := len(copies), startProgress(cmd.ErrOrStderr(), d.Recording)
		err = d.run(cmd.Context(), stopWith(ctx, d.Recording), func(frame chirp.Frame) error {
			if len(copies) == maxCombinedCopies {
				return fmt.Errorf("the recordings hold over %d copies of frames, which is the limit; combine shorter ones", maxCombinedCopies)
			}
			// What an edge would send a server, so that both give the same.
			var c combine.Copy
			packed, err := combine.Copy{Frame: frame}.MarshalBinary()
			if err = cmp.Or(err, c.UnmarshalBinary(packed)); err == nil {
				c.Receiver = strings.ToValidUTF8(paths[i], "?")
				copies = append(copies, c)
			}
			return err
		})
		bar.stop()
		fmt.Fprintf(cmd.ErrOrStderr(), "%q: ", paths[i])
		d.summary.stats.Unread = 0 // they are put to use
		d.summary.write(cmd.ErrOrStderr(), d.Warnings())
		if i == 0 {
			reference = copies
		} else if f.align && !combine.Align(copies[before:], reference) {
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

func writeCombined(cmd *cobra.Command, out *outputs, results []combine.Result) error {
	counts, gained := map[chirp.CRCStatus]int{}, 0
	for _, r := range results {
		if counts[r.CRC]++; r.CRC == chirp.CRCUnread {
			continue
		}
		if r.Combined && r.CRC == chirp.CRCOK {
			gained++
		}
		if err := out.writeCombined(r.Frame, record.NewCombination(r, out.errorMap)); err != nil {
			return err
		}
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Together, %s: %d good (%d only by combining), %d bad, %d without a CRC.\n",
		text.Count(len(results)-counts[chirp.CRCUnread], "frame"), counts[chirp.CRCOK], gained, counts[chirp.CRCBad], counts[chirp.CRCNone])
	return nil
}
