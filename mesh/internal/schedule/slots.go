package schedule

import (
	"cmp"
	"slices"
)

// filler fills one slot after another with senders, each of which sends one packet to its parent.
type filler struct {
	Graph
	routes []Route
	held   []int // packets waiting at each node
	left   []int // packets that each node has yet to send
	// A node may not send, or receive, in the slot whose number from 1 stands here: the collision lists
	// of Algorithm 1.
	noSend, noReceive []int
	senders           []int
	slots             [][]int
}

func newFiller(g Graph, routes []Route) (f *filler, waiting []int) {
	n := len(routes)
	f = &filler{Graph: g, routes: routes, held: slices.Clone(g.Packets), left: make([]int, n), noSend: make([]int, n), noReceive: make([]int, n)}
	for v, r := range routes {
		if r.Parent != None && r.Load > 0 {
			f.left[v], waiting = r.Load, append(waiting, v)
		}
	}
	return f, waiting
}

// fill makes a slot of as many candidates as fit, in their order, and returns those.
func (f *filler) fill(candidates []int) []int {
	slot, first := len(f.slots)+1, len(f.senders)
	for _, v := range candidates {
		to := f.routes[v].Parent
		if f.held[v] == 0 || f.noSend[v] == slot || f.noReceive[to] == slot {
			continue
		}
		if f.Faint && f.routes[v].Weak && !f.hush(to) {
			continue
		}
		f.senders = append(f.senders, v)
		f.held[v]--
		f.left[v]--
		f.held[to]++
		f.noSend[to], f.noReceive[v] = slot, slot
		for _, e := range f.Edges[to] {
			f.noSend[e.To] = slot
		}
		for _, e := range f.Edges[v] {
			f.noReceive[e.To] = slot
		}
	}
	f.slots = append(f.slots, slices.Clip(f.senders[first:]))
	return f.senders[first:]
}

// hush keeps the nodes within two hops of a receiver from sending, unless one of them already does.
func (f *filler) hush(receiver int) bool {
	slot := len(f.slots) + 1
	// The neighbours of the slot's senders are those that may not receive.
	if slices.ContainsFunc(f.Edges[receiver], func(e Edge) bool { return f.noReceive[e.To] == slot }) {
		return false
	}
	for _, near := range f.Edges[receiver] {
		for _, far := range f.Edges[near.To] {
			f.noSend[far.To] = slot
		}
	}
	return true
}

// farthestFirst is Algorithm 1. A node sends only once it has received all that it must pass on.
func farthestFirst(g Graph, routes []Route) [][]int {
	f, waiting := newFiller(g, routes)
	ready := slices.DeleteFunc(waiting, func(v int) bool { return f.held[v] < f.left[v] })
	for changed := true; len(ready) > 0; {
		if changed {
			slices.SortFunc(ready, func(a, b int) int { return cmp.Or(routes[b].Hops-routes[a].Hops, a-b) })
		}
		changed = false
		for _, v := range f.fill(ready) {
			if to := routes[v].Parent; to != g.Hub && f.held[to] == f.left[to] {
				ready, changed = append(ready, to), true
			}
		}
		ready = slices.DeleteFunc(ready, func(v int) bool { return f.left[v] == 0 })
	}
	return f.slots
}

// nearestFirst keeps the hub busy: relays pass packets on as they come, and at each distance the node
// with most left to send goes first.
func nearestFirst(g Graph, routes []Route) [][]int {
	f, waiting := newFiller(g, routes)
	order := func(a, b int) int { return cmp.Or(routes[a].Hops-routes[b].Hops, f.left[b]-f.left[a], a-b) }
	slices.SortFunc(waiting, order)
	for len(waiting) > 0 {
		f.fill(waiting)
		waiting = slices.DeleteFunc(waiting, func(v int) bool { return f.left[v] == 0 })
		for i := 1; i < len(waiting); i++ { // a slot disturbs the order little, which suits insertion
			for j := i; j > 0 && routes[waiting[j]].Hops == routes[waiting[j-1]].Hops && order(waiting[j], waiting[j-1]) < 0; j-- {
				waiting[j], waiting[j-1] = waiting[j-1], waiting[j]
			}
		}
	}
	return f.slots
}
