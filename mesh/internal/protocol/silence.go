package protocol

import (
	"math"

	"github.com/dechirp/dechirp/mesh/internal/phy"
)

const (
	// MissLimit is the least number of silent cycles after which a parent, or at the hub a node, counts as gone.
	MissLimit  = 3
	maxSilence = 10 // cycles; less than an orphan's search
	// falseResets is the share of cycles in which bad luck may make the hub take some node for dead.
	falseResets = 1e-4
	// falseOrphans is the same for one node and its parent. A needless search costs hours of charge.
	falseOrphans = 1e-5
	// beaconMemory is the number of cycles over which a node averages its missed beacons.
	beaconMemory = 32
)

// tooSilent reports whether a run of silent cycles is longer than chance explains: a run of k has the chance loss^k.
func tooSilent(cycles int, loss, chance float64) bool {
	return cycles >= maxSilence || cycles >= MissLimit && math.Pow(loss, float64(cycles)) < chance
}

// record has the last cycle in which a node was heard of, and the number of such cycles.
type record struct{ last, heard int }

// gone judges a node by its losses so far, which start from one in a hundred.
func (h *hub) gone(r record, cycle int) bool {
	cycles := float64(r.last + 1 - h.first)
	loss := (cycles - float64(r.heard) + 0.1) / (cycles + 10)
	return tooSilent(cycle-r.last-1, loss, falseResets/float64(len(h.records)))
}

// noteBeacons counts a beacon that was heard after some were missed.
func (n *Node) noteBeacons(missed int) {
	for range missed {
		n.beaconLoss += (1 - n.beaconLoss) / beaconMemory
	}
	n.beaconLoss -= n.beaconLoss / beaconMemory
}

// parentIsGone allows for a weak link, and for one further up the route, whose losses a relay passes on.
func (d *duty) parentIsGone() bool {
	return tooSilent(d.missed, max(d.beaconLoss, phy.LossAt(d.rssiDBm, d.MaxSF)), falseOrphans)
}
