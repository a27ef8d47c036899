package combine

import (
	"math"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// maxConflicts are the symbols in which a copy may be sure and wrong.
const maxConflicts = 3

// maxShift is how far two copies' symbols may be out of step: without a header, a receiver may miscount where the data start.
func maxShift(a, b *chirp.Frame) int {
	if a.CRC == chirp.CRCUnread || b.CRC == chirp.CRCUnread {
		return 2
	}
	return 0
}

// lineUp returns the shift at which c's symbols best agree with a better copy's, and the log odds if they are above 0.
func lineUp(leader, c *chirp.Frame) (shift int, best float64) {
	switch {
	case haveOnePayload(leader, c):
		return 0, math.Inf(1)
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
	for try := -maxShift(leader, c); try <= maxShift(leader, c); try++ {
		if logOdds := agreement(leader, c, try, allowed) - 3*math.Abs(float64(try)); logOdds > best {
			shift, best = try, logOdds
		}
	}
	if best > 0 && c.CRC == chirp.CRCOK && !mayBeOneFrame(leader, c) {
		return 0, 0
	}
	return shift, best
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

// plausible reports whether two copies differ in no more of their confident symbols than they should. Agreement
// weighs one frame against an unrelated one, and this tells it from a similar one.
func plausible(a, b *chirp.Frame) bool {
	const confident, spare = 0.8, 2
	if isBare(a) || isBare(b) {
		return 4*sameBytes(a.Payload, b.Payload) >= 3*len(a.Payload)
	}
	for shift := -maxShift(a, b); shift <= maxShift(a, b); shift++ {
		expected, differing := 0.0, 0.0
		for i := max(0, -shift); i < min(len(a.ErrorMap.Symbols), len(b.ErrorMap.Symbols)-shift); i++ {
			x, y := a.ErrorMap.Symbols[i].Candidates[0], b.ErrorMap.Symbols[i+shift].Candidates[0]
			if min(x.Probability, y.Probability) > confident {
				if expected += 1 - x.Probability*y.Probability; x.Value != y.Value {
					differing++
				}
			}
		}
		if differing <= expected+2*math.Sqrt(expected)+spare {
			return true
		}
	}
	return false
}
