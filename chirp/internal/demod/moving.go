package demod

import (
	"math"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// This is the second way to acquire, for a preamble that fades, jumps or drifts. It expects nothing of a
// chirp's size or phase, and so needs chirps that stand out of the noise one by one.
const (
	// leastClearChirps of the tone's windows must hold clearChirpPower, which noise does once in 3,000.
	leastClearChirps, clearChirpPower = 3, 8
	// movingLogOdds is the prior of such a channel, against a steady one.
	movingLogOdds = -3
	// sightReachBins on each side of where a chirp should be are searched for it. It is under half the
	// spacing of the sync chirps.
	sightReachBins = 3
	// A chirp is searched for at that reach with this prior: the carrier may step, or an echo take over.
	jumpShare = 0.05
	// A chirp's sidelobes, and the misfit of a rough window, are under this share of its power.
	sidelobeShare = 0.02
	// surestDownchirp bounds the log odds of one downchirp, so that two weak ones outweigh one loud one.
	surestDownchirp = 15
	// A chirp with clearLogOdds, twenty to one, is taken as seen.
	clearLogOdds = 3
	// mostForFadedChirp is what a missing chirp says against a preamble that may fade.
	mostForFadedChirp = 2
	// After so many chirps that are not the preamble's, its downchirps have passed.
	longestAbsence = 6
)

// walker follows a preamble chirp by chirp. Its filter holds how many chips later than the train the
// chirps come, and the slope of that. A falling carrier looks the same.
type walker struct {
	kalman
	train     chirpTrain
	wandering vector
	chirp     int     // that the filter is at
	power     float64 // of the last chirp that was seen
}

// sighting is what a walker saw of one chirp.
type sighting struct {
	// The log odds that it is a chirp of the preamble, or of the sync word, against noise.
	preamble, sync float64
	power, noise   float64
	// seen says that it is clearly one of them, and then late and its variance are measured.
	seen           bool
	late, variance float64
	// after is the walker's state from this chirp and those before it.
	after vector
}

func newWalker(train chirpTrain, chirp int, power, symbolS float64) walker {
	const startBins, wanderBins = 1, 0.05 // the tone's line is good to about a bin
	slope := agileDriftBins(symbolS) + MaxClockError*train.period/2
	return walker{
		kalman: newKalman(vector{}, vector{startBins, slope}), wandering: vector{wanderBins, slope / 5},
		train: train, chirp: chirp, power: power,
	}
}

func (w *walker) advance(chirp int) {
	dt := float64(chirp - w.chirp)
	w.chirp = chirp
	w.integrate(stateDelay, stateSlope, dt)
	w.wander(&w.wandering, dt)
}

func (w *walker) observe(s *sighting) {
	if s.seen {
		miss := s.late - w.state[stateDelay]
		if square(miss) > square(jumpDeviations)*(w.covariance[stateDelay][stateDelay]+s.variance) {
			w.covariance[stateDelay][stateDelay] += square(miss)
		}
		reach := w.covariance[stateDelay]
		variance := reach[stateDelay] + s.variance
		w.correct(&reach, miss/variance, 1/variance)
		w.power = s.power
	}
	s.after = w.state
}

// anySizeLogRatio returns the log of how much likelier a bin's power is with a chirp in it than without.
// Both arguments are over the noise. The chirp's power has the density t/(t + p)², which is flat up to
// the typical power t and has a long tail.
func anySizeLogRatio(power, typical float64) float64 {
	return power + math.Log(typical/square(typical+power))
}

// halfBinPower returns a spectrum's power at half/2 bins. It holds where a peak's neighbours share its sign.
func halfBinPower(spectrum kernel.Vec, half int) float64 {
	mask := spectrum.Len() - 1
	x := complex128(spectrum.At(half >> 1 & mask))
	if half&1 == 0 {
		return power(x)
	}
	return power(x+complex128(spectrum.At((half>>1+1)&mask))) / 2
}

// near returns the log odds of a chirp of any size near a shift, its likeliest place, and its power.
func near(spectrum kernel.Vec, shift int, varianceBins, noise, typical float64) (logOdds, bins, found float64) {
	const places, halfBinVariance = 4*sightReachBins + 1, 0.08
	variance, best, bestAt := varianceBins+halfBinVariance, math.Inf(-1), 0
	var terms [places]float64
	for i := range terms {
		half := i - places/2
		prior := jumpShare/places + exp(-square(float64(half)/2)/(2*variance))/math.Sqrt(8*math.Pi*variance)
		p := halfBinPower(spectrum, 2*shift+half)
		terms[i] = math.Log(prior) + anySizeLogRatio(p/noise, typical)
		if terms[i] > best {
			best, bestAt, found = terms[i], half, p
		}
	}
	sum := 0.0
	for _, term := range terms {
		sum += exp(term - best)
	}
	bin := shift + bestAt>>1
	if halfBinPower(spectrum, 2*bin+2) > halfBinPower(spectrum, 2*bin) {
		bin++
	}
	return best + math.Log(sum), float64(bin-shift) + peakOffset(spectrum, bin), found
}

// typicalPower returns what a chirp is expected to have over the noise, within the bounds of what is
// worth looking for and of what one missing chirp may count.
func typicalPower(power, noise float64) float64 {
	const least, most = 3, 1100 // e^surestChirp
	return max(least, min(most, power/noise))
}

// sight moves the walker to a chirp, and looks for it there.
func (d *Demodulator) sight(w *walker, chirp int, orSync bool) (s sighting) {
	const modelErrorBins, syncValues = 0.05, 16
	w.advance(chirp)
	window := w.train.window(chirp)
	window.chip += w.state[stateDelay]
	d.spectra = d.spectra.Resized(d.n)
	d.correlate(d.spectra, window)
	noise, top := d.noise(d.spectra)
	floor, doubt := noise+sidelobeShare*top, w.covariance[stateDelay][stateDelay]
	typical := typicalPower(w.power, floor)

	logOdds, bins, found := near(d.spectra, 0, doubt, floor, typical)
	s = sighting{preamble: min(surestChirp, logOdds), sync: -math.Log(typical), power: found, noise: noise}
	s.variance = square(modelErrorBins)
	if shift := d.nearestSyncShift(top); orSync && shift != 0 {
		syncLogOdds, syncBins, syncPower := near(d.spectra, shift, doubt, floor, typical)
		syncLogOdds -= math.Log(syncValues)
		s.sync = max(s.sync, min(surestChirp, syncLogOdds))
		if syncLogOdds > logOdds {
			logOdds, bins, s.power = syncLogOdds, syncBins, syncPower
			s.variance += square(2 * float64(shift) / float64(d.n)) // a fraction of a chip splits the peak where the chirp wraps
		}
	}
	s.sync = max(s.sync, s.preamble+zeroNibbleLogOdds)
	s.seen, s.late = logOdds > clearLogOdds, w.state[stateDelay]-bins
	s.variance += (noise + square(rampShare)*w.power) / (s.power + 1e-300) / 2
	w.observe(&s)
	return s
}

// nearestSyncShift returns the shift of the sync chirp that is nearest to the top peak of d.powers, or 0 if none is near.
func (d *Demodulator) nearestSyncShift(top float64) int {
	const spacing, lowest, highest = 8, -8 * 8, 15 * 8 // radios take a nibble as signed, and software may not
	d.above = kernel.AppendAbove(d.above[:0], d.powers, float32(0.99*top))
	if len(d.above) == 0 {
		return 0
	}
	shift := (d.above[0] + spacing/2) &^ (spacing - 1) & (d.n - 1)
	if shift-d.n >= max(lowest, -d.n/2) {
		return shift - d.n
	}
	if shift > highest {
		return 0
	}
	return shift
}

// walk is the sightings of a run of chirps, of which the earliest is number first of the train.
type walk struct {
	all          [reachBefore + ReachAfter]sighting
	first, count int
}

func (k *walk) at(chirp int) *sighting { return &k.all[chirp-k.first] }

// walkPreamble sights the chirps on both sides of the tone's loudest, until they have ended.
func (d *Demodulator) walkPreamble(k *walk, train chirpTrain, tone Tone, symbolS float64) {
	w := newWalker(train, tone.loudest, square(train.amplitude), symbolS)
	k.first = max(-reachBefore, tone.loudest-usualPreamble+1)
	for chirp := tone.loudest; chirp >= k.first; chirp-- {
		*k.at(chirp) = d.sight(&w, chirp, false)
	}

	// Going forward over the same sightings leaves the slope as it is at their end.
	state := w.state
	w = newWalker(train, k.first, w.power, symbolS)
	w.state = state
	absent := 0
	for k.count = 0; k.first+k.count < ReachAfter-1 && absent < longestAbsence; k.count++ {
		chirp := k.first + k.count
		if chirp <= tone.loudest {
			w.advance(chirp)
			w.observe(k.at(chirp))
			continue
		}
		*k.at(chirp) = d.sight(&w, chirp, true)
		absent++
		if k.at(chirp).preamble > 0 {
			absent = 0
		}
	}
}

// endLogOdds returns the evidence that the downchirps start at a chirp, and that for the shortest preamble before them.
func (k *walk) endLogOdds(down int) (logOdds, preamble float64) {
	// A frame's own downchirps look like a short inverted preamble, whose third chirp has 1/16 of the power.
	const leastChirps, leastShare = 3, 1.0 / 8
	sum, chirps, weakest, strongest := 0.0, 0, math.Inf(1), 0.0
	preamble = math.Inf(-1)
	for count := 1; count <= usualPreamble && down-2-count >= k.first; count++ {
		s := k.at(down - 2 - count)
		sum += max(-mostForFadedChirp, min(mostForOneChirp, s.preamble))
		if s.preamble > clearLogOdds {
			chirps, weakest, strongest = chirps+1, min(weakest, s.power), max(strongest, s.power)
		}
		if chirps > leastChirps || chirps == leastChirps && weakest > leastShare*strongest {
			preamble = max(preamble, sum-mostForFadedChirp*float64(max(0, shortestPreamble-count)))
		}
	}
	start := down - 2
	for chirp := down - 3; chirp >= k.first; chirp-- {
		logOdds += k.at(chirp).preamble
		if k.at(chirp).preamble > 0 {
			start = chirp
		}
	}
	if down-2-start == usualPreamble {
		logOdds += preambleLogPrior(usualPreamble)
	}
	return logOdds + k.at(down-2).sync + k.at(down-1).sync, preamble
}

// measure sets a find's levels from the preamble's chirps that were seen: their RMS amplitude and median noise.
func (k *walk) measure(f *movingFind) {
	// Steady chirps are within this share of each other, and so many times the noise's amplitude besides.
	const evenWithin, deviations = 0.2, 2.5
	var noises [len(k.all)]float64
	energy, count, least, most := 0.0, 0, math.Inf(1), 0.0
	for chirp := max(k.first, f.down-2-usualPreamble); chirp < f.down-2; chirp++ {
		s := k.at(chirp)
		if s.preamble > 0 {
			energy, noises[count], count = energy+s.power, s.noise, count+1
		}
		if s.preamble > clearLogOdds {
			least, most = min(least, math.Sqrt(s.power)), max(most, math.Sqrt(s.power))
		}
	}
	f.amplitude, f.noise = math.Sqrt(energy/float64(max(1, count))), median(noises[:max(1, count)])
	f.level = most-least < evenWithin*most+deviations*math.Sqrt(f.noise)
}

// movingFind is the likeliest guess of a walk.
type movingFind struct {
	Sync
	down             int // the first downchirp's number in the train
	amplitude, noise float64
	level            bool // the preamble's chirps are all of one size
}

// acquireMoving returns its guesses, the likeliest first. Their preambles are not counted yet.
func (d *Demodulator) acquireMoving(train chirpTrain, tone Tone, doubtBins, symbolS float64) (finds [maxMovingSyncs]movingFind, count int) {
	const (
		// Three clear chirps among faded ones are a preamble if downchirps follow.
		leastPreamble = 3*mostForOneChirp - 3.5*mostForFadedChirp
		// Five are one by themselves: the downchirps may be in a fade or under a burst.
		surePreamble = 5*mostForOneChirp - 3*mostForFadedChirp
	)
	var k walk
	d.walkPreamble(&k, train, tone, symbolS)
	first, last, best := tone.loudest+3, min(k.first+k.count, ReachAfter-2), math.Inf(-1)
	for down := first; down <= last; down++ {
		logOdds, _ := k.endLogOdds(down)
		best = max(best, logOdds)
	}
	goesOn := k.at(k.first+k.count-1).preamble > 0 && k.at(k.first+k.count-2).preamble > 0 // a later trigger will find its end
	for down := first; down <= last; down++ {
		prior, preamble := k.endLogOdds(down)
		if preamble < leastPreamble || prior < best-givenUp {
			continue
		}
		f := movingFind{down: down}
		k.measure(&f)
		f.Sync = d.sightDownchirps(train, k.at(down-1).after, down, doubtBins, square(f.amplitude))
		f.LogOdds += prior - best + movingLogOdds
		if f.LogOdds < 0 && (preamble < surePreamble || goesOn) {
			continue
		}
		at := count
		for at > 0 && finds[at-1].LogOdds < f.LogOdds {
			at--
		}
		if at < len(finds) {
			copy(finds[at+1:], finds[at:])
			finds[at], count = f, min(count+1, len(finds))
		}
	}
	for count > 1 && finds[count-1].LogOdds < finds[0].LogOdds-syncLogOddsRange {
		count--
	}
	return finds, count
}

// sightDownchirps returns the sync that the downchirps give, if they are chirps down and down + 1 of
// the train and the walker's state before them is as given. Either may be of any size, and both may be missing.
func (d *Demodulator) sightDownchirps(train chirpTrain, before vector, down int, doubtBins, chirpPower float64) Sync {
	n, reach := d.n, downchirpReach(d.n, doubtBins)
	d.spectra = d.spectra.Resized(2 * n)
	var pair [2]struct {
		spectrum       kernel.Vec
		floor, typical float64
		peak           int
	}
	var chip float64
	for i := range pair {
		p, w := &pair[i], train.window(down+i)
		w.chip, w.down = w.chip+before[stateDelay]+float64(i+1)*before[stateSlope], true
		if i == 0 {
			chip = w.chip
		}
		p.spectrum = d.spectra.Slice(i*n, (i+1)*n)
		d.correlate(p.spectrum, w)
		noise, _ := d.noise(p.spectrum)
		for shift := -reach; shift <= reach; shift++ {
			if d.powers[shift&(n-1)] > d.powers[p.peak&(n-1)] {
				p.peak = shift
			}
		}
		p.floor = noise + sidelobeShare*float64(d.powers[p.peak&(n-1)])
		p.typical = typicalPower(chirpPower, p.floor)
	}

	// Of the line's slope, the part that is drift moves the downchirps' peak twice as fast the other way.
	const apartBins = 0.3
	slope := train.period - float64(n) + before[stateSlope]
	best := Sync{Chip: chip, Bins: train.bins, slope: slope, moving: true, unplaced: true}
	best.LogOdds = -min(mostForFadedChirp, math.Log(pair[0].typical)) - min(mostForFadedChirp, math.Log(pair[1].typical))
	for i := range pair {
		own, other := &pair[i], &pair[1-i]
		ownLogOdds, bins, _ := near(own.spectrum, own.peak, 0, own.floor, own.typical)
		otherLogOdds, otherBins, _ := near(other.spectrum, own.peak, square(apartBins)+square(2*slope), other.floor, other.typical)
		peak := float64(own.peak) + bins
		if i == 1 && otherLogOdds > 0 {
			peak = float64(own.peak) + otherBins
		}
		placeLogPrior := -square(peak/2/doubtBins)/2 - math.Log(2*doubtBins*math.Sqrt(2*math.Pi))
		logOdds := min(surestDownchirp, ownLogOdds+placeLogPrior) + min(surestDownchirp, otherLogOdds)
		if logOdds > best.LogOdds {
			best.Chip, best.Bins, best.LogOdds, best.unplaced = chip-peak/2, train.bins-peak/2, logOdds, false
		}
	}
	return best
}
