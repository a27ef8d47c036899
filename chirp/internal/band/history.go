package band

import "github.com/dechirp/dechirp/internal/dsp/kernel"

// History holds the latest slabs: a usual number, and more while old ones are needed. It never shrinks.
// It may be read from many goroutines while none writes.
type History struct {
	grid        *Grid
	ring        []*Slab // as long as the most that it may hold
	usual       int64
	first, next int64
}

// NewHistory returns a history of the usual number of slabs, which can grow to the most.
func (g *Grid) NewHistory(usual, most int) *History {
	return &History{grid: g, ring: make([]*Slab, most), usual: int64(usual)}
}

// Push adds the next slab, and returns the one that it displaces, if any. If there is room, it keeps all from neededS on.
func (h *History) Push(s *Slab, neededS float64) (oldest *Slab) {
	held, most := h.next-h.first, int64(len(h.ring))
	if held == most || held >= h.usual && h.timeS(h.first+1) <= neededS {
		oldest = h.ring[h.first%most]
		h.ring[h.first%most] = nil
		h.first++
	}
	h.ring[h.next%most] = s
	h.next++
	return oldest
}

func (h *History) timeS(slab int64) float64 { return float64(slab) * h.grid.SlabS() }

// StartS returns the time from which the history is whole. It is negative until it holds the usual number of slabs.
func (h *History) StartS() float64 { return h.timeS(min(h.first, h.next-h.usual)) }

// NextStartS returns the time from which the history is sure to be whole after the next Push, for one who
// has Push keep what is needed, or for one who has not. It is negative if nothing will have been displaced.
func (h *History) NextStartS(needed bool) float64 {
	if !needed {
		return h.StartS() + h.grid.SlabS()
	}
	fullS := h.timeS(h.next + 1 - int64(len(h.ring)))
	if h.first == 0 {
		return fullS
	}
	return max(fullS, h.StartS())
}

// SpanS returns the time that the history usually holds.
func (h *History) SpanS() float64 { return h.timeS(h.usual) }

// EndS returns the time that the history has reached.
func (h *History) EndS() float64 { return h.timeS(h.next) }

func (h *History) block(index int64) ([]kernel.Packed, bool) {
	if index >= 0 {
		if slab := h.ring[index/int64(h.grid.SlabBlocks)%int64(len(h.ring))]; slab != nil {
			return slab.block(index)
		}
	}
	return nil, false
}
