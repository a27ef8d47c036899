// Package message reads what a frame's payload says: LoRaWAN, Meshtastic, MeshCore, APRS or plain text.
//
// [Read] finds the format, and decrypts with the public channels' keys and with the user's [Keys]. Those come from
// a file, by [ReadKeys], or are made in code. Each format has a package below this one, for a payload whose
// format is known.
package message

import (
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/message/aprs"
	"github.com/dechirp/dechirp/message/meshcore"
	"github.com/dechirp/dechirp/message/meshtastic"
)

// Contents is what a frame's payload says, in the format that it fits. The other fields are nil or empty.
// No string in it holds a control or direction-changing character, but for line feeds and tabs in texts.
type Contents struct {
	LoRaWAN    *LoRaWAN           `json:"lorawan,omitempty"`
	Meshtastic *meshtastic.Packet `json:"meshtastic,omitempty"`
	MeshCore   *meshcore.Packet   `json:"meshcore,omitempty"`
	APRS       *aprs.Packet       `json:"aprs,omitempty"`
	// Text is a payload that is all printable.
	Text string `json:"text,omitempty"`
}

// Read reads a frame, unless its CRC is bad. It goes by the payload, the sync word and the CRC, and at SF5 and SF6
// by the channel. Several goroutines may read with the same keys.
func Read(f chirp.Frame, keys Keys) Contents {
	if f.CRC == chirp.CRCBad {
		return Contents{}
	}
	c := Contents{LoRaWAN: readLoRaWAN(f, keys.LoRaWAN)}
	if c.APRS = aprs.Read(f.Payload); c.APRS != nil {
		return c
	}

	switch {
	case f.SyncWord != meshtastic.SyncWord:
	case f.CRC == chirp.CRCOK:
		c.Meshtastic = meshtastic.Read(f.Payload, keys.Meshtastic)
	default:
		c.Meshtastic = meshtastic.ReadHeader(f.Payload)
	}
	if c.Meshtastic != nil && c.Meshtastic.Data != nil || c.LoRaWAN != nil && c.LoRaWAN.MIC == "ok" {
		return c
	}

	// A packet that only has MeshCore's shape is less likely than any other reading.
	c.Text = plainText(f.Payload)
	if p := meshcore.Read(f.Payload, keys.MeshCore); p != nil && (p.IsProven() || c == Contents{} && f.SyncWord == privateSyncWord) {
		c.MeshCore, c.Text = p, ""
	}
	return c
}

// Summary is lines for people, whose wording may change. There are none for a plain text, or if no format fits.
func (c Contents) Summary() []string {
	switch {
	case c.APRS != nil:
		return c.APRS.Summary()
	case c.MeshCore != nil:
		return c.MeshCore.Summary()
	case c.Meshtastic != nil:
		return c.Meshtastic.Summary()
	case c.LoRaWAN != nil:
		return []string{c.LoRaWAN.summary()}
	}
	return nil
}
