package erasure

import (
	"fmt"
	"math"

	"github.com/dechirp/dechirp/chirp"
)

// mapDoubt is the chance that a byte or a chirp is wrong for a cause that its map does not show.
const mapDoubt = 1e-3

// Validate reports an error map that cannot belong to its frame. A frame with no map is valid.
func Validate(f chirp.Frame) error {
	if n := len(f.ErrorMap.BytePError); n != 0 && n != len(f.Payload) {
		return fmt.Errorf("the error map rates %d bytes, and the payload has %d; give one byte_p_error for each byte, or none", n, len(f.Payload))
	}
	for i, p := range f.ErrorMap.BytePError {
		if !isProbability(p) {
			return fmt.Errorf("the error map gives byte %d a probability of %g; it must be from 0 to 1", i, p)
		}
	}
	for i, s := range f.ErrorMap.Symbols {
		for _, c := range s.Candidates {
			if !isProbability(c.Probability) {
				return fmt.Errorf("the error map gives symbol %d a probability outside 0 to 1", i)
			}
		}
	}
	return nil
}

func isProbability(p float64) bool { return p >= 0 && p <= 1+1e-6 }

// FromBytes models a payload by copies of one length, each with a BytePError. A wrong byte is taken
// to have any other value alike, and the copies to fail independently.
func FromBytes(copies ...chirp.Frame) *Model {
	m := &Model{likeliest: make([]byte, len(copies[0].Payload))}
	beliefs := make([]belief, len(m.likeliest))
	for i := range beliefs {
		var heard evidence
		for _, f := range copies {
			heard.add(256, []option{{uint16(f.Payload[i]), max(1-f.ErrorMap.BytePError[i], 1.0/256)}})
		}
		b := heard.belief(256)
		best := uint16(copies[0].Payload[i])
		if len(b.options) > 0 {
			best = b.options[0].value
		}
		var disputed uint16 // the bits in which the copies differ are likelier to be wrong than the rest
		for _, o := range b.options {
			disputed |= o.value ^ best
		}
		beliefs[i], m.likeliest[i] = b, byte(best)
		m.addByte(i, disputed, 1-b.probability(best))
		m.addByte(i, ^disputed, b.floor*255)
	}
	m.Log2P = func(payload []byte) (sum float64) {
		for i, b := range payload {
			sum += math.Log2(beliefs[i].probability(uint16(b)))
		}
		return sum
	}
	return m
}

func (m *Model) addByte(index int, mask uint16, pError float64) {
	u := unit{pError: pError}
	for bit := range 8 {
		if mask>>bit&1 == 1 {
			u.unknowns = append(u.unknowns, []int{8*index + bit})
		}
	}
	if len(u.unknowns) > 0 {
		m.units = append(m.units, u)
	}
}
