package combine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// A copy on the wire, little-endian:
//
//	wireHeader │ receiver │ payload │ a probability for each byte │ symbols
//	symbol:  number of candidates │ probability of all others │ first value │ (value, probability)…
//
// A value takes one byte up to SF8, else two. A probability is one byte: −12·ln p.
//
// Version 2 has the same fields, and allows the long-interleaved rates and the 2.4 GHz bandwidths.
const wireVersion = 2

// versionFor returns the oldest version that holds the settings, so that older servers read all that they can.
func versionFor(s chirp.Settings) uint8 {
	if s.CodingRate > chirp.CR48 || slices.Contains(waveform.SX128xBandwidthsHz[:], waveform.Bandwidth(s.BandwidthHz)) {
		return 2
	}
	return 1
}

type wireHeader struct {
	Version, SF, CodingRate, SyncWord, Flags, CRC uint8
	ReceiverBytes, PayloadBytes, ByteErrors       uint8
	Preamble, Symbols, Corrected                  uint16
	TimeS, FreqHz                                 float64
	BandwidthHz, DurationS, SNRdB                 float32
}

var wireStatuses = []chirp.CRCStatus{chirp.CRCOK, chirp.CRCBad, chirp.CRCNone, chirp.CRCUnread}

func flags(f *chirp.Frame) []*bool {
	return []*bool{&f.HasCRC, &f.Implicit, &f.LDRO, &f.Inverted, &f.SX127x}
}

func packProbability(p float64) byte {
	if !(p > 0) {
		return math.MaxUint8
	}
	return byte(max(0, min(math.MaxUint8, math.Round(-12*math.Log(p)))))
}

var probabilities = func() (table [256]float64) {
	for b := range table {
		table[b] = math.Exp(-float64(b) / 12)
	}
	return table
}()

func unpackProbability(b byte) float64 { return probabilities[b] }

const budgetBytes, budgetPerSymbol = 960, 8

// MarshalBinary packs a copy in a versioned format. It leaves out the least likely candidates, as few
// as will keep it within 960 bytes, or 8 for each symbol if that is more.
func (c Copy) MarshalBinary() ([]byte, error) {
	m, status := c.ErrorMap, slices.Index(wireStatuses, c.CRC)
	if max(len(c.Receiver), len(c.Payload), len(m.BytePError)) > math.MaxUint8 || len(m.Symbols) > maxSymbols || status < 0 {
		return nil, errors.New("a copy has a name and a payload of up to 255 bytes, and a CRC status")
	}
	h := wireHeader{
		versionFor(c.Settings), uint8(c.SF), uint8(c.CodingRate), c.SyncWord, 0, uint8(status), uint8(len(c.Receiver)), uint8(len(c.Payload)), uint8(len(m.BytePError)),
		uint16(min(c.Preamble, math.MaxUint16)), uint16(len(m.Symbols)), uint16(c.Corrected), c.TimeS, c.FreqHz, float32(c.BandwidthHz), float32(c.DurationS), float32(c.SNRdB),
	}
	for bit, on := range flags(&c.Frame) {
		if *on {
			h.Flags |= 1 << bit
		}
	}
	data, err := binary.Append(nil, binary.LittleEndian, h)
	data = append(append(data, c.Receiver...), c.Payload...)
	for _, p := range m.BytePError {
		data = append(data, packProbability(p))
	}
	budget := max(budgetBytes, budgetPerSymbol*len(m.Symbols))
	if c.CRC == chirp.CRCUnread { // its length is a guess, and may take in the next frame
		budget = max(budgetBytes, budgetPerSymbol*len(m.Symbols)/2)
	}
	for fixed, least := len(data), 1e-4; ; least *= 1.5 {
		data = data[:fixed]
		for _, s := range m.Symbols {
			data = appendSymbol(data, s.Candidates, least, c.SF > 8)
		}
		if len(data) <= budget || least > 1 {
			return data, err
		}
	}
}

func appendSymbol(data []byte, candidates []chirp.Candidate, least float64, wide bool) []byte {
	count, rest := 0, 1.0
	for ; count < min(len(candidates), maxCandidates) && (count == 0 || candidates[count].Probability > least); count++ {
		rest -= candidates[count].Probability
	}
	data = append(data, byte(count), packProbability(rest))
	for i, c := range candidates[:count] {
		if data = append(data, byte(c.Value)); wide {
			data = append(data, byte(c.Value>>8))
		}
		if i > 0 {
			data = append(data, packProbability(c.Probability))
		}
	}
	return data
}

const maxSymbols, maxCandidates = 2048, 16

var errDamaged = errors.New("the copy is damaged")

// UnmarshalBinary reads what MarshalBinary wrote, in this release or an earlier one.
func (c *Copy) UnmarshalBinary(data []byte) error {
	if len(data) > 0 && data[0] > wireVersion {
		return fmt.Errorf("the copy has format version %d, and this dechirp reads up to %d; upgrade it", data[0], wireVersion)
	}
	var h wireHeader
	n, err := binary.Decode(data, binary.LittleEndian, &h)
	bandwidthHz, sum := waveform.Bandwidth(float64(h.BandwidthHz)), h.TimeS+h.FreqHz+float64(h.DurationS+h.SNRdB)
	if err != nil || h.Version == 0 || h.SF < 5 || h.SF > 12 || h.CodingRate < 1 || chirp.CodingRate(h.CodingRate) > chirp.CR48LI || int(h.CRC) >= len(wireStatuses) ||
		h.Symbols > maxSymbols || bandwidthHz == 0 || math.IsNaN(sum) || math.IsInf(sum, 0) || h.ByteErrors != 0 && h.ByteErrors != h.PayloadBytes {
		return errDamaged
	}
	data, short := data[n:], false
	take := func(n uint8) []byte {
		if short = short || len(data) < int(n); short {
			return make([]byte, n)
		}
		taken := data[:n]
		data = data[n:]
		return taken
	}
	*c = Copy{string(take(h.ReceiverBytes)), chirp.Frame{
		Settings: chirp.Settings{SF: int(h.SF), BandwidthHz: bandwidthHz, CodingRate: chirp.CodingRate(h.CodingRate), SyncWord: h.SyncWord, Preamble: int(h.Preamble)},
		TimeS:    h.TimeS, DurationS: float64(h.DurationS), FreqHz: h.FreqHz, SNRdB: float64(h.SNRdB), CRC: wireStatuses[h.CRC],
		Payload: slices.Clone(take(h.PayloadBytes)), Corrected: int(h.Corrected),
	}}
	if h.Version < versionFor(c.Settings) {
		return errDamaged
	}
	for bit, on := range flags(&c.Frame) {
		*on = h.Flags>>bit&1 == 1
	}
	for _, b := range take(h.ByteErrors) {
		c.ErrorMap.BytePError = append(c.ErrorMap.BytePError, unpackProbability(b))
	}
	c.ErrorMap.Symbols = make([]chirp.Symbol, h.Symbols)
	// One allocation serves all symbols: each takes three bytes or more, and two for each further candidate.
	all := make([]chirp.Candidate, max(0, len(data)-int(h.Symbols))/2)
	for i := range c.ErrorMap.Symbols {
		head := take(2)
		if head[0] < 1 || head[0] > maxCandidates || int(head[0]) > len(all) {
			return errDamaged
		}
		candidates, left := all[:head[0]:head[0]], 1-unpackProbability(head[1])
		all = all[head[0]:]
		for k := range candidates {
			if candidates[k].Value = int(take(1)[0]); c.SF > 8 {
				candidates[k].Value |= int(take(1)[0]) << 8
			}
			if candidates[k].Value &= 1<<c.SF - 1; k > 0 {
				candidates[k].Probability = unpackProbability(take(1)[0])
				left -= candidates[k].Probability
			}
		}
		if candidates[0].Probability = max(left, 1/float64(int(1)<<c.SF)); len(candidates) > 1 { // rounding must not dethrone it
			candidates[0].Probability = max(left, candidates[1].Probability)
		}
		c.ErrorMap.Symbols[i].Candidates = candidates
	}
	if short || len(data) > 0 {
		return errDamaged
	}
	return nil
}
