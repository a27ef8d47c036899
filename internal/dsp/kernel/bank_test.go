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

func withSet(s *set, run func()) {
	using(s, func() []float32 {
		run()
		return nil
	})
}

func (z Fixed) value() complex128 { return complex(float64(z.Re), float64(z.Im)) }

// levelledRows returns rows of the given channels.
func levelledRows(channels []Vec) []Row {
	n := channels[0].Len()
	rows, fixed := make([]Row, n), make([]Fixed, n)
	for c, x := range channels {
		withSet(&setGo, func() { Level(fixed, x, 1, 1e-20) })
		for i, z := range fixed {
			rows[i][c] = z
		}
	}
	return rows
}

func noiseRows(rng *rand.Rand, n int) []Row {
	channels := make([]Vec, RowChannels)
	for c := range channels {
		channels[c] = randomVec(rng, n)
	}
	return levelledRows(channels)
}

func TestLevelGivesEachRunOnePower(t *testing.T) {
	for _, s := range usable {
		x, got := randomVec(rand.New(rand.NewPCG(3, 1)), 4*LevelRun), make([]Fixed, 4*LevelRun)
		Scale(x.From(LevelRun), x.From(LevelRun), 1e-5)
		x.From(3 * LevelRun).Clear()
		withSet(s, func() { Level(got, x, 1i, 1e-20) })
		for i, z := range got {
			run := x.Slice(i/LevelRun*LevelRun, (i/LevelRun+1)*LevelRun)
			want := 1i * complex128(x.At(i)) * complex(LevelRMS/math.Sqrt(float64(real(Dot(run, run)))/LevelRun+1e-20), 0)
			if cmplx.Abs(z.value()-want) > 0.8 {
				t.Fatalf("%s: sample %d = %v, want %.1f", s.name, i, z, want)
			}
		}
	}
}

func TestWeaveTransposes(t *testing.T) {
	for _, s := range usable {
		for _, count := range []int{1, 7, RowChannels} {
			const n = 96
			var channels [RowChannels][]Fixed
			for c := range count {
				for i := range n {
					channels[c] = append(channels[c], Fixed{int16(c + 1), int16(-i)})
				}
			}
			rows := noiseRows(rand.New(rand.NewPCG(3, 2)), n)
			withSet(s, func() { Weave(rows, &channels, make([]Fixed, RowChannels*n)) })
			for i, row := range rows {
				for c, z := range row {
					if c < count && z != channels[c][i] || c >= count && z != (Fixed{}) {
						t.Fatalf("%s, %d channels: row %d has %v in channel %d", s.name, count, i, z, c)
					}
				}
			}
		}
	}
}

func TestResampleRowsFollowsTones(t *testing.T) {
	cyclesPerSample := func(c int) float64 { return 0.84 * (float64(c)/(RowChannels-1) - 0.5) }
	src := make([]Row, 300)
	for i := range src {
		for c := range RowChannels {
			z := LevelRMS * Phasor(cyclesPerSample(c)*float64(i))
			src[i][c] = Fixed{int16(real(z)), int16(imag(z))}
		}
	}
	want := make([]Row, 200)
	withSet(&setGo, func() { ResampleRows(want, src, 5.3, 1.377) })
	squares := 0.0
	for i, row := range want {
		for c, z := range row {
			squares += math.Pow(cmplx.Abs(z.value()/LevelRMS-Phasor(cyclesPerSample(c)*(5.3+1.377*float64(i)))), 2)
		}
	}
	if errorDB := 10 * math.Log10(squares/200/RowChannels); errorDB > -25 {
		t.Errorf("the error is %.1f dB", errorDB)
	}
	for _, s := range usable {
		got := make([]Row, len(want))
		withSet(s, func() { ResampleRows(got, src, 5.3, 1.377) })
		if !slices.Equal(got, want) {
			t.Errorf("%s differs from its twin", s.name)
		}
	}
}

func downchirp(n int, lowerByBins float64) Vec {
	v := NewVec(n)
	for i := range n {
		c := float64(i)
		v.Set(i, complex64(Phasor(-c*(c/float64(n)-1)/2-lowerByBins*c/float64(n))))
	}
	return v
}

// runBank returns the powers and the scores after two runs, by column and bin.
func runBank(t *testing.T, s *set, reference Vec, rows []Row) (powers, scores [2 * RowChannels][]int16) {
	withSet(s, func() {
		b := NewBank(reference, RowChannels)
		for first := 0; first < RowChannels; first += b.Width {
			var w BankWork
			all := make([]int16, 2*b.Width*b.n)
			b.Run(&w, all, rows, first, 48, 15)
			b.Run(&w, all, rows, first, 48, 15)
			for column := range 2 * b.Width {
				for _, place := range b.PlaceOf {
					at := int(place)*2*b.Width + column
					powers[2*first+column], scores[2*first+column] = append(powers[2*first+column], w.Powers[at]), append(scores[2*first+column], all[at])
				}
				if peak := slices.Max(scores[2*first+column]); w.Peaks[column] != peak || !w.AnyAbove(peak-1) {
					t.Errorf("%s: the peak of column %d is %d, want %d", s.name, column, w.Peaks[column], peak)
				}
			}
		}
	})
	return powers, scores
}

func TestBankMatchesGonumAndItsTwin(t *testing.T) {
	for n := 32; n <= 4096; n *= 2 {
		for _, lowerByBins := range []float64{0, 0.5} {
			t.Run(fmt.Sprint(n, "/", lowerByBins), func(t *testing.T) {
				reference, rows := downchirp(n, lowerByBins), noiseRows(rand.New(rand.NewPCG(3, uint64(n))), n)
				powers, scores := runBank(t, &setGo, reference, rows)
				for _, column := range []int{0, 2*RowChannels - 1} {
					input := make([]complex128, n)
					for i, row := range rows {
						z := row[column/2]
						if column%2 == 1 {
							z = Fixed{z.Im, z.Re}
						}
						input[i] = z.value() / LevelRMS * complex128(reference.At(i))
					}
					squares := 0.0
					for bin, x := range fourier.NewCmplxFFT(n).Coefficients(nil, input) {
						want, got := BankMeanPower*math.Pow(cmplx.Abs(x), 2)/float64(n), powers[column][bin]
						squares += math.Pow(math.Sqrt(float64(got)+0.5)-math.Sqrt(want), 2)
						if math.Abs(float64(got)-want) > 1.5+1.5*math.Sqrt(want) || scores[column][bin] != 2*max(0, min(got, 48)-15) {
							t.Fatalf("column %d, bin %d: power %d and score %d, want a power of %.1f", column, bin, got, scores[column][bin], want)
						}
					}
					// Rounding 20 dB under the noise costs 0.04 dB.
					if errorDB := 10 * math.Log10(squares/float64(n)/BankMeanPower); errorDB > -20 {
						t.Errorf("column %d: rounding is at %.1f dB", column, errorDB)
					}
				}
				for _, s := range usable[:len(usable)-1] {
					gotPowers, gotScores := runBank(t, s, reference, rows)
					if !slices.EqualFunc(gotPowers[:], powers[:], slices.Equal) || !slices.EqualFunc(gotScores[:], scores[:], slices.Equal) {
						t.Errorf("%s differs from its twin", s.name)
					}
				}
			})
		}
	}
}

func TestLongestPureToneFitsTheBank(t *testing.T) {
	const n, bin = 4096, 1234
	reference, tone := downchirp(n, 0), NewVec(n)
	for _, turns := range []float64{0, 0.125, 0.25, 0.5, 0.75} {
		Rotate(tone, reference.Swapped(), turns, float64(bin)/n)
		powers, _ := runBank(t, active, reference, levelledRows([]Vec{tone}))
		if got := float64(powers[0][bin]) / BankMeanPower; math.Abs(got/n-1) > 0.02 {
			t.Errorf("at a phase of %g turns, the power is %.0f times the mean", turns, got)
		}
	}
}
