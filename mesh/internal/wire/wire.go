// Package wire encodes the mesh's packets. docs/mesh-protocol.md draws them.
//
// Each packet is a struct whose fields go on the air in order, most significant byte first, after a byte
// that gives the version and the kind.
package wire

import (
	"encoding/binary"
	"errors"
)

// Address names a node.
type Address = uint16

// Everyone is the address of a broadcast.
const Everyone Address = 0xffff

// Sizes in bytes.
const (
	MaxBytes        = 255
	BeaconBytes     = 5
	InviteBytes     = 3
	HelloBytes      = 6
	AckBytes        = 7
	NackBytes       = 5
	DataHeaderBytes = 13
	PollBytes       = 7
	// ReadingHeaderBytes go before a sensor's bytes over ANT.
	ReadingHeaderBytes = 7

	// MaxNeighbours and MaxActions fit in one packet.
	MaxNeighbours = (MaxBytes - 15) / 3
	MaxActions    = (MaxBytes - 40) / 5
)

// version1 is the upper half of the first byte. LoRaWAN reads it as a proprietary frame.
const version1 = 0xe0

// ErrForeign is returned for bytes that are not a packet of this version.
var ErrForeign = errors.New("not a mesh packet")

// Packet is a pointer to one of this package's packet types.
type Packet interface {
	// code names the kind and visits the fields, to write or to read them.
	code(c *coder)
}

var kinds = [16]func() Packet{
	kindBeacon: blank[Beacon], kindReset: blank[Beacon], kindData: blank[Data], kindHello: blank[Hello],
	kindTable: blank[Table], kindPart: blank[Part], kindAck: blank[Ack], kindInvite: blank[Invite], kindJoin: blank[Join],
	kindCampaign: blank[Campaign], kindClaim: blank[Claim], kindPoll: blank[Poll], kindReading: blank[Reading],
	kindNack: blank[Nack], kindPart2: blank[Part],
}

func blank[T any]() Packet { return any(new(T)).(Packet) }

// Encode returns a packet's bytes.
func Encode(p Packet) []byte {
	c := coder{bytes: make([]byte, 1, 64)}
	p.code(&c)
	c.bytes[0] = version1 | c.kind
	return c.bytes
}

// Decode reads a packet, which may share the frame's memory.
func Decode(frame []byte) (Packet, error) {
	if len(frame) == 0 || len(frame) > MaxBytes || frame[0]&0xf0 != version1 || kinds[frame[0]&0x0f] == nil {
		return nil, ErrForeign
	}
	c := coder{bytes: frame[1:], kind: frame[0] & 0x0f, reading: true}
	p := kinds[c.kind]()
	if p.code(&c); c.short || len(c.bytes) > 0 {
		return nil, ErrForeign
	}
	return p, nil
}

// coder lets one list of fields serve for both directions.
type coder struct {
	bytes          []byte
	kind           byte
	reading, short bool
}

func field[T uint8 | uint16 | uint32 | uint64](c *coder, size int, values ...*T) {
	for _, value := range values {
		var wide [8]byte
		switch {
		case !c.reading:
			binary.BigEndian.PutUint64(wide[:], uint64(*value))
			c.bytes = append(c.bytes, wide[8-size:]...)
		case len(c.bytes) < size:
			c.bytes, c.short = nil, true
		default:
			c.bytes = c.bytes[copy(wide[8-size:], c.bytes):]
			*value = T(binary.BigEndian.Uint64(wide[:]))
		}
	}
}

func (c *coder) u8(values ...*uint8)   { field(c, 1, values...) }
func (c *coder) u16(values ...*uint16) { field(c, 2, values...) }
func (c *coder) u32(values ...*uint32) { field(c, 4, values...) }

// rest is the bytes up to the packet's end.
func (c *coder) rest(data *[]byte) {
	if c.reading {
		*data, c.bytes = c.bytes, nil
	} else {
		c.bytes = append(c.bytes, *data...)
	}
}

// list is the items up to the packet's end.
func list[T any](c *coder, items *[]T, code func(*T)) {
	for i := 0; c.reading && len(c.bytes) > 0 || !c.reading && i < len(*items); i++ {
		if c.reading {
			*items = append(*items, *new(T))
		}
		code(&(*items)[i])
	}
}
