package demod

import (
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

const (
	// Radios send 6 chirps at the least, and most networks 8.
	shortestPreamble, usualPreamble = 6, 8
	// surestChirp bounds the log odds of one chirp: a burst or another frame can hide any one, or fake it.
	surestChirp = 7
	// mostForOneChirp is the same where the question is whether there is a preamble at all.
	mostForOneChirp = 4.5
	// zeroNibbleLogOdds is the prior of a sync chirp that looks like the preamble: about one in 16.
	zeroNibbleLogOdds = -3
	// givenUp is how far the sum of log odds falls below its best before a walk along the chirps stops:
	// two that are surely missing.
	givenUp = 12
	// weakestEsN0 is well below the limit of decoding, which is about 8. A weaker preamble is tested as if it were this strong, and fails.
	weakestEsN0 = 5
	// Above strongEsN0 a chirp is plain without its phase, which is then better left out.
	strongEsN0 = 30
)

// chirpTrain is an endless preamble that fits the real one. Chirp 0 is the trigger's.
type chirpTrain struct {
	chip, bins, period float64
	coherent           bool

	middle           int
	amplitude, noise float64
	phasor           complex128
	// twinned says that there is a like train half a symbol later, as a frame of half the bandwidth gives.
	twinned bool
}

func (t chirpTrain) window(m int) window {
	// The period's excess is left out of the phase, as it was when the carrier's fraction was measured.
	return window{chip: t.chip + float64(m)*t.period, bins: t.bins, turns: t.bins * float64(m)}
}

func (t chirpTrain) esN0() float64 { return t.amplitude * t.amplitude / t.noise }

func (t chirpTrain) needsPhase() bool { return t.coherent && t.esN0() < strongEsN0 }

// look correlates chirp m of the train, and returns the spectrum and its noise.
func (d *Demodulator) look(t chirpTrain, m int) (kernel.Vec, float64) {
	d.spectra = d.spectra.Resized(d.n)
	d.correlate(d.spectra, t.window(m))
	noise, _ := d.noise(d.spectra)
	return d.spectra, noise
}

// measureTrain sets the train's amplitude, phase and noise, and trims its timing, from the given chirps.
func (d *Demodulator) measureTrain(t *chirpTrain, first, last int) {
	var sums [3]complex128 // of shifts −1, 0 and 1
	var sizes, noises [toneWindows]float64
	var weights, offset, own, twin float64
	count := last - first + 1
	for i := range count {
		spectrum, noise := d.look(*t, first+i)
		x := complex128(spectrum.At(0))
		for k := range sums {
			sums[k] += scaled(complex128(spectrum.At((k-1)&(d.n-1))), 1/noise)
		}
		weights += 1 / noise
		own, twin = own+power(x)/noise, twin+max(halfBinPower(spectrum, d.n-1), halfBinPower(spectrum, d.n), halfBinPower(spectrum, d.n+1))/noise
		sizes[i], noises[i] = power(x)-noise/2, noise
		offset += peakOffset(spectrum, 0) / float64(count)
	}
	t.middle, t.noise, t.twinned = (first+last)/2, median(noises[:count]), twin > own/3
	t.phasor = scaled(sums[1], 1/(magnitude(sums[1])+1e-300))
	t.amplitude = math.Sqrt(max(0, median(sizes[:count])))
	if t.needsPhase() {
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
	const (
		// A peak over this many times the amplitude, and so many deviations of the noise, is another
		// frame's chirp, which says nothing of this one.
		louder, deviations = 1.5, 2.2
		// phaseConcentration is the κ of the phase's prior: a deviation of 0.45 rad.
		phaseConcentration = 5
		// The loops' gains, set by trial: that of the timing reaches its most at strongEsN0.
		phaseGain, timingGain, mostPeriodGain = 0.3, 0.5, 0.15
	)
	spectrum, noise := d.look(*t, m)
	noise += sidelobeShare * square(t.amplitude)
	x, prior := complex128(spectrum.At(0)), complex(0, 0)
	if magnitude(x) > louder*t.amplitude+deviations*math.Sqrt(noise) {
		return 0
	}
	if t.needsPhase() {
		prior = scaled(t.phasor, phaseConcentration)
	}
	z, size := magnitude(prior+scaled(x, 2*t.amplitude/noise)), magnitude(prior)
	logOdds := clamp(z-size+math.Log(scaledI0(z)/scaledI0(size))-square(t.amplitude)/noise, surestChirp)
	if logOdds > 1 {
		t.phasor += scaled(x, phaseGain/t.amplitude)
		t.phasor = scaled(t.phasor, 1/(magnitude(t.phasor)+1e-300))
		early := peakOffset(spectrum, 0) * timingGain * min(1, t.esN0()/strongEsN0)
		stretch := -early * float64(direction) * min(mostPeriodGain, MaxClockError*float64(d.n))
		t.period += stretch
		t.chip -= early + stretch*float64(m)
	}
	return logOdds
}

// findPreambleEnd appends, for each chirp from middle on, the log odds that the downchirps start there,
// relative to the likeliest. It appends nothing if the preamble goes on: a later trigger will find its end.
func (d *Demodulator) findPreambleEnd(logOdds []float64, t chirpTrain, middle int) []float64 {
	var chirps [reachBefore + ReachAfter + 2]float64
	var sum, best float64
	seen, bestAt := 0, 0
	for ; middle+seen < ReachAfter-1 && (sum > best-givenUp || seen <= bestAt+2); seen++ {
		chirps[seen] = d.follow(&t, middle+seen, 1)
		sum += chirps[seen]
		if sum > best {
			best, bestAt = sum, seen
		}
	}
	if middle+bestAt+3 >= ReachAfter-1 {
		return logOdds
	}
	sum = 0
	logOdds = append(logOdds, math.Inf(-1), math.Inf(-1))
	for i := 2; i <= seen+1 && middle+i < ReachAfter-1; i++ {
		logOdds = append(logOdds, sum+max(0, chirps[i-2]+zeroNibbleLogOdds)+max(0, chirps[i-1]+zeroNibbleLogOdds))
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
	const usualEvidence, eagerEvidence = 7.0, 3.0 // log odds; six chirps at the limit of decoding give about 20
	sum, enough := 0.0, usualEvidence
	if eager {
		enough = eagerEvidence
	}
	for count := 1; count <= usualPreamble; count++ { // a burst may have hidden some of the last
		if chip := t.window(end - count).chip; chip >= max(0, float64(d.firstChip)) {
			unmoved := t
			sum += min(mostForOneChirp, d.follow(&unmoved, end-count, 0))
		}
		if count >= shortestPreamble && sum > enough {
			return true
		}
	}
	return false
}

// preambleLogPrior favours the lengths that LoRaWAN, SF5 and SF6, Meshtastic and MeshCore use.
func preambleLogPrior(count int) float64 {
	switch {
	case count == usualPreamble:
		return 4
	case count == 12 || count == 16 || count == 32:
		return 2
	case count < shortestPreamble:
		return -3
	}
	return 0
}

// findPreambleStart walks back from chirp from to the preamble's first; end is the chirp after its last,
// and look gives a chirp's log odds. It also reports whether the preamble reaches back beyond oldestChip.
func (d *Demodulator) findPreambleStart(wide Source, t *chirpTrain, look func(m int) float64, from, end int, oldestChip float64) (first int, cut bool) {
	const piece, marginChips = 32, 8 // chirps loaded at a time, and room for a walker's corrections
	n := float64(d.n)
	first = from
	sum, best := 0.0, preambleLogPrior(end-first)
	for m := first - 1; sum > best-givenUp || end-m <= usualPreamble; m-- {
		chip := t.window(m).chip
		if chip < max(oldestChip, 0)-n/2 {
			return first, oldestChip > 0 && first == m+1
		}
		if chip < float64(d.firstChip)+marginChips {
			d.load(wide, chip-piece*n, chip+2*n)
		}
		sum += look(m)
		if merit := sum + preambleLogPrior(end-m); merit > best {
			best, first = merit, m
		}
	}
	return first, false
}
