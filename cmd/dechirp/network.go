package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/page/live"
	"github.com/dechirp/dechirp/internal/app/station"
)

// networkFlags are the ways by which decode and listen give frames to the network.
type networkFlags struct {
	publish publishFlags
	web     webFlags
	feeds   feedFlags
	page    *live.Page
}

func (f *networkFlags) register(cmd *cobra.Command) {
	f.web.register(cmd)
	f.feeds.register(cmd)
	f.publish.register(cmd)
}

// open starts them and adds them to the options. Call close even if it fails.
func (f *networkFlags) open(cmd *cobra.Command, kind, inputName string, in *station.Input, options *station.Options) (err error) {
	if err := f.feeds.open(cmd, f.publish.Name, f.publish.CAPath, kind == live.Recording); err != nil {
		return err
	}
	if cmd.Flags().Changed("name") {
		inputName = f.publish.Name
	}
	f.page, err = f.web.serve(cmd, kind, inputName, in)
	options.Edge, options.Feeds, options.Page = f.publish.EdgeOptions, f.feeds.feeds, f.page
	return err
}

// awaitKISS is for a recording, which would be over before a client came.
func (f *networkFlags) awaitKISS(ctx context.Context, cmd *cobra.Command) {
	if f.feeds.kiss != nil {
		fmt.Fprintln(cmd.ErrOrStderr(), "Waiting for a KISS client.")
		f.feeds.kiss.AwaitClient(ctx)
	}
}

func (f *networkFlags) close() {
	_ = f.feeds.close() // a run that got as far as a frame has closed them, and said what failed
	if f.page != nil {
		f.page.Stop()
	}
}
