package edge

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/pipeline"
)

// A frame that an edge is sure of needs no error map, since its chirps follow from its payload. So it
// goes as a brief message, which with its subject is at most BriefOverhead bytes longer than the payload:
//
//	briefHeader │ payload │ the last block's chirps, which hold the padding, at 2 bytes each │ name
//
// An edge leaves the name out, and stores it once under NameSubject. The server appends it.
const (
	briefVersion  = 2
	BriefOverhead = 80

	// VersionSubject is where an edge asks what a running server reads. Those of the first release do not answer.
	VersionSubject = "dechirp.version"
	// NewestVersion is the answer, as one byte.
	NewestVersion = briefVersion
)

// NameSubject holds the name of a run.
func NameSubject(run uint64) string { return "dechirp.state.edge." + strconv.FormatUint(run, 36) }

type briefHeader struct {
	Version, Kind                                            uint8
	RunLow                                                   uint32
	RunHigh                                                  uint16
	SF, CodingRate, SyncWord, Flags, PayloadBytes, Corrected uint8
	Doubt                                                    uint8 // −12·ln p, of the worst byte
	Preamble                                                 uint16
	SNRCentiDB                                               int16
	TimeS, FreqHz                                            float64
	BandwidthHz, DurationS, ProgressAfterS                   float32
}

func briefFlags(f *chirp.Frame) []*bool {
	return []*bool{&f.HasCRC, &f.Implicit, &f.LDRO, &f.Inverted, &f.SX127x}
}

func layoutOf(f *chirp.Frame) (l coding.Layout, ok bool) {
	l = coding.LayoutOf(f.Settings, len(f.Payload))
	return l, l.CanBeEncoded()
}

// tailChirps covers the last block.
func tailChirps(l coding.Layout) int { return min(l.Symbols(), coding.FirstBlockSymbols) }

// marshalBrief returns nil unless the frame is sure, by its CRC or by one of the codes.
func (m Message) marshalBrief(codes pipeline.Codes) []byte {
	l, ok := layoutOf(&m.Frame)
	if !ok || m.CRC != chirp.CRCOK && m.CRC != chirp.CRCNone || m.HasCRC != (m.CRC == chirp.CRCOK) ||
		len(m.ErrorMap.Symbols) != l.Symbols() || len(m.ErrorMap.BytePError) != l.Length {
		return nil
	}
	doubt := slices.Max(m.ErrorMap.BytePError)
	if !codes.IsSure(m.Frame) {
		return nil
	}

	h := briefHeader{
		Version: briefVersion, Kind: m.append(m.Ask)[1], RunLow: uint32(m.Run), RunHigh: uint16(m.Run >> 32),
		SF: uint8(m.SF), CodingRate: uint8(m.CodingRate), SyncWord: m.SyncWord, PayloadBytes: uint8(l.Length), Corrected: uint8(min(m.Corrected, math.MaxUint8)),
		Doubt: uint8(min(math.MaxUint8, math.Ceil(-12*math.Log(doubt)))), Preamble: uint16(min(m.Preamble, math.MaxUint16)),
		SNRCentiDB: int16(math.Round(100 * max(-300, min(300, m.SNRdB)))), TimeS: m.TimeS, FreqHz: m.FreqHz, BandwidthHz: float32(m.BandwidthHz), DurationS: float32(m.DurationS),
		ProgressAfterS: math.Nextafter32(float32(m.ProgressS-m.TimeS), float32(math.Inf(-1))), // it must not promise more
	}
	for bit, on := range briefFlags(&m.Frame) {
		if *on {
			h.Flags |= 1 << bit
		}
	}
	data, _ := binary.Append(nil, binary.LittleEndian, h) // its size is fixed
	data = append(data, m.Payload...)
	for _, s := range m.ErrorMap.Symbols[l.Symbols()-tailChirps(l):] {
		data = binary.LittleEndian.AppendUint16(data, uint16(s.Candidates[0].Value))
	}
	return data
}

// IsBrief reports whether a message from an edge lacks its name.
func IsBrief(data []byte) bool { return len(data) > 0 && data[0] == briefVersion }

// parseBrief gives the frame the chirps that its payload has, each with the payload's doubt.
func parseBrief(data []byte) (m Message, err error) {
	var h briefHeader
	n, err := binary.Decode(data, binary.LittleEndian, &h)
	if err != nil || len(data) < n+int(h.PayloadBytes) {
		return m, errDamaged
	}
	m.Header = Header{Kind(h.Kind &^ flagged), uint64(h.RunHigh)<<32 | uint64(h.RunLow), h.TimeS + float64(h.ProgressAfterS)}
	m.Ask, m.Frame = h.Kind&flagged != 0, chirp.Frame{
		Settings: chirp.Settings{SF: int(h.SF), BandwidthHz: waveform.Bandwidth(float64(h.BandwidthHz)), CodingRate: chirp.CodingRate(h.CodingRate), SyncWord: h.SyncWord, Preamble: int(h.Preamble)},
		TimeS:    h.TimeS, DurationS: float64(h.DurationS), FreqHz: h.FreqHz, SNRdB: float64(h.SNRCentiDB) / 100,
		CRC: chirp.CRCNone, Payload: slices.Clone(data[n:][:h.PayloadBytes]), Corrected: int(h.Corrected),
	}
	for bit, on := range briefFlags(&m.Frame) {
		*on = h.Flags>>bit&1 == 1
	}
	if m.HasCRC {
		m.CRC = chirp.CRCOK
	}
	l, ok := layoutOf(&m.Frame)
	if data = data[n+l.Length:]; !ok || m.Kind > Gateway || m.BandwidthHz == 0 || math.IsNaN(m.ProgressS+m.FreqHz+m.DurationS) ||
		len(data) < 2*tailChirps(l) || len(data) > 2*tailChirps(l)+math.MaxUint8 {
		return m, errDamaged
	}

	doubt, values := math.Exp(-float64(h.Doubt)/12), coding.Encode(l, m.Payload, nil)
	for i := range tailChirps(l) {
		values[len(values)-tailChirps(l)+i] = binary.LittleEndian.Uint16(data[2*i:]) & (1<<l.SF - 1)
	}
	m.Receiver, m.ErrorMap.BytePError = string(data[2*tailChirps(l):]), slices.Repeat([]float64{doubt}, l.Length)
	candidates := make([]chirp.Candidate, len(values))
	m.ErrorMap.Symbols = make([]chirp.Symbol, len(values))
	for i, value := range values {
		candidates[i] = chirp.Candidate{Value: int(value), Probability: 1 - min(doubt, 0.5)}
		m.ErrorMap.Symbols[i].Candidates = candidates[i : i+1 : i+1]
	}
	return m, nil
}
