package demod

import (
	"math"
	"math/cmplx"

	"github.com/dechirp/dechirp/internal/kernel"
)

// Sync is one guess at a frame's timing and carrier.
type Sync struct {
	// Chip is the start of the first downchirp.
	Chip float64
	// Bins is the carrier. Its fraction comes from the preamble's phase, which is precise but suffers
	// from drift; the downchirps alone would put both it and Chip later by slack.
	Bins  float64
	slack float64
	// Preamble is the number of chirps ahead of the sync word.
	Preamble int
	// LogOdds is the evidence of the downchirps and of where the preamble ends.
	LogOdds float64
}

// MaxSyncs is the most guesses that are tried against the header.
const MaxSyncs = 3

// Acquisition is a preamble with its downchirps.
type Acquisition struct {
	SF          int
	BandwidthHz float64
	Syncs       [MaxSyncs]Sync // the likeliest first
	Count       int
	Amplitude   float64
	// Cut says that the preamble reaches back beyond the samples held.
	Cut bool

	noise, slope float64
	coherent     bool
}

const (
	// ReachAfter a trigger, and reachBefore it, are the symbols in which Acquire looks for downchirps.
	ReachAfter  = 12
	reachBefore = 11
	// Guesses this much less likely than the best are not kept.
	syncLogOddsRange = 5
)

// Acquire finds the frame that a tone belongs to. wide has two samples a chip, passes ±7/8 of the
// bandwidth, and is whole from oldestChip on.
func (d *Demodulator) Acquire(wide Source, tone Tone, bandwidthHz, oldestChip float64) (Acquisition, bool) {
	d.setSF(tone.SF)
	n := float64(d.n)
	d.load(wide, tone.Chip-(reachBefore+1)*n, tone.Chip+(ReachAfter+1)*n)
	eighths, doubtBins, whole := d.findBand(tone)
	if !whole {
		return Acquisition{}, false
	}
	bins := float64(eighths)*n/8 + tone.turns
	train := chirpTrain{chip: tone.Chip + bins, bins: bins, period: n + tone.slope, coherent: tone.coherent}
	d.measureTrain(&train, tone.first, tone.last)

	a := Acquisition{SF: d.sf, BandwidthHz: bandwidthHz, Amplitude: train.amplitude, noise: train.noise, slope: tone.slope, coherent: tone.coherent}
	middle := (tone.first + tone.last) / 2
	var ends [reachBefore + ReachAfter + 2]float64
	for i, logOdds := range d.findPreambleEnd(ends[:0], train, middle) {
		if logOdds > -2*syncLogOddsRange && d.hasPreamble(train, middle+i-2, tone.eager) {
			d.findDownchirps(&a, train, middle+i, logOdds, doubtBins)
		}
	}
	for a.Count > 0 && a.Syncs[a.Count-1].LogOdds < max(a.Syncs[0].LogOdds-syncLogOddsRange, -6) {
		a.Count--
	}
	if a.Count == 0 {
		return a, false
	}
	moved := a.Syncs[0].Bins - train.bins
	if math.Abs(moved) > n/32 {
		train.chip, train.bins = train.chip+moved, train.bins+moved
		d.measureTrain(&train, tone.first, tone.last)
		a.Amplitude, a.noise = train.amplitude, train.noise
	}
	first, cut := d.findPreambleStart(wide, train, middle, middle+a.Syncs[0].Preamble, oldestChip)
	a.Cut = cut
	for i := range a.Syncs[:a.Count] {
		a.Syncs[i].Preamble += middle - first
	}
	return a, true
}

// findBand returns the carrier's offset in eighths of the bandwidth, and the deviation of that guess. Along
// the line that the chirps follow in time and frequency, the signal fills eight eighths in a row. It
// reports false where only about half are filled, as by a frame of half the bandwidth and the same slope,
// or by one that is mostly out of band.
func (d *Demodulator) findBand(tone Tone) (eighths int, doubtBins float64, whole bool) {
	const parts, strongTone = 8 + 2*overhang, 400
	n, length := float64(d.n), d.n/4
	d.spectra = d.spectra.Resized(d.line.Len())
	var sums [parts]complex128
	for m := tone.first; m <= tone.last; m++ {
		position := 2 * (tone.Chip + float64(m)*(n+tone.slope) - float64(d.firstChip))
		first := math.Round(position)
		step := (first - position) / 2 / (2 * n)
		kernel.Rotate(d.spectra, d.line, -step*float64(d.line.Len())/2, step)
		var values [parts]complex128
		var inBand complex128
		for i := range values {
			at := int(first) + (i-overhang)*length
			values[i] = complex128(kernel.Dot(d.signal.Slice(at, at+length), d.spectra.From(i*length)))
			if i >= overhang && i < parts-overhang {
				inBand += values[i]
			}
		}
		weight := kernel.Phasor(-tone.turns * float64(m))
		if !tone.coherent {
			weight = scaled(cmplx.Conj(inBand), 1/(magnitude(inBand)+1e-300))
		}
		for i, v := range values {
			sums[i] += v * weight
		}
	}
	mostInHalf := 0.8
	if tone.Strength > strongTone { // echoes turn each eighth by its own phase, and noise is no matter
		mostInHalf = 0.88
		for i, v := range sums {
			sums[i] = complex(magnitude(v), 0)
		}
	}
	strongest := func(from, to, run int) (start int, size float64) {
		best := 0.0
		for i := from; i+run <= to; i++ {
			var sum complex128
			for _, v := range sums[i : i+run] {
				sum += v
			}
			merit := magnitude(sum)
			if run == 8 { // most carriers are near the lane's centre, which decides where noise would
				merit *= 1 - 0.7*square(float64(i-overhang))/tone.Strength
			}
			if merit > best {
				start, size, best = i, magnitude(sum), merit
			}
		}
		return start, size
	}
	start, size := strongest(0, parts, 8)
	_, half := strongest(start, start+8, 4)
	if _, all := strongest(0, parts, parts); all > 1.35*size { // at one sample a chip, the line wraps round and has no ends
		return 0, n / 4, true
	}
	return start - overhang, n / 14, half < mostInHalf*size
}

// findDownchirps adds to a the guesses that put the downchirps at chirps m and m + 1 of the train. A
// carrier that is really I bins higher, and so I chips later, puts their peak at shift −2I.
func (d *Demodulator) findDownchirps(a *Acquisition, train chirpTrain, m int, priorLogOdds, doubtBins float64) {
	n := d.n
	d.spectra = d.spectra.Resized(2 * n)
	var pair [2]kernel.Vec
	var weights [2]float64
	for i := range pair {
		pair[i] = d.spectra.Slice(i*n, (i+1)*n)
		w := train.window(m + i)
		w.down = true
		d.correlate(pair[i], w)
		noise, _ := d.noise(pair[i])
		weights[i] = 1 / (noise + 0.03*train.amplitude*train.amplitude) // the guess is still rough
	}
	amplitude, inPhase := 0.9*train.amplitude, train.coherent && train.esN0() < 30
	expected := amplitude * amplitude * (weights[0] + weights[1])
	size := func(shift int) float64 {
		x, y := scaled(complex128(pair[0].At(shift&(n-1))), weights[0]), scaled(complex128(pair[1].At(shift&(n-1))), weights[1])
		if inPhase {
			return magnitude(x + y)
		}
		return magnitude(x) + magnitude(y)
	}
	reach := int(2 * min(2.6*doubtBins, 0.3*float64(n)))
	before, here := size(-reach-1), size(-reach)
	for shift := -reach; shift <= reach; shift++ {
		after := size(shift + 1)
		if z := 2 * amplitude * here; here > before && here >= after && z > expected-12 {
			// Beyond the expected size, more is no better: it is another frame's.
			logOdds := priorLogOdds + min(z, 2.6*expected) - expected + math.Log(scaledI0(z)) - square(float64(shift)/2/doubtBins)/2
			if a.Count < MaxSyncs || logOdds > a.Syncs[MaxSyncs-1].LogOdds {
				exact := -(float64(shift) + (peakOffset(pair[0], shift)*weights[0]+peakOffset(pair[1], shift)*weights[1])/(weights[0]+weights[1])) / 2
				whole := math.Round(exact)
				a.insert(Sync{train.window(m).chip + whole, train.bins + whole, exact - whole, m - 2 - train.middle, logOdds})
			}
		}
		before, here = here, after
	}
}

func (a *Acquisition) insert(s Sync) {
	a.Count = min(a.Count+1, MaxSyncs)
	at := a.Count - 1
	for ; at > 0 && a.Syncs[at-1].LogOdds < s.LogOdds; at-- {
		a.Syncs[at] = a.Syncs[at-1]
	}
	a.Syncs[at] = s
}

// Outranks reports whether a is the better of two acquisitions of one frame.
func (a *Acquisition) Outranks(other *Acquisition) bool {
	const certain = 25 // log odds beyond this only reflect the noise, and reward an amplitude guessed too low
	merit := func(a *Acquisition) float64 { return min(certain, a.Syncs[0].LogOdds) + 30*math.Log(a.Amplitude) }
	return merit(a) > merit(other)
}

// EsN0 returns the energy of one chirp over the noise density.
func (a *Acquisition) EsN0() float64 { return a.Amplitude * a.Amplitude / a.noise }
