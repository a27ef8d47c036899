// Package message reads what a payload says. Each format has a file here, and a key in Contents.
package message

import (
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/message/lorawan"
)

// Contents is what a frame's payload says, in each format that it fits. Its keys are promised to users.
type Contents struct {
	LoRaWAN    *LoRaWAN    `json:"lorawan,omitempty"`
	Meshtastic *Meshtastic `json:"meshtastic,omitempty"`
}

// Read reads a frame in every format, unless the frame is bad. The keys may be nil.
func Read(f chirp.Frame, keys *lorawan.Keyring) Contents {
	if f.CRC == chirp.CRCBad {
		return Contents{}
	}
	return Contents{LoRaWAN: readLoRaWAN(f, keys), Meshtastic: readMeshtastic(f)}
}

// Summary is a line for people, or empty if no format fits.
func (c Contents) Summary() string {
	switch {
	case c.Meshtastic != nil:
		return c.Meshtastic.summary()
	case c.LoRaWAN != nil:
		return c.LoRaWAN.summary()
	}
	return ""
}
