package channel

import (
	"testing"

	"github.com/dechirp/dechirp/chirp"
)

func TestNominal(t *testing.T) {
	for measuredHz, want := range map[float64]float64{868107925: 868.1e6, 865.07e6: 865.0625e6, 869.551e6: 869.55e6} {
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
