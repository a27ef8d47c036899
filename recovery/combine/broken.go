package combine

import (
	"bytes"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// A receiver that drops samples or is retuned inside a frame hears clean chirps with wrong values from
// there on, and may then repair them into a payload that passes the CRC. The other copies show it.

const (
	// minSharedLogOdds make two copies' beginnings one frame's: the header, and two clear symbols more.
	minSharedLogOdds = 12
	// minLostLogOdds show that two copies have parted: three clear symbols that differ, with no recovery.
	minLostLogOdds = 10
)

// overrulesClearSymbols reports whether a copy passed only by changing more symbols than it had doubts about.
func overrulesClearSymbols(f *chirp.Frame) bool {
	const doubtfulPError = 0.01 // noise is seldom behind an error in a surer symbol
	if f.CRC != chirp.CRCOK || !f.Repaired() {
		return false
	}
	doubtful := 0
	for _, s := range f.ErrorMap.Symbols {
		if s.PError() > doubtfulPError {
			doubtful++
		}
	}
	return f.Corrected > doubtful && !isMapOfPayload(f)
}

// isMapOfPayload reports whether a map only spells out the payload, as that of a sure frame from an edge does.
// It then says nothing of how the frame was repaired.
func isMapOfPayload(f *chirp.Frame) bool {
	l := coding.LayoutOf(f.Settings, len(f.Payload))
	if !hasSymbols(f) || !l.CanBeEncoded() || l.Symbols() != len(f.ErrorMap.Symbols) {
		return false
	}
	sent := coding.Encode(l, f.Payload, nil)
	for i, value := range sent[:max(0, len(sent)-coding.FirstBlockSymbols)] { // the rest hold padding
		if f.ErrorMap.Symbols[i].Candidates[0].Value != int(value) {
			return false
		}
	}
	return !slices.ContainsFunc(f.ErrorMap.Symbols, func(s chirp.Symbol) bool { return s.PError() != f.ErrorMap.Symbols[0].PError() })
}

// brokeAway reports whether such a copy begins as another does, and then parts from it for good.
func brokeAway(f, other *chirp.Frame) bool {
	if !overrulesClearSymbols(f) || bytes.Equal(f.Payload, other.Payload) {
		return false
	}
	logOdds, peak := runningAgreement(f, other, 0)
	return peak > minSharedLogOdds && peak-logOdds > minLostLogOdds
}

// withBrokenLast marks the copies that broke away from another, unless a second pass bears them out.
func (g group) withBrokenLast() group {
	var whole, broken group
	for _, m := range g {
		isBorneOut, hasParted := false, false
		for i := range g {
			if other := &g[i]; other.Frame != m.Frame {
				isBorneOut = isBorneOut || other.CRC == chirp.CRCOK && bytes.Equal(other.Payload, m.Payload)
				hasParted = hasParted || brokeAway(m.Frame, other.Frame)
			}
		}
		m.isBroken = m.isBroken || hasParted && !isBorneOut
		if m.isBroken {
			broken = append(broken, m)
		} else {
			whole = append(whole, m)
		}
	}
	return slices.Concat(whole, broken)
}
