package sim

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/protocol"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
)

// These tests break what the hub and the nodes assume of a link: that it is the same both ways, and stays so.

const fullDBm = 18

// linked has node 0 for its hub, and the given RSSIs at full power.
func linked(nodes int, seed uint64, rssiDBm map[[2]int]float64) Scenario {
	p := phy.Profile{SF: 7, MaxSF: 7, MaxDBm: fullDBm, MarginDB: 5, PacketBytes: 64, Cycle: time.Minute, TolerancePPM: 40}
	s := Scenario{FadingDB: 2, ClockPPM: 20, BatteryMAh: 1e6, Currents: phy.Currents{SleepMA: 1, ReceiveMA: 1, SendMA: 1}, Duration: 24 * time.Hour, Seed: seed}
	for v := range nodes {
		config := protocol.Config{Profile: p, Address: uint16(v), Packets: 1, Hub: v == 0, Uplink: schedule.Uplink{SF: 7, DBm: fullDBm}}
		s.Nodes = append(s.Nodes, Node{BatteryPercent: 100, Config: config})
		s.GainDB = append(s.GainDB, slices.Repeat([]float64{math.Inf(-1)}, nodes+1))
	}
	for ends, level := range rssiDBm {
		s.GainDB[ends[0]][ends[1]], s.GainDB[ends[1]][ends[0]] = level-fullDBm, level-fullDBm
	}
	s.GainDB[0][nodes] = -80
	return s
}

func share(t Tally) float64 { return float64(t.Delivered) / float64(t.Expected) }

// The node hears loud beacons and turns its power down, but its parent is 8 dB harder of hearing.
func TestAOneSidedLinkGetsMorePower(t *testing.T) {
	for seed := range uint64(5) {
		s := linked(2, seed, map[[2]int]float64{{0, 1}: -100})
		s.GainDB[1][0] -= 8
		w := newWorld(s)
		w.runUntil(s.Duration)
		if r := w.schedule.Routes[1]; r.DBm != fullDBm || share(w.result.Mesh[1]) < 0.98 {
			t.Errorf("seed %d: %+v delivers %v", seed, r, share(w.result.Mesh[1]))
		}
	}
}

// The direct link looks best to the setup, which averages its two ways, but it loses a quarter of the data.
func TestALossyLinkGivesWayToAnotherParent(t *testing.T) {
	for seed := range uint64(5) {
		s := linked(3, seed, map[[2]int]float64{{0, 1}: -118, {0, 2}: -113, {1, 2}: -118})
		s.GainDB[2][0] = -123 - fullDBm
		w := newWorld(s)
		w.runUntil(2 * time.Minute)
		before := w.schedule.Routes[2].Parent
		w.runUntil(s.Duration)
		if after := w.schedule.Routes[2].Parent; before != 0 || after != 1 || share(w.result.Mesh[2]) < 0.96 {
			t.Errorf("seed %d: the parent was %d and is %d, and %v is delivered", seed, before, after, share(w.result.Mesh[2]))
		}
	}
}

// A link that begins to lose a fifth of its frames loses as many beacons, parts and nacks.
func TestAnOnlyLinkThatFadesIsKept(t *testing.T) {
	for seed := range uint64(5) {
		s := linked(4, seed, map[[2]int]float64{{0, 1}: -100, {1, 2}: -105, {2, 3}: -100})
		w := newWorld(s)
		w.runUntil(6 * time.Hour)
		s.GainDB[1][2], s.GainDB[2][1] = -122.7-fullDBm, -122.7-fullDBm
		w.runUntil(s.Duration)
		if r := w.schedule.Routes[2]; r.Retries < 3 || share(w.result.Mesh[3]) < 0.96 {
			t.Errorf("seed %d: %+v delivers %v", seed, r, share(w.result.Mesh[3]))
		}
	}
}
