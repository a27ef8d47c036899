package pipeline

import (
	"bytes"
	"cmp"
	"slices"
	"time"
)

// Units returns all that one device's uplinks give, by session and counter. It takes them as they came, and
// works out the order in which they were sent, so it may find more than a Device that saw them one by one.
func Units(uplinks []Uplink) (all []Unit) {
	var first uint32
	for _, life := range lives(distinct(uplinks)) {
		best := solveInAnyOrder(life)
		for _, u := range best.units {
			u.Session += first
			all = append(all, u)
		}
		if len(best.units) > 0 {
			first = all[len(all)-1].Session + 1
		}
	}
	return all
}

// distinct leaves out those that were delivered again. On the air, a frame may well be the same as one of an
// earlier life, so there the time must be the same too.
func distinct(uplinks []Uplink) (all []*Uplink) {
	type key struct {
		identity [16]byte
		heardS   float64
	}
	seen := map[key]bool{}
	for i := range uplinks {
		k := key{identity: uplinks[i].Identity()}
		if heard := uplinks[i].Heard; heard != nil {
			k.heardS = heard.TimeS
		}
		if !seen[k] {
			all, seen[k] = append(all, &uplinks[i]), true
		}
	}
	return all
}

// lives parts uplinks by a network server's joins and times. Where those say too little, a part may still hold a restart.
func lives(uplinks []*Uplink) (all [][]*Uplink) {
	var current life
	for _, u := range inOrderOfSending(uplinks) {
		bare := *u
		bare.Heard, bare.Whole = nil, false // what the air shows depends on the order, which is yet to be chosen
		where := current.place(&bare)
		if where == sentAgain {
			continue
		}
		if where != thisLife || len(all) == 0 {
			current.begin(u, 0)
			all = append(all, nil)
		}
		current.note(u)
		all[len(all)-1] = append(all[len(all)-1], u)
	}
	return all
}

// inOrderOfSending goes by the times. Failing those, it brings each join's uplinks together.
func inOrderOfSending(uplinks []*Uplink) (sorted []*Uplink) {
	sortIfTimed := func(some []*Uplink) bool {
		isTimed := !slices.ContainsFunc(some, func(u *Uplink) bool { return u.SentAt.IsZero() })
		if isTimed {
			slices.SortStableFunc(some, func(a, b *Uplink) int { return a.SentAt.Compare(b.SentAt) })
		}
		return isTimed
	}
	if sortIfTimed(uplinks) {
		return uplinks
	}
	for _, joined := range byJoin(uplinks) {
		sortIfTimed(joined)
		sorted = append(sorted, joined...)
	}
	return sorted
}

// byJoin leaves an uplink that names no join with the one before it.
func byJoin(uplinks []*Uplink) (all [][]*Uplink) {
	var current join
	at, places := 0, map[join]int{}
	for _, u := range uplinks {
		if len(all) == 0 || !current.absorb(u.join()) {
			place, known := places[u.join()]
			if !known {
				place, all = len(all), append(all, nil)
			}
			at, current = place, u.join()
		}
		places[current], all[at] = at, append(all[at], u)
	}
	return all
}

// solution is what a Device makes of uplinks in one order.
type solution struct {
	units []Unit
	// breaks counts the restarts that it needed to explain them, and contradictions those that DaRe's checks showed.
	breaks, contradictions int64
}

// isBetterThan goes by the fewest restarts, then the most readings, and then the fewest that come in two lives.
func (s solution) isBetterThan(other solution) bool {
	return cmp.Or(cmp.Compare(other.breaks, s.breaks), cmp.Compare(s.readings(), other.readings()), cmp.Compare(len(other.units), len(s.units))) > 0
}

func (s solution) readings() int {
	type reading struct {
		counter uint32
		data    string
	}
	seen := map[reading]bool{}
	for _, u := range s.units {
		seen[reading{u.Counter, string(u.Data)}] = true
	}
	return len(seen)
}

// solveInAnyOrder takes the order of arrival, unless another explains the uplinks as well. Frames from the air
// come nearly in order, so a restart among them is real. A network server's may come in any.
func solveInAnyOrder(uplinks []*Uplink) solution {
	best := solve(uplinks)
	isFromAir := slices.ContainsFunc(uplinks, func(u *Uplink) bool { return u.Heard != nil || u.Damaged != nil })
	byCounter := func(a, b *Uplink) int { return cmp.Compare(a.FCnt, b.FCnt) }
	if slices.IsSortedFunc(uplinks, byCounter) {
		return best
	}

	shown := restartsOnAir(uplinks)
	for _, order := range ordersOnAir(uplinks) {
		if s := solve(order); s.breaks >= shown && (best.breaks < shown || s.isBetterThan(best)) {
			best = s
		}
	}

	var sorted []*Uplink
	for _, u := range slices.SortedStableFunc(slices.Values(uplinks), byCounter) {
		sorted = append(sorted, new(*u))
		sorted[len(sorted)-1].SentAt, sorted[len(sorted)-1].Heard = time.Time{}, nil // or they would contradict this order
	}
	if isFromAir && best.breaks > 0 || hasWrapped(sorted) {
		return best
	}
	if s := solve(sorted); s.contradictions == 0 && s.breaks <= best.breaks && (s.breaks < best.breaks || len(s.units) >= len(best.units)) && !reusesACounter(sorted) {
		return s
	}
	return best
}

// ordersOnAir returns the uplinks by time, and by recording and then time, where they all have one. Recordings that
// were published together may be of one air or of several days, and only their counters say which came first.
func ordersOnAir(uplinks []*Uplink) [][]*Uplink {
	if slices.ContainsFunc(uplinks, func(u *Uplink) bool { return u.Heard == nil }) {
		return nil
	}
	byTime := slices.SortedStableFunc(slices.Values(uplinks), func(a, b *Uplink) int { return cmp.Compare(a.Heard.TimeS, b.Heard.TimeS) })
	first := map[uint64]uint32{}
	for _, u := range slices.Backward(byTime) {
		first[u.Heard.Air] = u.FCnt
	}
	turns := slices.CompactFunc(slices.Clone(uplinks), func(a, b *Uplink) bool { return a.Heard.Air == b.Heard.Air })
	if len(turns) == len(first) { // they came one after the other, which is their order
		return [][]*Uplink{byTime}
	}
	byRecording := func(direction int) []*Uplink {
		return slices.SortedStableFunc(slices.Values(byTime), func(a, b *Uplink) int {
			return direction * cmp.Or(cmp.Compare(first[a.Heard.Air], first[b.Heard.Air]), cmp.Compare(a.Heard.Air, b.Heard.Air))
		})
	}
	return [][]*Uplink{byTime, byRecording(1), byRecording(-1)} // after a restart, the later day begins with the lower counter
}

// restartsOnAir returns the most restarts that one recording shows by itself. An order that mixes recordings can hide them.
func restartsOnAir(uplinks []*Uplink) (most int64) {
	last, counts := map[uint64]*heardCounter{}, map[uint64]int64{}
	for _, u := range uplinks {
		if u.Heard == nil || u.Damaged != nil || u.Uncounted {
			continue
		}
		air := u.Heard.Air
		if last[air].isEndedBy(u) {
			counts[air]++
		}
		last[air], most = &heardCounter{u.FCnt, *u.Heard}, max(most, counts[air])
	}
	return most
}

// hasWrapped reports whether sorted counters of 16 bits have come round.
func hasWrapped(sorted []*Uplink) bool {
	for i := 1; i < len(sorted); i++ {
		if sorted[i].Short && sorted[i].FCnt-sorted[i-1].FCnt >= 1<<15 {
			return true
		}
	}
	return false
}

func reusesACounter(sorted []*Uplink) bool {
	sorted = slices.DeleteFunc(slices.Clone(sorted), func(u *Uplink) bool { return u.How == "" })
	for i := 1; i < len(sorted); i++ {
		if a, b := sorted[i-1], sorted[i]; a.FCnt == b.FCnt && (a.Event != b.Event || !bytes.Equal(a.Data, b.Data)) {
			return true
		}
	}
	return false
}

func solve(uplinks []*Uplink) (s solution) {
	var d Device
	for _, u := range uplinks {
		void := d.state.Void
		units, _ := d.Add(u)
		s.units = append(s.units, units...)
		if d.state.Void != void {
			s.units = slices.DeleteFunc(s.units, d.disowns)
		}
	}
	s.units = append(s.units, d.Flush()...)
	slices.SortStableFunc(s.units, func(a, b Unit) int {
		return cmp.Or(cmp.Compare(a.Session, b.Session), cmp.Compare(a.Counter, b.Counter))
	})

	stats := d.decoder.Stats()
	s.breaks, s.contradictions = int64(d.state.Session)+stats.Restarts, stats.Contradictions
	return s
}
