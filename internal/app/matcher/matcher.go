// Package matcher turns a stream of copies from many receivers into frames, each once.
//
// A live frame is held briefly for its other copies, and goes out then if it is good. One that is bad or in
// doubt, and any frame of a recording, waits until the receivers that could still add to it have got past it.
package matcher

import (
	"maps"
	"math"
	"slices"
	"sort"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/recovery/consensus"
)

const (
	hold, gatewayHold = 110 * time.Millisecond, 250 * time.Millisecond
	// A receiver may be this much ahead of others that start with it, before they have said a word.
	liveHeadStart, recordingHeadStart = time.Second, 2 * time.Second
	// settling is how long a new receiver has to find the frames that it shares.
	settling = 4 * time.Second
	// longestWait is for a live receiver that is behind.
	longestWait = 30 * time.Second
	// sureLogOdds make two copies one frame though their times disagree.
	sureLogOdds = 15
	// MaxPending copies wait in a matcher. Past that the oldest go out as they are.
	MaxPending = 20_000
)

// Heard is a copy, with its place and bytes in the stream.
type Heard struct {
	edge.Message
	Seq     uint64
	Raw     []byte
	Arrived time.Time

	stamp   stamp
	isClean bool // it passed its CRC with no repair
	done    bool
	waiting *Frame // the last try at its frame, if that had to wait
	again   bool   // a copy has come since that may add to it
}

// Frame is a result.
type Frame struct {
	chirp.Frame
	Combined bool
	// Copies are in order of merit, the best first.
	Copies []*Heard
	// Inner is what the frame's code carried, and How it was found. Good says that it, or the CRC, vouches for the frame.
	Inner []byte
	How   string
	Good  bool
	// Repeats is the ID of this frame if it is out already, and Replaces if it was out damaged or wrong, and is now good.
	ID, Repeats, Replaces string
}

// Mender undoes the code within a frame, as codec.Spec's Mend does.
type Mender func(copies ...chirp.Frame) (inner []byte, how string, ok bool)

// Matcher serves one goroutine, and takes the time from its caller.
type Matcher struct {
	mend    Mender
	sources map[uint64]*source
	byTime  [2][]*Heard // live, and recordings
	byAge   []*Heard
	waiting []*Heard // live, and tried already
	memory  memory
	history consensus.History
	active  [2][]*source
}

// NewMatcher returns a matcher. mend is nil if the frames have no code with a check of its own.
func NewMatcher(mend Mender) *Matcher {
	return &Matcher{mend: mend, sources: map[uint64]*source{}, memory: memory{byContent: map[uint64]int{}, bySlot: map[slot]int{}}}
}

func symbolS(f *chirp.Frame) float64 { return float64(int(1)<<f.SF) / f.BandwidthHz }

// sameChannel is a quick test that is no stricter than package combine's.
func sameChannel(f *chirp.Frame, freqHz float64) bool {
	return math.Abs(f.FreqHz-freqHz) < max(0.4*f.BandwidthHz, 40e3, waveform.ReceiversApart*f.FreqHz)
}

func (s *source) domain() int {
	if s.isRecording() {
		return 1
	}
	return 0
}

func (m *Matcher) source(h edge.Header, now time.Time) *source {
	s := m.sources[h.Run]
	if s == nil {
		if len(m.sources) >= maxSource {
			m.forget(slices.MinFunc(slices.Collect(maps.Values(m.sources)), func(a, b *source) int { return a.last.Compare(b.last) }))
		}
		s = &source{Header: h, first: now, peers: map[*source]*offset{}}
		s.ProgressS, m.sources[h.Run] = math.Inf(-1), s
	}
	if now.After(s.last) {
		s.last = now
	}
	return s
}

func (m *Matcher) forget(s *source) {
	for peer := range s.peers {
		delete(peer.peers, s)
	}
	clear(s.peers)
	delete(m.sources, s.Run)
}

// Mark takes an edge's mark, with the times of its first and of this. isRead says that the copies before it have been added.
func (m *Matcher) Mark(mark edge.Mark, isRead bool, first, at time.Time) {
	s := m.source(mark.Header, at)
	if first.Before(s.first) {
		s.first = first
	}
	if isRead {
		s.ProgressS, s.ended = max(s.ProgressS, mark.ProgressS), mark.Ended
	}
}

func (m *Matcher) place(h *Heard) {
	s := m.source(h.Header, h.Arrived)
	s.name, s.ProgressS = h.Receiver, max(s.ProgressS, h.ProgressS)
	h.stamp = stamp{s, h.TimeS + float64(h.Preamble)*symbolS(&h.Frame)}
	h.isClean = h.CRC == chirp.CRCOK && !h.Repaired()
}

func index(all []*Heard, timeS float64) int {
	return sort.Search(len(all), func(i int) bool { return all[i].stamp.timeS >= timeS })
}

// Add takes a copy.
func (m *Matcher) Add(h *Heard) {
	m.place(h)
	all := &m.byTime[h.stamp.domain()]
	*all, m.byAge = slices.Insert(*all, index(*all, h.stamp.timeS), h), append(m.byAge, h)
	for _, old := range m.waiting {
		old.again = old.again || old.stamp.source != h.stamp.source && math.Abs(old.stamp.timeS-h.stamp.timeS) < wideS && sameChannel(&old.Frame, h.FreqHz)
	}
}

// Remember takes a frame that an earlier matcher gave.
func (m *Matcher) Remember(f *Frame, now time.Time) {
	for _, h := range f.Copies {
		h.Arrived = now
		m.place(h)
	}
	if m.mend != nil && f.Good {
		f.Inner, _, _ = m.mend(f.Frame)
	}
	m.share(f, now)
	m.settle(f)
	m.memory.add(newTrace(f, now))
}

// Pending returns the copies that are not in any frame yet, the oldest first.
func (m *Matcher) Pending() []*Heard { return m.byAge }

// ClockOffsetS returns how far the clock of a copy's receiver is ahead of those that it shares frames with.
func (h *Heard) ClockOffsetS() float64 { return h.stamp.aheadS() }

// Release gives emit the frames that are due, until it returns false. A frame with no header, or one that Repeats, is
// given only so that its copies can be counted. emit sets the ID of any other.
func (m *Matcher) Release(now time.Time, emit func(*Frame) bool) {
	if len(m.byAge) == 0 {
		return
	}
	m.waiting, m.active = m.waiting[:0], [2][]*source{m.active[0][:0], m.active[1][:0]}
	for _, s := range m.sources {
		if s.active(now) {
			m.active[s.domain()] = append(m.active[s.domain()], s)
		} else if now.Sub(s.last) > time.Hour {
			m.forget(s)
		}
	}
	for i, h := range m.byAge {
		forced := len(m.byAge)-i > MaxPending
		if !forced && now.Sub(h.Arrived) < hold {
			break
		}
		if f := m.try(h, forced, now); f != nil && !m.release(f, now, emit) {
			break
		}
	}
	isDone := func(h *Heard) bool { return h.done }
	m.byAge, m.byTime[0], m.byTime[1] = slices.DeleteFunc(m.byAge, isDone), slices.DeleteFunc(m.byTime[0], isDone), slices.DeleteFunc(m.byTime[1], isDone)
}

// try returns a copy's frame if that should go out now.
func (m *Matcher) try(h *Heard, forced bool, now time.Time) *Frame {
	f := h.waiting
	if h.done || h.stamp.isRecording() && !forced && !m.settled(h, nil, now) {
		return nil
	}
	if f == nil || h.again || slices.ContainsFunc(f.Copies, func(c *Heard) bool { return c.done }) {
		if copies := m.gather(h, now); f == nil || len(copies) != len(f.Copies) || slices.ContainsFunc(f.Copies, func(c *Heard) bool { return c.done }) {
			f = m.decode(h, copies)
			m.share(f, now)
		}
		for _, c := range f.Copies {
			c.waiting, c.again = f, false
		}
	}
	if f.Good && !f.isInDoubt() || forced || h.stamp.isRecording() || m.settled(h, f.Copies, now) {
		return f
	}
	m.waiting = append(m.waiting, h)
	return nil
}

// settled reports whether no receiver besides those of some copies is expected to add to h.
func (m *Matcher) settled(h *Heard, with []*Heard, now time.Time) bool {
	s, waited := h.stamp.source, now.Sub(h.Arrived)
	age, marginS := now.Sub(s.first), 0.0
	switch {
	case s.Kind == edge.Gateway:
		return waited > gatewayHold
	case s.isRecording():
		if marginS = stepS; age < recordingHeadStart {
			return false
		}
	case waited > longestWait:
		return true
	case age < liveHeadStart && len(with) < 3:
		return false
	}
	for _, other := range m.active[s.domain()] {
		if other == s || slices.ContainsFunc(with, func(c *Heard) bool { return c.stamp.source == other }) {
			continue
		}
		endS := h.TimeS + h.DurationS + marginS
		switch o := s.peers[other]; {
		case o != nil:
			endS -= o.seconds
		case s.isRecording():
			endS += wideS
		case len(with) < 3 && min(age, now.Sub(other.first)) < settling && waited < settling/2:
			return false
		case waited > settling/2: // they have shared nothing, so it is probably far away
			continue
		}
		if other.ProgressS < endS {
			return false
		}
	}
	return true
}

// share compares the clocks of the receivers that read a frame's header.
func (m *Matcher) share(f *Frame, now time.Time) {
	const mostCompared = 8
	for i, a := range f.Copies {
		for _, b := range f.Copies[:min(i, mostCompared)] {
			if a.CRC != chirp.CRCUnread && b.CRC != chirp.CRCUnread {
				learn(a.stamp, b.stamp, f.Payload, now)
			}
		}
	}
}

// settle decides the settings again, now with the earlier frames of the channel, which package combine was not shown.
func (m *Matcher) settle(f *Frame) {
	copies := make([]*chirp.Frame, len(f.Copies))
	for i, c := range f.Copies {
		copies[i] = &c.Frame
	}
	m.history.Settle(&f.Frame, copies)
}

func newTrace(f *Frame, now time.Time) *trace {
	first := f.Copies[0].stamp
	t := &trace{id: f.ID, atMS: now.UnixMilli(), freqHz: f.FreqHz, payload: string(f.Payload), stamps: make([]stamp, len(f.Copies)), frame: f}
	t.slot = slot{int64(math.Floor((first.timeS - first.aheadS()) / slotS)), first.isRecording(), f.Good}
	if t.content = t.payload; f.Inner != nil {
		t.content = string(f.Inner)
	}
	for i, c := range f.Copies {
		t.stamps[i] = c.stamp
	}
	return t
}

func (m *Matcher) release(f *Frame, now time.Time, emit func(*Frame) bool) bool {
	for _, c := range f.Copies {
		c.done, c.waiting = true, nil
	}
	if f.CRC == chirp.CRCUnread {
		return emit(f)
	}
	m.settle(f)

	t := newTrace(f, now)
	old, isCorrection := m.memory.find(t, &f.Frame, now), false
	if old == nil && f.Good && f.Inner == nil {
		old, isCorrection = m.memory.findRival(t, f, now)
	}
	switch {
	case old == nil:
	case f.Good && !old.slot.good || isCorrection:
		f.Replaces = old.id
	default:
		learn(t.stamps[0], old.stamps[0], f.Payload, now)
		if !slices.Contains(old.stamps, t.stamps[0]) {
			old.stamps = append(old.stamps, t.stamps...)
		}
		isOverruled := f.Good && old.content != t.content
		f.Repeats, f.Good = old.id, old.slot.good
		if f.Good && (f.CRC != chirp.CRCOK || isOverruled) {
			f.Payload = []byte(old.payload)
			if old.content != old.payload {
				f.Inner = []byte(old.content)
			}
		}
		return emit(f)
	}
	more := emit(f)
	t.id = f.ID
	m.memory.add(t)
	return more
}
