package matcher

import (
	"hash/maphash"
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/edge"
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
	payload string
	content string // what its code carried, or else its payload
	stamps  []stamp
	frame   *Frame // for the latest maxWeighed frames only
	atMS    int64
	slot    slot
	freqHz  float64
	// These are the numbers of the traces before it with the same key, or 0.
	sameContent, sameSlot int
}

type slot struct {
	number          int64
	recording, good bool
}

// memory finds the frames that are out by their content, and damaged ones by their time. It links them by number,
// from 1, since the garbage collector's time goes by pointers, and results are late while it runs.
type memory struct {
	traces    []trace
	forgotten int
	// The latest with each key.
	byContent map[uint64]int
	bySlot    map[slot]int
}

var contentSeed = maphash.MakeSeed()

func (t *trace) contentKey() uint64 { return maphash.String(contentSeed, t.content) }

// trace returns nil for one that is forgotten. The result is valid until the next add.
func (m *memory) trace(number int) *trace {
	if number <= m.forgotten {
		return nil
	}
	return &m.traces[number-m.forgotten-1]
}

func dropIfLatest[K comparable](latest map[K]int, key K, number int) {
	if latest[key] == number {
		delete(latest, key)
	}
}

func (m *memory) add(t *trace) {
	key, number := t.contentKey(), m.forgotten+len(m.traces)+1
	t.sameContent, t.sameSlot = m.byContent[key], m.bySlot[t.slot]
	m.traces, m.byContent[key], m.bySlot[t.slot] = append(m.traces, *t), number, number
	if old := m.trace(number - maxWeighed); old != nil {
		old.frame = nil
	}
	for len(m.traces) > maxRemembered || t.atMS-m.traces[0].atMS > rememberFor.Milliseconds() {
		m.forgotten++
		dropIfLatest(m.byContent, m.traces[0].contentKey(), m.forgotten)
		dropIfLatest(m.bySlot, m.traces[0].slot, m.forgotten)
		m.traces[0], m.traces = trace{}, m.traces[1:]
	}
}

// find returns the frame that t repeats, if any: a good one for choice.
func (m *memory) find(t *trace, f *chirp.Frame, now time.Time) (best *trace) {
	const mostRepeats = 1024
	nearestS := math.Inf(1)
	consider := func(old *trace) {
		if old.slot.recording == t.slot.recording && sameChannel(f, old.freqHz) {
			if seconds, ok := old.repeatedBy(t, f, now); ok && seconds <= nearestS {
				best, nearestS = old, seconds
			}
		}
	}
	for old, n := m.trace(m.byContent[t.contentKey()]), 0; old != nil && n < mostRepeats; old, n = m.trace(old.sameContent), n+1 {
		consider(old)
	}
	if best != nil {
		return best
	}
	// The slots are in corrected time, so only a clock that has not been compared yet needs a wide search.
	reach := int64(1)
	if s := t.stamps[0].source; len(s.peers) == 0 || now.Sub(s.first) < settling {
		reach = wideS / slotS
	}
	for _, good := range []bool{true, false} {
		for n := t.slot.number - reach; n <= t.slot.number+reach && (!good || !t.slot.good); n++ {
			for old := m.trace(m.bySlot[slot{n, t.slot.recording, good}]); old != nil; old = m.trace(old.sameSlot) {
				consider(old)
			}
		}
		if best != nil {
			break
		}
	}
	return best
}

// isHeardAgain reports whether a new receiver had the same content at the same moment. That settles it,
// whatever else was gathered with that copy: a damaged one of a like frame may have been.
func (t *trace) isHeardAgain(late *trace, f *chirp.Frame, now time.Time) (seconds float64, ok bool) {
	if t.content != late.content || t.stamps[0].Kind == edge.Gateway {
		return 0, false
	}
	for _, s := range late.stamps {
		seconds, r := apart(s, t.stamps[0], symbolS(f), []byte(late.payload), now)
		if s.Kind != edge.Gateway && !t.wasHeardBy(s) && r == ifAgreeing && seconds < f.DurationS/2 {
			return seconds, true
		}
	}
	return 0, false
}

func (t *trace) repeatedBy(late *trace, f *chirp.Frame, now time.Time) (seconds float64, ok bool) {
	const sameMomentS = 0.003
	if seconds, ok := t.isHeardAgain(late, f, now); ok {
		return seconds, true
	}
	seconds, r := apart(late.stamps[0], t.stamps[0], symbolS(f), []byte(late.payload), now)
	if r == outOfReach {
		return 0, false
	}
	for _, s := range late.stamps {
		// A receiver hears a frame once, though it may send its copy again.
		if t.wasHeardBy(s) {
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
