package protocol

import (
	"slices"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	maxHoldoff = 64 // cycles
	// A setup keeps every radio on. So the first repair waits for repairWait times the last setup's length, and each
	// further one twice as long, up to maxRepairShift times. At the last, repairs cost 12.5 mA / 3,200, or 4 µA.
	repairWait     = 50
	maxRepairShift = 6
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
		if v != h.cycle.Hub && h.cycle.Has(v) && h.cycle.Packets[v] > 0 && h.gone(r, d.cycle) {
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
		h.repairCount++
	}
	h.last = d.cycle
	d.report(Event{Kind: Reset, Missing: h.missing, Lossy: lossy})
	return true
}

// lossy lists the nodes whose losses are worth a setup now.
func (h *hub) lossy(d *duty) (nodes []int) {
	wait := repairWait * h.setupLength << min(h.repairCount, maxRepairShift)
	if d.NoRepair || !h.ledger.alarmed || time.Duration(d.cycle-h.first)*d.Cycle < wait {
		return nil
	}
	h.ledger.alarmed = false
	for _, about := range h.ledger.complaints(d.cycle, alarmLosses) {
		if h.repairs.canHelp(h.cycle, about) {
			nodes = append(nodes, about.origin)
		}
	}
	return slices.Compact(nodes)
}

// review learns from the last schedule, once the tables show who is still alive. A node that was taken for
// dead, though all of its route lives, has had a run of losses.
func (h *hub) review() {
	if h.ledger == nil {
		return
	}
	old, complaints := h.ledger.Cycle, h.ledger.complaints(h.last, noticedLosses)
	for _, v := range h.missing {
		if !slices.ContainsFunc(route(old, v), func(w int) bool { return h.tables[wire.Address(w)] == nil }) {
			complaints = append(complaints, complaint{origin: v, lost: MissLimit, carriers: []int{v}})
		}
	}
	h.repairs.learn(old, complaints)
	h.ledger = nil
}
