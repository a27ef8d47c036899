// Package meshtastic reads Meshtastic's packets. Numbers are little-endian.
//
//	to 4 │ from 4 │ id 4 │ flags │ channel hash │ next hop │ relay │ a protobuf, under AES-CTR
//	flags: hop start 3 bits, by MQTT, wants an ack, hop limit 3 bits
//
// A packet has at most 255 bytes, which bounds every list and text in it. Messages nest two deep.
package meshtastic

import (
	"encoding/binary"
	"fmt"
)

const (
	// SyncWord marks the packets.
	SyncWord = 0x2B
	// HeaderBytes are in the clear.
	HeaderBytes = 16
	// Everyone is the address of a broadcast.
	Everyone = "!ffffffff"
)

// Packet is the clear header, and what it carries if its channel's key is known.
type Packet struct {
	// From and To are node numbers as the apps write them, like !5a17c3e4.
	From string `json:"from"`
	To   string `json:"to"`
	// ID is the same in each relay's copy.
	ID uint32 `json:"id"`
	// HopLimit is the hops that are left, of HopStart. Old firmware leaves HopStart 0.
	HopLimit int `json:"hop_limit"`
	HopStart int `json:"hop_start"`
	// ChannelHash is a byte made from the channel's name and key.
	ChannelHash uint8 `json:"channel_hash"`
	// WantAck asks for an acknowledgement, and ViaMQTT marks a packet that has passed a broker.
	WantAck bool `json:"want_ack,omitempty"`
	ViaMQTT bool `json:"via_mqtt,omitempty"`
	// NextHop and Relay are the last byte of a node's number. Old firmware leaves them 0.
	NextHop uint8 `json:"next_hop,omitempty"`
	Relay   uint8 `json:"relay,omitempty"`
	// Channel names the one whose key opened it. Data is nil if none did: check that before reading its fields.
	Channel string `json:"channel,omitempty"`
	*Data
}

// nodeName is how the apps name a node.
func nodeName(number uint32) string { return fmt.Sprintf("!%08x", number) }

// ReadHeader reads only what is in the clear. It returns nil for a payload that is too short.
func ReadHeader(payload []byte) *Packet {
	if len(payload) < HeaderBytes {
		return nil
	}
	le, flags := binary.LittleEndian, payload[12]
	return &Packet{
		To: nodeName(le.Uint32(payload)), From: nodeName(le.Uint32(payload[4:])), ID: le.Uint32(payload[8:]),
		HopLimit: int(flags & 7), WantAck: flags&8 != 0, ViaMQTT: flags&16 != 0, HopStart: int(flags >> 5),
		ChannelHash: payload[13], NextHop: payload[14], Relay: payload[15],
	}
}

// Read reads the header, and decrypts, with the user's channels and the public ones. The cipher has no check of its own,
// so the payload must have passed its CRC.
func Read(payload []byte, own []Channel) *Packet {
	p := ReadHeader(payload)
	if p == nil {
		return nil
	}
	tried := [][]Channel{own, publicChannels()}
	if p.ChannelHash == 0 && p.To == Everyone {
		tried = append(tried, []Channel{unhashedChannel()})
	}
	for _, channels := range tried {
		for _, c := range channels {
			if c.hash != p.ChannelHash {
				continue
			}
			if p.Data = readData(c.decrypt(payload)); p.Data != nil {
				p.Channel = c.Name
				return p
			}
		}
	}
	return p
}

// IsDirect reports whether it is a direct message, under its two ends' own keys.
func (p *Packet) IsDirect() bool { return p.Data == nil && p.ChannelHash == 0 && p.To != Everyone }

// Hops returns how often it has been relayed, if its sender's firmware tells.
func (p *Packet) Hops() (hops int, known bool) {
	return p.HopStart - p.HopLimit, p.HopStart >= p.HopLimit && (p.HopStart > 0 || p.Relay != 0)
}
