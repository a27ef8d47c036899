package tuner

import (
	"context"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq"
)

func TestAHackRFRunsAt8MWhereTheMachineKeepsUp(t *testing.T) {
	for share, wantHz := range map[float64]float64{0.1: 8e6, 0.9: 4e6} {
		var stderr strings.Builder
		radio := Tuner{Tuning: iq.Tuning{RateHz: 4e6}, Log: &stderr}
		info := radio.AvoidAliasing(t.Context(), iq.Info{RateHz: 4e6}, chirp.Search{}, func(context.Context, iq.Info, chirp.Search) (float64, error) { return share, nil })
		if info.RateHz != wantHz || radio.Tuning.RateHz != wantHz || strings.Contains(stderr.String(), "aliasing") != (wantHz < 8e6) {
			t.Errorf("at %g of the machine: %+v, and %q", share, info, &stderr)
		}
	}
}
