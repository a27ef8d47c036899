package pipeline

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"github.com/dechirp/dechirp/recovery/dare"
)

// The prefix gives a DaRe frame on plain LoRa what a LoRaWAN header would. Its first byte begins
// neither a DaRe frame nor a LoRaWAN data frame.
//
//	0xD0 + n │ device, n bytes │ counter, 4 bytes, low byte first
const (
	prefixMark     = 0xd0
	maxDeviceBytes = 8
	maxFrameBytes  = 255

	prefixCounterBytes = 4
)

func cutPrefix(payload []byte) (device []byte, counter uint32, rest []byte, ok bool) {
	if len(payload) == 0 {
		return nil, 0, nil, false
	}
	n := int(payload[0]) - prefixMark
	if n < 1 || n > maxDeviceBytes || len(payload) < 1+n+prefixCounterBytes {
		return nil, 0, nil, false
	}
	return payload[1 : 1+n], binary.LittleEndian.Uint32(payload[1+n:]), payload[1+n+prefixCounterBytes:], true
}

// ErrCodes is wrapped in the error for codes that suit only a receiver.
var ErrCodes = errors.New("a sender must choose its code")

// Encoder makes one device's radio payloads.
type Encoder struct {
	codes   stack
	prefix  []byte
	across  dare.Encoder
	counter uint32
}

// NewEncoder returns an encoder whose counters start at 1. With a device, DaRe frames get the prefix.
func NewEncoder(codes Codes, device []byte) (*Encoder, error) {
	all := codes.all
	e := &Encoder{codes: all}
	switch {
	case len(codes.byPort) > 0:
		return nil, fmt.Errorf("%w: leave out the port, since the payloads are the same on any", ErrCodes)
	case len(all.ecr) > 1:
		return nil, fmt.Errorf("%w: write ecr:M,R, for R checks on each M bits, as in ecr:7,4", ErrCodes)
	case len(device) > maxDeviceBytes:
		return nil, fmt.Errorf("a device has 1 to %d bytes, not %d", maxDeviceBytes, len(device))
	case len(device) > 0 && all.dare == nil:
		return nil, errors.New("only dare takes a device")
	case len(device) > 0:
		e.prefix = append([]byte{prefixMark + byte(len(device))}, device...)
	}
	if all.dare != nil {
		e.across.Params = *all.dare
	}
	return e, nil
}

// Encode returns the next payload, and under DaRe its counter. Data that is refused takes no counter.
func (e *Encoder) Encode(data []byte) (payload []byte, counter uint32, err error) {
	payload, counter = data, e.counter+1
	if e.codes.dare != nil {
		if err := e.checkFit(len(data)); err != nil {
			return nil, 0, err
		}
		if payload, err = e.across.Encode(counter, data); err != nil {
			return nil, 0, err
		}
		if e.prefix != nil {
			payload = append(binary.LittleEndian.AppendUint32(slices.Clip(e.prefix), counter), payload...)
		}
	}
	switch {
	case e.codes.redcos != nil:
		payload, err = e.codes.redcos.Encode(payload)
	case e.codes.ecr != nil:
		payload, err = e.codes.ecr[0].Encode(payload)
	}
	if err != nil {
		return nil, 0, err
	}
	e.counter = counter
	if e.codes.dare == nil {
		counter = 0
	}
	return payload, counter, nil
}

// checkFit refuses, before DaRe takes it into its checks, a unit whose frame could not be sent.
func (e *Encoder) checkFit(unitBytes int) error {
	size, err := e.across.FrameBytes(unitBytes)
	if err != nil {
		return err
	}
	if e.prefix != nil {
		size += len(e.prefix) + prefixCounterBytes
	}
	most := maxFrameBytes
	if e.codes.ecr != nil {
		most = e.codes.ecr[0].MaxDataLen()
	}
	if c := e.codes.redcos; c != nil && c.DataLen() != size {
		return fmt.Errorf("DaRe makes a frame of %d bytes from these %d, so ReDCoS needs K = %d, not %d", size, unitBytes, size, c.DataLen())
	}
	if size > most {
		return fmt.Errorf("DaRe makes a frame of %d bytes from these %d, and only %d fit; send less, or raise the rate", size, unitBytes, most)
	}
	return nil
}
