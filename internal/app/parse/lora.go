// Package parse reads the values of flags as people type them. Its errors show what a right value looks like.
package parse

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
)

// The values that a shell completes.
var (
	BandwidthChoices  = []string{"7.8k", "10.4k", "15.6k", "20.8k", "31.25k", "41.7k", "62.5k", "125k", "250k", "500k", "203k", "406k", "812k", "1625k"}
	SFChoices         = []string{"5", "6", "7", "8", "9", "10", "11", "12"}
	CodingRateChoices = []string{"4/5", "4/6", "4/7", "4/8", "4/5li", "4/6li", "4/8li"}
	ModeChoices       = []string{"auto", "on", "off"}
	FormatChoices     = []string{"cf32", "cf64", "cs16", "cs8", "cu8"}
)

// Rate reads a sample rate in hertz.
func Rate(text string) (float64, error) {
	hz, err := units.ParseHz(text)
	if err == nil && hz <= 0 {
		err = errors.New("a sample rate is above zero, like 2M")
	}
	return hz, err
}

// Bandwidth returns the exact one of LoRa's bandwidths that is meant, in hertz.
func Bandwidth(text string) (float64, error) {
	hz, err := units.ParseHz(text)
	if hz = waveform.Bandwidth(hz); err != nil || hz == 0 {
		return 0, fmt.Errorf("LoRa's bandwidths are %s", strings.Join(BandwidthChoices, ", "))
	}
	return hz, nil
}

// SF reads 7 or SF7.
func SF(text string) (int, error) {
	sf, err := strconv.Atoi(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "sf"))
	if err != nil || sf < 5 || sf > 12 {
		return 0, errors.New("LoRa's spreading factors are 5 to 12")
	}
	return sf, nil
}

// SFRange reads one spreading factor, or a range like 7-12.
func SFRange(text string) (sfs []int, err error) {
	low, high, isRange := strings.Cut(text, "-")
	if !isRange {
		high = low
	}
	first, err := SF(low)
	if err != nil {
		return nil, err
	}
	last, err := SF(high)
	for sf := min(first, last); sf <= max(first, last); sf++ {
		sfs = append(sfs, sf)
	}
	return sfs, err
}

// CodingRate reads a rate like 4/5 or 4/8li.
func CodingRate(text string) (chirp.CodingRate, error) {
	if cr, ok := coding.ParseRate(text); ok {
		return chirp.CodingRate(cr), nil
	}
	return 0, fmt.Errorf("LoRa's coding rates are %s", strings.Join(CodingRateChoices, ", "))
}

// Mode reads auto, on or off.
func Mode(text string) (chirp.Mode, error) {
	switch strings.ToLower(text) {
	case "auto":
		return chirp.Auto, nil
	case "on", "true":
		return chirp.On, nil
	case "off", "false":
		return chirp.Off, nil
	}
	return 0, errors.New("it is auto, on or off")
}

// SyncWord also takes the SX126x's register form, in which 0x34 is 0x3444.
func SyncWord(text string) (byte, error) {
	digits := strings.TrimPrefix(strings.ToLower(text), "0x")
	if len(digits) == 4 && digits[1] == '4' && digits[3] == '4' {
		digits = digits[:1] + digits[2:3]
	}
	word, err := strconv.ParseUint(digits, 16, 8)
	if err != nil {
		return 0, errors.New("a sync word is one byte in hex, like 34")
	}
	return byte(word), nil
}

// Payload reads hex.
func Payload(typed string) ([]byte, error) {
	data, err := text.ParseHex(typed)
	if err != nil {
		return nil, fmt.Errorf("%w; for text, use --text", err)
	}
	return data, nil
}
