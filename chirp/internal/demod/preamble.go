package demod

import (
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/kernel"
)

// chirpTrain is an endless preamble that fits the real one. Chirp 0 is the trigger's.
type chirpTrain struct {
	chip, bins, period float64
	coherent           bool

	middle           int
	amplitude, noise float64
	phasor           complex128
}

func (t chirpTrain) window(m int) window {
	// The period's excess is left out of the phase, as it was when the carrier's fraction was measured.
	return window{chip: t.chip + float64(m)*t.period, bins: t.bins, turns: t.bins * float64(m)}
}

func (t chirpTrain) esN0() float64 { return t.amplitude * t.amplitude / t.noise }

// look correlates chirp m of the train, and returns the spectrum and its noise.
func (d *Demodulator) look(t chirpTrain, m int) (kernel.Vec, float64) {
	d.spectra = d.spectra.Resized(d.n)
	d.correlate(d.spectra, t.window(m))
	noise, _ := d.noise(d.spectra)
	return d.spectra, noise
}

// weakestEsN0 is well below the limit of decoding. A weaker preamble is tested as if it were this strong, and fails.
const weakestEsN0 = 5

// measureTrain sets the train's amplitude, phase and noise, and trims its timing, from the given chirps.
func (d *Demodulator) measureTrain(t *chirpTrain, first, last int) {
	var sums [3]complex128 // of shifts −1, 0 and 1
	var sizes, noises [toneWindows]float64
	var weights, offset float64
	count := last - first + 1
	for i := range count {
		spectrum, noise := d.look(*t, first+i)
		x := complex128(spectrum.At(0))
		for k := range sums {
			sums[k] += scaled(complex128(spectrum.At((k-1)&(d.n-1))), 1/noise)
		}
		weights += 1 / noise
		sizes[i], noises[i] = power(x)-noise/2, noise
		offset += peakOffset(spectrum, 0) / float64(count)
	}
	t.middle, t.noise = (first+last)/2, median(noises[:count])
	t.phasor = scaled(sums[1], 1/(magnitude(sums[1])+1e-300))
	t.amplitude = math.Sqrt(max(0, median(sizes[:count])))
	if t.coherent && t.esN0() < 30 {
		t.amplitude = magnitude(sums[1]) / weights
		offset = clamp(real((sums[2]-sums[0])/(2*sums[1]+sums[0]+sums[2]+1e-300)), 0.5)
	}
	t.amplitude = max(t.amplitude, math.Sqrt(weakestEsN0*t.noise))
	t.chip -= offset
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// follow returns the log odds that chirp m of the train is on the air, and moves the train toward it if so.
func (d *Demodulator) follow(t *chirpTrain, m, direction int) float64 {
	const surest = 7 // a burst or another frame can hide any one chirp, or fake it
	spectrum, noise := d.look(*t, m)
	noise += 0.02 * t.amplitude * t.amplitude
	x, prior := complex128(spectrum.At(0)), complex(0, 0)
	if magnitude(x) > 1.5*t.amplitude+2.2*math.Sqrt(noise) { // another frame's chirp, which says nothing of this one
		return 0
	}
	if t.coherent && t.esN0() < 30 {
		prior = scaled(t.phasor, 5)
	}
	z, size := magnitude(prior+scaled(x, 2*t.amplitude/noise)), magnitude(prior)
	logOdds := clamp(z-size+math.Log(scaledI0(z)/scaledI0(size))-t.amplitude*t.amplitude/noise, surest)
	if logOdds > 1 {
		t.phasor += scaled(x, 0.3/t.amplitude)
		t.phasor = scaled(t.phasor, 1/(magnitude(t.phasor)+1e-300))
		early := peakOffset(spectrum, 0) * min(0.5, t.esN0()/60)
		stretch := -early * float64(direction) * min(0.15, MaxClockError*float64(d.n))
		t.period += stretch
		t.chip -= early + stretch*float64(m)
	}
	return logOdds
}

// givenUp is how far the sum of log odds falls below its best before a walk along the preamble stops.
const givenUp = 12

// findPreambleEnd appends, for each chirp from middle on, the log odds that the downchirps start there,
// relative to the likeliest. It appends nothing if the preamble goes on: a later trigger will find its end.
func (d *Demodulator) findPreambleEnd(logOdds []float64, t chirpTrain, middle int) []float64 {
	const zeroNibble = -3 // log prior of a sync chirp that looks like the preamble
	var chirps [reachBefore + ReachAfter + 2]float64
	var sum, best float64
	seen, bestAt := 0, 0
	for ; middle+seen < ReachAfter-1 && (sum > best-givenUp || seen <= bestAt+2); seen++ {
		chirps[seen] = d.follow(&t, middle+seen, 1)
		if sum += chirps[seen]; sum > best {
			best, bestAt = sum, seen
		}
	}
	if middle+bestAt+3 >= ReachAfter-1 {
		return logOdds
	}
	sum = 0
	logOdds = append(logOdds, math.Inf(-1), math.Inf(-1))
	for i := 2; i <= seen+1 && middle+i < ReachAfter-1; i++ {
		logOdds = append(logOdds, sum+max(0, chirps[i-2]+zeroNibble)+max(0, chirps[i-1]+zeroNibble))
		sum += chirps[i-2]
	}
	best = slices.Max(logOdds)
	for i := range logOdds {
		logOdds[i] -= best
	}
	return logOdds
}

// hasPreamble reports whether the shortest preamble is there, up to chirp end. Without this, a frame's
// downchirps would pass for an inverted preamble, and so would any three like symbols for an upright one.
func (d *Demodulator) hasPreamble(t chirpTrain, end int, eager bool) bool {
	const shortest, usual, mostForOne = 6, 8, 4.5
	sum, enough := 0.0, 7.0
	if eager {
		enough = 3
	}
	for count := 1; count <= usual; count++ { // a burst may have hidden some of the last
		if chip := t.window(end - count).chip; chip >= max(0, float64(d.firstChip)) {
			unmoved := t
			sum += min(mostForOne, d.follow(&unmoved, end-count, 0))
		}
		if count >= shortest && sum > enough {
			return true
		}
	}
	return false
}

// findPreambleStart walks back from chirp middle to the preamble's first; end is the chirp after its
// last. It also reports whether the preamble reaches back beyond oldestChip.
func (d *Demodulator) findPreambleStart(wide Source, t chirpTrain, middle, end int, oldestChip float64) (first int, cut bool) {
	const piece = 32 // chirps loaded at a time
	n := float64(d.n)
	prior := func(count int) float64 {
		switch {
		case count == 8:
			return 4
		case count == 12 || count == 16 || count == 32:
			return 2
		case count < 6:
			return -3
		}
		return 0
	}
	first = min(middle, end-1)
	sum, best := 0.0, prior(end-first)
	for m := first - 1; sum > best-givenUp; m-- {
		chip := t.window(m).chip
		if chip < max(oldestChip, 0)-n/2 {
			return first, oldestChip > 0 && first == m+1
		}
		if chip < float64(d.firstChip)+1 {
			d.load(wide, chip-piece*n, chip+2*n)
		}
		if sum += d.follow(&t, m, -1); sum+prior(end-m) > best {
			best, first = sum+prior(end-m), m
		}
	}
	return first, false
}
