// Package repeats sums one receiver's bad copies of a frame that was sent several times, or that a mesh relayed.
//
// Frames that differ only in a counter look much like repeats, and their sum can pass the CRC as one of them.
// So a sum only proposes a payload, and each copy must then bear it out by its own symbols.
package repeats

import (
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/combine/internal/consensus"
)

const (
	// maxKept bad frames, with up to maxKeptSymbols among them, are kept for keptS. So many good payloads are kept too.
	maxKept, maxKeptSymbols, keptS = 256, 32_000, 600
	// maxSummed copies go into one sum.
	maxSummed = 5

	// Two copies at the limit agree in half their first choices, and strangers in their addresses at most.
	leastAgreeing = 0.22
	// Copies of one frame agree in about the same number of choices. Frames that only share an address have far fewer.
	asAlike = 0.6
	// headerSymbols are the same in many frames.
	headerSymbols = 8
	// A copy with no header may have miscounted where the data start, by up to this.
	maxShift = 2
)

// kept is a bad frame, or the payload of a good one.
type kept struct {
	chirp.Frame
	choices []uint16
}

func (k *kept) overlaps(other *kept) bool {
	return k.TimeS+k.DurationS/2 > other.TimeS && other.TimeS+other.DurationS/2 > k.TimeS
}

// Memory serves one goroutine. The zero value is ready.
type Memory struct {
	bad, good []kept // the oldest first
	symbols   int
}

// match is an earlier frame that is like the one at hand, whose symbol i is its symbol i + shift.
type match struct {
	*kept
	shift, agreeing int
}

// Add takes each frame in turn, those with no header too. If it and earlier ones give its payload, Add returns
// it as good, and the number of copies that took. Otherwise it returns it as it is, and 0.
func (m *Memory) Add(f chirp.Frame) (_ chirp.Frame, copies int) {
	if f.CRC == chirp.CRCOK {
		m.rememberGood(f)
	}
	if f.CRC != chirp.CRCBad && f.CRC != chirp.CRCUnread || f.CodingRate > chirp.CR48 || len(f.ErrorMap.Symbols) <= headerSymbols {
		return f, 0
	}

	m.forget(f.TimeS)
	now := kept{Frame: f}
	for _, s := range f.ErrorMap.Symbols {
		now.choices = append(now.choices, uint16(s.Candidates[0].Value))
	}
	whole, copies := m.complete(&now)
	m.bad, m.symbols = append(m.bad, now), m.symbols+len(now.choices)
	if copies > 0 {
		m.rememberGood(whole)
		return whole, copies
	}
	return f, 0
}

func (m *Memory) rememberGood(f chirp.Frame) {
	f.ErrorMap = chirp.ErrorMap{}
	m.good = append(m.good[max(0, len(m.good)+1-maxKept):], kept{Frame: f})
}

func (m *Memory) forget(nowS float64) {
	for len(m.bad) > 0 && (len(m.bad) >= maxKept || m.symbols > maxKeptSymbols || math.Abs(nowS-m.bad[0].TimeS) > keptS) {
		m.symbols -= len(m.bad[0].choices)
		m.bad[0] = kept{}
		m.bad = m.bad[1:]
	}
}

// alike returns the earlier bad frames that are like f, the nearest in time first. They may be on any channel.
func (m *Memory) alike(f *kept) (all []match) {
	for i := range slices.Backward(m.bad) {
		old := &m.bad[i]
		if old.SF != f.SF || old.BandwidthHz != f.BandwidthHz || old.Inverted != f.Inverted {
			continue
		}
		// One that overlaps it in time is its echo or its image, with the same noise, or else no repeat.
		if old.overlaps(f) || slices.ContainsFunc(all, func(c match) bool { return old.overlaps(c.kept) }) {
			continue
		}

		best, reach := match{kept: old}, 0
		if old.CRC == chirp.CRCUnread || f.CRC == chirp.CRCUnread {
			reach = maxShift
		}
		for shift := -reach; shift <= reach; shift++ {
			agreeing := 0
			for i := headerSymbols; i < min(len(f.choices), len(old.choices)-shift); i++ {
				if f.choices[i] == old.choices[i+shift] {
					agreeing++
				}
			}
			if agreeing > best.agreeing {
				best.shift, best.agreeing = shift, agreeing
			}
		}
		if best.agreeing >= 3 && float64(best.agreeing) >= leastAgreeing*float64(min(len(f.choices), len(old.choices))-headerSymbols) {
			all = append(all, best)
		}
	}
	if len(all) == 0 {
		return nil
	}

	most := slices.MaxFunc(all, func(a, b match) int { return cmp.Compare(a.agreeing, b.agreeing) }).agreeing
	all = slices.DeleteFunc(all, func(c match) bool { return float64(c.agreeing) < asAlike*float64(most) })
	slices.SortStableFunc(all, func(a, b match) int { return cmp.Compare(math.Abs(a.TimeS-f.TimeS), math.Abs(b.TimeS-f.TimeS)) })
	return all
}

// complete tries the most copies first.
func (m *Memory) complete(f *kept) (chirp.Frame, int) {
	alike := m.alike(f)
	for n := min(len(alike), maxSummed-1); n > 0; n-- {
		g := group(append([]match{{kept: f}}, alike[:n]...))
		r, ok := g.read()
		if !ok || !r.isBorneOut(m.suspectBytes(g, alike[n:], r)) {
			continue
		}

		whole := r.describe(f.Frame)
		g.settle(&whole)
		return whole, len(g)
	}
	return chirp.Frame{}, 0
}

// settle takes the sync word from all the copies, since no CRC covers it. The carrier and the preamble are the frame's own.
func (g group) settle(f *chirp.Frame) {
	var copies []*chirp.Frame
	for _, c := range g {
		copies = append(copies, &c.Frame)
	}
	agreed := *f
	new(consensus.History).Settle(&agreed, copies)
	f.SyncWord = agreed.SyncWord
}
