package protocol

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	// tableWait is how many long frames' time the hub waits for a table that it knows to be missing.
	tableWait = 150
	// leewayDB under the floor takes in all that a radio can hear. With retries, any link is better than none.
	leewayDB = 8
)

// hub is what only the LoRa hub does: build the schedule, and notice that it no longer holds.
type hub struct {
	tables map[wire.Address]map[uint8]*wire.Table // by origin and fragment
	cycle  *schedule.Cycle                        // nil while gathering
	own    []wire.Action

	setupBegan, shortestSetup time.Duration

	first, last int      // cycles of the schedule; the last is known once it is reset
	holdoff     int      // cycles for which a schedule stands, whatever happens
	records     []record // of each node
	missing     []int    // at the last reset

	ledger  *ledger
	repairs repairs
}

func (n *Node) callSetup() {
	n.hub.tables, n.hub.cycle = map[wire.Address]map[uint8]*wire.Table{}, nil
	n.hub.setupBegan = n.board.Now()
	n.beginSetup(n.epoch + 1)
}

func (h *hub) gather(p *wire.Table) {
	if h.cycle != nil {
		return // too late; that node will ask to join
	}
	if h.tables[p.Origin] == nil {
		h.tables[p.Origin] = map[uint8]*wire.Table{}
	}
	h.tables[p.Origin][p.Fragment] = p
}

// complete reports whether every node that a table names has sent all of its own.
func (h *hub) complete() bool {
	for _, fragments := range h.tables {
		for _, t := range fragments {
			if len(fragments) != int(t.Fragments) || slices.ContainsFunc(t.Neighbours, func(b wire.Neighbour) bool { return h.tables[b.Address] == nil }) {
				return false
			}
		}
	}
	return true
}

// graph is the paper's connectivity table. A link that only one end heard has lost half its
// hellos or more, but still interferes.
func (h *hub) graph(address wire.Address, sf int) (g schedule.Graph, hops []int) {
	size := int(slices.Max(slices.Collect(maps.Keys(h.tables)))) + 1
	g, hops = schedule.Graph{Hub: int(address), Edges: make([][]schedule.Edge, size), Packets: make([]int, size), LeewayDB: leewayDB, Faint: true}, make([]int, size)
	losses := map[[2]int][]uint8{}
	for origin, fragments := range h.tables {
		for _, t := range fragments {
			g.Packets[origin], hops[origin] = int(t.Packets), int(t.Hops)
			for _, b := range t.Neighbours {
				if h.tables[b.Address] != nil {
					pair := [2]int{int(min(origin, b.Address)), int(max(origin, b.Address))}
					losses[pair] = append(losses[pair], b.Loss)
				}
			}
		}
	}
	for _, pair := range slices.SortedFunc(maps.Keys(losses), func(a, b [2]int) int { return slices.Compare(a[:], b[:]) }) {
		ends := losses[pair]
		measuredDBm := levelDBm(sf, -(float64(ends[0])+float64(ends[len(ends)-1]))/2, len(ends)*hellos/2)
		g.Connect(pair[0], pair[1], h.repairs.level(pair[0], pair[1], measuredDBm))
	}
	return g, hops
}

func (h *hub) watch(s *setup) {
	quiet := s.board.Now() - s.lastWork
	switch {
	case !s.greeted || quiet < s.longFrames(linger):
	case h.cycle == nil:
		if quiet > s.longFrames(tableWait) || h.complete() {
			h.spread(s)
		}
	case quiet > s.longFrames(2*linger): // by now the relays have lingered too
		c := h.cycle
		n := s.Node
		n.run(duties(c, c.Hub), h.own, len(s.neighbours))
		h.first, h.ledger = n.duty.cycle, newLedger(c)
		if length := n.board.Now() - h.setupBegan; h.shortestSetup == 0 || length < h.shortestSetup {
			h.shortestSetup = length
		}
		h.records = slices.Repeat([]record{{last: h.first - 1}}, len(c.Routes))
		n.report(Event{Kind: Scheduled, Cycle: c, First: h.first})
	}
}

// spread builds the schedule, and sends each node its part.
func (h *hub) spread(s *setup) {
	if !s.NoRepair {
		h.review()
	}
	g, hops := h.graph(s.Address, s.MaxSF)
	c, err := schedule.Build(g, s.Profile, s.Uplink, s.PaperSchedule)
	if err == nil {
		err = c.Fit(s.Profile)
	}
	if err != nil {
		s.report(Event{Kind: Overfull, Err: err})
		s.enter(off)
		s.board.Sleep()
		s.after(max(maxHoldoff*s.Cycle, s.patience()), s.callSetup)
		return
	}
	var fullPower map[int]bool
	if !s.NoRepair {
		fullPower = h.repairs.apply(c)
	}

	actions := listActions(c, s.Profile)
	h.cycle, h.own, s.lastWork = c, actions[c.Hub], s.board.Now()
	for _, owner := range slices.SortedFunc(maps.Keys(h.tables), func(a, b wire.Address) int { return cmp.Or(hops[b]-hops[a], cmp.Compare(a, b)) }) {
		if owner == s.Address {
			continue
		}
		own, fragments := duties(c, int(owner)), fragment(actions[owner], wire.MaxActions)
		if fullPower[int(owner)] {
			own.Orders = wire.FullPower
		}
		version2 := own.Orders != 0 || slices.ContainsFunc(actions[owner], func(a wire.Action) bool { return a.Retries() > 0 })
		for i, some := range fragments {
			s.passPart(&wire.Part{Owner: owner, Fragment: uint16(i), Fragments: uint16(len(fragments)), Duties: own, Actions: some, Version2: version2})
		}
	}
}

// listActions gives each node's slots, in the order of time.
func listActions(c *schedule.Cycle, p phy.Profile) [][]wire.Action {
	actions := make([][]wire.Action, len(c.Routes))
	add := func(v int, start time.Duration, retries int) {
		r := c.Routes[v]
		actions[v] = append(actions[v], wire.NewAction(start, r.SF, retries, true))
		if r.Parent != schedule.None {
			actions[r.Parent] = append(actions[r.Parent], wire.NewAction(start, r.SF, retries, false))
		}
	}
	for i, senders := range c.Slots {
		for _, v := range senders {
			add(v, c.Starts[i], 0)
			if retries := c.Routes[v].Retries; retries > 0 {
				add(v, c.RetriesStart(p, i, v), retries)
			}
		}
	}
	return actions
}

func duties(c *schedule.Cycle, v int) wire.Duties {
	ms := func(t time.Duration) uint32 { return uint32(t.Milliseconds()) }
	d := wire.Duties{Schedule: c.ID, Parent: wire.Everyone, TurnMS: wire.Never, JoinMS: ms(c.Starts[len(c.Slots)])}
	if r := c.Routes[v]; r.Parent != schedule.None {
		d.Parent, d.Loss, d.ParentTurnMS = wire.Address(r.Parent), loss(r.RSSIdBm), ms(c.Turns[r.Parent])
	}
	if c.Turns[v] != schedule.NoTurn {
		d.TurnMS = ms(c.Turns[v])
	}
	return d
}
