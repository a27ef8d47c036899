package message

import (
	"encoding/binary"
	"fmt"

	"github.com/dechirp/dechirp/chirp"
)

// Meshtastic is a packet's clear header. Nodes are named as its apps name them.
type Meshtastic struct {
	From        string `json:"from"`
	To          string `json:"to"`
	ID          uint32 `json:"id"`
	HopLimit    int    `json:"hop_limit"`
	HopStart    int    `json:"hop_start"`
	ChannelHash uint8  `json:"channel_hash"`
}

// MeshtasticSyncWord marks its packets.
const MeshtasticSyncWord = 0x2B

// readMeshtastic reads the header:
//
//	to 4 │ from 4 │ id 4 │ hop start 3 bits, 2 flags, hop limit 3 bits │ channel hash │ next hop │ relay
func readMeshtastic(f chirp.Frame) *Meshtastic {
	const headerBytes = 16
	p, le := f.Payload, binary.LittleEndian
	if f.SyncWord != MeshtasticSyncWord || len(p) < headerBytes {
		return nil
	}
	return &Meshtastic{
		From: fmt.Sprintf("!%08x", le.Uint32(p[4:])), To: fmt.Sprintf("!%08x", le.Uint32(p)), ID: le.Uint32(p[8:]),
		HopLimit: int(p[12] & 7), HopStart: int(p[12] >> 5), ChannelHash: p[13],
	}
}

func (m *Meshtastic) summary() string {
	return fmt.Sprintf("Meshtastic from %s to %s, id %08x, %d of %d hops left", m.From, m.To, m.ID, m.HopLimit, m.HopStart)
}
