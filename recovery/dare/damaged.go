package dare

import (
	"fmt"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// Damaged is a frame that failed its CRC, with its error map.
type Damaged struct {
	// Counter may be a guess, since nothing is returned that checks have not confirmed. Short says that it is only the low 16 bits.
	Counter uint32
	Short   bool
	// Payload must have a sound first byte.
	Payload []byte
	// BytePError is the probability that each byte of Payload is wrong.
	BytePError []float64
	// CRC, if it is known, confirms the frame at once. Otherwise it waits for spare checks.
	CRC *CRC
}

// CRC is LoRa's, as it was heard, XOR that of the radio's payload with zeros in place of the DaRe frame.
type CRC struct {
	Value uint16
	// NibblePError is the probability that each nibble of Value is wrong, the lowest first.
	NibblePError [4]float64
	// BytesAfter is how many bytes followed the DaRe frame in the radio's payload.
	BytesAfter int
}

// HeardCRC returns the CRC of a bad frame whose whole payload is a DaRe frame, or nil unless its error map has its
// chirps. Package pipeline also allows for a prefix, a LoRaWAN header and encryption.
func HeardCRC(f chirp.Frame) *CRC {
	l := coding.LayoutOf(f.Settings, len(f.Payload))
	l.CRC = true
	symbols := f.ErrorMap.Symbols
	if f.CRC != chirp.CRCBad || f.SF < 5 || f.SF > 12 || f.CodingRate < chirp.CR45 || f.CodingRate > chirp.CR48 || len(symbols) != l.Symbols() ||
		slices.ContainsFunc(symbols, func(s chirp.Symbol) bool { return len(s.Candidates) == 0 }) {
		return nil
	}
	var crc CRC
	crc.Value, crc.NibblePError = l.HeardCRC(func(i int) (uint16, float64) {
		return uint16(symbols[i].Candidates[0].Value), 1 - symbols[i].Candidates[0].Probability
	})
	return &crc
}

// trust is a probability of error p, kept as −4·log2 p.
type trust uint8

// No map is believed beyond leastDoubt, so that no byte counts until something has confirmed it.
const leastDoubt = 1e-4

func trustOf(pError float64) trust {
	if !(pError < 1) {
		return 0
	}
	return trust(-4 * math.Log2(max(pError, leastDoubt)))
}

func (t trust) doubt() float64 { return math.Exp2(-float64(t) / 4) }

// usable bytes are wrong at most 3 times in 10, and sound ones once in 1,000.
const usable, sound trust = 7, 39

// pendingFrame is a damaged frame whose unit is not known yet, or whose checks may still be of use.
type pendingFrame struct {
	frame
	trusts     []trust
	short      bool
	hasCRC     bool
	crc        uint16
	crcTrusts  [4]trust
	bytesAfter int
}

func newPending(d Damaged) (p *pendingFrame, err error) {
	p = &pendingFrame{frame: frame{counter: d.Counter, payload: slices.Clone(d.Payload)}, short: d.Short}
	if len(d.BytePError) != len(d.Payload) {
		return nil, fmt.Errorf("%w: it has %d bytes, and its error map %d", ErrFormat, len(d.Payload), len(d.BytePError))
	}
	if err := p.split(); err != nil {
		return nil, err
	}
	for _, pError := range d.BytePError {
		p.trusts = append(p.trusts, trustOf(pError))
	}
	if c := d.CRC; c != nil && c.BytesAfter >= 0 && c.BytesAfter <= maxFrameBytes {
		p.hasCRC, p.crc, p.bytesAfter = true, c.Value, c.BytesAfter
		for k, pError := range c.NibblePError {
			p.crcTrusts[k] = trustOf(pError)
		}
	}
	return p, nil
}

// split is Split, but for the rule that a window of 0 has checks of zeros, which damage may have broken.
func (p *pendingFrame) split() (err error) {
	blank := make([]byte, len(p.payload))
	copy(blank, p.payload[:min(1, len(p.payload))])
	if p.Params, p.unit, err = Split(blank); err == nil {
		p.unit = p.payload[1:][:len(p.unit)]
	}
	return err
}

func (p *pendingFrame) isLike(other *pendingFrame) bool {
	return p.Rate == other.Rate && len(p.payload) == len(other.payload)
}

// compare counts the sound bytes of its unit that agree with another, and those that do not.
func (p *pendingFrame) compare(unit []byte) (agreeing, differing int) {
	for i, b := range p.unit {
		switch {
		case p.trusts[1+i] < sound:
		case b == unit[i]:
			agreeing++
		default:
			differing++
		}
	}
	return agreeing, differing
}

// isCopyOf reports whether its sound bytes are those of a whole frame.
func (p *pendingFrame) isCopyOf(payload []byte) bool {
	for i := 0; i < len(payload) && len(payload) == len(p.payload); i++ {
		if p.trusts[i] >= sound && p.payload[i] != payload[i] {
			return false
		}
	}
	return len(payload) == len(p.payload)
}

// merge takes the surer bytes of another copy. Two copies may share an error, so they do not confirm each other.
// It reports false if they are not of one frame.
func (p *pendingFrame) merge(other *pendingFrame) bool {
	for i, b := range other.payload {
		if b != p.payload[i] && min(p.trusts[i], other.trusts[i]) >= sound {
			return false
		}
	}

	for i := 1; i < len(p.payload); i++ {
		if other.trusts[i] > p.trusts[i] {
			p.payload[i], p.trusts[i] = other.payload[i], other.trusts[i]
		}
	}
	if other.hasCRC && (!p.hasCRC || slices.Min(other.crcTrusts[:]) > slices.Min(p.crcTrusts[:])) {
		p.hasCRC, p.crc, p.crcTrusts, p.bytesAfter = true, other.crc, other.crcTrusts, other.bytesAfter
	}
	return true
}

// crcOdds returns the factor by which the CRC changes the odds that a payload is wrong: P(CRC | wrong) / P(CRC | right).
func (p *pendingFrame) crcOdds(payload []byte) float64 {
	// uselessShare allows for wrong bytes around the unit, and tailBytes are only XORed onto the CRC.
	const uselessShare, tailBytes = 0.01, 2
	if !p.hasCRC || len(p.payload)-1-len(p.unit)+p.bytesAfter < tailBytes {
		return 1
	}
	mismatch, likelihood := p.crc^coding.CRC(append(payload, make([]byte, p.bytesAfter)...)), 1.0
	for k, t := range p.crcTrusts {
		if doubt := min(t.doubt(), 15.0/16); mismatch>>(4*k)&15 == 0 {
			likelihood *= 16 * (1 - doubt)
		} else {
			likelihood *= 16 * doubt / 15
		}
	}
	return 1 / (uselessShare + (1-uselessShare)*likelihood)
}
