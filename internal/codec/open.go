package codec

import (
	"bytes"
	"encoding/hex"
	"fmt"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/recovery/dare"
)

// Mend undoes the code within a frame, from one or more receivers' copies of it, and keeps no state.
// It returns what the code carried and how that was found. With no such code, the first copy must be good.
func (s Spec) Mend(copies ...chirp.Frame) (inner []byte, how string, ok bool) {
	switch {
	case s.redcos != nil:
		for _, f := range copies {
			if r, err := s.redcos.Decode(f); err == nil {
				return r.Data, string(r.Method), true
			}
		}
		return nil, "", false
	case s.ecr != nil:
		r, err := s.ecr.decode(copies...)
		return r.Data, string(r.Method), err == nil
	}
	return copies[0].Payload, Intact, isBelieved(&copies[0])
}

// Vouches reports whether a payload passes the check of the code within it as it is.
func (s Spec) Vouches(payload []byte) bool {
	if s.ecr != nil {
		return s.ecr.vouch(payload)
	}
	if s.redcos == nil || len(payload) != s.redcos.PayloadLen() {
		return false
	}
	return bytes.Equal(s.Wrap(payload[:s.redcos.DataLen()], payload), payload)
}

// HasCheck reports whether the stack has a code within the frame, which needs no CRC from the radio.
func (s Spec) HasCheck() bool { return s.within != "" }

// Expects reports whether a DaRe frame has the rate and window that the stack names.
func (s Spec) Expects(payload []byte) bool {
	p, _, err := dare.Split(payload)
	return err == nil && s.dare != nil && p == *s.dare
}

// Address is whose a frame is, by its prefix or its LoRaWAN header.
type Address struct {
	Device  string
	Counter uint32
	// LoRaWAN frames have a Port, and only the low 16 bits of their Counter.
	LoRaWAN bool
	Port    uint8
}

// Locate reads the prefix or the header of a LoRaWAN uplink, and returns what follows it.
func Locate(payload []byte) (a Address, rest []byte, ok bool) {
	if id, counter, rest, ok := cutPrefix(payload); ok {
		return Address{Device: hex.EncodeToString(id), Counter: counter}, rest, true
	}
	if h, ok := lorawan.Parse(payload); ok && h.Type.IsData() && !h.Type.IsDownlink() {
		return Address{fmt.Sprintf("%08x", h.DevAddr), uint32(h.FCnt), true, h.Port}, h.FRMPayload, true
	}
	return a, payload, false
}

// Wrap undoes Mend: it returns the payload as it was sent, of which heard is a copy.
func (s Spec) Wrap(inner, heard []byte) (payload []byte) {
	switch { // what Mend gave has a size that the code takes
	case s.redcos != nil:
		payload, _ = s.redcos.Encode(inner)
	case s.ecr != nil:
		payload = s.ecr.encodeLike(inner, heard)
	default:
		payload = inner
	}
	return payload
}
