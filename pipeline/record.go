package pipeline

import (
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/message"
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
	// Trust and TrustBy are the Level and the Reason of its Belief.
	Trust   Level  `json:"trust,omitempty"`
	TrustBy Reason `json:"trust_by,omitempty"`
	message.Contents
	*Data
	*Combination
	ErrorMap *ErrorMap `json:"error_map,omitempty"`
}

// Data is what the codes gave of the application's bytes.
type Data struct {
	Data      string  `json:"data"`
	FCnt      *uint32 `json:"fcnt,omitempty"`
	Device    string  `json:"device,omitempty"`
	Session   uint32  `json:"session,omitempty"`
	Recovered bool    `json:"recovered"`
	How       string  `json:"how"`
	// Unconfirmed is as in a Unit.
	Unconfirmed bool `json:"unconfirmed,omitempty"`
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

// ErrorMap is chirp.ErrorMap in columns.
type ErrorMap struct {
	Symbols    []int     `json:"symbols"`
	PError     []float64 `json:"p_error"`
	BytePError []float64 `json:"byte_p_error"`
	// Rivals has, for each symbol, the value and the probability of each other candidate. A sure frame needs none.
	Rivals [][][2]float64 `json:"rivals,omitempty"`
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

// Record returns the result as JSON has it, with its measurements rounded to what they can mean.
func (r *Result) Record(withErrorMaps bool) Record {
	record := Record{
		TimeS: rounded(r.TimeS, 7), FreqHz: int64(math.Round(r.FreqHz)), SF: r.SF, BandwidthHz: rounded(r.BandwidthHz, 2),
		CodingRate: r.CodingRate.String(), Sync: fmt.Sprintf("%02x", r.SyncWord), Inverted: r.Inverted, LDRO: r.LDRO,
		SNRdB: rounded(r.SNRdB, 1), CRC: r.CRC, Payload: hex.EncodeToString(r.Payload),
		Repaired: r.Repaired(), Corrected: r.Corrected, Implicit: r.Implicit, Preamble: r.Preamble, DurationS: rounded(r.DurationS, 7),
		Trust: r.Belief.Level, TrustBy: r.Belief.Reason, Contents: r.Message, Combination: r.combination(withErrorMaps),
	}
	if r.Own != nil {
		record.Data = r.Own.AsData()
	}
	if withErrorMaps {
		record.ErrorMap = NewErrorMap(r.ErrorMap)
	}
	if withErrorMaps && believe(&r.Frame).Level != Sure {
		record.ErrorMap.addRivals(r.ErrorMap)
	}
	return record
}

// NewRecord returns the record of a frame by itself, with no codes.
func NewRecord(f chirp.Frame, keys message.Keys, withErrorMap bool) Record {
	return New(Options{Keys: keys, NoRepeats: true}).Add(Copy{Frame: f}).Record(withErrorMap)
}

// combination is nil for a frame that came alone from the only receiver.
func (r *Result) combination(withErrorMaps bool) *Combination {
	c := &Combination{Combined: r.Combined, Repeats: r.Repeats, Receivers: []Receiver{}}
	for _, heard := range r.Copies {
		if heard.Receiver == "" && heard.Run == 0 {
			continue
		}
		part := Receiver{Name: heard.Receiver, TimeS: rounded(heard.TimeS, 7), SNRdB: rounded(heard.SNRdB, 1), CRC: heard.CRC}
		if withErrorMaps {
			part.ErrorMap = NewErrorMap(heard.ErrorMap)
		}
		c.Receivers = append(c.Receivers, part)
	}
	if !c.Combined && len(c.Receivers) == 0 {
		return nil
	}
	return c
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

// Frame returns the frame, as far as the record goes.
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
			f.ErrorMap.Symbols = append(f.ErrorMap.Symbols, chirp.Symbol{Candidates: append([]chirp.Candidate{{Value: value, Probability: 1 - m.PError[i]}}, m.rivalsOf(i)...)})
		}
	}
	return f, nil
}

func (m *ErrorMap) rivalsOf(symbol int) (all []chirp.Candidate) {
	if len(m.Rivals) != len(m.Symbols) {
		return nil
	}
	rivals := m.Rivals[symbol]
	for _, rival := range rivals[:min(len(rivals), maxRivals)] {
		all = append(all, chirp.Candidate{Value: int(rival[0]), Probability: max(0, min(1, rival[1]))})
	}
	return all
}

// A symbol has up to maxRivals. Those under leastRivalProbability change no decoding.
const maxRivals, leastRivalProbability = 15, 1e-4

func (m *ErrorMap) addRivals(from chirp.ErrorMap) {
	for _, s := range from.Symbols {
		rivals := [][2]float64{}
		for _, c := range s.Candidates[1:] {
			if c.Probability >= leastRivalProbability {
				rivals = append(rivals, [2]float64{float64(c.Value), probability(c.Probability)})
			}
		}
		m.Rivals = append(m.Rivals, rivals)
	}
}
