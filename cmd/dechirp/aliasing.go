package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq"
)

// trial returns the share of real time that a search would take.
type trial func(context.Context, iq.Info, chirp.Search) (float64, error)

// avoidAliasing raises a HackRF's rate to what its makers advise, if the machine has room. Below that rate,
// signals from beside the band fold into it.
func (f *listenFlags) avoidAliasing(cmd *cobra.Command, info iq.Info, search chirp.Search, shareOfMachine trial) iq.Info {
	const advisedHz, mostShare = 8e6, 0.5 // frames cost more than the trial's noise
	if info.RateHz >= advisedHz {
		return info
	}
	wider := info
	wider.RateHz, wider.RateFrom = advisedHz, "the HackRF's need against aliasing"
	if share, err := shareOfMachine(cmd.Context(), wider, search); err != nil || share > mostShare {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: a HackRF should run at 8 MS/s against aliasing, but this machine may not keep up, so it runs at %g MS/s; "+
			"strong signals nearby can then hide frames. --rate 8M tries it anyway.\n", info.RateHz/1e6)
		return info
	}
	f.radio.tuning.RateHz = advisedHz
	return wider
}
