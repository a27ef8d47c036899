package schedule

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// A data slot is followed by the retry slots of each of its hops in turn. Nobody else sends in those.
//
//	│ data: 3→2 and 4→1 │ nack 2→3, data 3→2 │ nack 2→3, data 3→2 │ the next data slot…

// NackLength is the first part of a retry slot, in which the receiver may ask for the frame again.
func NackLength(sf int) time.Duration { return SlotLength(sf, wire.NackBytes) }

// RetryLength is a whole retry slot.
func RetryLength(sf, bytes int) time.Duration { return NackLength(sf) + SlotLength(sf, bytes) }

// lengthBefore is the time from a slot's start to one sender's retry slots or, for None, to the end of them all.
func (c *Cycle) lengthBefore(p phy.Profile, senders []int, sender int) (length time.Duration) {
	sf, reached := p.SF, false
	for _, v := range senders {
		r := c.Routes[v]
		sf, reached = max(sf, r.SF), reached || v == sender
		if r.Retries > 0 && !reached {
			length += time.Duration(r.Retries) * RetryLength(r.SF, p.PacketBytes)
		}
	}
	return length + SlotLength(sf, p.PacketBytes)
}

// RetriesStart is the time of a sender's first retry slot after one of its data slots.
func (c *Cycle) RetriesStart(p phy.Profile, slot, sender int) time.Duration {
	return c.Starts[slot] + c.lengthBefore(p, c.Slots[slot], sender)
}

// LossAfter is what a link that loses a share of frames, both ways, still loses with some retries. A retry
// needs both the nack and the frame to arrive.
func LossAfter(loss float64, retries int) float64 {
	return loss * math.Pow(1-(1-loss)*(1-loss), float64(retries))
}

// Need is what the link from a node to its parent loses at the first try, and the retries that it should have.
type Need struct {
	Loss    float64
	Retries int
}

// retryCost is what one more retry on a node's link adds to the cycle.
func (c *Cycle) retryCost(p phy.Profile, v int) time.Duration {
	return time.Duration(c.Routes[v].Load) * RetryLength(c.Routes[v].SF, p.PacketBytes)
}

func (c *Cycle) room(p phy.Profile) time.Duration { return p.Cycle - Lead - c.Active(p) }

// CanRetryMore reports whether a node's link could have one more retry.
func (c *Cycle) CanRetryMore(p phy.Profile, v int) bool {
	return c.Routes[v].Retries < wire.MaxRetries && c.retryCost(p, v) <= c.room(p)
}

// AddRetries brings the links up to their needs, as far as it can and still leave some of the cycle spare.
// Each retry goes where most is still lost.
func (c *Cycle) AddRetries(p phy.Profile, needs []Need, spare time.Duration) {
	type wish struct {
		node int
		loss float64
	}
	var wishes []wish
	for v, need := range needs {
		for before := c.Routes[v].Retries; before < min(need.Retries, wire.MaxRetries); before++ {
			wishes = append(wishes, wish{v, LossAfter(need.Loss, before)})
		}
	}
	slices.SortStableFunc(wishes, func(a, b wish) int { return cmp.Compare(b.loss, a.loss) })

	room := c.room(p) - spare
	for _, w := range wishes {
		if cost := c.retryCost(p, w.node); cost <= room {
			room -= cost
			c.Routes[w.node].Retries++
		}
	}
	c.time(p)
}

// RetrySlots counts those of a cycle.
func (c *Cycle) RetrySlots() (count int) {
	for _, r := range c.Routes {
		count += r.Retries * r.Load
	}
	return count
}
