// Package protocol is the mesh as a node runs it. A node knows its own settings, and whatever its packets
// tell it; it reaches the world only through a Board.
//
//	searching ─hello→ setting up ─its part of the schedule→ running ─reset beacon→ searching
//	                                                         running ─too many beacons missed→ searching
//
// A Node is not safe for concurrent use: its Board calls it from one thread.
package protocol

import (
	"math/rand/v2"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// Radio is a half-duplex LoRa radio, which hands each good frame to Node.Receive as it ends.
type Radio interface {
	// Send starts a frame. Afterwards the radio sleeps or listens, as it was last told.
	Send(frame []byte, sf, dBm int)
	// Listen with a timeout waits that long for a frame to begin, takes that one and sleeps. With 0, it stays on.
	Listen(sf int, timeout time.Duration)
	Sleep()
	// Busy reports whether the radio is sending or hears a frame.
	Busy() bool
}

// Clock is a node's own, and drifts.
type Clock interface {
	Now() time.Duration
	// At calls f at a time, or as soon as it can if that has passed.
	At(t time.Duration, f func())
}

// Board is a node's hardware.
type Board interface {
	Radio
	Clock
	// SendANT reaches Node.ReceiveANT in the rest of the cluster.
	SendANT(message []byte)
	// SearchANT keeps the ANT receiver on for a while, outside the channel's own short windows.
	SearchANT(time.Duration)
	BatteryPercent() uint8
	Sense(reading []byte)
}

// Config is what a node is told before it is put out.
type Config struct {
	phy.Profile
	Address wire.Address
	Packets int // of its own, in a cycle
	// ANT makes the node one of a cluster. Its head hands over after using HandoverPercent of a battery.
	ANT             bool
	HandoverPercent int
	// FloodSchedule sends every node the whole schedule, as the paper does.
	FloodSchedule bool

	Hub bool
	// The rest is for the hub only.
	PaperSchedule bool
	// NoRepair has it act on a node's silence alone, as in the paper, and not on its losses.
	NoRepair bool
	Uplink   schedule.Uplink
}

// Event is a step that a node reports.
type Event struct {
	Kind EventKind
	// Missing are the nodes whose silence caused a Reset, and Lossy those whose losses did. With none, a node asked for it.
	Missing, Lossy []int
	// Cycle comes with Scheduled, and First is the number of the first cycle to follow it.
	Cycle *schedule.Cycle
	First int
	Err   error
}

// EventKind says what happened.
type EventKind int

// The kinds of Event.
const (
	Reset EventKind = iota
	Scheduled
	Overfull // the hub could not fit the schedule in a cycle
	Elected
	TookOver
)

type state int

const (
	off state = iota // the LoRa radio of an ANT spoke
	searching
	settingUp
	running
)

const (
	hubWait      = 5 * time.Second // for the clusters' elections
	searchCycles = 16
	maxRestShift = 6
)

// Node is the state machines of one node.
type Node struct {
	Config
	board  Board
	rng    *rand.Rand
	report func(Event)

	state      state
	generation int // of the state, so that a change cancels its timers
	epoch      uint8
	hasEpoch   bool
	searches   int // in a row that found nothing
	joins      int // tries in this search
	grid       grid
	rateCount  int     // of the measurements behind the grid's period, which outlasts a schedule
	beaconLoss float64 // the recent share of beacons missed
	freeRuns   bool

	setup   *setup
	duty    *duty
	hub     *hub
	cluster *cluster
}

// New returns a node that has yet to Start.
func New(config Config, board Board, rng *rand.Rand, report func(Event)) *Node {
	return &Node{Config: config, board: board, rng: rng, report: report, grid: grid{period: config.Cycle}}
}

// Start is the moment at which the batteries go in. The hub's cycle 0 begins then.
func (n *Node) Start() {
	switch {
	case n.Hub:
		n.hub, n.grid.start = &hub{repairs: newRepairs(n.Profile)}, n.board.Now()
		n.after(hubWait, n.callSetup)
	case n.ANT:
		n.cluster = &cluster{Node: n}
		n.cluster.elect()
	default:
		n.search()
	}
}

// FreeRun is a fault: the node listens for no more beacons, and keeps to its schedule by its own clock.
func (n *Node) FreeRun() { n.freeRuns = true }

func (n *Node) enter(s state) {
	n.state, n.setup, n.duty = s, nil, nil
	n.generation++
}

// at sets a timer that a change of state cancels.
func (n *Node) at(t time.Duration, f func()) {
	generation := n.generation
	n.board.At(t, func() {
		if n.generation == generation {
			f()
		}
	})
}

func (n *Node) after(d time.Duration, f func()) { n.at(n.board.Now()+d, f) }

func (n *Node) upTo(d time.Duration) time.Duration { return time.Duration(n.rng.Int64N(int64(d))) }

// longFrames is the unit of the setup's timeouts, which so grow with the SF.
func (n *Node) longFrames(count int) time.Duration {
	return time.Duration(count) * phy.Airtime(n.MaxSF, wire.MaxBytes)
}

// patience is how long a setup may go on out of a node's hearing.
func (n *Node) patience() time.Duration { return n.longFrames(1500) }

func (n *Node) broadcast(p wire.Packet) { n.board.Send(wire.Encode(p), n.MaxSF, n.MaxDBm) }

// search listens for a hello or an invitation. Listening would drain a battery in days, so each search
// that finds nothing is followed by a longer rest.
func (n *Node) search() {
	n.enter(searching)
	n.joins = 0
	n.board.Listen(n.MaxSF, 0)
	length := max(searchCycles*n.Cycle, n.patience())
	n.after(length, func() {
		n.board.Sleep()
		n.after(length<<min(n.searches, maxRestShift), n.search)
		n.searches++
	})
}

// Receive takes a LoRa frame that has just ended.
func (n *Node) Receive(frame []byte, rssiDBm float64) {
	packet, err := wire.Decode(frame)
	if err != nil || n.state == off {
		return
	}
	if hello, ok := packet.(*wire.Hello); ok && n.isNew(hello.Epoch) {
		if n.cluster != nil && n.cluster.handOver() {
			return
		}
		n.beginSetup(hello.Epoch)
	}
	switch n.state {
	case searching:
		// Nodes that answer the same invitation collide, so after the first try each tosses a coin.
		if _, ok := packet.(*wire.Invite); ok && rssiDBm >= phy.FloorDBm(n.MaxSF) && (n.joins == 0 || n.rng.IntN(2) == 0) {
			n.joins++
			n.after(phy.Guard/2, func() { n.broadcast(&wire.Join{Sender: n.Address}) })
		}
	case settingUp:
		n.setup.receive(packet, rssiDBm, n.board.Now()-phy.Airtime(n.MaxSF, len(frame)))
	case running:
		n.duty.receive(packet, rssiDBm)
	}
}

func (n *Node) isNew(epoch uint8) bool {
	if n.state == settingUp {
		return !n.Hub && int8(epoch-n.epoch) > 0
	}
	return !n.Hub && (!n.hasEpoch || epoch != n.epoch)
}

// onOwnClock turns a length of the hub's time into the node's own, and onHubsClock turns it back.
func (n *Node) onOwnClock(d time.Duration) time.Duration {
	return time.Duration(float64(d) * float64(n.grid.period) / float64(n.Cycle))
}

func (n *Node) onHubsClock(d time.Duration) time.Duration {
	return time.Duration(float64(d) * float64(n.Cycle) / float64(n.grid.period))
}

// grid is a node's idea of the hub's cycles, on its own clock.
type grid struct {
	number        int           // of a cycle
	start, period time.Duration // of that cycle
}

func (g grid) startOf(cycle int) time.Duration {
	return g.start + time.Duration(cycle-g.number)*g.period
}

// cycleAt is for times from the start on.
func (g grid) cycleAt(t time.Duration) int { return g.number + int((t-g.start)/g.period) }
