package retune

import (
	"math/cmplx"
	"testing"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/stream/pump"
)

func TestAToneKeepsItsFrequencyOrGoes(t *testing.T) {
	from, toneHz := Band{1e6, 868e6}, 868.3e6
	air := make([]complex64, 50000)
	for i := range air {
		air[i] = complex64(kernel.Phasor(float64(i) * (toneHz - from.CenterHz) / from.RateHz))
	}
	for to, gain := range map[Band]complex128{{2.4e6, 867.5e6}: 1, {250e3, 868.25e6}: 1, {1e6, 867.7e6}: 0, {1e6, 915e6}: 0} {
		got, _ := pump.ReadAll(New(&pump.Source{Samples: air, Step: 999}, from, to, 0))
		if want := 50000 * to.RateHz / from.RateHz; float64(len(got)) < 0.97*want || float64(len(got)) > want {
			t.Errorf("%v: %d samples", to, len(got))
		}
		for i := 1000; i < len(got); i++ {
			if want := gain * kernel.Phasor(float64(i)*(toneHz-to.CenterHz)/to.RateHz); cmplx.Abs(complex128(got[i])-want) > 0.005 {
				t.Fatalf("%v: sample %d is %v, want %v", to, i, got[i], want)
			}
		}
	}
}
