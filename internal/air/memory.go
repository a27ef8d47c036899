package air

import (
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/edge"
)

const (
	// Frames that are out are remembered so long, and so many, against copies that come late.
	rememberFor   = 10 * time.Minute
	maxRemembered = 100_000
	slotS         = 0.25
)

// trace is what is remembered of a frame that is out.
type trace struct {
	id      string
	at      time.Time
	slot    slot
	freqHz  float64
	payload string
	content string // what its code carried, or else its payload
	stamps  []stamp
}

type slot struct {
	number          int64
	recording, good bool
}

// memory finds the frames that are out by their content, and damaged ones by their time.
type memory struct {
	oldest    []*trace
	byContent map[string][]*trace
	bySlot    map[slot][]*trace
}

func dropFirst[K comparable](index map[K][]*trace, key K) {
	if index[key] = index[key][1:]; len(index[key]) == 0 {
		delete(index, key)
	}
}

func (m *memory) add(t *trace) {
	m.oldest, m.byContent[t.content], m.bySlot[t.slot] = append(m.oldest, t), append(m.byContent[t.content], t), append(m.bySlot[t.slot], t)
	for len(m.oldest) > maxRemembered || t.at.Sub(m.oldest[0].at) > rememberFor {
		dropFirst(m.byContent, m.oldest[0].content)
		dropFirst(m.bySlot, m.oldest[0].slot)
		m.oldest[0], m.oldest = nil, m.oldest[1:]
	}
}

// find returns the frame that t repeats, if any: a good one for choice.
func (m *memory) find(t *trace, f *chirp.Frame, now time.Time) (best *trace) {
	const mostRepeats = 1024
	nearestS := math.Inf(1)
	consider := func(traces []*trace) {
		for _, old := range traces {
			if old.slot.recording != t.slot.recording || !sameChannel(f, old.freqHz) {
				continue
			}
			if seconds, ok := old.repeatedBy(t, f, now); ok && seconds < nearestS {
				best, nearestS = old, seconds
			}
		}
	}
	same := m.byContent[t.content]
	if consider(same[max(0, len(same)-mostRepeats):]); best != nil {
		return best
	}
	// The slots are in corrected time, so only a clock that has not been compared yet needs a wide search.
	reach := int64(1)
	if s := t.stamps[0].source; len(s.peers) == 0 || now.Sub(s.first) < settling {
		reach = wideS / slotS
	}
	for _, good := range []bool{true, false} {
		for n := t.slot.number - reach; n <= t.slot.number+reach && (!good || !t.slot.good); n++ {
			consider(m.bySlot[slot{n, t.slot.recording, good}])
		}
		if best != nil {
			break
		}
	}
	return best
}

func (t *trace) repeatedBy(late *trace, f *chirp.Frame, now time.Time) (seconds float64, ok bool) {
	const sameMomentS = 0.003
	seconds, r := apart(late.stamps[0], t.stamps[0], symbolS(f), []byte(late.payload), now)
	if r == outOfReach {
		return 0, false
	}
	for _, s := range late.stamps {
		// A receiver hears a frame once, though it may send its copy again.
		if slices.ContainsFunc(t.stamps, func(old stamp) bool { return old.name == s.name }) {
			return 0, slices.Contains(t.stamps, s)
		}
	}
	same := sameBytes(t.payload, late.payload)
	if late.stamps[0].Kind == edge.Gateway || t.stamps[0].Kind == edge.Gateway { // their times say little
		return seconds, t.content == late.content || r == ifAgreeing && 4*same >= 3*len(t.payload)
	}
	return seconds, t.content == late.content || r >= ifSure && 4*same >= 3*len(t.payload) ||
		r >= ifPlausible && (4*same >= len(t.payload) || seconds < sameMomentS+2.5*symbolS(f))
}
