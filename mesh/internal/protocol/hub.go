package protocol

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	// tableWait is how many long frames' time the hub waits for a table that it knows to be missing.
	tableWait  = 150
	maxHoldoff = 64 // cycles
	// leewayDB keeps a node whose only link is near the floor from being in one schedule and out of the next.
	leewayDB = 3
	// falseResets is the share of cycles in which bad luck may pass for a failure.
	falseResets = 1e-4
	maxSilence  = 10 // cycles; less than an orphan's search
)

// record has the last cycle in which a node was heard of, and the number of such cycles.
type record struct{ last, heard int }

// hub is what only the LoRa hub does: build the schedule, and notice that it no longer holds.
type hub struct {
	tables map[wire.Address]map[uint8]*wire.Table // by origin and fragment
	cycle  *schedule.Cycle                        // nil while gathering
	own    []wire.Action

	records []record // of each node
	first   int      // the schedule's first cycle
	holdoff int      // cycles for which a schedule stands, whatever happens
}

func (n *Node) callSetup() {
	n.hub.tables, n.hub.cycle = map[wire.Address]map[uint8]*wire.Table{}, nil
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

// graph is the paper's connectivity table. A link that only one end heard still interferes.
func (h *hub) graph(address wire.Address) (g schedule.Graph, hops []int) {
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
		g.Connect(pair[0], pair[1], -(float64(ends[0])+float64(ends[len(ends)-1]))/2)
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
		h.first = n.duty.cycle
		h.records = slices.Repeat([]record{{last: h.first - 1}}, len(c.Routes))
		n.report(Event{Kind: Scheduled, Cycle: c, First: h.first})
	}
}

// spread builds the schedule, and sends each node its part.
func (h *hub) spread(s *setup) {
	g, hops := h.graph(s.Address)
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
	actions := make([][]wire.Action, len(c.Routes))
	for i, senders := range c.Slots {
		for _, v := range senders {
			r, start := c.Routes[v], uint32(c.Starts[i].Milliseconds())
			actions[v] = append(actions[v], wire.Action{StartMS: start, Mode: uint8(r.SF) | wire.Sends})
			if r.Parent != schedule.None {
				actions[r.Parent] = append(actions[r.Parent], wire.Action{StartMS: start, Mode: uint8(r.SF)})
			}
		}
	}
	h.cycle, h.own, s.lastWork = c, actions[c.Hub], s.board.Now()
	for _, owner := range slices.SortedFunc(maps.Keys(h.tables), func(a, b wire.Address) int { return cmp.Or(hops[b]-hops[a], cmp.Compare(a, b)) }) {
		if owner == s.Address {
			continue
		}
		fragments := fragment(actions[owner], wire.MaxActions)
		for i, some := range fragments {
			s.passPart(&wire.Part{Owner: owner, Fragment: uint16(i), Fragments: uint16(len(fragments)), Duties: duties(c, int(owner)), Actions: some})
		}
	}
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

func (h *hub) saw(p *wire.Data, cycle int) {
	for _, v := range [...]wire.Address{p.Origin, p.Sender} {
		if int(v) < len(h.records) && h.records[v].last != cycle {
			h.records[v] = record{last: cycle, heard: h.records[v].heard + 1}
		}
	}
}

// gone reports whether a node has been silent for longer than its losses so far explain. A run of k has
// the chance p^k, where p starts from one loss in a hundred.
func (h *hub) gone(r record, cycle int) bool {
	silent, cycles := cycle-r.last-1, float64(r.last+1-h.first)
	if silent < MissLimit || silent >= maxSilence {
		return silent >= maxSilence
	}
	p := (cycles - float64(r.heard) + 0.1) / (cycles + 10)
	return math.Pow(p, float64(silent))*float64(len(h.records)) < falseResets
}

// judge decides, at a cycle's start, whether its beacon calls a reset. Resets that follow each other
// closely double the holdoff, so that one flaky node cannot keep the whole network awake.
func (h *hub) judge(d *duty) bool {
	age := d.cycle - h.first
	if age < h.holdoff {
		return false
	}
	var missing []int
	for v, r := range h.records {
		if v != h.cycle.Hub && h.cycle.Has(v) && h.cycle.Packets[v] > 0 && h.gone(r, d.cycle) {
			missing = append(missing, v)
		}
	}
	if missing == nil && !d.wantsSetup {
		return false
	}
	if age < h.holdoff+searchCycles {
		h.holdoff = min(max(1, 2*h.holdoff), maxHoldoff)
	} else {
		h.holdoff = 0
	}
	d.report(Event{Kind: Reset, Missing: missing})
	return true
}
