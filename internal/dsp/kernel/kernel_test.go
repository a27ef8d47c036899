package kernel

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func randomVec(rng *rand.Rand, n int) Vec {
	v := NewVec(n + 1).From(1) // off the cache line, as callers' slices may be
	for i := range n {
		v.Set(i, complex(float32(rng.NormFloat64()), float32(rng.NormFloat64())))
	}
	return v
}

func randomPacked(rng *rand.Rand, n int) []Packed {
	packed := make([]Packed, n)
	Pack(packed, randomVec(rng, n))
	return packed
}

func TestPackingNoiseIs55dBDown(t *testing.T) {
	x, packed := randomVec(rand.New(rand.NewPCG(1, 1)), 4099), make([]Packed, 4099)
	Pack(packed, x)
	errors := NewVec(x.Len())
	Unpack(errors, packed)
	AddScaled(errors, x, -1)
	if dB := 10 * math.Log10(float64(real(Dot(errors, errors))/real(Dot(x, x)))); dB > -55 || dB < -57 {
		t.Errorf("the noise is %.1f dB", dB)
	}
}

func TestPhasorMatchesTheLibrary(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 10000 {
		turns := rng.NormFloat64() * 100
		if got, want := Phasor(turns), cmplx.Rect(1, 2*math.Pi*math.Remainder(turns, 1)); cmplx.Abs(got-want) > 1e-13 {
			t.Fatalf("Phasor(%v) = %v, want %v", turns, got, want)
		}
	}
}

func flat(v Vec) []float32 { return slices.Concat(v.Re(), v.Im()) }

func using(s *set, run func() []float32) []float32 {
	defer func(was *set) { active = was }(active)
	active = s
	return run()
}

// Each case draws its input from rng, runs one kernel on n elements, and returns all that it made.
var cases = map[string]func(rng *rand.Rand, n int) []float32{
	"Mul": func(rng *rand.Rand, n int) []float32 {
		x := randomVec(rng, n)
		Mul(x, x, randomVec(rng, n))
		return flat(x)
	},
	"AddScaled": func(rng *rand.Rand, n int) []float32 {
		x := randomVec(rng, n)
		AddScaled(x, randomVec(rng, n), complex(0.3, -2))
		return flat(x)
	},
	"Scale": func(rng *rand.Rand, n int) []float32 {
		x := randomVec(rng, n)
		Scale(x, randomVec(rng, n), complex(0.3, -2))
		return flat(x)
	},
	"AddFiltered": func(rng *rand.Rand, n int) []float32 {
		x := randomVec(rng, n)
		AddFiltered(x, randomPacked(rng, n), randomVec(rng, n).Re())
		return flat(x)
	},
	"Pack and Unpack": func(rng *rand.Rand, n int) []float32 {
		x := NewVec(n)
		Unpack(x, randomPacked(rng, n))
		return flat(x)
	},
	"Dot": func(rng *rand.Rand, n int) []float32 {
		z := Dot(randomVec(rng, n), randomVec(rng, n))
		return []float32{real(z), imag(z)}
	},
	"Rotate": func(rng *rand.Rand, n int) []float32 {
		dst := NewVec(n)
		Rotate(dst, randomVec(rng, n), rng.Float64(), rng.Float64()-0.5)
		return flat(dst)
	},
	"Power": func(rng *rand.Rand, n int) []float32 {
		dst := make([]float32, n)
		sum, peak := Power(dst, randomVec(rng, n))
		return append(dst, sum, peak)
	},
	"AppendAbove": func(rng *rand.Rand, n int) (out []float32) {
		for _, i := range AppendAbove(nil, randomVec(rng, n).Re(), 1.8) {
			out = append(out, float32(i))
		}
		return out
	},
	"Filter": func(rng *rand.Rand, n int) []float32 {
		x := randomVec(rng, n)
		Filter(x, randomPacked(rng, n), randomVec(rng, n).Re())
		return flat(x)
	},
	"Resample": func(rng *rand.Rand, n int) []float32 {
		dst := NewVec(n)
		Resample(dst, randomVec(rng, 2*n+20), 8+rng.Float64(), 1+rng.Float64())
		return flat(dst)
	},
	"Split": func(rng *rand.Rand, n int) []float32 {
		src, dst := make([]complex64, n), NewVec(n)
		copy(Floats(src), flat(randomVec(rng, n)))
		Split(dst, src, 3)
		return flat(dst)
	},
	"MaxAbs":       func(rng *rand.Rand, n int) []float32 { return []float32{MaxAbs(randomVec(rng, n).Re())} },
	"ConvertInt8":  convertCase(ConvertInt8),
	"ConvertUint8": convertCase(ConvertUint8),
	"ConvertInt16": convertCase(ConvertInt16),
}

func convertCase(convert func([]float32, []byte, float32)) func(*rand.Rand, int) []float32 {
	return func(rng *rand.Rand, n int) []float32 {
		src, dst := make([]byte, 2*n), make([]float32, n)
		for i := range src {
			src[i] = byte(rng.Uint32())
		}
		convert(dst, src, 0.25)
		return dst
	}
}

func TestAssemblyEqualsItsGoTwin(t *testing.T) {
	if len(usable) == 1 {
		t.Skip("this build has no assembly")
	}
	for _, s := range usable[:len(usable)-1] {
		for name, run := range cases {
			t.Run(s.name+"/"+name, func(t *testing.T) {
				for _, n := range []int{0, 1, 3, 4, 8, 15, 16, 17, 31, 32, 33, 100, 256, 1001, 9000} {
					once := func() []float32 { return run(rand.New(rand.NewPCG(1, uint64(n))), n) }
					got, want := using(s, once), using(&setGo, once)
					if !slices.EqualFunc(got, want, func(a, b float32) bool {
						return math.Abs(float64(a-b)) <= 1e-4*(1+math.Abs(float64(b)))
					}) {
						t.Fatalf("n = %d: got %.5v, want %.5v", n, got[:min(40, len(got))], want[:min(40, len(want))])
					}
				}
			})
		}
	}
}

func TestFFTMatchesGonum(t *testing.T) {
	const batch = 3
	for _, s := range usable {
		for n := 2; n <= 1<<15; n *= 2 {
			t.Run(fmt.Sprint(s.name, "/", n), func(t *testing.T) {
				x := randomVec(rand.New(rand.NewPCG(2, uint64(n))), batch*n)
				input := make([]complex128, x.Len())
				for i := range input {
					input[i] = complex128(x.At(i))
				}
				plan := newFFT(n, s)
				got, spare := plan.Forward(x, NewVec(batch*n))
				for at := 0; at < len(input); at += n {
					for k, want := range fourier.NewCmplxFFT(n).Coefficients(nil, input[at:at+n]) {
						if cmplx.Abs(complex128(got.At(at+k))-want) > 3e-6*math.Sqrt(float64(n)) {
							t.Fatalf("bin %d = %v, want %v", at+k, got.At(at+k), want)
						}
					}
				}
				back, _ := plan.Inverse(got, spare)
				for i, want := range input {
					if cmplx.Abs(complex128(back.At(i))/complex(float64(n), 0)-want) > 1e-5 {
						t.Fatalf("inverse: sample %d = %v, want %d × %v", i, back.At(i), n, want)
					}
				}
			})
		}
	}
}

func TestResampleFollowsATone(t *testing.T) {
	for _, cyclesPerSample := range []float64{0, 0.1, -0.25, 0.38} {
		x, dst := NewVec(600), NewVec(400)
		for i := range x.Len() {
			x.Set(i, complex64(Phasor(cyclesPerSample*float64(i))))
		}
		Resample(dst, x, 9.3, 1.377)
		var squares float64
		for i := range dst.Len() {
			squares += math.Pow(cmplx.Abs(complex128(dst.At(i))-Phasor(cyclesPerSample*(9.3+1.377*float64(i)))), 2)
		}
		if errorDB := 10 * math.Log10(squares/400); errorDB > -48 {
			t.Errorf("at %v cycles a sample the error is %.1f dB", cyclesPerSample, errorDB)
		}
	}
}

func TestMaxAbsShowsValuesThatAreNotFinite(t *testing.T) {
	for _, s := range usable {
		for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
			for at := range 40 {
				x := slices.Repeat([]float32{-math.MaxFloat32}, 40)
				x[at] = float32(bad)
				if got := using(s, func() []float32 { return []float32{MaxAbs(x)} })[0]; got <= math.MaxFloat32 {
					t.Fatalf("%s: %v at %d gives %v", s.name, bad, at, got)
				}
			}
		}
	}
}

func TestKernelsDoNotAllocate(t *testing.T) {
	x, y, plan := NewVec(512), NewVec(512), PlanFFT(128)
	indices := make([]int, 0, 512)
	if allocations := testing.AllocsPerRun(10, func() {
		Mul(x, x, y)
		Rotate(x, y, 0.1, 0.2)
		Resample(x.Slice(0, 100), y, 10, 1.5)
		plan.Forward(x, y)
		AppendAbove(indices, x.Re(), -1)
	}); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
