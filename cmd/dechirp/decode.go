package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/diagnosis"
	"github.com/dechirp/dechirp/internal/app/page/live"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/app/tuner"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
)

func init() { commands = append(commands, decodeCommand) }

type decodeFlags struct {
	input   inputFlags
	search  searchFlags
	output  outputFlags
	network networkFlags
}

func decodeCommand() *cobra.Command {
	var f decodeFlags
	cmd := &cobra.Command{
		Use:   "decode FILE…",
		Short: "Find and decode the frames in recordings",
		Long: `Find and decode the frames in each recording; - is standard input.

It needs the sample rate at most. The search flags only narrow the search, which saves time.`,
		Example: `  dechirp decode recording.cfile --rate 2M
  dechirp decode capture.sigmf-meta --freq 868.1M --bw 125k --sf 7-12 --json --error-map
  rtl_sdr -f 868.3M -s 1M - | dechirp decode - --format cu8 --rate 1M --center 868.3M`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("decode takes one FILE or more, or - for standard input")
			}
			return nil
		},
	}
	cmd.Flags().SortFlags = false
	f.input.register(cmd)
	f.search.register(cmd)
	f.search.registerRepeats(cmd)
	f.output.register(cmd)
	f.network.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		paths := samplefile.OnePerRecording(cmd.ErrOrStderr(), args)
		if len(paths) > 1 {
			return f.decodeSeveral(cmd, paths)
		}
		return f.decode(cmd, paths[0])
	})
	return cmd
}

func (f *decodeFlags) decode(cmd *cobra.Command, path string) error {
	if err := f.network.publish.prepare(path, &f.search.search); err != nil {
		return err
	}
	d, err := openDecoding(cmd, path, &f.input, &f.search)
	if err != nil {
		return err
	}
	defer d.close()
	if err := f.output.prepare(cmd, path); err != nil {
		return err
	}

	kind, name := live.Pipe, "standard input"
	if path != "-" {
		name = filepath.Base(path)
	}
	if d.input.IsFile() && path != "-" {
		kind, f.network.web.Reread = live.Recording, f.reread(cmd, path)
	}
	defer f.network.close()
	if err := f.network.open(cmd, kind, name, d.input, &f.output.Options); err != nil {
		return err
	}
	p, err := station.Open(f.output.Options, d.input)
	if err != nil {
		return err
	}

	ctx, stop := interruptible(cmd.Context())
	defer stop()
	stderr := cmd.ErrOrStderr()
	if kind == live.Recording {
		f.network.awaitKISS(ctx, cmd)
	}
	err = d.run(ctx, cmd, p)

	err = cmp.Or(err, p.Close(ctx))
	if err == nil && ctx.Err() != nil && (f.network.page == nil || kind == live.Recording) {
		err = errInterrupted
	}
	advice := diagnosis.WriteSummary(stderr, d.input, d.Warnings())
	p.Report()
	if err == nil && ctx.Err() == nil && f.network.page != nil {
		f.network.page.Advise(advice)
		fmt.Fprintf(stderr, "The page stays at http://%s. Ctrl-C stops.\n", f.network.page.Addr)
		<-ctx.Done()
	}
	return err
}

var errInterrupted = errors.New("interrupted before the end of the recording")

// reread gives a file's samples again, with their gaps.
func (f *decodeFlags) reread(cmd *cobra.Command, path string) func(use func(iq.Source) error) error {
	input := f.input
	return func(use func(iq.Source) error) error {
		recording, err := input.open(cmd, path)
		if err != nil {
			return err
		}
		defer func() { _ = recording.Close() }() // only read from
		return use(pump.WithGaps(recording, recording.Gaps()))
	}
}

// decoding is a recording, and the receivers for it.
type decoding struct {
	*iq.Recording
	input *station.Input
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
	if search, err = tuner.AddPlanFor(cmd.ErrOrStderr(), search, flags.plan, recording); err == nil {
		d.input, err = station.FromRecording(recording, path, search)
	}
	if err != nil {
		d.close()
		return nil, usage.Mark(err)
	}
	return d, nil
}

// run decodes until the recording or ctx ends.
func (d *decoding) run(ctx context.Context, cmd *cobra.Command, p *station.Station) error {
	d.input.Survey(nil)
	bar := samplefile.StartProgress(cmd.ErrOrStderr(), d.Recording)
	defer bar.Stop()
	return p.Run(cmd.Context(), pump.StopWith(ctx, d.Recording), bar.Aside)
}

func (d *decoding) close() { _ = d.Close() } // only read from
