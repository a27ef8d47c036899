package drops

import (
	"cmp"
	"math"
	"slices"
)

const (
	searchChirps = 5 // a preamble has 6 or more
	usualChirps  = 8
	syncChirps   = 2    // upchirps of any shift, after the preamble
	downChirps   = 2.25 // after those
	foldedChirps = 16   // at most, for the shape
)

// preamble is a packet's start. Times are in readings of y, each of which stands for scale of the trace's.
type preamble struct {
	y      series
	scale  float64
	period float64 // nominal
	down   float64 // the start of the downchirps
	chirps int     // before the sync word
	misfit float64
	power  float64 // of its shape
	// alone is whether silence comes before it, so that it is not just alike chirps in another packet's data.
	alone   bool
	stretch float64 // the measured period over the nominal
}

func (p preamble) start() float64 { return p.down - float64(p.chirps+syncChirps)*p.period }
func (p preamble) data() float64  { return p.down + downChirps*p.period }

// inTrace converts a time to the trace's readings.
func (p preamble) inTrace(t float64) float64 { return t*p.scale + (p.scale-1)/2 }

// fromTrace undoes inTrace.
func (p preamble) fromTrace(t float64) float64 { return (t - (p.scale-1)/2) / p.scale }

// startOf returns the start of another preamble, in this one's readings.
func (p preamble) startOf(other preamble) float64 { return p.fromTrace(other.inTrace(other.start())) }

// beyondDoubt reports whether the preamble is more than what interference can make of a packet with that shape.
func (p preamble) beyondDoubt(running *shape) bool {
	clean := p.misfit < 0.6 && p.chirps > searchChirps
	return p.alone && (clean || p.chirps >= usualChirps) || clean && p.power > running.power/2
}

// preambles finds the places where the readings repeat after a period and not after half of one, and
// keeps those that end in downchirps. With D(lag) = Σ (y[i] − y[i + lag])², that is D(period)/D(period/2) ≪ 1.
func (y series) preambles(period float64) (all []preamble) {
	const threshold, clipDB = 0.5, 8 // so that interference which comes or goes does not outweigh the rest
	lag, half, window := int(period+0.5), int(period/2+0.5), int((searchChirps-1)*period)
	squared := func(i, lag int) float64 { d := float64(y[i] - y[i+lag]); return min(d*d, clipDB*clipDB) }
	var whole, halves float64
	best, bestAt, resume := threshold, -1, 0
	for i := range len(y) - lag {
		whole, halves = whole+squared(i, lag), halves+squared(i, half)
		first := i - window + 1
		if first < 0 {
			continue
		}
		if first >= resume && whole < best*halves && halves > minNoise*float64(window) {
			best, bestAt = whole/halves, first
		}
		whole, halves = whole-squared(first, lag), halves-squared(first, half)
		if bestAt >= 0 && first > bestAt+2*lag {
			p, searched, ok := y.acquire(float64(bestAt), period)
			if resume = max(int(searched), bestAt+lag); ok {
				all = append(all, p)
			}
			best, bestAt = threshold, -1
		}
	}
	return all
}

// acquire follows a repeating stretch to its downchirps. It also returns the time from which to search on.
func (y series) acquire(from, period float64) (p preamble, searched float64, ok bool) {
	s := y.fold(from, period, from, searchChirps)
	if s.power < s.noise/2 {
		return p, from, false
	}
	repeats := func(t float64) bool { return s.misfit(y, t, t+period, 0, 1) < s.tolerated() }
	if repeats(from-period) && repeats(from-2*period) { // the stretch may have run into the sync word
		from -= 1.5 * period
		s = y.fold(from, period, from, searchChirps)
	}
	end := from + searchChirps*period
	for folded := end; repeats(end); end += period {
		if end-folded >= 8*period { // a long preamble drifts from the shape, if the clock is off
			s, folded = y.fold(end, period, end-searchChirps*period, searchChirps), end
		}
	}
	p = preamble{y: y, scale: 1, period: period, power: s.power}
	if p.down, p.misfit = y.findDownchirps(s, max(from+(searchChirps-1)*period, end-3*period), end+4.5*period); p.misfit > 1 {
		return p, end - (searchChirps+1)*period, false
	}
	p.chirps = y.countPreamble(s, p.down)
	p.alone = s.silent(y, p.start()-2.25*period) && s.silent(y, p.start()-1.25*period)
	p.stretch = p.measureStretch()
	return p, p.data(), true
}

// countPreamble returns the number of unshifted chirps before the sync word.
func (y series) countPreamble(s *shape, down float64) int {
	for chirps := searchChirps; ; chirps++ {
		// The first chirp begins out of silence, and so unlike the others.
		if end := down - float64(chirps+syncChirps)*s.period; s.misfit(y, end-0.7*s.period, end, 0, 1) >= s.tolerated() {
			return chirps
		}
	}
}

// findDownchirps returns the time at which the readings turn into the shape's mirror image, and the misfit
// there, as a share of what is tolerated. The mirror alone would fit as well half a chirp later, so the
// chirps before it must fit too.
func (y series) findDownchirps(s *shape, from, to float64) (down, misfit float64) {
	type mirror struct{ at, misfit float64 }
	try := func(t float64) mirror { return mirror{t, s.misfit(y, t, t+downChirps*s.period, 2*t, -1)} }
	limit, step := min(1.1, s.tolerated()+0.35), s.period/32
	var minima []mirror
	for before, here := try(from-step), try(from); here.at < to; {
		after := try(here.at + step)
		// A shape that is nearly symmetric mirrors itself about its peak, but true downchirps are unlike the preamble.
		if here.misfit < min(before.misfit, 1.3*limit) && here.misfit <= after.misfit && s.misfit(y, here.at, here.at+2*s.period, 0, 1) > 1.2 {
			best := here
			for i := -3.0; i <= 3; i++ {
				if m := try(here.at + i*step/4); m.misfit < best.misfit {
					best = m
				}
			}
			minima = append(minima, best)
		}
		before, here = here, after
	}
	slices.SortFunc(minima, func(a, b mirror) int { return cmp.Compare(a.misfit, b.misfit) })

	misfit, least := math.Inf(1), math.Inf(1)
	for _, m := range minima[:min(len(minima), 8)] {
		if cost, worst := y.judge(s, m.at, m.misfit); cost < least {
			least, down, misfit = cost, m.at, max(m.misfit/limit, worst/s.tolerated())
		}
	}
	return down, misfit
}

// judge weighs a time as the start of the downchirps. The mirror image is only roughly right, as averaging
// lags in both directions of sweep; but the preamble must repeat up to the sync word, and the downchirps
// must repeat each other, to within the noise. So each part has its own unknown variance, and costs the
// logarithm of its misfit. It also returns the worst misfit of the parts that must repeat.
func (y series) judge(s *shape, down, mirrorMisfit float64) (cost, worst float64) {
	add := func(chirps, misfit float64) { cost += chirps * math.Log(misfit+s.noise/s.power/2+0.01) }
	sync, margin := down-syncChirps*s.period, s.period/8
	early := s.misfit(y, sync-4*s.period, sync-s.period, 0, 1)
	last := s.misfit(y, sync-s.period, sync-margin, 0, 1)
	add(2, early)
	add(1, last)
	anyTurn := func(start float64, turns int) float64 {
		best := 4.0 // the most that a misfit can be, where the trace has ended
		for turn := range turns {
			best = min(best, s.misfit(y, start+margin, start+s.period-margin, s.period*float64(turn)/float64(turns), 1))
		}
		return best
	}
	for k := range syncChirps {
		add(0.75, anyTurn(sync+float64(k)*s.period, 64))
	}
	for k := range 6 { // of the eight data chirps that every packet has
		add(0.5, anyTurn(down+(downChirps+float64(k))*s.period, 32))
	}
	first, end := y.span(down+margin, down+(downChirps-1)*s.period-margin)
	var again float64
	for i := first; i < end; i++ {
		e := float64(y[i]) - y.at(float64(i)+s.period)
		again += min(e*e/s.power, 4) / float64(end-first)
	}
	add(1, again)
	add(1.25, mirrorMisfit)
	if y.countPreamble(s, down) == usualChirps { // which settles a tie, as where a sync chirp looks like a downchirp
		cost--
	}
	return cost, max(early, again/2)
}

// shape folds the end of the preamble at a given period. Its origin is the chirp boundary nearest the middle
// of what was folded, which an error in the period does not move; behind is the chirps from there to the data.
func (p preamble) shape(period float64) (s *shape, behind float64) {
	periods := min(p.chirps-1, foldedChirps)
	back := float64(syncChirps + (periods+1)/2)
	// The first and last half chirps have other neighbours, and are left out.
	from := p.down - (syncChirps+0.5+float64(periods))*period
	return p.y.fold(p.down-back*period, period, from, periods), back + downChirps
}

// measureStretch fits a line to the times of the preamble's chirps.
func (p preamble) measureStretch() float64 {
	s, _ := p.shape(p.period)
	periods := min(p.chirps-1, foldedChirps)
	var moment, spread float64
	for k := range periods {
		first, end := p.y.span(p.down-(syncChirps+1.5+float64(k))*p.period, p.down-(syncChirps+0.5+float64(k))*p.period)
		var projection, norm float64 // one step of Gauss-Newton for the chirp's delay
		for i := first; i < end; i++ {
			slope := s.at(float64(i)+0.5) - s.at(float64(i)-0.5)
			projection, norm = projection-slope*(float64(p.y[i])-s.at(float64(i))), norm+slope*slope
		}
		x := float64(periods-1)/2 - float64(k)
		moment, spread = moment+x*projection/(norm+1e-9), spread+x*x
	}
	return 1 + moment/spread/p.period
}

// commonStretch returns the error of the trace's clock, if the preambles agree on one, or else 1.
func commonStretch(all []preamble) float64 {
	var values []float64
	anyAlone := slices.ContainsFunc(all, func(p preamble) bool { return p.alone })
	for _, p := range all {
		if p.alone || !anyAlone && p.chirps >= usualChirps {
			values = append(values, p.stretch)
		}
	}
	if len(values) == 0 {
		return 1
	}
	middle, deviation := median(values), 0.04/all[0].period // a fifth of a reading, over seven chirps
	if len(values) >= 8 {
		for i, v := range values {
			values[i] = math.Abs(v - middle)
		}
		deviation = 1.25 * median(values) / 0.6745
	}
	const bias = 5e-4 // of the measure itself, where sharp drops fall between readings
	if math.Abs(middle-1) < bias+3*deviation/math.Sqrt(float64(len(values))) {
		return 1
	}
	return min(max(middle, 0.98), 1.02)
}
