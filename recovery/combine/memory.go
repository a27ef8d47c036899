package combine

import (
	"hash/maphash"
	"slices"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

const (
	// Frames that are out are remembered so long, and so many, against copies that come late.
	rememberFor   = 10 * time.Minute
	maxRemembered = 100_000
	// mostCompared frames with one key are looked at.
	mostCompared = 1024
)

// wholeBytes are for keeping the latest frames' copies whole, so that a late copy can be summed with them.
// A live copy is late by seconds, and one from a file by as much as a file holds.
var wholeBytes = [axes]int{timeOfDay: 8 << 20, recordedTime: 48 << 20, commonTime: 256 << 20, counters: 256 << 20, arrivals: 8 << 20}

// Memo is what a caller has made of a frame.
type Memo struct {
	// ID and Verdict mean nothing here.
	ID, Verdict string
	// Payload is the frame's, and Carried what a code within it held, if any.
	Payload, Carried string
}

// trace is what is remembered of a frame that is out.
type trace struct {
	Memo
	stamps []stamp // the best copy's first
	whole  *whole  // for the latest frames only
	label  *Heard  // nil unless it came with a device or a counter
	atMS   int64
	slot   slot

	freqHz             float64
	bandwidthHz, doubt float32
	sf                 int8
	isInverted         bool
	crc                chirp.CRCStatus
	// These are the numbers of the traces before it with the same key, or 0.
	samePayload, sameSlot int
}

type whole struct {
	frame  *Heard
	copies []*Heard
	bytes  int
}

type slot struct {
	number int64
	axis   axis
	passed bool
}

// memory finds the frames that are out by their payload, and by their place. It links them by number,
// from 1, since the garbage collector's time goes by pointers, and results are late while it runs.
type memory struct {
	traces    []trace
	forgotten int
	// The latest with each key.
	byPayload map[uint64]int
	bySlot    map[slot]int
	// For each axis, the numbers of the traces that are whole, and what they take.
	wholes     [axes][]int
	wholeBytes [axes]int
}

var payloadSeed = maphash.MakeSeed()

func (t *trace) payloadKey() uint64 { return maphash.String(payloadSeed, t.Payload) }

func (m *memory) added() int { return m.forgotten + len(m.traces) }

// trace returns nil for one that is forgotten. The result is valid until the next add.
func (m *memory) trace(number int) *trace {
	if number <= m.forgotten {
		return nil
	}
	return &m.traces[number-m.forgotten-1]
}

func (m *memory) add(t trace) {
	if m.bySlot == nil {
		m.byPayload, m.bySlot = map[uint64]int{}, map[slot]int{}
	}
	key, number, on := t.payloadKey(), m.added()+1, t.slot.axis
	t.samePayload, t.sameSlot = m.byPayload[key], m.bySlot[t.slot]
	m.traces, m.byPayload[key], m.bySlot[t.slot] = append(m.traces, t), number, number

	m.wholes[on], m.wholeBytes[on] = append(m.wholes[on], number), m.wholeBytes[on]+t.whole.bytes
	for len(m.wholes[on]) > 0 && (m.wholeBytes[on] > wholeBytes[on] || m.wholes[on][0] <= m.forgotten) {
		m.strip(m.trace(m.wholes[on][0]))
		m.wholes[on] = m.wholes[on][1:]
	}
	m.expire(t.atMS)
}

func (m *memory) strip(t *trace) {
	if t != nil && t.whole != nil {
		m.wholeBytes[t.slot.axis] -= t.whole.bytes
		t.whole = nil
	}
}

func (m *memory) expire(nowMS int64) {
	for len(m.traces) > maxRemembered || len(m.traces) > 0 && nowMS-m.traces[0].atMS > rememberFor.Milliseconds() {
		oldest := &m.traces[0]
		m.forgotten++
		m.strip(oldest)
		dropIfLatest(m.byPayload, oldest.payloadKey(), m.forgotten)
		dropIfLatest(m.bySlot, oldest.slot, m.forgotten)
		m.traces[0], m.traces = trace{}, m.traces[1:]
	}
}

func dropIfLatest[K comparable](latest map[K]int, key K, number int) {
	if latest[key] == number {
		delete(latest, key)
	}
}

// chain visits the traces with one key, from the latest back.
func (m *memory) chain(number int, before func(*trace) int, visit func(number int, t *trace)) {
	for t, n := m.trace(number), 0; t != nil && n < mostCompared; t, n = m.trace(number), n+1 {
		visit(number, t)
		number = before(t)
	}
}

// asCopy returns the frame as a receiver might have heard it. Once it is no longer whole, it has only its bytes.
func (t *trace) asCopy() *Heard {
	if t.whole != nil {
		return t.whole.frame
	}
	h := &Heard{}
	if t.label != nil {
		*h = *t.label
	}
	h.SF, h.BandwidthHz, h.Inverted, h.FreqHz = int(t.sf), waveform.Bandwidth(float64(t.bandwidthHz)), t.isInverted, t.freqHz
	h.CRC, h.Payload, h.Receiver = t.crc, []byte(t.Payload), t.stamps[0].name
	if t.doubt > 0 {
		h.ErrorMap.BytePError = slices.Repeat([]float64{float64(t.doubt)}, len(h.Payload))
	}
	h.prepare()
	h.stamp, h.isTaken = t.stamps[0], true
	h.prove(t.Carried)
	return h
}

func (h *Heard) prove(carried string) {
	if carried != "" {
		h.proof, h.hasTried = []byte(carried), true
	}
}

// sizeBytes is about what a frame takes in memory.
func sizeBytes(f *chirp.Frame) int {
	const perCopy, perByte, perSymbol, perCandidate = 400, 9, 24, 16
	size := perCopy + perByte*len(f.Payload) + perSymbol*len(f.ErrorMap.Symbols)
	for _, s := range f.ErrorMap.Symbols {
		size += perCandidate * len(s.Candidates)
	}
	return size
}
