package combine

import (
	"cmp"
	"hash/maphash"
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/chirp"
)

// Remember notes a frame that has been taken, so that Recall knows its late copies. The time is any that the
// caller keeps, or always zero: frames are remembered for ten minutes of it, and 100,000 at most.
func (g *Gatherer) Remember(f *Gathered, memo Memo, now time.Time) {
	h := f.asCopy()
	h.prove(memo.Carried)
	t := trace{
		Memo: memo, atMS: now.UnixMilli(), slot: g.slotOf(h), whole: &whole{frame: h, copies: f.Copies},
		freqHz: f.FreqHz, bandwidthHz: float32(f.BandwidthHz), sf: int8(f.SF), isInverted: f.Inverted, crc: f.CRC,
	}
	if f.CRC == chirp.CRCOK {
		t.doubt = float32(f.Doubt())
	}
	if h.Device != "" || h.HasCounter {
		t.label = &Heard{Device: h.Device, Counter: h.Counter, HasCounter: h.HasCounter}
	}

	for _, c := range f.Copies {
		t.stamps, t.whole.bytes = append(t.stamps, c.stamp), t.whole.bytes+sizeBytes(&c.Frame)
	}
	if f.Combined {
		t.whole.bytes += sizeBytes(&f.Frame)
	}
	if old := g.memory.trace(f.trace); old != nil {
		for _, s := range old.stamps {
			if !slices.Contains(t.stamps, s) && len(t.stamps) < 4*MaxCopies {
				t.stamps = append(t.stamps, s)
			}
		}
		g.memory.strip(old)
		old.stamps = nil // this one takes its place
	}
	g.memory.add(t)
}

// Restore is Take for a frame that an earlier Gatherer gave, with its copies. Remember it next.
func (g *Gatherer) Restore(f chirp.Frame, copies []*Heard) *Gathered {
	for _, h := range copies {
		g.place(h)
		h.isTaken = true
	}
	gathered := &Gathered{Frame: f, Copies: copies}
	gathered.compareClocks()
	g.settle(gathered)
	return gathered
}

// Recall looks for a frame that has been taken among those remembered. If it is there, Recall returns what
// the early and the late copies give together, and otherwise nil.
func (g *Gatherer) Recall(late *Gathered, now time.Time) *Gathered {
	g.memory.expire(now.UnixMilli())
	number := g.findEarlier(late)
	old := g.memory.trace(number)
	if old == nil {
		return nil
	}

	copies := []*Heard{old.asCopy()}
	if old.whole != nil {
		copies = slices.Clone(old.whole.copies)
	}
	early := len(copies)
	for _, h := range late.Copies {
		if !old.wasHeardBy(h.stamp, nearness{reach: ifAgreeing}) {
			copies = append(copies, h)
		}
	}

	joint := &Gathered{Frame: old.asCopy().Frame, Copies: copies}
	if len(copies) > early {
		joint = g.sum(copies)
		joint.Copies = joint.Copies[:min(len(joint.Copies), MaxCopies)]
		g.settle(joint)
	}
	joint.Earlier, joint.trace = new(old.Memo), number
	return joint
}

// asCopy returns the frame in the place of its best copy, with what any of them says of its sender.
func (f *Gathered) asCopy() *Heard {
	h := &Heard{Frame: f.Frame, Receiver: f.Copies[0].Receiver}
	for _, c := range slices.Backward(f.Copies) {
		h.Device = cmp.Or(c.Device, h.Device)
		if c.HasCounter {
			h.Counter, h.HasCounter = c.Counter, true
		}
	}
	h.prepare()
	h.stamp, h.isTaken = f.Copies[0].stamp, true
	return h
}

// slotWidth holds the copies of a frame in one slot or the next, once the clocks have been compared.
func (g *Gatherer) slotWidth(on axis) float64 {
	if on == timeOfDay || on == recordedTime {
		return stepS
	}
	return max(stepS, g.span(on, 0))
}

func (g *Gatherer) slotOf(h *Heard) slot {
	const furthest = 1e18
	number := math.Floor((h.stamp.at - h.stamp.aheadS()) / g.slotWidth(h.stamp.axis))
	return slot{int64(max(-furthest, min(furthest, number))), h.stamp.axis, h.CRC == chirp.CRCOK}
}

// findEarlier returns the number of the likeliest trace of the same transmission, or 0.
func (g *Gatherer) findEarlier(late *Gathered) (found int) {
	h := late.asCopy()
	var best match
	consider := func(number int, old *trace) {
		if m, ok := g.matchLate(late, h, old); ok && (found == 0 || byLikelihood(m, best) < 0) {
			found, best = number, m
		}
	}

	if h.CRC != chirp.CRCUnread {
		g.memory.chain(g.memory.byPayload[maphash.Bytes(payloadSeed, h.Payload)], func(t *trace) int { return t.samePayload }, consider)
	}
	if found != 0 && (best.isSameMoment || best.stamp.axis == arrivals) {
		return found
	}

	home := g.slotOf(h)
	for _, passed := range []bool{true, false} {
		reach := g.slotsToSearch(h, passed && home.passed)
		for number := home.number - reach; number <= home.number+reach; number++ {
			g.memory.chain(g.memory.bySlot[slot{number, home.axis, passed}], func(t *trace) int { return t.sameSlot }, consider)
		}
	}
	return found
}

// slotsToSearch on each side. They are in corrected time, so only a clock that has not been compared yet needs many.
func (g *Gatherer) slotsToSearch(h *Heard, haveBothPassed bool) int64 {
	s := h.stamp
	isLoose := s.timing == Arrival || s.isLearned() && (len(s.peers) == 0 || s.at-s.firstS < settlingS)
	if isLoose && !haveBothPassed {
		return wideS / stepS
	}
	const mostSlots = 8 // the longest symbols are half a second
	return 1 + int64(min(mostSlots, slackSymbols*symbolS(h.view)/g.slotWidth(s.axis)))
}

// matchLate is kinship for a frame that is out already. h is the late one as a copy.
func (g *Gatherer) matchLate(late *Gathered, h *Heard, old *trace) (m match, ok bool) {
	if old.stamps == nil || old.slot.axis != h.stamp.axis || !isOnCarrier(h.view, old.freqHz) {
		return m, false
	}
	m.nearness = g.nearness(h.stamp, old.stamps[0], h.view)
	if m.reach == outOfReach || old.crc == chirp.CRCUnread && old.whole == nil {
		return m, false
	}

	// A receiver hears a transmission once, though it may send its copy again. But a damaged copy of
	// a like frame may have been gathered with the late one, and must not outweigh an equal payload.
	isEqual := old.Payload == string(h.Payload)
	isSentAgain := h.stamp.axis != arrivals && slices.Contains(old.stamps, h.stamp) && (isEqual || h.stamp.timing != Common && h.stamp.timing != Untimed)
	for i, c := range late.Copies {
		isExcused := i > 0 && isEqual && m.reach == ifAgreeing && m.distance < h.DurationS/2
		if !isSentAgain && !isExcused && old.wasHeardBy(c.stamp, m.nearness) {
			return m, false
		}
	}

	return g.match(h, old.asCopy(), m.nearness)
}

func (t *trace) wasHeardBy(s stamp, n nearness) bool {
	return slices.ContainsFunc(t.stamps, func(old stamp) bool { return isSameReceiver(old, s, n) })
}
