package protocol

import (
	"slices"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	maxHoldoff = 64 // cycles
	// A setup keeps every radio on. So a schedule stands for repairWait setups' time before the first repair, and
	// twice as long before each further one, up to maxDoublings times. Repairs then cost 12.5 mA / 3,200, or 4 µA.
	repairWait   = 50
	maxDoublings = 6
	// maxUrgentDoublings holds for a heavy loss.
	maxUrgentDoublings = 2
)

func (h *hub) saw(p *wire.Data, cycle int) {
	h.ledger.enter(p, cycle)
	for _, v := range [...]wire.Address{p.Origin, p.Sender} {
		if int(v) < len(h.records) && h.records[v].last != cycle {
			h.records[v] = record{last: cycle, heard: h.records[v].heard + 1}
		}
	}
}

// judge decides, at a cycle's start, whether its beacon calls a reset. Resets that follow each other
// closely double the holdoff, so that one flaky node cannot keep the whole network awake.
func (h *hub) judge(d *duty) bool {
	age := d.cycle - h.first
	if age < h.holdoff {
		return false
	}
	h.missing = nil
	for v, r := range h.records {
		if v != h.cycle.Hub && h.cycle.Has(v) && h.cycle.Packets[v] > 0 && h.gone(r, d.cycle) && !h.ledger.mayCarryOnlySpokes(v) {
			h.missing = append(h.missing, v)
		}
	}
	lossy := h.lossy(d)
	if h.missing == nil && lossy == nil && !d.wantsSetup {
		return false
	}

	if age < h.holdoff+searchCycles {
		h.holdoff = min(max(1, 2*h.holdoff), maxHoldoff)
	} else {
		h.holdoff = 0
	}
	if lossy != nil {
		h.repairs.count++
	}
	h.last = d.cycle
	d.report(Event{Kind: Reset, Missing: h.missing, Lossy: lossy})
	return true
}

// lossy lists the nodes whose losses are worth a setup now.
func (h *hub) lossy(d *duty) (nodes []int) {
	waited := func(doublings int) bool {
		return time.Duration(d.cycle-h.first)*d.Cycle >= repairWait*h.shortestSetup<<min(h.repairs.count, doublings)
	}
	if d.NoRepair || !h.ledger.alarmed || !waited(maxUrgentDoublings) {
		return nil
	}
	h.ledger.alarmed = false
	for _, about := range h.ledger.complaints(d.cycle, alarmLosses) {
		urgent := float64(about.lost) >= heavyLoss*ledgerCycles
		if (urgent || waited(maxDoublings)) && h.repairs.canHelp(h.cycle, about) {
			nodes = append(nodes, about.origin)
		}
	}
	return slices.Compact(nodes)
}

// review learns from the last schedule, once the tables show who is still alive.
func (h *hub) review() {
	if h.ledger == nil {
		return
	}
	old, complaints := h.ledger.Cycle, h.ledger.complaints(h.last, noticedLosses)
	for _, v := range h.missing {
		if !slices.ContainsFunc(route(old, v), func(w int) bool { return h.tables[wire.Address(w)] == nil }) {
			complaints = append(complaints, h.falseDeath(old, v))
		}
	}
	h.repairs.learn(old, complaints)
	h.ledger = nil
}

// falseDeath is the complaint of a node that was taken for dead, though all of its route lives. If its
// parent was heard meanwhile, its own link is to blame: a few lucky hellos can make a bad one look good.
func (h *hub) falseDeath(old *schedule.Cycle, v int) complaint {
	about := complaint{origin: v, lost: MissLimit, carriers: []int{v}}
	loss := 1 - float64(h.records[v].heard+1)/float64(h.last-h.first+2) // Laplace's rule, as the cycles may be few
	if loss >= heavyLoss && !slices.Contains(h.missing, old.Routes[v].Parent) {
		about.blamed, about.loss = []int{v}, loss
	}
	return about
}
