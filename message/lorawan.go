package message

import (
	"encoding/hex"
	"fmt"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message/lorawan"
)

const privateSyncWord = 0x12

// LoRaWAN is a frame's clear header, and what the user's keys made of it.
type LoRaWAN struct {
	// Type is a name that lorawan.Type gives, like unconfirmed_up.
	Type string `json:"type"`
	// DevAddr, in hex, FCnt and Port are those of a data frame. FCnt has only its low 16 bits unless the MIC is good.
	DevAddr string  `json:"dev_addr,omitempty"`
	FCnt    *uint32 `json:"fcnt,omitempty"`
	Port    *uint8  `json:"port,omitempty"`
	// JoinEUI and DevEUI, in hex, and DevNonce are those of a join request.
	JoinEUI  string  `json:"join_eui,omitempty"`
	DevEUI   string  `json:"dev_eui,omitempty"`
	DevNonce *uint16 `json:"dev_nonce,omitempty"`
	// MIC is "ok" or "bad", where there are keys.
	MIC string `json:"mic,omitempty"`
	// Plaintext is the decrypted FRMPayload, in hex.
	Plaintext string `json:"plaintext,omitempty"`
}

// readLoRaWAN goes by the sync word. Private networks share theirs with everything else, so there only a
// good MIC shows a LoRaWAN frame. At SF5 and SF6 public networks use that word too, so the channel decides.
func readLoRaWAN(f chirp.Frame, keys *lorawan.Keyring) *LoRaWAN {
	h, ok := lorawan.Parse(f.Payload)
	opened, hasKeys := keys.Open(f.Payload, h)
	isPublic := f.SyncWord == lorawan.SyncWord || f.SF <= 6 && f.SyncWord == privateSyncWord && bandplan.OnLoRaWAN(f)
	if !ok || !isPublic && !opened.Authentic {
		return nil
	}

	l := &LoRaWAN{Type: h.Type.String()}
	if h.Type == lorawan.JoinRequest {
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
	return l
}

func (l *LoRaWAN) summary() string {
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
		summary += ", plaintext " + text.HexWithText(l.Plaintext)
	}
	return summary
}
