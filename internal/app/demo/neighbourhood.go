package demo

import (
	"cmp"
	"context"
	"fmt"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/sim/neighbourhood"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// Neighbourhood prepares a receiver for simulated air, of which it is told nothing.
func Neighbourhood() (*station.Input, error) {
	info := iq.Info{Format: iq.CF32, RateHz: neighbourhood.RateHz, CenterHz: neighbourhood.CenterHz, HasCenter: true}
	return station.FromRadio(info, chirp.Search{})
}

// Listen plays the air to that receiver, at its real pace, until ctx ends.
func Listen(ctx context.Context, in *station.Input, options station.Options) error {
	p, err := station.Open(options, in)
	if err != nil {
		return err
	}

	fmt.Fprintln(options.Log, "The air is simulated, and the receiver is told nothing about it. Ctrl-C stops.")
	air := replay.Pace(ctx, pump.Until(ctx, neighbourhood.Forever()), in.Info.RateHz)
	radio := station.NewLive(simulatedRadio{air}, in.Info.RateHz, in.Timeline, 0, "close other programs", options.Log)
	return cmp.Or(p.Run(context.WithoutCancel(ctx), radio, nil), p.Close(ctx))
}

type simulatedRadio struct{ iq.Source }

func (simulatedRadio) Close() error { return nil }
