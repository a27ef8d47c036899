package combine

import (
	"bytes"
	"slices"

	"github.com/dechirp/dechirp/chirp"
)

// maxDoubt is the chance of being wrong, by the symbols' probabilities, with which a pass is believed.
// A CRC of 16 bits lets wrong payloads through, above all in the last two bytes. Few frames come near
// this limit, which is also a single receiver's, so far fewer are wrong.
const maxDoubt = 2e-3

// maxCopiesToRetry bounds the tries that leave one copy out. More copies outvote a wrong one anyway.
const maxCopiesToRetry = 5

// withSymbols returns the copies that go into the sum. A stock gateway's has only bytes.
func (g group) withSymbols() (soft group) {
	for _, m := range g {
		if len(m.ErrorMap.Symbols) > 0 && !m.isBroken && len(soft) < maxCopies {
			soft = append(soft, m)
		}
	}
	return soft
}

func (g group) canBeSummed() bool { return len(g) > 1 }

// verdict returns the frame that the copies show together, on the clock of the best.
func (g group) verdict() chirp.Frame {
	best, soft := g[0].Frame, g.withSymbols()
	switch {
	case g[0].isBroken: // and so are all the others
		return refused(best)
	case g.isUnanimous() || isBeyondDoubt(&best):
		return best
	case !soft.canBeSummed():
		return believedAlone(best, maxDoubt)
	}

	all := soft.read()
	switch {
	case rulesOut(&best, all): // the others heard a similar frame, or lost their place
		return believedAlone(best, maxDoubt)
	case all.passes(maxDoubt):
		return all.describe(best, chirp.CRCOK)
	case all != nil && (all.Good || all.Ambiguous): // setting evidence aside would only hide the rival
		return all.describe(best, chirp.CRCBad)
	case all != nil && !all.layout.CRC && all.isCredible && best.CRC != chirp.CRCOK:
		return all.describe(best, chirp.CRCNone)
	}

	if f, ok := soft.retry(best, all); ok {
		return f
	}
	if all != nil && all.isCredible && all.layout.CRC {
		return all.describe(best, chirp.CRCBad)
	}
	return refused(best)
}

// isUnanimous reports whether two or more copies passed, all with one payload. Their noise is
// independent, so they do not make the same mistake.
func (g group) isUnanimous() bool {
	passed := 0
	for _, m := range g {
		if m.CRC != chirp.CRCOK || m.isBroken {
			continue
		}
		if !bytes.Equal(m.Payload, g[0].Payload) {
			return false
		}
		passed++
	}
	return passed > 1
}

// believedAlone returns a copy as it is, or as bad if its own error map doubts its pass.
func believedAlone(f chirp.Frame, mostDoubt float64) chirp.Frame {
	if payloadDoubt(f.ErrorMap.BytePError) > mostDoubt {
		return refused(f)
	}
	return f
}

func refused(f chirp.Frame) chirp.Frame {
	if f.CRC == chirp.CRCOK {
		f.CRC = chirp.CRCBad
	}
	return f
}

// retry is for copies that show no payload together. One of them may be sure and wrong, if it is badly
// synchronised or under another frame, and they may have mistaken LDRO. All tries that pass must agree.
func (g group) retry(best chirp.Frame, all *reading) (f chirp.Frame, ok bool) {
	var tries []*reading
	if all != nil && all.mayMistakeLDRO() {
		tries = append(tries, all.withOtherLDRO())
	}
	if len(g) > 2 && len(g) <= maxCopiesToRetry {
		for i := range g {
			tries = append(tries, slices.Delete(slices.Clone(g), i, i+1).read())
		}
	}

	// Each try is another chance for a wrong payload, so they share the doubt that one is allowed.
	const otherTries = 2 // all the copies together, and the best alone
	mostDoubt := maxDoubt / float64(len(tries)+otherTries)
	var passed []chirp.Frame
	if alone := believedAlone(best, mostDoubt); alone.CRC == chirp.CRCOK {
		passed = append(passed, alone)
	}
	for _, r := range tries {
		if r.passes(mostDoubt) && !rulesOut(&best, r) {
			passed = append(passed, r.describe(best, chirp.CRCOK))
		}
	}
	if len(passed) == 0 {
		return f, false
	}
	isRival := func(other chirp.Frame) bool { return !bytes.Equal(other.Payload, passed[0].Payload) }
	return passed[0], !slices.ContainsFunc(passed, isRival)
}
