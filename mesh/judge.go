package mesh

import (
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// nearest gives the value of a sorted list that is closest to x, or an infinity.
func nearest(sorted []float64, x float64) float64 {
	best, at := math.Inf(1), sort.SearchFloat64s(sorted, x)
	for _, value := range sorted[max(0, at-1):min(len(sorted), at+1)] {
		if math.Abs(value-x) < math.Abs(best-x) {
			best = value
		}
	}
	return best
}

// findStragglers takes a node that keeps to an old schedule, in a cycle of the plan's, to send out of turn.
func (a *auditor) findStragglers() {
	others := a.others
	a.others = nil
	for _, s := range others {
		at := min(len(a.sightings)-1, sort.Search(len(a.sightings), func(i int) bool { return a.sightings[i].timeS >= s.timeS }))
		s.cycle, s.dueS = unwrap(s.data.Cycle, a.sightings[at].cycle), math.NaN()
		if _, planned := a.starts[s.cycle]; planned && a.nodes[s.sender] != nil {
			a.stragglers = append(a.stragglers, s)
			a.OtherSchedule--
		} else {
			a.others = append(a.others, s)
		}
	}
}

func (a *auditor) judgeTiming() {
	starts, toleranceS := slices.Sorted(maps.Values(a.starts)), phy.Guard.Seconds()/2
	var otherS []float64
	for _, s := range a.others {
		otherS = append(otherS, s.timeS)
	}
	slices.Sort(otherS)
	reachS := a.plan.ActiveS // of a cycle's start, for a beacon to belong to it
	if cycles := slices.Sorted(maps.Keys(a.starts)); len(cycles) > 1 {
		reachS = max(reachS, (starts[len(starts)-1]-starts[0])/float64(cycles[len(cycles)-1]-cycles[0])/2)
	}
	offsets := map[int]map[float64]float64{} // each sender's last in each cycle
	for _, s := range slices.Concat(a.sightings, a.stragglers) {
		startS, known := a.starts[s.cycle]
		if s.data == nil { // a beacon names neither its cycle nor its schedule
			startS = nearest(starts, s.timeS)
			gapS := math.Abs(s.timeS - startS)
			if known = gapS < reachS && gapS < math.Abs(s.timeS-nearest(otherS, s.timeS)); !known {
				continue
			}
		}
		if !s.good {
			continue
		}
		n, v := a.nodes[s.sender], Violation{TimeS: s.timeS, Kind: "out_of_turn"}
		n.Heard++
		if offsetS := s.timeS - startS - s.dueS; known && !math.IsNaN(offsetS) {
			if offsets[s.sender] == nil {
				offsets[s.sender] = map[float64]float64{}
			}
			v.OffsetS, offsets[s.sender][startS] = rounded(offsetS, 6), offsetS
			if n.MeanOffsetS += offsetS; math.Abs(offsetS) > math.Abs(n.WorstOffsetS) {
				n.WorstOffsetS = v.OffsetS
			}
			if math.Abs(offsetS) <= toleranceS {
				continue
			} else if math.Abs(offsetS) <= s.lengthS/2 {
				v.Kind = "out_of_slot"
			}
		}
		if v.Node = n.ID; v.Kind == "out_of_slot" {
			n.OutOfSlot++
		} else {
			n.OutOfTurn++
		}
		a.Violations = append(a.Violations, v)
	}
	for _, planned := range a.plan.Nodes {
		n := a.nodes[planned.Address]
		if n.MeanOffsetS = rounded(n.MeanOffsetS/float64(max(1, n.Heard)), 6); n.OutOfSlot+n.OutOfTurn == 0 {
			continue
		}
		a.Offenders = append(a.Offenders, n.ID)
		// The parent itself may be out of the monitor's hearing.
		for v, hops := a.schedule.Routes[planned.Address].Parent, 0; v != schedule.None && hops < len(a.Nodes); v, hops = a.schedule.Routes[v].Parent, hops+1 {
			if follows(offsets[planned.Address], offsets[v], toleranceS) {
				n.Follows = a.nodes[v].ID
			}
		}
	}
}

// follows reports whether a node was off by as much as one above it, in some cycle in which it was off.
func follows(own, parents map[float64]float64, toleranceS float64) bool {
	for cycle, offsetS := range own {
		if parentS, ok := parents[cycle]; ok && min(math.Abs(offsetS), math.Abs(parentS)) > toleranceS && math.Abs(offsetS-parentS) <= toleranceS {
			return true
		}
	}
	return false
}

// wholeCycles gives the span of the cycles that the recording did not cut short. The hub marks its last frame.
func (a *auditor) wholeCycles(endS float64) (first, last int) {
	cycles := slices.Sorted(maps.Keys(a.starts))
	first, last = cycles[0], cycles[len(cycles)-1]
	if a.starts[first]+a.schedule.Starts[0].Seconds() < 0 {
		first++
	}
	finalSlot := len(a.schedule.Slots) - 1
	if a.Basis != "uplink" {
		finalSlot = max(0, a.schedule.DataSlots-1)
	}
	ended := func(s sighting) bool {
		return s.good && s.data != nil && s.cycle == last && s.data.Flags&wire.Last != 0
	}
	if endS < a.starts[last]+a.schedule.Starts[finalSlot].Seconds() && !slices.ContainsFunc(a.sightings, ended) {
		last--
	}
	return first, last
}

func (a *auditor) countPackets(endS float64) {
	hub := a.schedule.Hub
	a.Basis = "last_hop"
	if slices.ContainsFunc(a.sightings, func(s sighting) bool { return s.good && s.data != nil && s.sender == hub }) {
		a.Basis = "uplink"
	}
	first, last := a.wholeCycles(endS)
	a.Cycles = max(0, last-first+1)
	foreign := map[int]bool{}
	for _, s := range a.others {
		if _, planned := a.starts[s.cycle]; !planned && s.cycle >= first && s.cycle <= last {
			foreign[s.cycle] = true
		}
	}
	a.Cycles -= len(foreign)
	type reading struct{ origin, cycle, index int }
	arrived := map[reading]bool{} // or else was heard damaged
	for _, s := range a.sightings {
		if _, known := a.starts[s.cycle]; s.data == nil || !known || s.cycle < first || s.cycle > last {
			continue
		}
		r := reading{int(s.data.Origin), s.cycle, int(s.data.Index)}
		if final := s.sender == hub || a.Basis == "last_hop" && a.schedule.Routes[s.sender].Parent == hub; final || !s.good {
			arrived[r] = arrived[r] || s.good
		}
	}
	packets := map[int]int{}
	for _, planned := range a.plan.Nodes {
		if planned.Address != hub || a.Basis == "uplink" {
			packets[planned.Address] = planned.Packets
		}
	}
	for r, good := range arrived {
		if n := a.nodes[r.origin]; r.index < packets[r.origin] && good {
			n.Delivered++
		} else if r.index < packets[r.origin] {
			n.Errors++
		}
	}
	for address, n := range a.nodes {
		n.Rates = newRates(a.Cycles*packets[address], n.Delivered, n.Errors)
		a.Total = a.Total.plus(n.Rates)
	}
}
