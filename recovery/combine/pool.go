package combine

import (
	"cmp"
	"slices"
	"sort"
)

// pool holds the copies on one axis in order. It sorts and sweeps only when it is asked, so that
// a whole recording's copies cost no more each than a stream's.
type pool struct {
	sorted, fresh []*Heard
	taken         int
}

func (p *pool) add(h *Heard) { p.fresh = append(p.fresh, h) }

func (p *pool) remove(h *Heard) {
	if !h.isTaken {
		h.isTaken = true
		p.taken++
	}
}

func byPlace(a, b *Heard) int {
	return cmp.Or(cmp.Compare(a.stamp.at, b.stamp.at), cmp.Compare(a.Receiver, b.Receiver))
}

// all may hold copies that are taken, and is valid until the next call.
func (p *pool) all() []*Heard {
	const fewEnoughToInsert = 256
	if len(p.fresh) > fewEnoughToInsert {
		p.sorted = append(p.sorted, p.fresh...)
		slices.SortStableFunc(p.sorted, byPlace)
	} else {
		for _, h := range p.fresh {
			after := sort.Search(len(p.sorted), func(i int) bool { return byPlace(p.sorted[i], h) > 0 })
			p.sorted = slices.Insert(p.sorted, after, h)
		}
	}
	clear(p.fresh)
	p.fresh = p.fresh[:0]

	if 4*p.taken > len(p.sorted) {
		p.sorted, p.taken = slices.DeleteFunc(p.sorted, func(h *Heard) bool { return h.isTaken }), 0
	}
	return p.sorted
}

func (p *pool) near(at, span float64) []*Heard {
	all := p.all()
	first := sort.Search(len(all), func(i int) bool { return all[i].stamp.at >= at-span })
	end := sort.Search(len(all), func(i int) bool { return all[i].stamp.at > at+span })
	return all[first:max(first, end)]
}
