// Package chirp sends and receives LoRa frames as I/Q samples.
//
// A Receiver needs only the sample rate. It finds frames anywhere in the band, and gives each with an
// ErrorMap that says how far every symbol and byte can be trusted.
package chirp

import (
	"cmp"
	"fmt"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/units"
)

const (
	minSF, maxSF             = 5, 12
	minPreamble, maxPreamble = 6, 65535
)

func exactBandwidth(hz float64) (float64, error) {
	if exact := waveform.Bandwidth(hz); exact != 0 {
		return exact, nil
	}
	return 0, argument.Errorf("%s is not a LoRa bandwidth; {BandwidthHz} takes 7.8k, 10.4k, 15.6k, 20.8k, 31.25k, 41.7k, 62.5k, 125k, 250k, 500k, 203k, 406k, 812k or 1625k", units.FormatHz(hz))
}

func checkSF(sf int) error {
	if sf < minSF || sf > maxSF {
		return argument.Errorf("SF%d is not a LoRa spreading factor; {SF} takes %d to %d", sf, minSF, maxSF)
	}
	return nil
}

// CodingRate is a rate's code in a header. From CR45 to CR48, that is the number of parity bits that go
// with each four data bits.
type CodingRate int

// The coding rates 4/5 to 4/8.
const (
	CR45 CodingRate = 1 + iota
	CR46
	CR47
	CR48
)

// The rates 4/5li, 4/6li and 4/8li, which have the long interleaver of SX128x and LR11xx radios. They
// can be sent and read only with an implicit header.
const (
	CR45LI CodingRate = coding.CR45Long
	CR46LI CodingRate = coding.CR46Long
	CR48LI CodingRate = coding.CR48Long
)

func (r CodingRate) String() string {
	if name, ok := coding.RateName(int(r)); ok {
		return name
	}
	return fmt.Sprintf("4/%d", 4+int(r))
}

func checkPayload(rate CodingRate, length int, hasCRC bool) error {
	if rate < CR45 || rate > CR48LI {
		return argument.Errorf("%v is not a LoRa coding rate; {CodingRate} takes 4/5 to 4/8, 4/5li, 4/6li or 4/8li", rate)
	}
	if rate >= CR45LI && length == 0 && !hasCRC {
		return argument.Errorf("a frame at %v with neither payload nor CRC has no data chirps; it needs a byte at least", rate)
	}
	if length < 0 || length > coding.MaxLength {
		return argument.Errorf("a payload of %d bytes does not fit a frame, which holds 0 to %d", length, coding.MaxLength)
	}
	return nil
}

// Settings are those of a LoRa radio.
type Settings struct {
	SF          int
	BandwidthHz float64
	CodingRate  CodingRate
	SyncWord    byte
	Preamble    int // chirps, from 6 up
	HasCRC      bool
	Implicit    bool // no header is sent
	LDRO        bool // low-data-rate optimisation
	Inverted    bool // I and Q are swapped, as in LoRaWAN downlinks
	// SX127x frames SF5 and SF6 as those chips do, and not as the SX126x and SX130x. It needs Implicit.
	SX127x bool
}

// DefaultSettings returns what most radios use at an SF and bandwidth: 4/5, a header, a CRC, the
// private sync word 0x12, and LDRO when a symbol lasts over 16 ms, or from SF11 up at the 2.4 GHz bandwidths.
func DefaultSettings(sf int, bandwidthHz float64) Settings {
	s := Settings{SF: sf, BandwidthHz: bandwidthHz, CodingRate: CR45, SyncWord: 0x12, Preamble: 8, HasCRC: true}
	s.LDRO = coding.UsualLDRO(sf, cmp.Or(waveform.Bandwidth(bandwidthHz), bandwidthHz))
	if sf <= 6 {
		s.Preamble = 12
	}
	return s
}

// checked returns the settings with the exact bandwidth, if they can carry a payload of the given length.
func (s Settings) checked(length int) (Settings, error) {
	var err error
	if s.BandwidthHz, err = exactBandwidth(s.BandwidthHz); err != nil {
		return s, err
	}
	if s.Preamble < minPreamble || s.Preamble > maxPreamble {
		return s, argument.Errorf("a preamble of %d chirps is out of range; {Settings.Preamble} takes %d to %d", s.Preamble, minPreamble, maxPreamble)
	}
	if s.SX127x && s.SF <= 6 && !s.Implicit {
		return s, argument.Errorf("SX127x framing at SF5 and SF6 has no room for a header; add {Settings.Implicit}")
	}
	if err := checkSF(s.SF); err != nil {
		return s, err
	}
	if err := checkPayload(s.CodingRate, length, s.HasCRC); err != nil {
		return s, err
	}
	switch long := s.layout(length).LongInterleaved(); {
	case long && !s.Implicit:
		return s, argument.Errorf("the layout of a frame at %v with a header is not published; add {Settings.Implicit}, or choose a {CodingRate} from 4/5 to 4/8", s.CodingRate)
	case long && s.SX127x:
		return s, argument.Errorf("the SX127x has no long interleaver, so it cannot send %v; leave out {Settings.SX127x}", s.CodingRate)
	}
	return s, nil
}

func (s Settings) layout(length int) coding.Layout { return coding.LayoutOf(s, length) }
