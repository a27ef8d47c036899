package demod

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/internal/coding"
)

const seeds = 20

var usualLayout = coding.Layout{SF: 8, CR: 1, Length: 20, CRC: true}

func TestEachChannelGetsItsModel(t *testing.T) {
	for name, c := range map[string]struct {
		gain func(symbols float64) complex128
		want steadiness
	}{
		"steady": {func(float64) complex128 { return 1 }, steady},
		"two paths that beat": {func(symbols float64) complex128 {
			return cmplx.Rect(1, 0.3*symbols) + cmplx.Rect(0.8, 1-0.2*symbols)
		}, fading},
		"a new size and phase in each chirp": {func(symbols float64) complex128 {
			chirp := math.Floor(symbols - 0.25)
			return cmplx.Rect(1+0.5*math.Sin(chirp*chirp), chirp*chirp*chirp)
		}, erratic},
	} {
		var d Demodulator
		for seed := range uint64(seeds) {
			f := newTestFrame(seed, usualLayout)
			f.multiply(c.gain)
			f.addNoise(5)
			if _, right := f.read(&d); !right || d.model.steadiness != c.want {
				t.Errorf("%s, seed %d: read %v by %+v", name, seed, right, d.model)
			}
		}
	}
}

func TestDownchirpsOfAnySizeGiveTheSync(t *testing.T) {
	var d Demodulator
	for _, size := range []float64{0.1, 0.3, 3, 10} {
		for seed := range uint64(seeds) {
			f := newTestFrame(seed, usualLayout)
			f.multiply(func(symbols float64) complex128 { return complex(math.Pow(size, max(0, min(1, symbols+2))), 0) })
			f.addNoise(20)
			a, _ := f.acquire(&d)
			if !slices.ContainsFunc(a.Syncs[:a.Count], func(s Sync) bool {
				return math.Abs(s.Chip-f.downChip) < 0.5 && math.Abs(s.Bins-f.bins) < 0.5 && s.Preamble == usualPreamble
			}) {
				t.Errorf("size %g, seed %d: got %+v, want chip %.1f and %.1f bins", size, seed, a.Syncs[:a.Count], f.downChip, f.bins)
			}
		}
	}
}

func TestDataPlaceAFrameWhoseDownchirpsAreLost(t *testing.T) {
	var d Demodulator
	for seed := range uint64(seeds) {
		f := newTestFrame(seed, usualLayout)
		f.multiply(func(symbols float64) complex128 {
			if symbols > 0 && symbols < 2.2 {
				return 0
			}
			return 1
		})
		f.addNoise(10)
		if out, right := f.read(&d); !right || math.Abs(out.Bins-f.bins) > 3 {
			t.Errorf("seed %d: read %v at %.1f bins, want %.1f", seed, right, out.Bins, f.bins)
		}
	}
}

func TestGainStepIsLevelledOut(t *testing.T) {
	var d Demodulator
	for _, step := range []float64{0.1, 10} {
		for seed := range uint64(seeds) {
			f := newTestFrame(seed, usualLayout)
			f.addNoise(0)
			at := 4 + 30*f.rng.Float64()
			f.multiply(func(symbols float64) complex128 {
				if symbols < at {
					return 1
				}
				return complex(step, 0)
			})
			_, right := f.read(&d)
			if gain := d.slots[len(d.slots)-1].gain; !right || math.Abs(gain*step-1) > 0.15 {
				t.Errorf("a step of %g, seed %d: read %v, levelled by %.3f", step, seed, right, gain)
			}
		}
	}
}

func TestCarrierStepsAreFollowed(t *testing.T) {
	var d Demodulator
	reduced := usualLayout
	reduced.LDRO = true
	for _, layout := range []coding.Layout{usualLayout, reduced} {
		for _, bins := range []float64{0.5, -1, 2.13, -3.6} {
			read := 0
			for seed := range uint64(seeds) {
				f := newTestFrame(seed, layout)
				f.stepCarrier(3+20*f.rng.Float64(), bins)
				f.addNoise(0)
				if _, right := f.read(&d); right {
					read++
				}
			}
			if read < seeds*9/10 {
				t.Errorf("a step of %g bins, LDRO %v: %d of %d were read", bins, layout.LDRO, read, seeds)
			}
		}
	}
}

func TestMissingSamplesShowInTheMap(t *testing.T) {
	const cutSymbol = 20
	var d Demodulator
	for _, chips := range []int{40, 100, 300} {
		doubt := 0.0 // a block meets its checks by chance once in 256, so not every frame can show it
		for seed := range uint64(seeds) {
			f := newTestFrame(seed, usualLayout)
			at := 2 * int(f.downChip+(2.25+cutSymbol)*256)
			f.samples = slices.Delete(f.samples, at, at+2*chips)
			f.addNoise(10)
			out, _ := f.read(&d)
			if out.Good || len(out.ByteError) != 20 || out.ByteError[2] > 0.05 {
				t.Fatalf("%d chips, seed %d: good %v, map %.2f", chips, seed, out.Good, out.ByteError)
			}
			doubt += slices.Min(out.ByteError[13:]) / seeds
		}
		if doubt < 0.85 {
			t.Errorf("%d chips: the bytes after the cut have a probability of error of %.2f", chips, doubt)
		}
	}
}

func TestLayoutIsFoundWithoutAHeader(t *testing.T) {
	var d Demodulator
	for seed := range uint64(3 * seeds) {
		layout := coding.Layout{SF: 7 + int(seed%3), CR: 1 + int(seed%4), Length: 4 + int(seed), CRC: true, LDRO: seed%5 == 0, Implicit: true}
		f := newTestFrame(seed, layout)
		f.addNoise(-3)
		if out, right := f.read(&d); !right || out.Layout != layout {
			t.Errorf("%+v: read %v as %+v", layout, right, out.Layout)
		}
	}
}

// Near no lag, the gain of Clarke's model has the correlation J0(2πfτ).
func TestFadingFilterForgetsAsFastAsTheChannelChanges(t *testing.T) {
	for _, dopplerBins := range []float64{0.012, 0.04, 0.11} {
		f := fadingFilter{gain: 1, omega: 2 * math.Pi * rmsDoppler * dopplerBins, meanPower: 3, dt: math.NaN()}
		for _, cycles := range []float64{0.05, 0.1, 0.2} {
			if got, want := real(f.advance(cycles/dopplerBins).mean), math.J0(2*math.Pi*cycles); math.Abs(got-want) > 0.05 {
				t.Errorf("at %g bins, %.2f of the gain is left after %g cycles, want %.2f", dopplerBins, got, cycles, want)
			}
		}
		if got := f.advance(10 / dopplerBins).variance; math.Abs(got-3) > 0.01 {
			t.Errorf("at %g bins the variance ends at %.2f, want 3", dopplerBins, got)
		}
	}
}
