package ecr

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/internal/erasure"
)

// A report on the wire:
//
//	version │ m │ contents │ length │ the data, if verified; else the payload │ marks │ byte map │ chirp map
//
// The marks take two bits each, from the top of a byte. A chirp map starts with the SF, and the coding rate plus
// 0x10 for a CRC, 0x20 LDRO, 0x40 an implicit header and 0x80 SX127x framing. A probability p is the byte 128 + 8·ln(p/(1 − p)).
const (
	reportVersion = 1
	headerBytes   = 4
)

// The bits of a report's contents.
const (
	holdsData = 1 << iota
	holdsByteMap
	holdsChirpMap
)

// A candidate is 3 bytes: its value in 12 bits with a flag for the symbol's last, and its probability.
const (
	lastCandidate  = 0x8000
	maxCandidates  = 8
	minProbability = 0.005 // of a candidate worth sending, after the first
)

// packOdds keeps a probability as its log odds, in steps of 1/8.
func packOdds(p float64) byte {
	p = min(p, 1)
	return byte(max(0, min(255, math.Round(128+8*math.Log(p/(1-p))))))
}

func unpackOdds(b byte) float64 { return 1 / (1 + math.Exp((128-float64(b))/8)) }

// options are the settings that place a frame's bits in its chirps, besides SF and coding rate.
func options(s *chirp.Settings) [4]*bool {
	return [...]*bool{&s.HasCRC, &s.LDRO, &s.Implicit, &s.SX127x}
}

// MarshalBinary returns the bytes that an edge sends. Probabilities are rounded.
func (r Report) MarshalBinary() ([]byte, error) {
	l, f := r.layout, r.frame
	if l == nil {
		return nil, errors.New("the report is empty; make one with Check")
	}
	if r.verified {
		return append([]byte{reportVersion, byte(r.m), holdsData, byte(l.dataLen)}, read(f.Payload, l.data, l.dataLen)...), nil
	}
	out, marks := []byte{reportVersion, byte(r.m), 0, byte(l.length)}, make([]byte, (len(r.marks)+3)/4)
	for i, mark := range r.marks {
		marks[i/4] |= byte(mark) << (6 - 2*(i%4))
	}
	out = append(append(out, f.Payload...), marks...)
	for _, p := range f.ErrorMap.BytePError {
		out[2] |= holdsByteMap
		out = append(out, packOdds(p))
	}
	if len(f.ErrorMap.Symbols) == 0 {
		return out, nil
	}
	out[2] |= holdsChirpMap
	format := byte(f.CodingRate)
	for i, on := range options(&f.Settings) {
		if *on {
			format |= 0x10 << i
		}
	}
	out = append(out, byte(f.SF), format)
	for _, s := range f.ErrorMap.Symbols {
		if len(s.Candidates) == 0 {
			s.Candidates = []chirp.Candidate{{}}
		}
		for i, c := range s.Candidates {
			if i == 0 || i < maxCandidates && c.Probability >= minProbability {
				out = append(binary.BigEndian.AppendUint16(out, uint16(c.Value)&0xFFF), packOdds(c.Probability))
			}
		}
		out[len(out)-3] |= lastCandidate >> 8
	}
	return out, nil
}

var errDamagedReport = errors.New("the ECRLoRa report is cut short or damaged")

// UnmarshalBinary undoes MarshalBinary.
func (r *Report) UnmarshalBinary(p []byte) error {
	if len(p) > 0 && p[0] > reportVersion {
		return fmt.Errorf("the ECRLoRa report has version %d, and this program reads version %d; update it", p[0], reportVersion)
	}
	if len(p) < headerBytes || p[0] == 0 || len(p) < headerBytes+int(p[3]) {
		return errDamagedReport
	}
	code := sharedCodes[int(p[1])]
	if code == nil {
		return errDamagedReport
	}
	f, err := code.parseFrame(p[2], p[headerBytes:][:p[3]], p[headerBytes+int(p[3]):])
	if err != nil {
		return err
	}
	report, err := code.Check(f) // which finds the same marks again, so they need not be trusted
	if err == nil {
		*r = report
	}
	return err
}

// sharedCodes, by m, let parsed reports share their layouts.
var sharedCodes = func() map[int]*Code {
	codes := map[int]*Code{}
	for _, pair := range table1 {
		codes[pair[0]] = &Code{m: pair[0], r: pair[1]}
	}
	return codes
}()

func (c *Code) parseFrame(contents byte, body, rest []byte) (f chirp.Frame, err error) {
	if contents == holdsData && len(rest) == 0 {
		f.Payload, err = c.Encode(body)
		return f, err
	}
	l, err := c.layout(len(body))
	if err != nil || contents&^(holdsByteMap|holdsChirpMap) != 0 || len(rest) < (len(l.groups)+3)/4 {
		return f, errDamagedReport
	}
	f.Payload, rest = body, rest[(len(l.groups)+3)/4:]
	if contents&holdsByteMap != 0 {
		if len(rest) < len(body) {
			return f, errDamagedReport
		}
		for _, b := range rest[:len(body)] {
			f.ErrorMap.BytePError = append(f.ErrorMap.BytePError, unpackOdds(b))
		}
		rest = rest[len(body):]
	}
	if contents&holdsChirpMap != 0 {
		return f, parseChirps(rest, &f)
	}
	if len(rest) > 0 {
		return f, errDamagedReport
	}
	return f, nil
}

func parseChirps(p []byte, f *chirp.Frame) error {
	if len(p) < 2 {
		return errDamagedReport
	}
	f.SF, f.CodingRate = int(p[0]), chirp.CodingRate(p[1]&15)
	for i, on := range options(&f.Settings) {
		*on = p[1]&(0x10<<i) != 0
	}
	var s chirp.Symbol
	for p = p[2:]; len(p) >= 3 && len(s.Candidates) < maxCandidates; p = p[3:] {
		value := binary.BigEndian.Uint16(p)
		s.Candidates = append(s.Candidates, chirp.Candidate{Value: int(value & 0xFFF), Probability: unpackOdds(p[2])})
		if value&lastCandidate != 0 {
			f.ErrorMap.Symbols, s = append(f.ErrorMap.Symbols, s), chirp.Symbol{}
		}
	}
	if len(p) > 0 || len(s.Candidates) > 0 || !erasure.HasChirps(*f) {
		return errDamagedReport
	}
	return nil
}
