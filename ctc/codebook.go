// Package ctc sends messages from an unmodified LoRa radio to an IEEE 802.15.4 radio, which reads them
// from its signal strength. It implements LoRaBee (Shi, Mu and Sha, ICNP 2019), and a dense mode that is
// over ten times as fast.
//
// Plan makes a Codebook for both ends. Its Send gives the payloads for the LoRa radio, and its Receive
// reads messages from an rss.Trace. A Receiver reads them from a trace that is still coming.
package ctc

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
)

// Mode is a way to put a message into packets.
type Mode string

// The modes.
const (
	// Paper sends a few bits in each packet of one byte. It depends on the LoRa radio's padding.
	Paper Mode = "paper"
	// Dense sends a few bits in each chirp of a long packet, under a code of its own.
	Dense Mode = "dense"
)

const (
	codebookVersion = 1
	preambleChirps  = 8
	syncWord        = 0x12
	// overheadChirps are the preamble, the sync word and the downchirps.
	overheadChirps = preambleChirps + 4.25
	maxGapS        = 10
)

var (
	bandwidthsHz = []float64{125e3, 250e3, 500e3}
	codingRates  = []string{"4/5", "4/6", "4/7", "4/8"}
)

// Config is a LoRa configuration. Packets have an explicit header.
type Config struct {
	SF          int     `json:"sf"`
	BandwidthHz float64 `json:"bw_hz"`
	CodingRate  string  `json:"cr"` // "4/5" to "4/8"
	CRC         bool    `json:"crc"`
}

func (c Config) String() string {
	return fmt.Sprintf("SF%d, %s, %s, CRC %s", c.SF, units.FormatHz(c.BandwidthHz), c.CodingRate, map[bool]string{true: "on", false: "off"}[c.CRC])
}

// layout has low-data-rate optimisation at SF11 and SF12, as the paper's Eq. 2 does.
func (c Config) layout(length int) coding.Layout {
	return coding.Layout{SF: c.SF, CR: 1 + slices.Index(codingRates, c.CodingRate), Length: length, CRC: c.CRC, LDRO: c.SF >= 11}
}

// chirpS is the paper's Eq. 1.
func (c Config) chirpS() float64 { return float64(int(1)<<c.SF) / c.BandwidthHz }

// airS is the time that a packet takes: the paper's Eq. 2 and 3.
func (c Config) airS(length int) float64 {
	return (float64(c.layout(length).Symbols()) + overheadChirps) * c.chirpS()
}

// symbols returns the data chirps of a radio that pads with a nibble.
func (c Config) symbols(payload []byte, padding int) []uint16 {
	return coding.Encode(c.layout(len(payload)), payload, func() uint8 { return uint8(padding) })
}

// positions returns where each data chirp drops, from 0 to 1.
func (c Config) positions(payload []byte, padding int) (positions []float64) {
	for _, symbol := range c.symbols(payload, padding) {
		positions = append(positions, 1-math.Ldexp(float64(symbol), -c.SF))
	}
	return positions
}

// Codebook is what both ends must agree on. It is stored as JSON.
type Codebook struct {
	Version int  `json:"version"`
	Mode    Mode `json:"mode"`
	Config
	// FreqHz is the LoRa carrier: the lower edge of the 802.15.4 channel that is centred on ChannelHz.
	FreqHz    float64 `json:"freq_hz"`
	ChannelHz float64 `json:"channel_hz"`
	// GapS is the least time between packets.
	GapS float64 `json:"gap_s"`
	// RateHz is the rate of the readings in which Variation and the signatures are counted.
	RateHz float64 `json:"rss_rate_hz"`
	// Variation is the paper's var(N): how far a measured drop may be from the true one.
	Variation float64 `json:"variation"`
	// Padding is the nibble with which the LoRa radio fills its last block. Dense mode does not depend on it.
	Padding int `json:"padding"`
	// Bits are those that a packet carries in paper mode, and a chirp in dense mode.
	Bits int `json:"bits"`
	// Signatures, in paper mode, has an entry for each value of those bits.
	Signatures []Signature `json:"signatures,omitempty"`
}

// Signature is a payload, and how it shows in the signal strength.
type Signature struct {
	Payload string `json:"payload"` // one byte in hex
	// Drops are the readings from the start of each data chirp to its drop: the paper's N_i.
	Drops []float64 `json:"drops"`
}

func (s Signature) payload() []byte {
	payload, _ := hex.DecodeString(s.Payload) // check has passed it
	return payload
}

func (b *Codebook) chirpReadings() float64 { return b.chirpS() * b.RateHz }

// ReadCodebook reads and checks a codebook.
func ReadCodebook(r io.Reader) (*Codebook, error) {
	const remedy = "make one with {Plan}"
	data, err := text.ReadAll(r, 1<<20)
	if err != nil {
		return nil, fmt.Errorf("cannot read the codebook: %w", err)
	}
	var keys map[string]any
	if err := json.Unmarshal([]byte(text.Trim(string(data))), &keys); err != nil {
		return nil, argument.Errorf("this is not a codebook in JSON (%w); "+remedy, err)
	}
	if version, _ := keys["version"].(float64); version > codebookVersion {
		return nil, fmt.Errorf("the codebook has version %g, and this dechirp reads version %d; upgrade it", version, codebookVersion)
	}
	for _, key := range []string{"version", "mode", "sf", "bw_hz", "cr", "crc", "bits", "gap_s", "rss_rate_hz"} {
		if keys[key] == nil {
			return nil, argument.Errorf("the codebook has no %q; "+remedy, key)
		}
	}
	data, _ = json.Marshal(keys) // which turns 7.0, as other programs write it, into 7
	var b Codebook
	if err = json.Unmarshal(data, &b); err == nil {
		err = b.check()
	}
	if err != nil {
		return nil, argument.Errorf("the codebook is damaged: %w; "+remedy, err)
	}
	return &b, nil
}

// Write stores the codebook as JSON.
func (b *Codebook) Write(w io.Writer) error {
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(b)
}

func within(x, low, high float64) bool { return x >= low && x <= high }

func (b *Codebook) check() error {
	switch {
	case b.Version != codebookVersion:
		return fmt.Errorf("there is no version %d", b.Version)
	case b.Mode != Paper && b.Mode != Dense:
		return fmt.Errorf("the mode is %.20q, and not paper or dense", b.Mode)
	case b.SF < 7 || b.SF > 12 || !slices.Contains(bandwidthsHz, b.BandwidthHz) || !slices.Contains(codingRates, b.CodingRate):
		return errors.New("sf is 7 to 12, bw_hz is 125000, 250000 or 500000, and cr is 4/5 to 4/8")
	case !within(b.GapS, 0, maxGapS) || !within(b.RateHz, 1, 1e9) || !within(b.Variation, 0, 1e6) || b.Padding < 0 || b.Padding > 15:
		return errors.New("gap_s, rss_rate_hz, variation or padding is out of range")
	case b.Mode == Dense && (!b.suitsDense() || b.Bits < 1 || b.Bits > maxDenseBits):
		return fmt.Errorf("dense mode takes SF7 to SF10 at 4/5 with no CRC, and 1 to %d bits", maxDenseBits)
	case b.Mode == Dense:
		return nil
	case b.Bits < 1 || b.Bits > 8 || len(b.Signatures) != 1<<b.Bits:
		return fmt.Errorf("%d bits do not go with %d signatures", b.Bits, len(b.Signatures))
	}
	var seen [256]bool
	chirps := b.layout(1).Symbols()
	for i, s := range b.Signatures {
		payload, err := hex.DecodeString(s.Payload)
		if err != nil || len(payload) != 1 || seen[payload[0]] || len(s.Drops) != chirps || slices.Min(s.Drops) < 0 || slices.Max(s.Drops) > b.chirpReadings()+1 {
			return fmt.Errorf("signature %d needs a byte of its own, and %d drops within a chirp", i, chirps)
		}
		seen[payload[0]] = true
	}
	return nil
}
