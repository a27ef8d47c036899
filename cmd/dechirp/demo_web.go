package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/page/live"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/sim/neighbourhood"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// showNeighbourhood is listen --web, with simulated air for a radio.
func showNeighbourhood(cmd *cobra.Command, web *webFlags) error {
	info := iq.Info{Format: iq.CF32, RateHz: neighbourhood.RateHz, CenterHz: neighbourhood.CenterHz, HasCenter: true}
	in, err := station.FromRadio(info, chirp.Search{})
	if err != nil {
		return err
	}
	page, err := web.serve(cmd, live.Radio, "a simulated neighbourhood", in)
	if err != nil {
		return err
	}
	defer page.Stop()
	p, err := station.Open(station.Options{Stdout: cmd.OutOrStdout(), Log: cmd.ErrOrStderr(), Page: page}, in)
	if err != nil {
		return err
	}

	ctx, stop := interruptible(cmd.Context())
	defer stop()
	fmt.Fprintln(cmd.ErrOrStderr(), "The air is simulated, and the receiver is told nothing about it. Ctrl-C stops.")
	air := replay.Pace(ctx, pump.Until(ctx, neighbourhood.Forever()), info.RateHz)
	radio := station.NewLive(simulatedRadio{air}, info.RateHz, in.Timeline, 0, "close other programs", cmd.ErrOrStderr())
	return cmp.Or(p.Run(context.WithoutCancel(ctx), radio, nil), p.Close(ctx))
}

type simulatedRadio struct{ iq.Source }

func (simulatedRadio) Close() error { return nil }
