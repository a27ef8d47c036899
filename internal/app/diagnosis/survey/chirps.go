package survey

import (
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// A preamble repeats after T samples, and sweeps 2^SF/T cycles a sample in that time. So its period and one
// of eight SFs give its slope, 2^SF/T², and a dechirp tells which, whatever the sample rate was.

// oversampling leaves room for a burst's width to have been misjudged.
const oversampling = 1.6

// repeat is a stretch that repeats.
type repeat struct {
	from, length int
	period       float64
}

// findChirps looks in a burst's baseband for a preamble.
func findChirps(x kernel.Vec, b burst) (found Chirps, ok bool) {
	const (
		// The dechirp gathers this share of a chirp's power, though two thirds of it are cut off. Anything
		// else gives about ln(N)/N of N degrees of freedom, and byChance/N only very rarely.
		leastShare, byChance = 0.17, 11
		// The bandwidth is within these multiples of the burst's width, which the band's edge may have cut, and the bins blurred.
		narrowest, widest = 0.1, 4
	)
	best, at := 0.0, repeat{}
	for length := 256; length < 2*x.Len(); length *= 2 {
		r, repeats := findRepeat(x, length)
		for sf := 5; sf <= 12 && repeats; sf++ {
			chips := float64(int(1) << sf)
			if widths := chips / r.period * oversampling; widths < narrowest || widths > widest {
				continue
			}
			for _, sign := range [2]float64{1, -1} {
				// A piece of a chirp gathers as well as the whole, so the one that gathers most in all wins.
				share := gathered(x, r, sign*chips/(r.period*r.period))
				if share*r.period > best && share > max(leastShare, byChance/min(chips, r.period/oversampling), gathered(x, r, 0)) {
					best, at, found.SF, found.Inverted = share*r.period, r, sf, sign < 0
				}
			}
		}
	}
	if best == 0 {
		return found, false
	}

	const periodErrorChips, crystals = 0.08, 60e-6
	chips, scale := float64(int(1)<<found.SF), oversampling*b.Width
	found.Width, found.SNRdB, found.Tolerance = scale*chips/at.period, b.SNRdB, periodErrorChips/chips+crystals
	found.place(b, scale*meanFrequency(x.Slice(at.from, min(x.Len(), at.from+at.length))))
	return found, true
}

// place finds the carrier. If the chirps are cut, only their inner edge is in its right place.
func (c *Chirps) place(b burst, offset float64) {
	const mostlyThere, margin = 0.88, 0.02 // of the width
	c.Center = math.Remainder(b.Center+offset, 1)
	if b.Width < mostlyThere*c.Width && math.Abs(b.Center)+b.Width/2 > nearEdge {
		if c.Cut = true; b.Width < 1 {
			c.Center = b.Center + math.Copysign((c.Width-b.Width)/2, b.Center)
		}
	}
	c.Cut = c.Cut || math.Abs(c.Center)+c.Width/2 > 0.5+margin*c.Width && b.Width < 1
}

// lagged is Σ x[i+lag]·conj(x[i]).
func lagged(x kernel.Vec, lag int) (sum complex128) {
	for i := 0; i+lag < x.Len(); i++ {
		sum += complex128(x.At(i+lag)) * cmplx.Conj(complex128(x.At(i)))
	}
	return sum
}

func meanFrequency(x kernel.Vec) float64 { return cmplx.Phase(lagged(x, 1)) / (2 * math.Pi) }

// findRepeat finds the stretch of a given length that best repeats three to six times.
func findRepeat(x kernel.Vec, length int) (best repeat, ok bool) {
	const mostStretches = 400
	leastCorrelation := max(0.3, 6/math.Sqrt(float64(length))) // well above chance
	fft, a, b, power := kernel.PlanFFT(2*length), kernel.NewVec(2*length), kernel.NewVec(2*length), kernel.NewFloats(2*length)
	bestMerit, bestLag := 0.0, 0
	for from := 0; from+length/2 <= x.Len() && from < mostStretches*length/4; from += length / 4 {
		held := min(length, x.Len()-from)
		a.Clear()
		a.Slice(0, held).CopyFrom(x.Slice(from, from+held))
		spectrum, spare := fft.Forward(a, b)
		kernel.Power(power, spectrum)
		spectrum.Clear()
		copy(spectrum.Re(), power)
		r, _ := fft.Inverse(spectrum, spare)

		peak, peakLag, mean := 0.0, 0, 0.0
		for lag := length / 6; lag <= length/3+1; lag++ {
			size := math.Sqrt(powerOf(r.At(lag))) * float64(length) / float64(length-lag)
			if mean += size / float64(length/6+2); size > peak {
				peak, peakLag = size, lag
			}
		}
		// A tone is alike at every lag, so only what stands above the mean counts. Of two that correlate as well, the stronger wins.
		correlation := (peak - mean) / float64(real(r.At(0)))
		if merit := correlation * (peak - mean); correlation > leastCorrelation && merit > bestMerit {
			best, bestMerit, bestLag = repeat{from: from, length: held}, merit, peakLag
		}
	}
	if bestLag == 0 {
		return best, false
	}

	stretch := x.Slice(best.from, best.from+best.length)
	best.period = exactLag(stretch, float64(bestLag))
	periods := max(1, math.Floor(0.6*float64(best.length)/best.period+0.5))
	best.period = exactLag(stretch, periods*best.period) / periods
	return best, true
}

// exactLag returns the correlation's peak within a sample of a guess, by sinc interpolation.
func exactLag(x kernel.Vec, guess float64) (lag float64) {
	const taps, steps = 6, 64
	nearest := int(math.Round(guess))
	var r [2*taps + 1]complex128
	for i := range r {
		at := nearest + i - taps
		r[i] = lagged(x, at) / complex(float64(max(1, x.Len()-at)), 0)
	}

	best := -1.0
	for step := -steps; step <= steps; step++ {
		var sum complex128
		for i, value := range r {
			t := float64(step)/steps - float64(i-taps) + 1e-9
			sum += value * complex(math.Sin(math.Pi*t)/(math.Pi*t)*kernel.Kaiser(t/(taps+1.01), 5), 0)
		}
		if size := cmplx.Abs(sum); size > best {
			best, lag = size, float64(nearest)+float64(step)/steps
		}
	}
	return lag
}

// gathered returns the share of the power that a dechirp at a slope puts in one tone, over a few chirps.
// Where they begin is not known, so several starts are tried.
func gathered(x kernel.Vec, r repeat, slope float64) (best float64) {
	const starts, chirps = 4, 3
	n := int(r.period)
	size := 2 << bits.Len(uint(n))
	fft, reference, a, b, power := kernel.PlanFFT(size), kernel.NewVec(n), kernel.NewVec(size), kernel.NewVec(size), kernel.NewFloats(size)
	for i := range n {
		reference.Set(i, complex64(kernel.Phasor(-slope*float64(i)*float64(i)/2)))
	}

	for start := range starts {
		var peaks, total float64
		for m := range chirps {
			from := r.from + int((float64(m)+float64(start)/starts)*r.period)
			if from+n > x.Len() {
				return best
			}
			a.Clear()
			kernel.Mul(a.Slice(0, n), x.Slice(from, from+n), reference)
			spectrum, _ := fft.Forward(a, b)
			sum, peak := kernel.Power(power, spectrum)
			peaks, total = peaks+float64(peak), total+float64(sum)*float64(n)/float64(size)
		}
		best = max(best, peaks/total)
	}
	return best
}
