package matcher

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/combine"
)

// MaxCopies are put to one frame. More count as late.
const MaxCopies = 48

// gather returns h and the copies that agree with it or with the best of those, one from each source.
func (m *Matcher) gather(h *Heard, now time.Time) []*Heard {
	copies := m.addAgreeing([]*Heard{h}, h, now)
	if best := slices.MaxFunc(copies, func(a, b *Heard) int { return cmp.Compare(a.merit(), b.merit()) }); best != h && !h.isClean {
		copies = m.addAgreeing(copies, best, now)
	}
	return copies
}

func (h *Heard) merit() float64 {
	switch h.CRC {
	case chirp.CRCOK:
		return h.SNRdB + 2000
	case chirp.CRCUnread:
		return h.SNRdB
	}
	return h.SNRdB + 1000
}

// candidate is a copy that agrees with another.
type candidate struct {
	*Heard
	seconds, logOdds float64
	reach            reach
}

// candidates returns the copies that agree with h, the likeliest first.
func (m *Matcher) candidates(h *Heard, now time.Time) (found []candidate) {
	all, chirpS := m.byTime[h.stamp.domain()], symbolS(&h.Frame)
	for _, c := range all[index(all, h.stamp.timeS-wideS):index(all, h.stamp.timeS+wideS)] {
		if c.done || c.stamp.source == h.stamp.source || !sameChannel(&h.Frame, c.FreqHz) {
			continue
		}
		isEqual := c.CRC != chirp.CRCUnread && string(c.Payload) == string(h.Payload)
		// This is most pairs on a busy channel. If two such are one frame after all, findRival shows it.
		if c.isClean && h.isClean && !isEqual && math.Abs(c.stamp.timeS-h.stamp.timeS) > stepS {
			continue
		}
		seconds, r := apart(h.stamp, c.stamp, chirpS, h.Payload, now)
		if r == outOfReach || r == ifEqual && !isEqual {
			continue
		}
		logOdds := combine.Agreement(&h.Copy, &c.Copy)
		if logOdds > 0 && !isEqual && isBare(&h.Frame, &c.Frame) {
			logOdds = math.Log(256) * float64(sameBytes(h.Payload, c.Payload))
		}
		if logOdds > 0 && (isEqual || r == ifAgreeing || (r == ifPlausible || logOdds > sureLogOdds) && plausible(&h.Frame, &c.Frame)) {
			found = append(found, candidate{c, seconds, logOdds, r})
		}
	}
	slices.SortFunc(found, func(a, b candidate) int {
		return cmp.Or(cmp.Compare(b.logOdds, a.logOdds), cmp.Compare(a.seconds, b.seconds))
	})
	return found
}

// isBare reports whether only the bytes can be compared, as with a stock gateway's copy.
func isBare(a, b *chirp.Frame) bool {
	return len(a.ErrorMap.Symbols) == 0 || len(b.ErrorMap.Symbols) == 0
}

func sameBytes[T string | []byte](a, b T) (same int) {
	for i := range min(len(a), len(b)) {
		if a[i] == b[i] {
			same++
		}
	}
	return same
}

// plausible reports whether two copies differ in no more of their confident symbols than they should. Agreement
// weighs one frame against an unrelated one, and this tells it from a similar one.
func plausible(a, b *chirp.Frame) bool {
	const confident, spare = 0.8, 2
	if isBare(a, b) {
		return 4*sameBytes(a.Payload, b.Payload) >= 3*len(a.Payload)
	}
	reach := 0
	if a.CRC == chirp.CRCUnread || b.CRC == chirp.CRCUnread {
		reach = 2
	}
	for shift := -reach; shift <= reach; shift++ {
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

func (m *Matcher) addAgreeing(copies []*Heard, h *Heard, now time.Time) []*Heard {
	for _, c := range m.candidates(h, now) {
		if len(copies) == MaxCopies || slices.ContainsFunc(copies, func(old *Heard) bool { return old.stamp.source == c.stamp.source }) {
			continue
		}
		// Where the clocks do not vouch for the match, neither copy may have a far better one.
		if (c.reach != ifAgreeing || isBare(&h.Frame, &c.Frame)) && !math.IsInf(c.logOdds, 1) && (m.prefers(c.Heard, h, c.logOdds, now) || m.prefers(h, c.Heard, c.logOdds, now)) {
			continue
		}
		copies = append(copies, c.Heard)
	}
	return copies
}

// prefers reports whether h has a much better match than other, which is not a copy of other's frame.
func (m *Matcher) prefers(h, other *Heard, logOdds float64, now time.Time) bool {
	return slices.ContainsFunc(m.candidates(h, now), func(rival candidate) bool {
		return rival.logOdds > logOdds+sureLogOdds && (rival.stamp.source == other.stamp.source || !plausible(&rival.Frame, &other.Frame))
	})
}

// combined returns what package combine makes of h, and of those among the copies that are of its frame.
func combined(h *Heard, copies []*Heard) *Frame {
	numbered := make([]combine.Copy, len(copies))
	for i, c := range copies {
		numbered[i] = combine.Copy{Receiver: strconv.Itoa(i), Frame: c.Frame} // two runs may have one name
	}
	f := &Frame{Frame: h.Frame, Copies: []*Heard{h}}
	for _, r := range combine.Frames(numbered, 2*wideS) {
		members := make([]*Heard, len(r.Copies))
		for i, c := range r.Copies {
			n, _ := strconv.Atoi(c.Receiver)
			members[i] = copies[n]
		}
		if slices.Contains(members, h) {
			f.Frame, f.Combined, f.Copies = r.Frame, r.Combined, members
		}
	}
	return f
}

// decode returns the frame that h is part of.
func (m *Matcher) decode(h *Heard, copies []*Heard) *Frame {
	f := combined(h, copies)
	if f.Good = f.CRC == chirp.CRCOK; m.mend == nil || f.CRC == chirp.CRCUnread {
		return f
	}
	frames := []chirp.Frame{f.Frame}
	for i, c := range f.Copies {
		if !f.Good && c.CRC != chirp.CRCUnread && (i > 0 || f.Combined) {
			frames = append(frames, c.Frame)
		}
	}
	if inner, how, ok := m.mend(frames...); ok {
		f.Inner, f.How, f.Good = inner, how, true
	}
	return f
}
