package chirp

import (
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp/internal/demod"
	"github.com/dechirp/dechirp/chirp/internal/detect"
)

// candidate is a run of triggers from one preamble. It waits until the downchirps must have passed.
type candidate struct {
	detect.Trigger // the latest
	firstWindow    int64
	mostPower      float32
	repeated       bool // it has fired more than once since the last long gap
}

// faintPower is the most that a preamble at the limit of decoding, or crosstalk, has in any window.
const faintPower = 14

// plain reports whether a candidate has fired strongly, and more than once.
func (c candidate) plain() bool { return c.mostPower > faintPower && c.repeated }

// dueS returns when the downchirps must have passed.
func (c candidate) dueS(l *lane) float64 {
	return float64((c.Window+demod.ReachAfter)<<c.SF) / l.bandwidthHz
}

// attempt is a candidate that is due, and what came of it.
type attempt struct {
	candidate
	lane     *lane
	acquired bool
	found    demod.Acquisition
	work     int
}

// wrapped returns the distance of x from the nearest multiple of n.
func wrapped(x, n float64) float64 { return math.Abs(math.Remainder(x, n)) }

const (
	// longestGap is the most windows between the triggers of one preamble.
	longestGap = 6
	// A candidate moves on to a trigger no more than longestStep windows later, as a strong preamble's are. After
	// a longer gap the trigger may be a data chirp in the same bin, from where the preamble is out of sight.
	longestStep = 3
)

// windowsTo returns how far a trigger is from a candidate's latest, and whether both can be of one preamble.
func (c *candidate) windowsTo(t detect.Trigger) (gap float64, same bool) {
	const strayBins = 1.5 // a tone between two bins fires either
	gap = math.Abs(float64(t.Window - c.Window))
	if c.SF != t.SF || c.Inverted != t.Inverted || gap > longestGap {
		return gap, false
	}
	n := float64(int(1) << t.SF)
	return gap, wrapped(float64(t.Bin-c.Bin), n) <= strayBins+gap*n*demod.MaxClockError
}

// absorb adds the triggers of another candidate for the same preamble, and moves on to the latest.
func (c *candidate) absorb(other candidate) {
	c.firstWindow, c.mostPower = min(c.firstWindow, other.firstWindow), max(c.mostPower, other.mostPower)
	c.repeated = c.repeated || other.repeated || c.Window != other.Window
	if other.Window > c.Window {
		c.Trigger = other.Trigger
	}
}

func (s *scheduler) addTrigger(t trigger) {
	t.Eager = t.Eager || s.hasVigil(t.lane.tuners, t.SF, t.Inverted)
	s.addCandidate(t.lane, candidate{Trigger: t.Trigger, firstWindow: t.Window, mostPower: t.Power})
}

// addCandidate moves a lane's candidate on to a fresh one, or adds that. The one before a long gap stays, so both are tried.
func (s *scheduler) addCandidate(l *lane, fresh candidate) {
	for i := range l.candidates {
		c := &l.candidates[i]
		gap, same := c.windowsTo(fresh.Trigger)
		if !same {
			continue
		}
		if gap <= longestStep {
			c.absorb(fresh)
			return
		}
		fresh.firstWindow = min(fresh.firstWindow, c.firstWindow)
	}

	if len(l.candidates) == maxLaneCandidates {
		s.stats.Shed++
		return
	}
	l.candidates = append(l.candidates, fresh)
}

// acquireDue turns the candidates whose time has come into tracks, or only the plain ones.
func (s *scheduler) acquireDue(nowS float64, plainOnly bool) {
	s.attempts = s.attempts[:0]
	chips := 0
	for _, l := range s.lanes {
		l.candidates = slices.DeleteFunc(l.candidates, func(c candidate) bool {
			if c.dueS(l) > nowS || plainOnly && !c.plain() || s.soonCleared(l, c, nowS) {
				return false
			}
			switch {
			case s.explained(l, c):
			case s.budget < reservedShare*s.maxBudget && !s.promising(l, c):
				s.stats.Shed++
			default:
				s.attempts = append(s.attempts, attempt{candidate: c, lane: l})
				chips += 1 << c.SF
			}
			return true
		})
	}
	slices.SortStableFunc(s.attempts, func(a, b attempt) int { return cmp.Compare(b.Power, a.Power) })
	const round = 64 // attempts between looks at the budget
	for all := s.attempts; len(all) > 0; all = all[len(s.round):] {
		if s.budget <= 0 {
			s.stats.Shed += len(all)
			return
		}
		s.round = all[:min(round, len(all))]
		s.crew.run(len(s.round), chips > 1<<9, s.jobs.acquire)
		for i := range s.round {
			a := &s.round[i]
			if s.budget -= float64(a.work); a.acquired {
				s.addTrack(a)
			}
		}
	}
}

// promising reports whether a candidate is plain, or of the kind of a frame that is on the air or in the history.
// In a crowded band, most of the others are those frames' debris.
func (s *scheduler) promising(l *lane, c candidate) bool {
	ofItsKind := func(t *track) bool {
		return t.tuners == l.tuners && t.sf == c.SF && t.inverted == c.Inverted && t.hasSureHeader()
	}
	return c.plain() || slices.ContainsFunc(s.tracks, ofItsKind) || slices.ContainsFunc(s.finished, ofItsKind)
}

// soonCleared reports whether a candidate lies under a frame that is yet to be read, and may as well wait:
// once that is cancelled, most are gone. A faint one could hardly be read before then, so it waits longer.
func (s *scheduler) soonCleared(l *lane, c candidate, nowS float64) bool {
	const usualWaitS = 0.04 // about as long as a frame waits to be printed anyway
	waitS := s.history.SpanS() / 4
	if c.mostPower > faintPower {
		waitS = min(waitS/2, usualWaitS)
	}
	dueS := c.dueS(l)
	return slices.ContainsFunc(s.tracks, func(t *track) bool {
		frame := t.state == awaitingPayload || t.state == awaitingHeader && t.lock.Clear()
		return frame && t.dueS > nowS && t.dueS < dueS+waitS && t.covers(l, c) && t.maskedSFs(l, t.lock.EsN0()/t.chipsPerSymbol())>>c.SF&1 == 1
	})
}

// explained reports whether a candidate is the preamble of a frame whose header has been read, or its downchirps.
func (s *scheduler) explained(l *lane, c candidate) bool {
	n := float64(int(1) << c.SF)
	seen := bearing{l.tuners, c.SF, c.Inverted, float64(c.Window)*n - float64(c.Bin), l.offsetHz}
	for _, tracks := range [2][]*track{s.tracks, s.finished} {
		for _, t := range tracks {
			if !t.mayExplain(l, c) {
				continue
			}
			if t.hasHeader() && seen.chip > t.startS*l.bandwidthHz-n && seen.chip < t.chip+2*n && t.onSameLine(seen) {
				return true
			}
			if downchirps := seen.chip > t.chip-n && seen.chip < t.chip+4*n; downchirps && t.state <= read && t.lock.Clear() && t.mirrors(seen) {
				return true // and if it is more, the rescan will find it
			}
		}
	}
	return false
}

// mayExplain reports whether a track is known well enough to spare a look at a candidate. One that fired far more
// weakly may be the candidate's frame seen from beside its channel, or its debris. And what still fires clearly
// where a frame has been cancelled is another.
func (t *track) mayExplain(l *lane, c candidate) bool {
	const louder = 1.25 // more than chance adds to a strong trigger
	switch {
	case c.mostPower <= faintPower:
		return true
	case t.state == reported && t.reading.Sure:
		return false
	}
	return c.mostPower < louder*t.origin.mostPower || l == t.lane && t.hasSureHeader()
}

func (s *scheduler) acquire(w *worker, i int) {
	a := &s.round[i]
	l, d := a.lane, &w.demodulator
	tone, ok := d.Confirm(s.tune(w, l.tuners, l.chips, l.center, a.Inverted), a.Trigger, l.bandwidthHz)
	if ok {
		wide := s.tune(w, l.tuners, l.wide, l.center, a.Inverted)
		a.found, a.acquired = d.Acquire(wide, tone, l.bandwidthHz, s.history.StartS()*l.bandwidthHz)
	}
	a.work = d.TakeWork()
}
