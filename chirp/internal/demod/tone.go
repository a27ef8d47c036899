package demod

import (
	"math"

	"github.com/dechirp/dechirp/chirp/internal/detect"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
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
	loudest     int     // the one that stands out most
	clear       bool    // several stand out each by itself
}

const (
	toneBefore  = 7 // windows ahead of the trigger's
	toneWindows = 13
	toneReach   = 6 // bins on each side
	toneStray   = 5 // bins by which a trigger may miss its tone
	// Noise that has fired a trigger passes this about once in 300 times; eight chirps at the limit of decoding give about 55.
	minCoherentStrength = 23
	// eagerStrength lets some ten times as much noise through.
	eagerStrength = minCoherentStrength - 4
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
	const (
		// A window counts for less only once its noise is a third over the median's, which chance seldom gives.
		evenNoise = 1.15
		// Another bin is taken for the tone if it has half as much power again, and three times the noise besides.
		louderBin, louderByNoise = 1.5, 3
		// A frame of half the bandwidth and the same slope gives a twin of each tone half a symbol later.
		// Noise has two bins' worth there in each window, and this is twice as much again.
		leastTwin = 6 * toneWindows
		// A line that is steeper would leave the bins at hand.
		steepestBins = 0.45
	)
	d.setSF(trigger.SF)
	n, s := d.n, &d.search
	start := trigger.Window*int64(n) - int64(trigger.Bin)
	samples := lane.Load(start-int64(toneBefore*n), toneWindows*n)
	var around [toneWindows][2*(toneReach+toneStray) + 1]complex128
	var powers [len(around[0])]float64
	twin := 0.0 // the power half a symbol later
	for m := range toneWindows {
		kernel.Mul(d.x.Slice(0, n), samples.From(m*n), detect.Downchirp(d.sf))
		spectrum, _ := d.fft.Forward(d.x.Slice(0, n), d.scratch)
		noise, _ := d.noise(spectrum)
		scale := 1 / math.Sqrt(noise)
		s.weights[m] = scale
		for i := range around[m] {
			k := i - toneReach - toneStray
			around[m][i] = scaled(complex128(spectrum.At(k&(n-1))), scale*float64(1-k&1*2))
			powers[i] += power(around[m][i])
		}
		twin += float64(max(d.powers[n/2-1]+d.powers[n/2], d.powers[n/2]+d.powers[n/2+1])) / noise
	}
	sorted := s.weights
	for m, usual := 0, median(sorted[:]); m < toneWindows; m++ {
		s.weights[m] = min(1, evenNoise*s.weights[m]/usual)
	}
	// A strong preamble's last trigger may be on a sidelobe, or on an echo.
	const middle = toneReach + toneStray
	moved, best := 0, louderBin*max(powers[middle-1], powers[middle], powers[middle+1])+louderByNoise*toneWindows
	for k := -toneStray; k <= toneStray; k++ {
		if powers[middle+k] > best {
			moved, best = k, powers[middle+k]
		}
	}
	d.work += toneWindows * (n + overheadChips) / 3 // one FFT of n points, where correlate has three's worth
	own := powers[middle+moved] + max(powers[middle+moved-1], powers[middle+moved+1])
	if twin > leastTwin && twin > own/2 && twin < 2*own {
		return Tone{}, false
	}
	for m := range around {
		copy(s.bins[m][:], around[m][toneStray+moved:])
	}
	clear(s.size[:])

	symbolS := float64(n) / bandwidthHz
	offset, slope := s.findLine(min(steepestBins, MaxClockError*float64(n)+maxDriftHzPerS*symbolS*symbolS))
	var values [toneWindows]complex128
	for m := range values {
		values[m], _ = s.at(m, offset-slope*float64(m-toneBefore))
	}
	leastStrength := float64(minCoherentStrength)
	if trigger.Eager {
		leastStrength = eagerStrength
	}
	tone, ok := addInPhase(&values, &s.weights, leastStrength)
	tone.eager = trigger.Eager
	tone.SF, tone.Chip, tone.slope = d.sf, float64(start-int64(moved))-offset, slope
	return tone, ok
}

// findLine returns the tone's offset at the trigger's window and its slope, by the sum of magnitudes.
func (s *toneSearch) findLine(maxSlope float64) (offset, slope float64) {
	// A step moves the line's ends by a quarter of a bin. usualSlope is 20 ppm at SF12, and a line that steep must gain priorWeight.
	const step, usualSlope, priorWeight = 0.05, 0.08, 0.1
	best, steps, reach := math.Inf(-1), int(maxSlope/step+0.5), 4
	if steps > 1 {
		reach = 6
	}
	for i := -steps; i <= steps; i++ {
		trySlope := float64(i) * step
		for q := -reach; q <= reach; q++ {
			sum := -priorWeight * square(trySlope/usualSlope)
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
	const (
		shortest, longest = 5, 10 // windows in a run
		coarse            = 20    // advances that are tried: two for each null of the longest run
		// The advance is refined to finestTurns, if that could lift the tone over its threshold.
		finestTurns, withinReach = 0.002, 0.8
		// So many windows of strongPower are a preamble whatever their phases. Noise has that once in 160,000.
		leastStrong, strongPower = 4, 12
		// One symbol of another frame in this bin is not a preamble: the rest must have this share of the energy.
		leastBesideLoudest = 0.3
		// A coherent tone keeps this share of its windows' energy, less twice their noise, when they are added.
		coherentShare = 0.8
	)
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
	total, strong, clearChirps := 0.0, 0, 0
	for m, x := range values {
		total += power(x)
		if power(x) > strongPower {
			strong++
		}
		if power(x) > clearChirpPower {
			clearChirps++
		}
		if power(x) > power(values[tone.loudest]) {
			tone.loudest = m
		}
	}
	tone.loudest, tone.clear = tone.loudest-toneBefore, clearChirps >= leastClearChirps
	if total < leastStrength+(toneWindows-longest) {
		return tone, false
	}
	for i := range coarse {
		try(float64(i)/coarse - 0.5)
	}
	for step := 0.5 / coarse; step > finestTurns && tone.Strength > withinReach*leastStrength; step /= 2 {
		best := tone.turns
		try(best - step)
		try(best + step)
	}
	inRun, loudest := 0.0, 0.0
	for _, x := range values[tone.first : tone.last+1] {
		inRun, loudest = inRun+power(x), max(loudest, power(x))
	}
	spread := inRun-loudest > leastBesideLoudest*inRun
	tone.coherent = tone.Strength > coherentShare*(inRun-2*float64(tone.last-tone.first))
	tone.first, tone.last = tone.first-toneBefore, tone.last-toneBefore
	return tone, (tone.Strength > leastStrength && spread || strong >= leastStrong) && unbroken(values)
}

// unbroken reports whether a tone's loud windows, if it has any, can be a preamble's. Those of a frame
// with twice the bandwidth and the same slope come in every other window, and chance repeats among a
// frame's data come singly or in twos, with next to nothing beside them.
func unbroken(values *[toneWindows]complex128) bool {
	const (
		// In three windows in a row, the weakest has at least this share of the power of the tone's loudest, or has clearChirpPower.
		leastShare = 0.1
		// A tone whose loudest window is under this may be all but noise, and is judged by its strength alone.
		loud = 20
	)
	loudest, run := 0.0, 0.0
	for m, x := range values {
		loudest = max(loudest, power(x))
		if m >= 2 {
			run = max(run, min(power(values[m-2]), power(values[m-1]), power(x)))
		}
	}
	return loudest < loud || run > min(leastShare*loudest, clearChirpPower)
}
