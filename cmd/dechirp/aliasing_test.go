package main

import (
	"context"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq"
)

func TestAHackRFRunsAt8MWhereTheMachineKeepsUp(t *testing.T) {
	for share, wantHz := range map[float64]float64{0.1: 8e6, 0.9: 4e6} {
		var stderr strings.Builder
		f, cmd := listenFlags{radio: radioFlags{tuning: iq.Tuning{RateHz: 4e6}}}, new(cobra.Command)
		cmd.SetErr(&stderr)
		info := f.avoidAliasing(cmd, iq.Info{RateHz: 4e6}, chirp.Search{}, func(context.Context, iq.Info, chirp.Search) (float64, error) { return share, nil })
		if info.RateHz != wantHz || f.radio.tuning.RateHz != wantHz || strings.Contains(stderr.String(), "aliasing") != (wantHz < 8e6) {
			t.Errorf("at %g of the machine: %+v, and %q", share, info, &stderr)
		}
	}
}
