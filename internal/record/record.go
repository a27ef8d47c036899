// Package record is a frame as JSON, which the outputs and the server write and the codes read.
package record

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/recovery/combine"
)

// Record is a frame as a line of JSON. Its keys are promised to users.
type Record struct {
	// File is set where several are decoded.
	File        string          `json:"file,omitempty"`
	TimeS       float64         `json:"time_s"`
	FreqHz      int64           `json:"freq_hz"`
	SF          int             `json:"sf"`
	BandwidthHz float64         `json:"bw_hz"`
	CodingRate  string          `json:"cr"`
	Sync        string          `json:"sync"`
	Inverted    bool            `json:"inverted"`
	LDRO        bool            `json:"ldro"`
	SNRdB       float64         `json:"snr_db"`
	CRC         chirp.CRCStatus `json:"crc"`
	Payload     string          `json:"payload"`
	Repaired    bool            `json:"repaired"`
	Corrected   int             `json:"corrected_symbols"`
	Implicit    bool            `json:"implicit"`
	Preamble    int             `json:"preamble"`
	DurationS   float64         `json:"duration_s"`
	message.Contents
	*Data
	*Combination
	ErrorMap *ErrorMap `json:"error_map,omitempty"`
}

// Data is what --codec got of the application's bytes.
type Data struct {
	Data      string  `json:"data"`
	FCnt      *uint32 `json:"fcnt,omitempty"`
	Device    string  `json:"device,omitempty"`
	Session   uint32  `json:"session,omitempty"`
	Recovered bool    `json:"recovered"`
	How       string  `json:"how"`
}

// Combination says which receivers gave what.
type Combination struct {
	Combined bool `json:"combined"`
	// Repeats is set where the copies were one receiver's, of a frame that was sent so many times.
	Repeats   int        `json:"repeats,omitempty"`
	Receivers []Receiver `json:"receivers"`
}

// Receiver is one receiver's part in a frame.
type Receiver struct {
	Name     string          `json:"receiver"`
	TimeS    float64         `json:"time_s"`
	SNRdB    float64         `json:"snr_db"`
	CRC      chirp.CRCStatus `json:"crc"`
	ErrorMap *ErrorMap       `json:"error_map,omitempty"`
}

// NewCombination describes a result's copies.
func NewCombination(result combine.Result, withErrorMaps bool) *Combination {
	c := &Combination{Combined: result.Combined}
	for _, heard := range result.Copies {
		r := Receiver{Name: heard.Receiver, TimeS: rounded(heard.TimeS, 7), SNRdB: rounded(heard.SNRdB, 1), CRC: heard.CRC}
		if withErrorMaps {
			r.ErrorMap = NewErrorMap(heard.ErrorMap)
		}
		c.Receivers = append(c.Receivers, r)
	}
	return c
}

// ErrorMap is chirp.ErrorMap in columns.
type ErrorMap struct {
	Symbols    []int     `json:"symbols"`
	PError     []float64 `json:"p_error"`
	BytePError []float64 `json:"byte_p_error"`
}

func rounded(x float64, decimals int) float64 {
	scale := math.Pow10(decimals)
	return math.Round(x*scale)/scale + 0 // adding 0 turns −0 into 0
}

// probability keeps four significant digits, so that small ones can still be ranked.
func probability(p float64) float64 {
	short, _ := strconv.ParseFloat(strconv.FormatFloat(p, 'g', 4, 64), 64)
	return short
}

// New reads what a frame says, and rounds its measurements to what they can mean.
func New(f chirp.Frame, keys message.Keys, withErrorMap bool) Record {
	r := Record{
		TimeS: rounded(f.TimeS, 7), FreqHz: int64(math.Round(f.FreqHz)), SF: f.SF, BandwidthHz: rounded(f.BandwidthHz, 2),
		CodingRate: f.CodingRate.String(), Sync: fmt.Sprintf("%02x", f.SyncWord), Inverted: f.Inverted, LDRO: f.LDRO,
		SNRdB: rounded(f.SNRdB, 1), CRC: f.CRC, Payload: hex.EncodeToString(f.Payload),
		Repaired: f.Repaired(), Corrected: f.Corrected, Implicit: f.Implicit, Preamble: f.Preamble, DurationS: rounded(f.DurationS, 7),
	}
	r.Contents = message.Read(f, keys)
	if withErrorMap {
		r.ErrorMap = NewErrorMap(f.ErrorMap)
	}
	return r
}

// NewErrorMap keeps each symbol's first choice.
func NewErrorMap(from chirp.ErrorMap) *ErrorMap {
	m := &ErrorMap{Symbols: []int{}, PError: []float64{}, BytePError: []float64{}}
	for _, s := range from.Symbols {
		m.Symbols, m.PError = append(m.Symbols, s.Candidates[0].Value), append(m.PError, probability(s.PError()))
	}
	for _, p := range from.BytePError {
		m.BytePError = append(m.BytePError, probability(p))
	}
	return m
}

// Frame undoes New, as far as the record goes: each symbol has its first choice only.
func (r Record) Frame() (f chirp.Frame, err error) {
	f = chirp.Frame{TimeS: r.TimeS, DurationS: r.DurationS, FreqHz: float64(r.FreqHz), SNRdB: r.SNRdB, CRC: r.CRC, Corrected: r.Corrected}
	f.Settings = chirp.Settings{
		SF: r.SF, BandwidthHz: r.BandwidthHz, Preamble: r.Preamble, HasCRC: r.CRC != chirp.CRCNone, Implicit: r.Implicit, LDRO: r.LDRO, Inverted: r.Inverted,
	}
	cr, known := coding.ParseRate(r.CodingRate)
	if _, err := fmt.Sscanf(r.Sync, "%x", &f.SyncWord); err != nil || !known {
		return f, fmt.Errorf("cr %q and sync %q should be like 4/5 and 34", r.CodingRate, r.Sync)
	}
	f.CodingRate = chirp.CodingRate(cr)
	if f.Payload, err = hex.DecodeString(r.Payload); err != nil {
		return f, errors.New("the payload is not hex")
	}
	if m := r.ErrorMap; m != nil {
		if len(m.Symbols) != len(m.PError) {
			return f, errors.New("the error map needs a p_error for each symbol")
		}
		f.ErrorMap.BytePError = m.BytePError
		for i, value := range m.Symbols {
			f.ErrorMap.Symbols = append(f.ErrorMap.Symbols, chirp.Symbol{Candidates: []chirp.Candidate{{Value: value, Probability: 1 - m.PError[i]}}})
		}
	}
	return f, nil
}
