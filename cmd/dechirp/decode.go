package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/pipeline"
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
		output.Edge = publish.EdgeOptions
		p, err := pipeline.Open(output.Options, d.input)
		if err != nil {
			return err
		}

		ctx, stop := interruptible(cmd.Context())
		defer stop()
		bar := startProgress(cmd.ErrOrStderr(), d.Recording)
		err = p.Run(cmd.Context(), pump.StopWith(ctx, d.Recording), bar.aside)
		bar.stop()

		err = cmp.Or(err, p.Close(ctx))
		if err == nil && ctx.Err() != nil {
			err = errors.New("interrupted before the end of the recording")
		}
		writeSummary(cmd.ErrOrStderr(), d.input, d.Warnings())
		p.Report()
		return err
	})
	return cmd
}

// decoding is a recording, and the receivers for it.
type decoding struct {
	*iq.Recording
	input *pipeline.Input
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
	if search, err = flags.addPlanFor(cmd, search, recording); err == nil {
		d.input, err = pipeline.FromRecording(recording, path, search)
	}
	if err != nil {
		d.close()
		return nil, usageError{err}
	}
	return d, nil
}

func (d *decoding) close() { _ = d.Close() } // only read from
