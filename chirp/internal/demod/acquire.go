package demod

import (
	"math"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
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

	slope  float64 // chips by which each upchirp is later than the one before: the clock's error less the drift
	moving bool    // it rests on no steady amplitude or phase
	even   bool    // both downchirps have the preamble's size
	// unplaced says that no downchirp was seen. Chip and Bins may then both be off by the same whole number.
	unplaced bool
}

// MaxSyncs is the most guesses that are tried against the header.
const MaxSyncs = maxSteadySyncs + maxMovingSyncs

const maxSteadySyncs, maxMovingSyncs = 3, 3

// Acquisition is a preamble with its downchirps.
type Acquisition struct {
	SF          int
	BandwidthHz float64
	Syncs       [MaxSyncs]Sync // the likeliest first
	Count       int
	Amplitude   float64
	// Cut says that the preamble reaches back beyond the samples held.
	Cut bool

	noise    float64
	coherent bool
	// eager says that the frame may be combined with others, so that it is of use even if it cannot be read.
	eager bool
}

const (
	// ReachAfter a trigger, and reachBefore it, are the symbols in which Acquire looks for downchirps.
	ReachAfter  = 12
	reachBefore = 11
	// Guesses this much less likely than the best are not kept, nor any below leastSyncLogOdds. At the
	// limit of decoding, true downchirps fall that low in under 1% of frames.
	syncLogOddsRange, leastSyncLogOdds = 5, -6
	// Downchirps with these log odds are beyond doubt.
	clearDownchirps = 12
)

// Acquire finds the frame that a tone belongs to. wide has two samples a chip, passes ±7/8 of the
// bandwidth, and is whole from oldestChip on.
func (d *Demodulator) Acquire(wide Source, tone Tone, bandwidthHz, oldestChip float64) (Acquisition, bool) {
	d.setSF(tone.SF)
	n := float64(d.n)
	d.load(wide, tone.Chip-(reachBefore+1)*n, tone.Chip+(ReachAfter+1)*n)
	eighths, doubtBins, fill := d.findBand(tone)
	if fill == outside || fill == lopsided && !tone.clear {
		return Acquisition{}, false
	}
	bins := float64(eighths)*n/8 + tone.turns
	train := chirpTrain{chip: tone.Chip + bins, bins: bins, period: n + tone.slope, coherent: tone.coherent}
	d.measureTrain(&train, tone.first, tone.last)
	if fill == lopsided && train.twinned {
		return Acquisition{}, false
	}

	a := Acquisition{SF: d.sf, BandwidthHz: bandwidthHz, Amplitude: train.amplitude, noise: train.noise, coherent: tone.coherent, eager: tone.eager}
	if fill == whole {
		d.acquireSteady(&a, train, tone, doubtBins)
	}
	var finds [maxMovingSyncs]movingFind
	found := 0
	if tone.clear && !a.conclusive() {
		finds, found = d.acquireMoving(train, tone, doubtBins, n/bandwidthHz)
	}
	if a.Count > 0 {
		d.countSteadyPreamble(&a, wide, train, tone, oldestChip)
	}
	// A guess that the downchirps do not support needs a band whose edges were seen, and no better guess.
	lastResort := fill == whole && max(eighths, -eighths) < overhang && (a.Count == 0 || a.Syncs[0].LogOdds < clearDownchirps)
	for _, f := range finds[:found] {
		if f.LogOdds > 0 || lastResort {
			d.addMoving(&a, wide, f, oldestChip)
		}
	}
	return a, a.Count > 0
}

// acquireSteady adds the guesses that hold for chirps of one size, on one line.
func (d *Demodulator) acquireSteady(a *Acquisition, train chirpTrain, tone Tone, doubtBins float64) {
	var ends [reachBefore + ReachAfter + 2]float64
	for i, logOdds := range d.findPreambleEnd(ends[:0], train, train.middle) {
		if logOdds > -2*syncLogOddsRange && d.hasPreamble(train, train.middle+i-2, tone.eager) {
			d.findDownchirps(a, train, train.middle+i, logOdds, doubtBins)
		}
	}
	for a.Count > 0 && a.Syncs[a.Count-1].LogOdds < max(a.Syncs[0].LogOdds-syncLogOddsRange, leastSyncLogOdds) {
		a.Count--
	}
}

// conclusive reports whether the channel has held still, and the best guess is beyond doubt.
func (a *Acquisition) conclusive() bool {
	return a.Count > 0 && a.coherent && a.Syncs[0].even && a.Syncs[0].LogOdds > clearDownchirps
}

func (d *Demodulator) countSteadyPreamble(a *Acquisition, wide Source, train chirpTrain, tone Tone, oldestChip float64) {
	const worthMeasuring = 1.0 / 32 // of the bandwidth; a window that far off loses 6% of the amplitude
	middle := train.middle
	if moved := a.Syncs[0].Bins - train.bins; math.Abs(moved) > worthMeasuring*float64(d.n) {
		train.chip, train.bins = train.chip+moved, train.bins+moved
		d.measureTrain(&train, tone.first, tone.last)
		a.Amplitude, a.noise = train.amplitude, train.noise
	}
	look := func(m int) float64 { return d.follow(&train, m, -1) }
	end := middle + a.Syncs[0].Preamble
	first, cut := d.findPreambleStart(wide, &train, look, min(middle, end-1), end, oldestChip)
	a.Cut = cut
	for i := range a.Syncs[:a.Count] {
		a.Syncs[i].Preamble += middle - first
	}
}

// addMoving counts the preamble of a moving guess, and adds it, in place of any steady one that says the same.
func (d *Demodulator) addMoving(a *Acquisition, wide Source, f movingFind, oldestChip float64) {
	const same = 0.3 // chips and bins, which the timing filters take in their stride
	n := float64(d.n)
	train := chirpTrain{chip: f.Chip - float64(f.down)*(n+f.slope), bins: f.Bins, period: n + f.slope}
	w, end := newWalker(train, f.down-2, square(f.amplitude), n/a.BandwidthHz), f.down-2
	d.load(wide, f.Chip-(usualPreamble+8)*n, f.Chip)
	look := func(m int) float64 {
		logOdds := d.sight(&w, m, false).preamble
		if f.level && logOdds < 0 { // no fade is near to account for it
			return max(-surestChirp, 2*logOdds)
		}
		return logOdds
	}
	first, cut := d.findPreambleStart(wide, &train, look, end, end, oldestChip)
	f.Preamble = max(shortestPreamble, end-first)

	for i := range a.Syncs[:a.Count] {
		s := &a.Syncs[i]
		if math.Abs(s.Chip+s.slack-f.Chip) < same && math.Abs(s.Bins+s.slack-f.Bins) < same && math.Abs(s.slope-f.slope) < same/2 {
			if !f.level || !a.coherent || s.Preamble < shortestPreamble {
				s.Preamble = f.Preamble
			}
			s.moving = s.moving || !a.coherent && math.Abs(f.slope) > MaxClockError*n
			s.LogOdds = max(s.LogOdds, f.LogOdds)
			return
		}
	}
	if a.Count == 0 || f.LogOdds > a.Syncs[0].LogOdds && !a.Syncs[0].even {
		a.Amplitude, a.noise, a.Cut = f.amplitude, f.noise, cut
	}
	a.insert(f.Sync, MaxSyncs)
}

// downchirpReach returns how far from shift 0 the downchirps' peak is looked for.
func downchirpReach(n int, doubtBins float64) int {
	const deviations, farthest = 2.6, 0.3 // 99% of the carriers, up to that share of the bandwidth
	return int(2 * min(deviations*doubtBins, farthest*float64(n)))
}

// findDownchirps adds to a the guesses that put the downchirps at chirps m and m + 1 of the train. A
// carrier that is really I bins higher, and so I chips later, puts their peak at shift −2I.
func (d *Demodulator) findDownchirps(a *Acquisition, train chirpTrain, m int, priorLogOdds, doubtBins float64) {
	const (
		// The window is still rough: it keeps about this much of the amplitude, and spills that much of the power.
		kept, spilt = 0.9, 0.03
		// A peak whose log odds would be this low is not worth weighing.
		hopeless = -12
		// Beyond this many times the expected power, more is no better: it is another frame's.
		loudest = 1.3
		// evenWithin is how far the two may be from the expected amplitude in a steady channel, besides the noise.
		evenWithin = 0.35
	)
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
		weights[i] = 1 / (noise + spilt*square(train.amplitude))
	}
	amplitude, inPhase := kept*train.amplitude, train.needsPhase()
	expected := square(amplitude) * (weights[0] + weights[1])
	size := func(shift int) float64 {
		x, y := scaled(complex128(pair[0].At(shift&(n-1))), weights[0]), scaled(complex128(pair[1].At(shift&(n-1))), weights[1])
		if inPhase {
			return magnitude(x + y)
		}
		return magnitude(x) + magnitude(y)
	}
	even := func(spectrum kernel.Vec, shift int) bool {
		size := math.Sqrt(max(halfBinPower(spectrum, 2*shift-1), halfBinPower(spectrum, 2*shift), halfBinPower(spectrum, 2*shift+1)))
		return math.Abs(size-amplitude) < evenWithin*amplitude+math.Sqrt(train.noise)
	}
	reach := downchirpReach(n, doubtBins)
	before, here := size(-reach-1), size(-reach)
	for shift := -reach; shift <= reach; shift++ {
		after := size(shift + 1)
		if z := 2 * amplitude * here; here > before && here >= after && z-expected > hopeless {
			logOdds := priorLogOdds + min(z, 2*loudest*expected) - expected + math.Log(scaledI0(z)) - square(float64(shift)/2/doubtBins)/2
			if a.Count < maxSteadySyncs || logOdds > a.Syncs[maxSteadySyncs-1].LogOdds {
				exact := -(float64(shift) + (peakOffset(pair[0], shift)*weights[0]+peakOffset(pair[1], shift)*weights[1])/(weights[0]+weights[1])) / 2
				whole := math.Round(exact)
				a.insert(Sync{
					Chip: train.window(m).chip + whole, Bins: train.bins + whole, slack: exact - whole, Preamble: m - 2 - train.middle, LogOdds: logOdds,
					slope: train.period - float64(n), even: priorLogOdds > -1 && even(pair[0], shift) && even(pair[1], shift),
				}, maxSteadySyncs)
			}
		}
		before, here = here, after
	}
}

// insert adds a guess, in place of the last if there are as many as the limit already.
func (a *Acquisition) insert(s Sync, limit int) {
	a.Count = min(a.Count+1, limit)
	at := a.Count - 1
	for ; at > 0 && a.Syncs[at-1].LogOdds < s.LogOdds; at-- {
		a.Syncs[at] = a.Syncs[at-1]
	}
	a.Syncs[at] = s
}

// Outranks reports whether a is the better of two acquisitions of one frame.
func (a *Acquisition) Outranks(other *Acquisition) bool {
	const (
		certain = 25 // log odds beyond this only reflect the noise, and reward an amplitude guessed too low
		// A lane that sees 3% more of the chirp is worth one nat.
		natsPerNeper = 30
	)
	merit := func(a *Acquisition) float64 {
		return min(certain, a.Syncs[0].LogOdds) + natsPerNeper*math.Log(a.Amplitude)
	}
	return merit(a) > merit(other)
}

// Clear reports whether the lock is surely a frame's, whatever follows: its downchirps are beyond doubt, and its chirps strong enough to read.
func (l *Lock) Clear() bool {
	const readableEsN0 = 8
	return l.Sync.LogOdds > clearDownchirps && l.EsN0() > readableEsN0
}

// EsN0 returns the energy of one chirp over the noise density.
func (a *Acquisition) EsN0() float64 { return a.Amplitude * a.Amplitude / a.noise }
