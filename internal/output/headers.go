package output

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/message/lorawan"
)

// LoRaWAN is a frame's clear header, and what the user's keys made of it.
type LoRaWAN struct {
	Type     string  `json:"type"`
	DevAddr  string  `json:"dev_addr,omitempty"`
	FCnt     *uint32 `json:"fcnt,omitempty"`
	Port     *uint8  `json:"port,omitempty"`
	JoinEUI  string  `json:"join_eui,omitempty"`
	DevEUI   string  `json:"dev_eui,omitempty"`
	DevNonce *uint16 `json:"dev_nonce,omitempty"`
	// MIC is "ok" or "bad", where there are keys.
	MIC       string `json:"mic,omitempty"`
	Plaintext string `json:"plaintext,omitempty"`
}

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

// ReadHeaders fills in the header that the frame's sync word promises, unless the frame is bad. Private
// LoRaWAN networks share their sync word with everything else, so there only a good MIC shows one.
func (r *Record) ReadHeaders(f chirp.Frame, keys *lorawan.Keyring) {
	if f.CRC == chirp.CRCBad {
		return
	}
	// to 4 │ from 4 │ id 4 │ hop start 3 bits, 2 flags, hop limit 3 bits │ channel hash │ next hop │ relay
	if p, le := f.Payload, binary.LittleEndian; f.SyncWord == MeshtasticSyncWord && len(p) >= 16 {
		r.Meshtastic = &Meshtastic{
			fmt.Sprintf("!%08x", le.Uint32(p[4:])), fmt.Sprintf("!%08x", le.Uint32(p)), le.Uint32(p[8:]), int(p[12] & 7), int(p[12] >> 5), p[13],
		}
	}
	h, ok := lorawan.Parse(f.Payload)
	opened, hasKeys := keys.Open(f.Payload, h)
	if !ok || f.SyncWord != lorawan.SyncWord && !opened.Authentic {
		return
	}
	l := &LoRaWAN{Type: h.Type.String()}
	if r.LoRaWAN = l; h.Type == lorawan.JoinRequest {
		l.JoinEUI, l.DevEUI, l.DevNonce = fmt.Sprintf("%016x", h.JoinEUI), fmt.Sprintf("%016x", h.DevEUI), &h.DevNonce
	}
	if h.Type.IsData() {
		l.DevAddr, l.FCnt = fmt.Sprintf("%08x", h.DevAddr), new(uint32(h.FCnt))
	}
	if h.HasPort {
		l.Port = &h.Port
	}
	if opened.Authentic {
		l.MIC, l.FCnt, l.Plaintext = "ok", &opened.FCnt, hex.EncodeToString(opened.Plaintext)
	} else if hasKeys {
		l.MIC = "bad"
	}
}

func (r *Record) headerSummary() string {
	if m := r.Meshtastic; m != nil {
		return fmt.Sprintf("Meshtastic from %s to %s, id %08x, %d of %d hops left", m.From, m.To, m.ID, m.HopLimit, m.HopStart)
	}
	l := r.LoRaWAN
	if l == nil {
		return ""
	}
	summary := "LoRaWAN " + l.Type
	if l.DevEUI != "" {
		summary += fmt.Sprintf(", DevEUI %s, JoinEUI %s", l.DevEUI, l.JoinEUI)
	}
	if l.FCnt != nil {
		summary += fmt.Sprintf(", DevAddr %s, counter %d", l.DevAddr, *l.FCnt)
	}
	if l.Port != nil {
		summary += fmt.Sprint(", port ", *l.Port)
	}
	if l.MIC != "" {
		summary += ", MIC " + l.MIC
	}
	if l.Plaintext != "" {
		summary += ", plaintext " + withText(l.Plaintext)
	}
	return summary
}

// withText adds to hex the text that it spells, if any.
func withText(digits string) string {
	if data, _ := hex.DecodeString(digits); isText(data) {
		return fmt.Sprintf("%s %q", digits, data)
	}
	return digits
}
