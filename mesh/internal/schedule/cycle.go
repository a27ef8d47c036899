package schedule

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"slices"
	"time"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	// MaxHops bounds the transmissions in a cycle, and with them the time and memory that a plan takes.
	MaxHops = 3_000_000
	// InviteSlots end the active phase.
	InviteSlots = 4

	slotsPerPacket = 3
)

// Cycle is a schedule. Its active phase has the beacons' turns, the data slots, the hub's uplink and the
// invitations, in that order. The rest is sleep.
type Cycle struct {
	Graph
	Routes []Route
	// Slots lists the senders in each data slot, then the hub alone in each of its uplink slots.
	Slots     [][]int
	DataSlots int
	// Starts has the time of each slot from the cycle's start, and last that of the invitations.
	// A slot's retry slots lie between it and the next.
	Starts []time.Duration
	// Turns has the time of each node's beacon, or NoTurn.
	Turns []time.Duration
	// ID is a checksum of all the timing.
	ID uint16

	LowerBound, PaperSlots int
}

// NoTurn marks a node that sends no beacon, having no children.
const NoTurn = -1

// Uplink is how the hub sends to the gateway.
type Uplink struct{ SF, DBm int }

// Build routes all the nodes that it can, and schedules their packets. With paper, it keeps to Algorithm 1.
func Build(g Graph, p phy.Profile, uplink Uplink, paper bool) (*Cycle, error) {
	cost := func(e Edge) int {
		if e.RSSIdBm+g.LeewayDB < phy.FloorDBm(p.MaxSF) {
			return Unusable
		}
		return CostOfAny(p, e.RSSIdBm)
	}
	routes := findRoutes(g, p, cost, false)
	hops := 0
	for _, r := range routes {
		hops += r.Load
	}
	if hops > MaxHops {
		return nil, fmt.Errorf("a cycle would have %d transmissions, and the limit is %d; split the network", hops, MaxHops)
	}
	slots := farthestFirst(g, routes)
	paperSlots := len(slots)
	if !paper {
		spread := findRoutes(g, p, cost, true)
		if filled := nearestFirst(g, spread); cmp.Or(len(filled)-len(slots), busiest(spread)-busiest(routes)) < 0 {
			routes, slots = spread, filled
		}
		// Detours round weak links can pass within hearing of themselves. Routes of fewest hops do not.
		if limit := slotsPerPacket * (routes[g.Hub].Load - g.Packets[g.Hub]); len(slots) > limit {
			direct := findRoutes(g, p, func(e Edge) int {
				if c := cost(e); c >= LastResort {
					return c
				}
				return 1
			}, true)
			if filled := nearestFirst(g, direct); len(filled) <= limit {
				routes, slots = direct, filled
			}
		}
	}
	routes[g.Hub].SF, routes[g.Hub].DBm = uplink.SF, uplink.DBm
	c := &Cycle{Graph: g, Routes: routes, Slots: slots, LowerBound: lowerBound(g, routes), PaperSlots: paperSlots}
	c.Lay(p, routes[g.Hub].Load)
	return c, nil
}

// busiest is the load of the relay whose battery runs out first.
func busiest(routes []Route) (load int) {
	for _, r := range routes {
		if r.Parent != None {
			load = max(load, r.Load)
		}
	}
	return load
}

// Lay adds the uplink slots to the data slots, and times them all by the routes' parents, hops, SFs and retries.
func (c *Cycle) Lay(p phy.Profile, uplinks int) {
	c.DataSlots = len(c.Slots)
	c.Slots = append(c.Slots, slices.Repeat([][]int{{c.Hub}}, uplinks)...)
	c.time(p)
}

func (c *Cycle) time(p phy.Profile) {
	relays := []int{c.Hub}
	for _, r := range c.Routes {
		if r.Parent != None {
			relays = append(relays, r.Parent)
		}
	}
	slices.Sort(relays)
	relays = slices.Compact(relays)
	slices.SortStableFunc(relays, func(a, b int) int { return c.Routes[a].Hops - c.Routes[b].Hops })

	var at time.Duration
	var summed []byte
	c.Starts, c.Turns = nil, slices.Repeat([]time.Duration{NoTurn}, len(c.Routes))
	for _, v := range relays {
		c.Turns[v], at = at, at+TurnLength(p)
	}
	for _, senders := range c.Slots {
		summed = binary.BigEndian.AppendUint32(summed, uint32(at.Milliseconds()))
		for _, v := range senders {
			r := c.Routes[v]
			summed = binary.BigEndian.AppendUint32(summed, uint32(v)<<16|uint32(uint16(r.Parent)))
			if r.Retries > 0 {
				summed = append(summed, byte(r.Retries))
			}
		}
		c.Starts, at = append(c.Starts, at), at+c.lengthBefore(p, senders, None)
	}
	c.Starts, c.ID = append(c.Starts, at), uint16(crc32.ChecksumIEEE(summed))
}

// Active is the length of the active phase.
func (c *Cycle) Active(p phy.Profile) time.Duration { return c.Starts[len(c.Slots)] + JoinLength(p) }

// Has reports whether a node takes part.
func (c *Cycle) Has(v int) bool { return v == c.Hub || v < len(c.Routes) && c.Routes[v].Parent != None }

// SlotLength is a frame and the guard, rounded up to a whole number of guards: 125 ms for the paper's.
func SlotLength(sf, bytes int) time.Duration {
	return (phy.Airtime(sf, bytes) + 2*phy.Guard - 1).Truncate(phy.Guard)
}

// TurnLength has room for a beacon and its random delay.
func TurnLength(p phy.Profile) time.Duration {
	return SlotLength(p.MaxSF, wire.BeaconBytes) + phy.Symbol(p.MaxSF).Round(time.Millisecond)
}

// JoinLength has room for InviteSlots invitations and their answers.
func JoinLength(p phy.Profile) time.Duration {
	return InviteSlots * 2 * SlotLength(p.MaxSF, wire.InviteBytes)
}

// Lead is the least sleep before a cycle: time for a cluster's polls and an early clock.
const Lead = time.Second

// Fit says so if the schedule is too long for the cycle.
func (c *Cycle) Fit(p phy.Profile) error {
	if need := c.Active(p) + Lead; need > p.Cycle {
		return argument.Errorf("the schedule is longer than the cycle: its %d slots, with the beacons and a second's rest, take %g s, and the cycle is %g s; "+
			"lengthen it with {Settings.CycleS}, or send fewer or shorter packets", len(c.Slots), need.Round(time.Millisecond).Seconds(), p.Cycle.Seconds())
	}
	return nil
}
