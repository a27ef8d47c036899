// Package schedule turns who hears whom into routes and a collision-free TDMA cycle. The planner and the
// hub's state machine both use it, so the same links give the same cycle.
package schedule

import (
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/mesh/internal/phy"
)

// Edge leads to a node within hearing. RSSIdBm is at full power, and NaN if unknown.
type Edge struct {
	To      int
	RSSIdBm float64
}

// Graph is a network whose nodes are numbered by their addresses. Every edge is listed at both its ends.
type Graph struct {
	Hub     int
	Edges   [][]Edge
	Packets []int // that each node brings into the mesh in a cycle
	// LeewayDB under the floor, a link is still used where there is no other way.
	LeewayDB float64
	// Faint signals cross between nodes that have no edge, and can spoil a weak link. Its receiver then
	// gets silence from two hops around.
	Faint bool
}

// Connect adds an edge.
func (g *Graph) Connect(a, b int, rssiDBm float64) {
	g.Edges[a], g.Edges[b] = append(g.Edges[a], Edge{b, rssiDBm}), append(g.Edges[b], Edge{a, rssiDBm})
}

// None is the parent of the hub, and of a node with no route.
const None = -1

// Route is a node's place in the tree.
type Route struct {
	Parent, Hops int
	Load         int // packets sent in a cycle, its own among them
	RSSIdBm      float64
	SF, DBm      int
	Weak         bool // the link lacks its margin
	Retries      int  // slots after each of its data slots
}

// The costs of links under the floor.
const (
	LastResort = 400
	Unusable   = math.MaxInt32
)

// Cost doubles with each SF, as the airtime does. A link without its margin counts as 3 to 12, by
// how much of it is lacking.
func Cost(p phy.Profile, rssiDBm float64) int {
	sf, _ := p.Adapt(rssiDBm)
	switch {
	case rssiDBm < phy.FloorDBm(sf):
		return Unusable
	case p.SpareDB(rssiDBm, sf) < 0:
		return (2 + int(math.Ceil(-10*p.SpareDB(rssiDBm, sf)/p.MarginDB))) << (sf - p.SF)
	}
	return 1 << (sf - p.SF)
}

// lastResortPerDB puts the strength of a link under the floor before the length of the route: near the
// sensitivity, each dB doubles the losses.
const lastResortPerDB = 20

// CostOfAny is Cost for one who will take a link under the floor where there is no other way.
func CostOfAny(p phy.Profile, rssiDBm float64) int {
	if c := Cost(p, rssiDBm); c != Unusable {
		return c
	}
	return LastResort + int(lastResortPerDB*(phy.FloorDBm(p.MaxSF)-rssiDBm))
}

// distances is Dijkstra's algorithm, by plain search since these graphs may be complete.
func distances(g Graph, cost func(Edge) int) (distance, nearestFirst []int) {
	distance = slices.Repeat([]int{Unusable}, len(g.Edges))
	distance[g.Hub] = 0
	for open := []int{g.Hub}; len(open) > 0; {
		at := 0
		for i, v := range open {
			if distance[v] < distance[open[at]] {
				at = i
			}
		}
		v := open[at]
		open, nearestFirst = slices.Delete(open, at, at+1), append(nearestFirst, v)
		for _, e := range g.Edges[v] {
			if c := cost(e); c != Unusable && distance[v]+c < distance[e.To] {
				if distance[e.To] == Unusable {
					open = append(open, e.To)
				}
				distance[e.To] = distance[v] + c
			}
		}
	}
	return distance, nearestFirst
}

// findRoutes gives every node a cheapest route. Among equal parents it takes the lowest address or, to
// spread the load, the one that carries least so far, placing the heaviest children first.
func findRoutes(g Graph, p phy.Profile, cost func(Edge) int, spread bool) []Route {
	distance, order := distances(g, cost)
	routes := make([]Route, len(g.Edges))
	for v := range routes {
		routes[v].Parent = None
	}
	for _, v := range order {
		routes[v].Load = g.Packets[v]
	}
	for end := len(order); end > 1; {
		start := slices.IndexFunc(order, func(v int) bool { return distance[v] == distance[order[end-1]] })
		slices.SortFunc(order[start:end], func(a, b int) int { return cmp.Or(routes[b].Load-routes[a].Load, a-b) })
		for _, v := range order[start:end] {
			r := &routes[v]
			for _, e := range g.Edges[v] {
				if distance[e.To] >= distance[v] || cost(e) != distance[v]-distance[e.To] {
					continue
				}
				heavier := 0
				if spread && r.Parent != None {
					heavier = cmp.Or(distance[e.To]-distance[r.Parent], routes[e.To].Load-routes[r.Parent].Load)
				}
				if r.Parent == None || cmp.Or(heavier, e.To-r.Parent) < 0 {
					r.Parent, r.RSSIdBm = e.To, e.RSSIdBm
				}
			}
			r.SF, r.DBm = p.Adapt(r.RSSIdBm)
			r.Weak = p.SpareDB(r.RSSIdBm, r.SF) < 0
			routes[r.Parent].Load += r.Load
		}
		end = start
	}
	for _, v := range order[1:] {
		routes[v].Hops = routes[routes[v].Parent].Hops + 1
	}
	routes[g.Hub].RSSIdBm = math.NaN()
	return routes
}

// lowerBound is a number of slots that no schedule on these routes can beat.
func lowerBound(g Graph, routes []Route) (bound int) {
	atHops := make([]int, len(routes)+1)
	for v, r := range routes {
		if r.Parent == None {
			continue
		}
		atHops[r.Hops] += g.Packets[v]
		// No two of these can share a slot: v's hops in, its hops out, and those out of its parent, which v hears.
		clique := 2*r.Load - g.Packets[v]
		if r.Parent != g.Hub {
			clique += routes[r.Parent].Load
		}
		bound = max(bound, clique)
	}
	// The hub takes one packet a slot, and none from h hops away before slot h.
	for hops, farther := len(routes), 0; hops > 0; hops-- {
		if farther += atHops[hops]; farther > 0 {
			bound = max(bound, hops-1+farther)
		}
	}
	return bound
}
