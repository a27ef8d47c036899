package protocol

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	// alarmLosses of one reading in ledgerCycles call for a repair. That is 2.3%: a link that loses the
	// paper's 4% soon gets there, and one that loses 0.3% almost never.
	ledgerCycles = 256
	alarmLosses  = 6
	// noticedLosses are mended too, once there is a setup anyway.
	noticedLosses = 2
	// blameDeviations is how far a node's losses must stand out from those above it, for its own link to be blamed.
	blameDeviations = 2
)

// series is a reading that comes once a cycle.
type series struct {
	origin wire.Address
	index  uint8
}

type history struct {
	last int   // cycle in which it arrived
	lost []int // recent cycles in which it did not
}

// ledger is what reached the hub under one schedule, which is all that the hub knows of losses. A gap counts
// only once the reading comes again, so that a dead node's links are not blamed.
type ledger struct {
	*schedule.Cycle
	histories map[series]*history
	packets   map[int]int // that each origin has been seen to send in a cycle
	alarmed   bool        // since the hub last looked
}

func newLedger(c *schedule.Cycle) *ledger {
	return &ledger{Cycle: c, histories: map[series]*history{}, packets: map[int]int{}}
}

func (l *ledger) enter(p *wire.Data, cycle int) {
	h := l.histories[series{p.Origin, p.Index}]
	if h == nil {
		l.histories[series{p.Origin, p.Index}] = &history{last: cycle}
		l.packets[int(p.Origin)]++
		return
	}
	if h.last < cycle-1 {
		for lost := max(h.last+1, cycle-ledgerCycles); lost < cycle; lost++ {
			h.lost = append(h.lost, lost)
		}
		h.lost = h.since(cycle - ledgerCycles)
		l.alarmed = l.alarmed || len(h.lost) >= alarmLosses
	}
	h.last = cycle
}

func (h *history) since(cycle int) []int {
	at, _ := slices.BinarySearch(h.lost, cycle)
	return h.lost[at:]
}

// complaint is a reading that has been getting lost on its way.
type complaint struct {
	origin, lost int
	// carriers are the nodes that may bring it into the mesh: its origin or, for an ANT spoke, any cluster's head.
	carriers []int
	// blamed are the nodes whose links lose it, if that can be told, and loss is the share that they lose.
	blamed []int
	loss   float64
}

// complaints lists the readings that were lost at least so often of late, in the order of their origins.
func (l *ledger) complaints(cycle, least int) (all []complaint) {
	order := func(a, b series) int { return cmp.Or(cmp.Compare(a.origin, b.origin), cmp.Compare(a.index, b.index)) }
	for _, s := range slices.SortedFunc(maps.Keys(l.histories), order) {
		lost := l.histories[s].since(cycle - ledgerCycles)
		if len(lost) < least || int(s.origin) == l.Hub {
			continue
		}
		c := complaint{origin: int(s.origin), lost: len(lost), carriers: []int{int(s.origin)}}
		if l.Has(c.origin) {
			c.blamed, c.loss = l.blame(c.origin, lost, cycle)
		} else {
			c.carriers = l.heads()
		}
		all = append(all, c)
	}
	return all
}

// heads are the nodes that asked for more slots than their own readings fill.
func (l *ledger) heads() (heads []int) {
	for v := range l.Routes {
		if v != l.Hub && l.Has(v) && l.Packets[v] > l.packets[v] {
			heads = append(heads, v)
		}
	}
	return heads
}

// mayCarryOnlySpokes reports whether a node that has sent no reading may be a head with none of its own. It may,
// if more spokes' readings arrive than the other heads have slots for.
func (l *ledger) mayCarryOnlySpokes(v int) bool {
	unexplained := 0
	for origin, packets := range l.packets {
		unexplained += packets
		if l.Has(origin) {
			unexplained -= l.Packets[origin]
		}
	}
	return l.packets[v] == 0 && unexplained >= l.Packets[v]
}

// blame compares a node's losses with those of the next node up its route that has readings. What that one
// does not lose is lost between the two.
func (l *ledger) blame(v int, lost []int, cycle int) (blamed []int, loss float64) {
	lostAbove := 0
	for v != l.Hub {
		blamed, v = append(blamed, v), l.Routes[v].Parent
		if h := l.histories[series{origin: wire.Address(v)}]; h != nil {
			lostAbove = len(h.since(lost[0]))
			break
		}
	}
	excess := float64(len(lost) - lostAbove)
	if excess < blameDeviations*math.Sqrt(float64(len(lost)+lostAbove)) {
		return nil, 0
	}
	// The count begins at a loss, which is therefore no evidence of the rate.
	return blamed, (excess - 1) / float64(cycle-lost[0]-lostAbove)
}
