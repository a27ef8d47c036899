package protocol

import (
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	maxTries   = 100 // senders that cannot hear each other keep colliding at a busy relay
	floodTries = 2   // nothing acknowledges a broadcast
)

type parcel struct {
	packet wire.Packet
	hop    *wire.Hop
	tries  int
}

// courier carries tables and parts over one hop before there are slots: in order, listening before it
// talks, and backing off at random until each is acknowledged.
type courier struct {
	*Node
	queue     []*parcel
	sequence  uint8
	sequences map[wire.Address]uint8 // the last from each sender, to drop repeats
}

func (c *courier) post(p wire.Packet, hop *wire.Hop, to wire.Address) {
	c.sequence++
	*hop = wire.Hop{Epoch: c.epoch, Sender: c.Address, To: to, Sequence: c.sequence}
	if c.queue = append(c.queue, &parcel{packet: p, hop: hop}); len(c.queue) == 1 {
		c.backOff(c.queue[0], phy.Airtime(c.MaxSF, wire.AckBytes))
	}
}

func (c *courier) backOff(p *parcel, least time.Duration) {
	window := c.longFrames(1+2*min(p.tries, 8)) / 2
	if p.hop.To == wire.Everyone {
		window = c.longFrames(4)
	}
	c.after(least+c.upTo(window), func() { c.try(p) })
}

func (c *courier) try(p *parcel) {
	switch {
	case len(c.queue) == 0 || c.queue[0] != p: // acknowledged since
	case p.tries == maxTries, p.tries == floodTries && p.hop.To == wire.Everyone:
		c.next()
	case c.board.Busy():
		c.backOff(p, 0)
	default:
		if part, ok := p.packet.(*wire.Part); ok {
			now := c.board.Now()
			cycle := c.grid.cycleAt(now)
			part.Cycle, part.ElapsedUS = uint32(cycle), uint64(c.onHubsClock(now-c.grid.startOf(cycle)).Microseconds())
		}
		frame := wire.Encode(p.packet)
		c.board.Send(frame, c.MaxSF, c.MaxDBm)
		p.tries++
		c.backOff(p, phy.Airtime(c.MaxSF, len(frame))+phy.Airtime(c.MaxSF, wire.AckBytes)+phy.Guard)
	}
}

func (c *courier) next() {
	if c.queue = c.queue[1:]; len(c.queue) > 0 {
		c.backOff(c.queue[0], 0)
	}
}

func (c *courier) acknowledged(ack wire.Hop) {
	if len(c.queue) > 0 && *c.queue[0].hop == (wire.Hop{Epoch: ack.Epoch, Sender: ack.To, To: ack.Sender, Sequence: ack.Sequence}) {
		c.next()
	}
}

// accept acknowledges a packet for this node, and reports whether it is new.
func (c *courier) accept(hop wire.Hop) bool {
	if hop.Epoch != c.epoch || hop.To != c.Address {
		return hop.Epoch == c.epoch && hop.To == wire.Everyone
	}
	c.broadcast(&wire.Ack{Hop: wire.Hop{Epoch: c.epoch, Sender: c.Address, To: hop.Sender, Sequence: hop.Sequence}})
	last, known := c.sequences[hop.Sender]
	c.sequences[hop.Sender] = hop.Sequence
	return !known || last != hop.Sequence
}
