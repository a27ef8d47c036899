package bandplan

import (
	"testing"

	"github.com/dechirp/dechirp/chirp"
)

func TestNominal(t *testing.T) {
	for measuredHz, want := range map[float64]float64{868107925: 868.1e6, 865.07e6: 865.0625e6, 869.561e6: 869.5625e6} {
		if got, _ := Nominal(chirp.Frame{Settings: chirp.Settings{BandwidthHz: 125e3}, FreqHz: measuredHz}, []chirp.Channel{{FreqHz: 865.0625e6}, {FreqHz: 865.2325e6}}); got != want {
			t.Errorf("%v is on %v", measuredHz, got)
		}
	}
}

func TestNominalAllowsForCrystalsAt2G4(t *testing.T) {
	if got, _ := Nominal(chirp.Frame{Settings: chirp.Settings{BandwidthHz: 812500}, FreqHz: 2403.072e6}, nil); got != 2403e6 {
		t.Errorf("a carrier 30 ppm above 2403 MHz is on %v", got)
	}
}

func TestKnownChannelsComeBeforeTheGrid(t *testing.T) {
	for _, wantHz := range []float64{865.4025e6, 865.0625e6, 866.185e6, 433.175e6, 868.1e6, 922.1e6, 922.2e6, 865.1e6, 863.5e6} {
		for _, offHz := range []float64{-9e3, 0, 17e3} {
			if got, _ := Nominal(chirp.Frame{Settings: chirp.Settings{BandwidthHz: 125e3}, FreqHz: wantHz + offHz}, nil); got != wantHz {
				t.Errorf("%v Hz off %v is on %v", offHz, wantHz, got)
			}
		}
	}
}
