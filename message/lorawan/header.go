// Package lorawan reads the clear header of a LoRaWAN frame, and with session keys checks and decrypts
// it, as LoRaWAN 1.0 lays down. All numbers are little-endian.
//
//	data          MHDR │ DevAddr 4 │ FCtrl │ FCnt 2 │ FOpts 0–15 │ FPort, FRMPayload (if any) │ MIC 4
//	join request  MHDR │ JoinEUI 8 │ DevEUI 8 │ DevNonce 2 │ MIC 4
//	join accept   MHDR │ 16 or 32 encrypted bytes
package lorawan

import "encoding/binary"

// SyncWord marks public networks.
const SyncWord = 0x34

// Type is the top three bits of a frame.
type Type uint8

// The types, as LoRaWAN numbers them.
const (
	JoinRequest Type = iota
	JoinAccept
	UnconfirmedUp
	UnconfirmedDown
	ConfirmedUp
	ConfirmedDown
	RejoinRequest
	Proprietary
)

// String returns a name like unconfirmed_up.
func (t Type) String() string {
	return [...]string{
		"join_request", "join_accept", "unconfirmed_up", "unconfirmed_down", "confirmed_up", "confirmed_down", "rejoin_request", "proprietary",
	}[t&7]
}

// IsData reports whether frames of this type have a DevAddr and a counter.
func (t Type) IsData() bool { return t >= UnconfirmedUp && t <= ConfirmedDown }

// IsDownlink reports whether frames of this type come from a gateway.
func (t Type) IsDownlink() bool { return t == JoinAccept || t.IsData() && t%2 == 1 }

// Header is what a frame says in the clear.
type Header struct {
	Type Type

	// Of data frames. FCnt is the counter's low 16 bits, and FRMPayload a part of the payload given to Parse.
	DevAddr    uint32
	FCnt       uint16
	HasPort    bool
	Port       uint8
	FRMPayload []byte

	// Of join requests.
	JoinEUI, DevEUI uint64
	DevNonce        uint16
}

const micBytes = 4

// Parse reports false for a payload that no LoRaWAN frame could be.
func Parse(payload []byte) (Header, bool) {
	const reservedAndMajor = 0x1f
	if len(payload) <= micBytes || payload[0]&reservedAndMajor != 0 {
		return Header{}, false
	}
	h, le := Header{Type: Type(payload[0] >> 5)}, binary.LittleEndian
	body := payload[1 : len(payload)-micBytes]
	switch h.Type {
	case JoinRequest:
		if len(body) != 18 {
			return Header{}, false
		}
		h.JoinEUI, h.DevEUI, h.DevNonce = le.Uint64(body), le.Uint64(body[8:]), le.Uint16(body[16:])
		return h, true
	case JoinAccept:
		return h, len(body) == 12 || len(body) == 28
	case RejoinRequest:
		return h, len(body) == 14 || len(body) == 19
	case Proprietary:
		return h, true
	}
	if len(body) < 7 || len(body) < 7+int(body[4]&15) {
		return Header{}, false
	}
	h.DevAddr, h.FCnt = le.Uint32(body), le.Uint16(body[5:])
	if rest := body[7+body[4]&15:]; len(rest) > 0 {
		h.HasPort, h.Port, h.FRMPayload = true, rest[0], rest[1:]
	}
	return h, true
}
