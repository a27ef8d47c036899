package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/diagnosis"
	"github.com/dechirp/dechirp/internal/app/page/live"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/textio/text"
)

// decodeSeveral gives the files' frames to the same outputs in turn. A file that cannot be read does not stop the others.
func (f *decodeFlags) decodeSeveral(cmd *cobra.Command, paths []string) (err error) {
	if err := f.prepareSeveral(cmd, paths); err != nil {
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	defer f.network.close()

	var p *station.Station
	failed, stderr := 0, cmd.ErrOrStderr()
	for _, path := range paths {
		d, openErr := openDecoding(cmd, path, &f.input, &f.search)
		if openErr != nil {
			fmt.Fprintf(stderr, "%q: %s\n", path, withFlags(openErr))
			failed++
			continue
		}

		d.input.Label = text.Harmless(path)
		if p, err = f.stationFor(ctx, cmd, p, d.input); err == nil {
			err = d.run(ctx, cmd, p)
			fmt.Fprintf(stderr, "%q: ", path)
			diagnosis.WriteSummary(stderr, d.input, d.Warnings())
		}
		if d.close(); err == nil && ctx.Err() != nil {
			err = errInterrupted
		}
		if err != nil {
			break
		}
	}

	if p != nil {
		err = cmp.Or(err, p.Close(ctx))
		p.Report()
	}
	if err == nil && failed > 0 {
		return fmt.Errorf("%d of the %d files could not be read", failed, len(paths))
	}
	return err
}

func (f *decodeFlags) prepareSeveral(cmd *cobra.Command, paths []string) error {
	for _, flag := range []string{"annotate", "publish", "web"} {
		if cmd.Flags().Changed(flag) {
			return usagef("--%s takes one FILE at a time, and got %d", flag, len(paths))
		}
	}
	_, err := f.search.parsed(cmd)
	for _, path := range paths {
		err = cmp.Or(err, samplefile.CheckOutput(f.output.PcapPath, path, true))
	}
	if err != nil {
		return err
	}
	return cmp.Or(f.network.publish.prepare("decode", &f.search.search), f.output.prepare(cmd, ""))
}

// stationFor opens the station for the first input, and turns it to each later one.
func (f *decodeFlags) stationFor(ctx context.Context, cmd *cobra.Command, p *station.Station, in *station.Input) (*station.Station, error) {
	if p != nil {
		return p, p.Next(in)
	}
	if err := f.network.open(cmd, live.Recording, "", in, &f.output.Options); err != nil {
		return nil, err
	}
	f.network.awaitKISS(ctx, cmd)
	return station.Open(f.output.Options, in)
}
