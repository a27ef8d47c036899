// Package redcos recovers data from damaged LoRa frames by ReDCoS (Yazdani, Kouvelas, Prasad and
// Lucani, "Energy Efficient Data Recovery from Corrupted LoRa Frames").
//
//	payload  k data bytes │ t Reed-Solomon bytes │ CRC-32 of both, low byte first
//
// Any k right bytes of the first k + t give the data, and the CRC tells which they are. So the code
// mends up to t wrong bytes, twice what Reed-Solomon decoding does, and more with an error map.
package redcos

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"sync"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/recovery/internal/erasure"
)

// DefaultH is the paper's choice of how many bytes of a damaged CRC must still match.
const DefaultH = 2

const crcBytes = 4

// ErrUnrecoverable means that a frame is well formed, but too damaged for any data to be believed.
var ErrUnrecoverable = errors.New("the frame is damaged beyond what ReDCoS recovers")

// Method says how data was recovered.
type Method string

// The methods.
const (
	Intact   Method = "intact"    // the payload came whole
	CRCMatch Method = "crc"       // a candidate had the received CRC (step 3 of Algorithm 1)
	Vote     Method = "vote"      // more than k bytes agreed on it, and H bytes of the CRC (step 6)
	ErrorMap Method = "error_map" // it was accepted on its posterior probability
)

// Result is recovered data.
type Result struct {
	Data   []byte
	Method Method
	// Corrected is the number of the payload's bytes that were wrong, the CRC's included.
	Corrected int
}

// Code is an encoder and decoder. It is safe for concurrent use.
type Code struct {
	k, t, h   int
	generator []byte
	// crcOfError[i][e] is how the CRC changes when e is XORed onto byte i.
	crcOfError [][256]uint32
	checks     func() *erasure.Checks
}

// New returns the code for k data bytes and t Reed-Solomon bytes. On bare bytes, a candidate needs
// h of the CRC's four bytes to match; the usual value is DefaultH.
func New(k, t, h int) (*Code, error) {
	const room = coding.MaxLength - crcBytes
	switch {
	case k < 1 || t < 1:
		return nil, fmt.Errorf("ReDCoS needs at least 1 data byte and 1 Reed-Solomon byte, not K = %d and T = %d", k, t)
	case k > room || t > room || k+t > room:
		return nil, fmt.Errorf("ReDCoS with K = %d and T = %d does not fit a frame; K + T can be at most %d", k, t, room)
	case h < 1 || h > crcBytes:
		return nil, fmt.Errorf("ReDCoS cannot match H = %d bytes of its CRC; H is 1 to %d, and usually %d", h, crcBytes, DefaultH)
	}
	c := &Code{k: k, t: t, h: h, generator: generator(t), crcOfError: make([][256]uint32, k+t)}
	c.crcOfError[k+t-1] = *crc32.IEEETable
	for i := k + t - 2; i >= 0; i-- {
		for e, crc := range c.crcOfError[i+1] {
			c.crcOfError[i][e] = crc>>8 ^ crc32.IEEETable[byte(crc)]
		}
	}
	c.checks = sync.OnceValue(func() *erasure.Checks {
		return erasure.NewChecks(c.PayloadLen(), func(payload []byte) []byte {
			return binary.LittleEndian.AppendUint32(syndromes(payload[:k+t], t), c.crcMismatch(payload))
		})
	})
	return c, nil
}

// DataLen returns k.
func (c *Code) DataLen() int { return c.k }

// PayloadLen returns k + t + 4.
func (c *Code) PayloadLen() int { return c.k + c.t + crcBytes }

// Encode returns the radio payload for exactly k bytes of data.
func (c *Code) Encode(data []byte) ([]byte, error) {
	if len(data) != c.k {
		return nil, fmt.Errorf("the data has %d bytes, and this ReDCoS code takes exactly %d; pad it, or change K", len(data), c.k)
	}
	return c.encode(data), nil
}

func (c *Code) encode(data []byte) []byte {
	payload := appendParity(append(make([]byte, 0, c.PayloadLen()), data...), c.generator)
	return binary.LittleEndian.AppendUint32(payload, crc32.ChecksumIEEE(payload))
}

func (c *Code) crcMismatch(payload []byte) uint32 {
	n := c.k + c.t
	return crc32.ChecksumIEEE(payload[:n]) ^ binary.LittleEndian.Uint32(payload[n:])
}

// Decode recovers a frame's data. Only its Payload is needed, and the radio's CRC is not relied on.
// With no error map this is the paper's Algorithm 1. A map may have BytePError, or Symbols with the
// frame's Settings, or both.
//
// The error is ErrUnrecoverable, or says why the frame cannot be of this code.
func (c *Code) Decode(f chirp.Frame) (Result, error) {
	if err := c.checkLength(f.Payload); err != nil {
		return Result{}, err
	}
	if err := erasure.Validate(f); err != nil {
		return Result{}, err
	}
	if c.crcMismatch(f.Payload) == 0 {
		return Result{Data: slices.Clone(f.Payload[:c.k]), Method: Intact}, nil
	}
	if len(f.ErrorMap.BytePError) > 0 || erasure.HasChirps(f) {
		return c.decodeMapped(f)
	}
	if found, ok := c.vote(f.Payload); ok {
		return c.result(f.Payload, found.data, found.method()), nil
	}
	return Result{}, ErrUnrecoverable
}

// DecodeRS is the paper's RS-ECC baseline: it mends t/2 bytes at most, and needs the CRC whole.
func (c *Code) DecodeRS(payload []byte) (Result, error) {
	if err := c.checkLength(payload); err != nil {
		return Result{}, err
	}
	s := c.newSearch(payload)
	if s.correctErrors(0); s.best.data == nil || s.best.crcErrors > 0 {
		return Result{}, ErrUnrecoverable
	}
	if s.best.errors == 0 {
		return c.result(payload, s.best.data, Intact), nil
	}
	return c.result(payload, s.best.data, CRCMatch), nil
}

func (c *Code) checkLength(payload []byte) error {
	if len(payload) != c.PayloadLen() {
		return fmt.Errorf("the payload has %d bytes, and ReDCoS with K = %d and T = %d sends %d", len(payload), c.k, c.t, c.PayloadLen())
	}
	return nil
}

func (c *Code) result(payload, data []byte, method Method) Result {
	return Result{Data: slices.Clone(data), Method: method, Corrected: len(c.wrongBytes(payload, data))}
}

// wrongBytes returns where a payload differs from the one that carries data.
func (c *Code) wrongBytes(payload, data []byte) (indices []int) {
	for i, sent := range c.encode(data) {
		if sent != payload[i] {
			indices = append(indices, i)
		}
	}
	return indices
}
