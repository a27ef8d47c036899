package combine

import (
	"bytes"
	"math"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// maxMisheardLogOdds is how strongly a receiver may favour a wrong payload that passes the CRC. Noise
// gets so far once in a million frames, which leaves room for an error map that is too sure of itself.
const maxMisheardLogOdds = 14

// isClean reports whether a copy passed its CRC as it was heard.
func isClean(f *chirp.Frame) bool { return f.CRC == chirp.CRCOK && !f.Repaired() }

// isBeyondDoubt reports whether a copy passed unrepaired, and so clearly that no other can overrule it.
// Another payload differs in two symbols or more, so the two least sure bound its odds.
func isBeyondDoubt(f *chirp.Frame) bool {
	if !isClean(f) || len(f.ErrorMap.Symbols) == 0 {
		return false
	}
	var worst, next float64
	for _, s := range f.ErrorMap.Symbols {
		odds := s.PError() / (1 - s.PError())
		worst, next = max(worst, odds), max(next, min(worst, odds))
	}
	return math.Log(worst*next) < -maxMisheardLogOdds
}

// areClearlyTwoFrames settles most pairs of clean copies without the decoding that mayBeOneFrame needs.
// If they are one frame, then wherever they differ one of them has misheard, and at best the less sure.
func areClearlyTwoFrames(a, b *chirp.Frame) bool {
	if !isClean(a) || !isClean(b) {
		return false
	}
	odds, limit := 1.0, math.Exp(maxMisheardLogOdds)
	for i := 0; i < min(len(a.ErrorMap.Symbols), len(b.ErrorMap.Symbols)) && odds < limit; i++ {
		x, y := a.ErrorMap.Symbols[i].Candidates[0].Value, b.ErrorMap.Symbols[i].Candidates[0].Value
		if x != y {
			ofA, ofB := opinionOf(a, i), opinionOf(b, i)
			odds *= min(ofA.likelihood(x)/ofA.likelihood(y), ofB.likelihood(y)/ofB.likelihood(x))
		}
	}
	return odds >= limit
}

// mayBeOneFrame reports whether two copies that passed with different payloads can have heard the same
// symbols. They are different frames if any one reading fits them far worse than their own two.
func mayBeOneFrame(a, b *chirp.Frame) bool {
	pair := group{{Frame: a}, {Frame: b}}
	joint := readAs(coding.LayoutOf(a.Settings, len(a.Payload)), newSum(pair))
	return misheardLogOdds(a, joint)+misheardLogOdds(b, joint) < maxMisheardLogOdds
}

// rulesOut reports whether a copy passed with another payload than a reading's, and cannot have misheard that.
// A repaired copy rules out nothing: its search may have missed the right payload, and passed by chance.
func rulesOut(f *chirp.Frame, r *reading) bool {
	return r != nil && isClean(f) && !isBare(f) && !bytes.Equal(f.Payload, r.Payload) && misheardLogOdds(f, r) >= maxMisheardLogOdds
}

// misheardLogOdds returns how strongly a copy favours its own reading over another.
func misheardLogOdds(f *chirp.Frame, other *reading) float64 {
	own := readAs(coding.LayoutOf(f.Settings, len(f.Payload)), newSum(group{{Frame: f}}))
	return logLikelihood(f, own.Symbols) - logLikelihood(f, other.Symbols)
}

// logLikelihood returns how much better some symbols explain a copy than blind guesses do.
func logLikelihood(f *chirp.Frame, symbols []uint16) (sum float64) {
	for i, symbol := range symbols {
		sum += math.Log(opinionOf(f, i).likelihood(int(symbol)))
	}
	return sum
}
