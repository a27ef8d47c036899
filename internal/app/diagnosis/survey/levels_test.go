package survey

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func levelsOf(samples []complex64) Levels {
	var m levelMeter
	m.add(samples, 0)
	return m.result()
}

// noise has a deviation in each of I and Q, and passes through a converter.
func noise(deviation float64, convert func(float64) float64) []complex64 {
	rng := rand.New(rand.NewPCG(1, 2))
	samples := make([]complex64, 5000*levelStride)
	for i := range samples {
		samples[i] = complex64(complex(convert(deviation*rng.NormFloat64()), convert(deviation*rng.NormFloat64())))
	}
	return samples
}

func asFloat(v float64) float64 { return v }

func as8Bits(v float64) float64 { return min(max(math.Round(128*v), -128), 127) / 128 }

func TestPowerIsAgainstAToneAtFullScale(t *testing.T) {
	l := levelsOf(noise(0.1, as8Bits))
	if want := 10 * math.Log10(2*0.1*0.1); math.Abs(l.PowerDB-want) > 0.2 || l != (Levels{PowerDB: l.PowerDB}) {
		t.Errorf("%+v, want %.1f dB and no fault", l, want)
	}
}

func TestClippingIsTheNoisesTailsAndFloatsHaveNone(t *testing.T) {
	for _, deviation := range []float64{0.5, 1, 3} {
		want := math.Erfc(126.5 / 128 / deviation / math.Sqrt2)
		if l := levelsOf(noise(deviation, as8Bits)); math.Abs(l.Clipped-want) > 0.015 {
			t.Errorf("a deviation of %g clips %.3f, want %.3f", deviation, l.Clipped, want)
		}
		if l := levelsOf(noise(deviation, asFloat)); l.Clipped != 0 {
			t.Errorf("as floats, a deviation of %g clips %.3f", deviation, l.Clipped)
		}
	}
}

func TestNoiseOfUnderAStepIsCoarse(t *testing.T) {
	for steps, want := range map[float64]bool{0.3: true, 0.8: true, 1.2: false, 4: false} {
		if l := levelsOf(noise(steps/128, as8Bits)); l.Coarse != want || l.Constant {
			t.Errorf("a deviation of %g steps gives %+v", steps, l)
		}
	}
	if l := levelsOf(noise(1000, as8Bits)); l.Coarse {
		t.Error("noise that is all clipped is taken for too little gain")
	}
}

func TestOneValueIsConstant(t *testing.T) {
	for _, sample := range []complex64{0, complex(-0.004, -0.004), complex(0.3, -1)} {
		if found := surveyed(slices.Repeat([]complex64{sample}, 20_000)); !found.Constant || len(found.Chirps)+len(found.Others) > 0 {
			t.Errorf("%v gives %+v", sample, found)
		}
	}
}

func TestIntegersReadAsFloatsAreWild(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	samples := make([]complex64, 20_000)
	for i := range samples {
		samples[i] = complex(math.Float32frombits(rng.Uint32()), math.Float32frombits(rng.Uint32()))
	}
	if found := surveyed(samples); !found.Wild || len(found.Chirps) > 0 {
		t.Errorf("found %+v", found)
	}

	samples = noise(0.1, asFloat)
	samples[0] = complex(float32(math.NaN()), 0)
	if l := levelsOf(samples); l.Wild || math.IsNaN(l.PowerDB) {
		t.Errorf("one bad sample gives %+v", l)
	}
}
