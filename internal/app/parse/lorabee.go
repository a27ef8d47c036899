package parse

import (
	"errors"
	"slices"
	"strconv"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// Nibble reads 0 to 15, also after 0x.
func Nibble(typed string) (int, error) {
	nibble, err := strconv.ParseUint(typed, 0, 4)
	if err != nil {
		return 0, errors.New("a nibble is 0 to 15")
	}
	return int(nibble), nil
}

// LoRaBeeBandwidth is Bandwidth without those of 2.4 GHz.
func LoRaBeeBandwidth(text string) (float64, error) {
	hz, err := Bandwidth(text)
	if slices.Contains(waveform.SX128xBandwidthsHz[:], hz) {
		return 0, errors.New("LoRaBee does not use the 2.4 GHz bandwidths; it takes 125k, 250k or 500k")
	}
	return hz, err
}

// LoRaBeeCodingRate is CodingRate without the long interleaver.
func LoRaBeeCodingRate(text string) (chirp.CodingRate, error) {
	rate, err := CodingRate(text)
	if rate > chirp.CR48 {
		return 0, errors.New("LoRaBee does not use the long interleaver; it takes 4/5 to 4/8")
	}
	return rate, err
}

// LoRaBeeRule reads how paper mode tells a signature.
func LoRaBeeRule(typed string) (ctc.Rule, error) {
	rule, ok := map[string]ctc.Rule{"likeliest": ctc.Likeliest, "algorithm3": ctc.FirstMatch}[typed]
	if !ok {
		return 0, errors.New("it is likeliest or algorithm3")
	}
	return rule, nil
}
