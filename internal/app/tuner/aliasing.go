package tuner

import (
	"context"
	"fmt"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq"
)

// Trial returns the share of real time that a search would take.
type Trial func(context.Context, iq.Info, chirp.Search) (float64, error)

// AvoidAliasing raises a HackRF's rate to what its makers advise, if the machine has room. Below that rate,
// signals from beside the band fold into it.
func (t *Tuner) AvoidAliasing(ctx context.Context, info iq.Info, search chirp.Search, shareOfMachine Trial) iq.Info {
	const advisedHz, mostShare = 8e6, 0.5 // frames cost more than the trial's noise
	if info.RateHz >= advisedHz {
		return info
	}
	wider := info
	wider.RateHz, wider.RateFrom = advisedHz, "the HackRF's need against aliasing"
	if share, err := shareOfMachine(ctx, wider, search); err != nil || share > mostShare {
		fmt.Fprintf(t.Log, "warning: a HackRF should run at 8 MS/s against aliasing, but this machine may not keep up, so it runs at %g MS/s; "+
			"strong signals nearby can then hide frames. --rate 8M tries it anyway.\n", info.RateHz/1e6)
		return info
	}
	t.Tuning.RateHz = advisedHz
	return wider
}
