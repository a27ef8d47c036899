package combine

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// member is a copy in a group. Its symbol i + shift is the group's symbol i: without a header, a
// receiver may miscount where the data start.
type member struct {
	Copy
	shift int
	// isBroken says that the copy lost its place in the frame, and has no say in the payload.
	isBroken bool
}

// group is the copies of one frame, the best first.
type group []member

// maxCopies bounds the work on one frame. Those beyond it are the worst, and are left out of the sum.
const maxCopies = 16

// maxConflicts are the symbols in which a copy may be sure and wrong.
const maxConflicts = 3

// syncTimeS does not depend on counting the preamble's chirps right.
func syncTimeS(f *chirp.Frame) float64 { return f.TimeS + float64(f.Preamble)*symbolS(*f) }

func merit(c *Copy) float64 {
	rank := 2.0
	switch {
	case isClean(&c.Frame):
		rank = 4
	case c.CRC == chirp.CRCOK:
		rank = 3
	case c.CRC == chirp.CRCUnread:
		rank = 1
	}
	return 1000*rank + c.SNRdB
}

// match has each copy, from the best down, start a group with the nearby copies that agree with it.
func match(copies []Copy, toleranceS float64) (groups []group) {
	byTime := make([]*Copy, len(copies))
	for i := range copies {
		byTime[i] = &copies[i]
	}
	slices.SortStableFunc(byTime, func(a, b *Copy) int {
		return cmp.Or(cmp.Compare(syncTimeS(&a.Frame), syncTimeS(&b.Frame)), cmp.Compare(a.Receiver, b.Receiver))
	})
	byMerit := func(a, b *Copy) int { return cmp.Compare(merit(b), merit(a)) }
	taken := map[*Copy]bool{}
	for _, leader := range slices.SortedStableFunc(slices.Values(byTime), byMerit) {
		if taken[leader] {
			continue
		}
		taken[leader] = true
		timeS, reachS := syncTimeS(&leader.Frame), toleranceS+2.5*symbolS(leader.Frame)
		index := func(s float64) int {
			return sort.Search(len(byTime), func(i int) bool { return syncTimeS(&byTime[i].Frame) >= s })
		}
		near := slices.DeleteFunc(slices.Clone(byTime[index(timeS-reachS):index(timeS+reachS)]), func(c *Copy) bool {
			return taken[c] || !sameChannel(&leader.Frame, &c.Frame)
		})
		// A receiver may have heard the same payload twice within reach; its nearest copy is the one.
		slices.SortStableFunc(near, func(a, b *Copy) int {
			return cmp.Compare(math.Abs(syncTimeS(&a.Frame)-timeS), math.Abs(syncTimeS(&b.Frame)-timeS))
		})
		g := group{{Copy: *leader}}
		for _, c := range near {
			if shift, ok := g.admits(c); ok {
				g, taken[c] = append(g, member{Copy: *c, shift: shift}), true
			}
		}
		slices.SortStableFunc(g[1:], func(a, b member) int { return byMerit(&a.Copy, &b.Copy) })
		groups = append(groups, g.withBrokenLast())
	}
	return groups
}

// sameChannel allows for two receivers' crystals, and for a carrier that was guessed without the downchirps.
func sameChannel(a, b *chirp.Frame) bool {
	return a.SF == b.SF && a.Inverted == b.Inverted && math.Abs(a.BandwidthHz/b.BandwidthHz-1) < 0.01 &&
		math.Abs(a.FreqHz-b.FreqHz) < max(0.4*a.BandwidthHz, 40e3, waveform.ReceiversApart*a.FreqHz)
}

// Agreement returns the log odds that two receivers' copies are of one frame, by channel and content alone.
// Frames asks for more than 0. It is for a stream of copies, to find those worth giving to Frames together.
func Agreement(a, b *Copy) float64 {
	if !sameChannel(&a.Frame, &b.Frame) {
		return math.Inf(-1)
	}
	if merit(b) > merit(a) {
		a, b = b, a
	}
	_, logOdds := lineUp(&a.Frame, &b.Frame)
	return logOdds
}

// admits reports whether a copy is of the group's frame, and how its symbols line up.
func (g group) admits(c *Copy) (shift int, ok bool) {
	if slices.ContainsFunc(g, func(m member) bool { return m.Receiver == c.Receiver }) {
		return 0, false
	}
	shift, logOdds := lineUp(&g[0].Frame, &c.Frame)
	return shift, logOdds > 0
}

// lineUp returns the shift at which c best agrees with a better copy, and the log odds if they are above 0.
func lineUp(leader, c *chirp.Frame) (shift int, best float64) {
	switch {
	case c.CRC != chirp.CRCUnread && bytes.Equal(c.Payload, leader.Payload):
		return 0, math.Inf(1)
	case len(c.ErrorMap.Symbols) == 0 || len(leader.ErrorMap.Symbols) == 0:
		if c.CRC == chirp.CRCBad && similarBytes(leader.Payload, c.Payload) {
			best = 1
		}
		return 0, best
	case areClearlyTwoFrames(leader, c):
		return 0, 0
	case brokeAway(leader, c) || brokeAway(c, leader):
		return 0, minSharedLogOdds
	}
	// A frame with no CRC is overruled only where it was a guess.
	allowed := maxConflicts
	if c.CRC == chirp.CRCNone {
		allowed = 0
	}
	reach := 0
	if c.CRC == chirp.CRCUnread || leader.CRC == chirp.CRCUnread {
		reach = 2
	}
	for try := -reach; try <= reach; try++ {
		if logOdds := agreement(leader, c, try, allowed) - 3*math.Abs(float64(try)); logOdds > best {
			shift, best = try, logOdds
		}
	}
	if best > 0 && c.CRC == chirp.CRCOK && !mayBeOneFrame(leader, c) {
		return 0, 0
	}
	return shift, best
}

// similarBytes is all that can be asked of a copy with no error map.
func similarBytes(a, b []byte) bool {
	same := 0
	for i := range min(len(a), len(b)) {
		if a[i] == b[i] {
			same++
		}
	}
	return len(a) == len(b) && 4*same >= len(a)
}

// agreement returns the log odds that two copies carry the same symbols, against unrelated ones:
// Σ ln Σ_v p_a(v)·p_b(v)/p(v). Different frames often share their header, so it counts for little, and
// they may share most of their payload, so a few symbols on which both are sure and differ settle it.
func agreement(a, b *chirp.Frame, shift, allowedConflicts int) (logOdds float64) {
	const sure = 0.999
	conflicts := 0
	for i, symbol := range a.ErrorMap.Symbols { // strangers are turned away here, at little cost
		if k := i + shift; k >= 0 && k < len(b.ErrorMap.Symbols) && len(b.ErrorMap.Symbols[k].Candidates) > 0 {
			if x, y := symbol.Candidates[0], b.ErrorMap.Symbols[k].Candidates[0]; x.Value != y.Value && min(x.Probability, y.Probability) > sure {
				if conflicts++; conflicts > allowedConflicts {
					return math.Inf(-1)
				}
			}
		}
	}
	logOdds, _ = runningAgreement(a, b, shift)
	return logOdds
}

// runningAgreement returns agreement's sum over all symbols, and the highest that it got after the header.
func runningAgreement(a, b *chirp.Frame, shift int) (logOdds, peak float64) {
	const mostFromHeader = 4
	for i := range a.ErrorMap.Symbols {
		if i == coding.FirstBlockSymbols {
			logOdds = min(logOdds, mostFromHeader)
		}
		x, y := opinionOf(a, i), opinionOf(b, i+shift)
		if len(y.listed) == 0 {
			continue
		}
		odds, left := 0.0, 1.0
		for _, c := range x.listed {
			odds, left = odds+c.Probability*y.likelihood(c.Value), left-c.Probability
		}
		logOdds += math.Log(0.02 + odds + max(0, left))
		if i >= coding.FirstBlockSymbols {
			peak = max(peak, logOdds)
		}
	}
	return logOdds, peak
}
