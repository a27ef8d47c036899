package protocol

import (
	"maps"
	"slices"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	// FailureCycles without a poll make a spoke give up its head, and a head its silent spoke.
	FailureCycles = 5

	electionLength = 2 * time.Second
	antRepeats     = 4
	pollRetry      = 200 * time.Millisecond
)

type role int

const (
	candidate role = iota
	spoke
	head
)

type member struct {
	battery, packets uint8
	silent           int // polls in a row
	got              map[uint8]bool
}

// cluster is the paper's adaptive mode switching. The head, its "ANT hub", polls the spokes and bridges
// their readings into LoRa. A spoke's LoRa radio is off.
type cluster struct {
	*Node
	role        role
	term        int // of the role, so that a change cancels its timers
	members     map[wire.Address]*member
	lastPoll    time.Duration
	pollCycle   uint16
	threshold   int // the battery level at which the head hands over
	promised    int // the spokes' packets that the schedule has slots for
	wantsRelief bool
}

func (c *cluster) become(r role) {
	c.role, c.lastPoll, c.wantsRelief = r, c.board.Now(), false
	c.term++
	if r != head {
		c.enter(off)
		c.board.Sleep()
	}
}

func (c *cluster) later(d time.Duration, f func()) {
	term := c.term
	c.board.At(c.board.Now()+d, func() {
		if c.term == term {
			f()
		}
	})
}

func (c *cluster) tell(p wire.Packet) { c.board.SendANT(wire.Encode(p)) }

func (c *cluster) campaign() {
	c.tell(&wire.Campaign{Sender: c.Address, Battery: c.board.BatteryPercent(), Packets: uint8(c.Packets)})
}

func (c *cluster) claim(address wire.Address) {
	c.tell(&wire.Claim{Sender: c.Address, Head: address, Battery: c.board.BatteryPercent()})
}

// outranks orders the candidates: the fullest battery, then the lowest address.
func outranks(battery uint8, address wire.Address, otherBattery uint8, other wire.Address) bool {
	return battery > otherBattery || battery == otherBattery && address < other
}

// best is the first in rank of this node and the members that it knows.
func (c *cluster) best() wire.Address {
	best, battery := c.Address, c.board.BatteryPercent()
	for address, m := range c.members {
		if m.silent <= 1 && outranks(m.battery, address, battery, best) {
			best, battery = address, m.battery
		}
	}
	return best
}

func (c *cluster) elect() {
	c.become(candidate)
	c.members = map[wire.Address]*member{}
	c.board.SearchANT(electionLength)
	for range antRepeats {
		c.later(c.upTo(electionLength*3/4), c.campaign)
	}
	c.later(electionLength, func() {
		if c.best() == c.Address {
			c.lead(Elected)
		} else {
			c.follow()
		}
	})
}

func (c *cluster) follow() {
	c.become(spoke)
	c.watchHead()
}

// watchHead is the failure detection timer.
func (c *cluster) watchHead() {
	if left := c.lastPoll + FailureCycles*c.Cycle - c.board.Now(); left > time.Millisecond {
		c.later(left, c.watchHead)
	} else {
		c.elect()
	}
}

func (c *cluster) lead(how EventKind) {
	c.become(head)
	c.threshold = int(c.board.BatteryPercent()) - c.HandoverPercent
	c.report(Event{Kind: how})
	for range antRepeats {
		c.claim(c.Address)
	}
	c.hasEpoch = false
	c.search()
	c.keepPolling()
}

// keepPolling holds the cluster together while its head is out of the LoRa mesh.
func (c *cluster) keepPolling() {
	if c.board.Now()-c.lastPoll > c.Cycle*3/2 {
		c.poll(c.pollCycle)
	}
	c.later(c.Cycle, c.keepPolling)
}

func (c *cluster) spokePackets() (sum int) {
	for _, m := range c.members {
		sum += int(m.packets)
	}
	return sum
}

// promise is what the head asks slots for, besides its own packets.
func (c *cluster) promise() int {
	c.promised = c.spokePackets()
	return c.promised
}

func (c *cluster) poll(cycle uint16) {
	c.lastPoll, c.pollCycle = c.board.Now(), cycle
	c.wantsRelief = int(c.board.BatteryPercent()) <= c.threshold && c.best() != c.Address
	if c.state == running && (c.wantsRelief || c.spokePackets() > c.promised) {
		c.duty.wantsSetup = true
	}
	for _, address := range slices.Sorted(maps.Keys(c.members)) {
		m := c.members[address]
		if m.silent++; m.silent > FailureCycles {
			delete(c.members, address)
			continue
		}
		m.got = map[uint8]bool{}
		c.ask(address, m, antRepeats)
	}
}

func (c *cluster) ask(address wire.Address, m *member, tries int) {
	if tries > 0 && len(m.got) < max(1, int(m.packets)) {
		c.tell(&wire.Poll{Sender: c.Address, Spoke: address, Cycle: c.pollCycle})
		c.later(pollRetry, func() { c.ask(address, m, tries-1) })
	}
}

// handOver passes the lead on if that is due. It waits for a setup, so that the successor takes part in
// that one and no cycle is lost.
func (c *cluster) handOver() bool {
	successor := c.best()
	if !c.wantsRelief || successor == c.Address {
		return false
	}
	for range antRepeats {
		c.claim(successor)
	}
	c.follow()
	return true
}

// ReceiveANT takes a message from the node's cluster.
func (n *Node) ReceiveANT(message []byte) {
	packet, err := wire.Decode(message)
	c := n.cluster
	if err != nil || c == nil {
		return
	}
	switch p := packet.(type) {
	case *wire.Campaign:
		c.hearCampaign(p)
	case *wire.Claim:
		c.hearClaim(p)
	case *wire.Poll:
		if p.Spoke == c.Address && c.role == spoke {
			c.lastPoll = c.board.Now()
			c.answer(p.Cycle)
		}
	case *wire.Reading:
		c.bridge(p)
	}
}

func (c *cluster) hearCampaign(p *wire.Campaign) {
	if c.role == spoke && c.board.Now()-c.lastPoll > (FailureCycles-2)*c.Cycle {
		c.elect() // the other's timer ran out first
	}
	if c.role == spoke {
		return
	}
	known := c.members[p.Sender]
	if known == nil {
		known = &member{got: map[uint8]bool{}}
		if c.members[p.Sender] = known; c.role == head {
			c.claim(c.Address)
		}
	}
	known.battery, known.packets, known.silent = p.Battery, p.Packets, 0
}

func (c *cluster) hearClaim(p *wire.Claim) {
	switch {
	case p.Head == c.Address:
		if c.role != head {
			c.members = map[wire.Address]*member{}
			c.lead(TookOver)
		}
	case c.role == head && (p.Sender != p.Head || !outranks(p.Battery, p.Head, c.board.BatteryPercent(), c.Address)):
		c.claim(c.Address)
	default:
		c.follow()
		c.campaign()
	}
}

// answer sends the spoke's readings. One that has none still sends its battery level.
func (c *cluster) answer(cycle uint16) {
	for i := range max(1, c.Packets) {
		reading := make([]byte, min(c.Packets, 1)*(c.PacketBytes-wire.DataHeaderBytes))
		c.board.Sense(reading)
		c.tell(&wire.Reading{Sender: c.Address, Cycle: cycle, Index: uint8(i), Battery: c.board.BatteryPercent(), Reading: reading})
	}
}

func (c *cluster) bridge(p *wire.Reading) {
	m := c.members[p.Sender]
	if c.role != head || m == nil || m.got[p.Index] {
		return
	}
	m.battery, m.silent, m.got[p.Index] = p.Battery, 0, true
	if d := c.duty; d != nil && p.Index < m.packets && p.Cycle == uint16(d.cycle) {
		d.queue = append(d.queue, &wire.Data{Origin: p.Sender, Cycle: p.Cycle, Index: p.Index, Reading: p.Reading})
	}
}
