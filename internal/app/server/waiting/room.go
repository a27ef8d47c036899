// Package waiting decides when a frame is due, of those whose copies a pipeline.Reader holds.
//
// A live frame is held briefly for its other copies, and goes out then if it is sure. Any other, and any
// frame of a recording, waits until the receivers that could still add to it have got past it.
package waiting

import (
	"cmp"
	"iter"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/combine"
)

const (
	hold, gatewayHold = 110 * time.Millisecond, 250 * time.Millisecond
	// A receiver may be this much ahead of others that start with it, before they have said a word.
	liveHeadStart, recordingHeadStart = time.Second, 2 * time.Second
	// settling is how long a new receiver has to find the frames that it shares.
	settling = 4 * time.Second
	// longestWait is for a live receiver that is behind.
	longestWait = 30 * time.Second
	// A recording must have got past a frame by marginS, and by unknownOffsetS more until its clock has been compared.
	marginS, unknownOffsetS = 0.25, 3.0
	// enoughCopies leave little for a receiver that has not been heard from to add.
	enoughCopies = 3

	// MaxPending copies wait in a room. Past that the oldest go out as they are.
	MaxPending = 20_000
	maxSources = 1 << 14
)

// Heard is a copy, with its place and bytes in the stream.
type Heard struct {
	edge.Header
	Ask     bool
	Seq     uint64
	Raw     []byte
	Arrived time.Time

	copy   *pipeline.Copy // until it is taken
	source *source
	endS   float64          // by the mean of the clocks
	tried  *pipeline.Result // the last try at its frame, if that had to wait
}

// Of returns the Heard that one of a result's copies came as. It is nil for one that is remembered only in outline.
func Of(c *pipeline.Copy) *Heard {
	h, _ := c.Tag.(*Heard)
	return h
}

// NewCopy returns an edge's message as a pipeline takes it.
func NewCopy(m edge.Message, seq uint64, raw []byte, arrived time.Time) *pipeline.Copy {
	timing := [...]combine.Timing{edge.Live: combine.Live, edge.Recording: combine.Recorded, edge.Gateway: combine.Arrival}[m.Kind]
	return &pipeline.Copy{Frame: m.Frame, Receiver: m.Receiver, Timing: timing, Run: m.Run, Tag: &Heard{Header: m.Header, Ask: m.Ask, Seq: seq, Raw: raw, Arrived: arrived}}
}

// source is one run of one receiver.
type source struct {
	edge.Header
	first, last time.Time
	ended       bool
}

func (s *source) isRecording() bool { return s.Kind == edge.Recording }

// isActive reports whether a source is worth waiting for.
func (s *source) isActive(now time.Time) bool {
	silence := 2 * time.Second
	if s.isRecording() {
		silence = 10 * time.Second
	}
	return !s.ended && s.Kind != edge.Gateway && now.Sub(s.last) < silence
}

// Room serves one goroutine, and takes the time from its caller.
type Room struct {
	reader  *pipeline.Reader
	sources map[uint64]*source
	active  []*source
	byAge   []*Heard
	waiting []*Heard // live, and tried already
}

// NewRoom returns an empty room for a reader's copies.
func NewRoom(reader *pipeline.Reader) *Room {
	return &Room{reader: reader, sources: map[uint64]*source{}}
}

func (r *Room) source(h edge.Header, now time.Time) *source {
	s := r.sources[h.Run]
	if s == nil {
		if len(r.sources) >= maxSources {
			r.forget(slices.MinFunc(slices.Collect(maps.Values(r.sources)), func(a, b *source) int { return a.last.Compare(b.last) }))
		}
		s = &source{Header: h, first: now}
		s.ProgressS, r.sources[h.Run] = math.Inf(-1), s
	}
	if now.After(s.last) {
		s.last = now
	}
	return s
}

func (r *Room) forget(s *source) {
	r.reader.ForgetRun(s.Run)
	delete(r.sources, s.Run)
}

// Mark takes an edge's mark, with the times of its first and of this. isRead says that the copies before it have been added.
func (r *Room) Mark(mark edge.Mark, isRead bool, first, at time.Time) {
	s := r.source(mark.Header, at)
	if first.Before(s.first) {
		s.first = first
	}
	if isRead {
		s.ProgressS, s.ended = max(s.ProgressS, mark.ProgressS), mark.Ended
	}
}

// Add takes a copy from NewCopy.
func (r *Room) Add(c *pipeline.Copy) {
	h := Of(c)
	h.copy, h.source = c, r.source(h.Header, h.Arrived)
	h.source.ProgressS = max(h.source.ProgressS, h.ProgressS)
	r.reader.Hold(c)
	h.endS, r.byAge = c.TimeS+c.DurationS-c.AheadS(), append(r.byAge, h)
	for _, old := range r.waiting {
		if old.tried != nil && r.reader.MayGain(old.tried, c) {
			old.tried = nil
		}
	}
}

// Pending returns the copies that are not in any frame yet, the oldest first.
func (r *Room) Pending() []*Heard { return r.byAge }

// Release gives emit each result that is due, new or not, with the copies that it has just taken, until emit
// returns false. nextID names the next result.
func (r *Room) Release(now time.Time, nextID func() string, emit func(_ *pipeline.Result, taken []*pipeline.Copy) bool) {
	if len(r.byAge) == 0 {
		return
	}
	r.waiting, r.active = r.waiting[:0], r.active[:0]
	for _, s := range r.sources {
		if s.isActive(now) {
			r.active = append(r.active, s)
		} else if now.Sub(s.last) > time.Hour {
			r.forget(s)
		}
	}

	for tried := range r.due(now) {
		taken := tried.Copies
		for _, c := range taken {
			Of(c).copy, Of(c).tried = nil, nil
		}
		if !emit(r.reader.Take(tried, nextID(), now), taken) {
			break
		}
	}
	r.byAge = slices.DeleteFunc(r.byAge, (*Heard).isTaken)
}

func (h *Heard) isTaken() bool { return h.copy == nil }

// due gives a try at each frame that should go out now. Those of recordings go in the order of the air, since
// files are read at any speed, and DaRe would take a step back for a restart.
func (r *Room) due(now time.Time) iter.Seq[*pipeline.Result] {
	return func(yield func(*pipeline.Result) bool) {
		var recorded []*Heard
		for i, h := range r.byAge {
			var tried *pipeline.Result
			switch {
			case h.isTaken():
			case len(r.byAge)-i > MaxPending:
				tried = r.reader.Try(h.copy)
			case h.source.isRecording():
				recorded = append(recorded, h)
			case now.Sub(h.Arrived) >= hold:
				tried = r.tryLive(h, now)
			}
			if tried != nil && !yield(tried) {
				return
			}
		}

		recorded = slices.DeleteFunc(recorded, (*Heard).isTaken)
		slices.SortStableFunc(recorded, func(a, b *Heard) int { return cmp.Compare(a.endS, b.endS) })
		for _, h := range recorded {
			if !h.isTaken() && (!r.isSettled(h, nil, now) || !yield(r.reader.Try(h.copy))) {
				return
			}
		}
	}
}

// tryLive returns nil if the frame should wait.
func (r *Room) tryLive(h *Heard, now time.Time) *pipeline.Result {
	tried := h.tried
	if tried == nil || slices.ContainsFunc(tried.Copies, func(c *pipeline.Copy) bool { return Of(c).tried != tried }) {
		tried = r.reader.Try(h.copy)
		for _, c := range tried.Copies {
			Of(c).tried = tried
		}
	}

	if tried.Belief.Level == pipeline.Sure || r.isSettled(h, tried.Copies, now) {
		return tried
	}
	r.waiting = append(r.waiting, h)
	return nil
}

// isSettled reports whether no receiver besides those of some copies is expected to add to h.
func (r *Room) isSettled(h *Heard, with []*pipeline.Copy, now time.Time) bool {
	s, waited := h.source, now.Sub(h.Arrived)
	age, endS := now.Sub(s.first), h.copy.TimeS+h.copy.DurationS
	switch {
	case s.Kind == edge.Gateway:
		return waited > gatewayHold
	case s.isRecording() && age < recordingHeadStart:
		return false
	case s.isRecording():
		endS += marginS
	case waited > longestWait:
		return true
	case age < liveHeadStart && len(with) < enoughCopies:
		return false
	}

	for _, other := range r.active {
		if other == s && !s.isRecording() || other.isRecording() != s.isRecording() || slices.ContainsFunc(with, func(c *pipeline.Copy) bool { return c.Run == other.Run }) {
			continue
		}
		aheadS, isKnown := r.reader.Offset(s.Run, other.Run)
		switch {
		case isKnown || other == s:
		case s.isRecording():
			aheadS = -unknownOffsetS
		case len(with) < enoughCopies && min(age, now.Sub(other.first)) < settling && waited < settling/2:
			return false
		case waited > settling/2: // they have shared nothing, so it is probably far away
			continue
		}
		if other.ProgressS < endS-aheadS {
			return false
		}
	}
	return true
}
