package demod

import (
	"math"

	"github.com/dechirp/dechirp/chirp/internal/detect"
	"github.com/dechirp/dechirp/internal/kernel"
)

// Tone is a confirmed preamble, as far as upchirps can tell it: they fix the carrier less the delay, not each alone.
type Tone struct {
	SF int
	// Chip is where the trigger's chirp would start if the carrier had no offset.
	Chip float64
	// Strength is the preamble's energy over the noise density.
	Strength float64

	eager       bool    // to take a doubtful preamble further
	slope       float64 // chips by which each chirp is later than the one before
	turns       float64 // the phase's advance from chirp to chirp: the carrier's fraction of a bin
	coherent    bool    // whether the phase keeps to that
	first, last int     // the chirps that show it best, counted from the trigger's
}

const (
	toneBefore  = 7 // windows ahead of the trigger's
	toneWindows = 13
	toneReach   = 6 // bins on each side
	toneStray   = 5 // bins by which a trigger may miss its tone
	// Noise that has fired a trigger passes this about once in 300 times; eight chirps at the limit of decoding give about 55.
	minCoherentStrength = 23
	// MaxClockError and maxDriftHzPerS bound how fast the tone may move.
	MaxClockError  = 60e-6
	maxDriftHzPerS = 200
)

// toneSearch holds the bins near the tone, in units of each window's noise.
type toneSearch struct {
	bins [toneWindows][2*toneReach + 1]complex128
	// weights are the windows' signal-to-noise amplitudes, which fall under a burst.
	weights [toneWindows]float64
	// fine is the same at quarters of a bin, referred to the window's middle, and filled on demand.
	fine [toneWindows][8*toneReach + 1]complex128
	size [toneWindows][8*toneReach + 1]float64
}

// quarterSinc interpolates at 0 to 3 quarters beyond the third of six bins.
var quarterSinc = func() (taps [4][6]float64) {
	taps[0][2] = 1
	for q := 1; q < 4; q++ {
		squares := 0.0
		for k := range taps[q] {
			x := math.Pi * (float64(q)/4 - float64(k-2))
			taps[q][k] = math.Sin(x) / x
			squares += taps[q][k] * taps[q][k]
		}
		for k := range taps[q] {
			taps[q][k] /= math.Sqrt(squares)
		}
	}
	return taps
}()

// at returns window m's value at the given offset in bins, and its magnitude.
func (s *toneSearch) at(m int, bins float64) (complex128, float64) {
	q := int(4*(clamp(bins, toneReach-3)+toneReach) + 0.5)
	if s.size[m][q] == 0 {
		var sum complex128
		for k, tap := range quarterSinc[q%4] {
			sum += scaled(s.bins[m][q/4-2+k], tap)
		}
		s.fine[m][q], s.size[m][q] = sum, magnitude(sum)
	}
	return s.fine[m][q], s.size[m][q]
}

// Confirm looks closely at a trigger, in the channel that fired it, at one sample a chip. Windows that
// start with the chirps, and adding them in phase, each see several dB more than the detector did.
func (d *Demodulator) Confirm(lane Source, trigger detect.Trigger, bandwidthHz float64) (Tone, bool) {
	d.setSF(trigger.SF)
	n, s := d.n, &d.search
	start := trigger.Window*int64(n) - int64(trigger.Bin)
	samples := lane.Load(start-int64(toneBefore*n), toneWindows*n)
	var near [toneWindows][2*(toneReach+toneStray) + 1]complex128
	var powers [len(near[0])]float64
	for m := range toneWindows {
		kernel.Mul(d.x.Slice(0, n), samples.From(m*n), detect.Downchirps(d.sf, false))
		spectrum, _ := d.fft.Forward(d.x.Slice(0, n), d.scratch)
		noise, _ := d.noise(spectrum)
		scale := 1 / math.Sqrt(noise)
		s.weights[m] = scale
		for i := range near[m] {
			k := i - toneReach - toneStray
			near[m][i] = scaled(complex128(spectrum.At(k&(n-1))), scale*float64(1-k&1*2))
			powers[i] += power(near[m][i])
		}
	}
	sorted := s.weights
	for m, usual := 0, median(sorted[:]); m < toneWindows; m++ {
		s.weights[m] = min(1, 1.15*s.weights[m]/usual)
	}
	// A strong preamble's last trigger may be on a sidelobe, or on an echo.
	const middle = toneReach + toneStray
	moved, best := 0, 1.5*max(powers[middle-1], powers[middle], powers[middle+1])+3*toneWindows
	for k := -toneStray; k <= toneStray; k++ {
		if powers[middle+k] > best {
			moved, best = k, powers[middle+k]
		}
	}
	for m := range near {
		copy(s.bins[m][:], near[m][toneStray+moved:])
	}
	clear(s.size[:])
	d.work += toneWindows * (n + 400) / 3

	symbolS := float64(n) / bandwidthHz
	offset, slope := s.findLine(min(0.45, MaxClockError*float64(n)+maxDriftHzPerS*symbolS*symbolS))
	var values [toneWindows]complex128
	for m := range values {
		values[m], _ = s.at(m, offset-slope*float64(m-toneBefore))
	}
	leastStrength := float64(minCoherentStrength)
	if trigger.Eager {
		leastStrength -= 4
	}
	tone, ok := addInPhase(&values, &s.weights, leastStrength)
	tone.eager = trigger.Eager
	tone.SF, tone.Chip, tone.slope = d.sf, float64(start-int64(moved))-offset, slope
	return tone, ok
}

// findLine returns the tone's offset at the trigger's window and its slope, by the sum of magnitudes.
func (s *toneSearch) findLine(maxSlope float64) (offset, slope float64) {
	const step, usualSlope = 0.05, 0.08
	best, steps, reach := math.Inf(-1), int(maxSlope/step+0.5), 4
	if steps > 1 {
		reach = 6
	}
	for i := -steps; i <= steps; i++ {
		trySlope := float64(i) * step
		for q := -reach; q <= reach; q++ {
			sum := -trySlope * trySlope / (usualSlope * usualSlope) / 10
			for m := range toneWindows {
				_, size := s.at(m, float64(q)/4-trySlope*float64(m-toneBefore))
				sum += size * s.weights[m]
			}
			if sum > best {
				best, offset, slope = sum, float64(q)/4, trySlope
			}
		}
	}
	return offset, slope
}

// addInPhase finds the run of windows and the phase advance that give the most energy, |Σ w·x·e^(−jωm)|² / Σ w².
func addInPhase(values *[toneWindows]complex128, weights *[toneWindows]float64, leastStrength float64) (tone Tone, ok bool) {
	const shortest, longest, coarse, strongPower = 5, 10, 20, 12
	var squares [toneWindows + 1]float64
	for m, w := range weights {
		squares[m+1] = squares[m] + w*w
	}
	try := func(turns float64) {
		var sums [toneWindows + 1]complex128
		step, phasor := kernel.Phasor(-turns), complex(1, 0)
		for m, x := range values {
			sums[m+1], phasor = sums[m]+scaled(x*phasor, weights[m]), phasor*step
		}
		for first := range toneWindows - shortest + 1 {
			for end := first + shortest; end <= min(first+longest, toneWindows); end++ {
				if p, weight := power(sums[end]-sums[first]), squares[end]-squares[first]; p > tone.Strength*weight {
					tone.Strength, tone.turns, tone.first, tone.last = p/weight, turns, first, end-1
				}
			}
		}
	}
	total, strong := 0.0, 0
	for _, x := range values {
		if total += power(x); power(x) > strongPower {
			strong++
		}
	}
	if total < leastStrength+(toneWindows-longest) {
		return tone, false
	}
	for i := range coarse {
		try(float64(i)/coarse - 0.5)
	}
	for step := 0.5 / coarse; step > 0.002 && tone.Strength > 0.8*leastStrength; step /= 2 {
		around := tone.turns
		try(around - step)
		try(around + step)
	}
	inRun, loudest := 0.0, 0.0
	for _, x := range values[tone.first : tone.last+1] {
		inRun, loudest = inRun+power(x), max(loudest, power(x))
	}
	// One symbol of another frame in this bin is not a preamble.
	spread := inRun-loudest > 0.3*inRun
	tone.coherent = tone.Strength > 0.8*(inRun-2*float64(tone.last-tone.first))
	tone.first, tone.last = tone.first-toneBefore, tone.last-toneBefore
	return tone, tone.Strength > leastStrength && spread || strong >= 4
}
