package combine

import (
	"bytes"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// maxCopiesToRetry bounds the tries that leave one copy out. More copies outvote a wrong one anyway.
const maxCopiesToRetry = 5

// verdict returns the frame that the copies show together, on the clock of the best. Other copies take a
// receiver's pass away only by showing that it lost its place, or that another payload is likelier.
func (g group) verdict() chirp.Frame {
	best, soft := *g[0].Frame, g.withSymbols()
	switch {
	case g[0].isBroken: // and so are all the others
		return refused(best)
	case g.isUnanimous() || isBeyondDoubt(&best):
		return best
	case !soft.canBeSummed():
		return g.leastDoubted()
	}

	all := soft.read()
	switch {
	case rulesOut(&best, all): // the others heard a similar frame, or lost their place
		return best
	case all.passes(coding.MaxDoubt):
		return all.describe(best, chirp.CRCOK)
	case all != nil && (all.Good || all.Ambiguous): // setting evidence aside would only hide the rival
		if g.isSolePass(all.Payload) {
			return best
		}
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

// isSolePass reports whether the best copy passed with a payload, and none passed with another.
func (g group) isSolePass(payload []byte) bool {
	isRival := func(m member) bool { return m.CRC == chirp.CRCOK && !m.isBroken && !bytes.Equal(m.Payload, payload) }
	return g[0].CRC == chirp.CRCOK && !slices.ContainsFunc(g, isRival)
}

// leastDoubted chooses among copies that cannot be summed.
func (g group) leastDoubted() chirp.Frame {
	best := g[0].Frame
	for _, m := range g[1:] {
		if m.CRC == best.CRC && !m.isBroken && !haveOnePayload(m.Frame, best) && m.Doubt() < best.Doubt() && len(m.ErrorMap.BytePError) > 0 {
			best = m.Frame
		}
	}
	f := *best
	f.TimeS = g[0].TimeS
	return f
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
	mostDoubt := coding.MaxDoubt / float64(len(tries)+otherTries)
	var passed []chirp.Frame
	if best.CRC == chirp.CRCOK {
		passed = append(passed, best)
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
