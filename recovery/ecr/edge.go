package ecr

import (
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/internal/erasure"
)

// Mark is an edge's verdict on a group.
type Mark uint8

// The marks, from the most trusted to the least.
const (
	Clean  Mark = iota // its checks hold
	Nearby             // its checks hold, but errors are concentrated beside it
	Failed             // its checks fail, as one wrong bit would make them
	Burst              // its checks fail, and one wrong bit does not account for that
)

// Group is a stretch of a payload with its mark. Bits are counted from the top bit of the first byte.
type Group struct {
	FirstBit, Bits int
	Mark           Mark
}

// Report is what an edge tells the cloud of one copy of a frame. It comes from Check or UnmarshalBinary.
type Report struct {
	m, r     int
	layout   *layout
	frame    chirp.Frame // the payload, and unless it is verified the error map with the settings that it needs
	verified bool
	marks    []Mark
}

// Check is the edge's work on a frame: the identification check, and if that fails the parity checks
// and the fuzzy marking. Only the frame's Payload is needed, and the radio's CRC is not relied on.
// An error map may have BytePError, or Symbols with the frame's Settings, or both.
func (c *Code) Check(f chirp.Frame) (Report, error) {
	l, err := c.layout(len(f.Payload))
	if err != nil {
		return Report{}, err
	}
	if err := erasure.Validate(f); err != nil {
		return Report{}, err
	}
	r := Report{m: c.m, r: c.r, layout: l, frame: chirp.Frame{Payload: slices.Clone(f.Payload)}, verified: l.verifies(f.Payload)}
	if r.verified {
		r.marks = make([]Mark, len(l.groups))
		return r, nil
	}
	r.marks, r.frame.ErrorMap.BytePError = l.mark(f.Payload), slices.Clone(f.ErrorMap.BytePError)
	if erasure.HasChirps(f) {
		r.frame.Settings = f.Settings
		for _, s := range f.ErrorMap.Symbols {
			r.frame.ErrorMap.Symbols = append(r.frame.ErrorMap.Symbols, chirp.Symbol{Candidates: slices.Clone(s.Candidates)})
		}
	}
	return r, nil
}

// mark is the parity check and Algorithm 1, which spreads a mark to the neighbours once two errors
// lie together. A syndrome cannot count errors, so two are taken to show as a syndrome that names no
// bit of the group, or as two failed groups in a row.
func (l *layout) mark(payload []byte) []Mark {
	marks := make([]Mark, len(l.groups))
	for i, g := range l.groups {
		if s := g.syndrome(payload); slices.Contains(g.positions, s) {
			marks[i] = Failed
		} else if s != 0 {
			marks[i] = Burst
		}
	}
	for i := 1; i < len(marks); i++ {
		if marks[i-1] >= Failed && marks[i] >= Failed {
			marks[i-1], marks[i] = Burst, Burst
		}
	}
	for i, mark := range marks {
		if mark == Clean && slices.Contains(marks[max(0, i-1):min(i+2, len(marks))], Burst) {
			marks[i] = Nearby
		}
	}
	return marks
}

// Verified reports whether the copy passed the identification check, so that it needs no recovery.
func (r Report) Verified() bool { return r.verified }

// Groups returns the marks, which come from the bytes alone.
func (r Report) Groups() []Group {
	groups := make([]Group, len(r.marks))
	for i, mark := range r.marks {
		g := r.layout.groups[i]
		groups[i] = Group{g.first, len(g.positions), mark}
	}
	return groups
}

func (r Report) hasMap() bool {
	return len(r.frame.ErrorMap.BytePError) > 0 || len(r.frame.ErrorMap.Symbols) > 0
}
