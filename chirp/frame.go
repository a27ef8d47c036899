package chirp

import "github.com/dechirp/dechirp/internal/coding"

// CRCStatus is the verdict on a frame's payload.
type CRCStatus string

// The verdicts.
const (
	CRCOK   CRCStatus = "ok"
	CRCBad  CRCStatus = "bad"
	CRCNone CRCStatus = "none" // the frame carries no CRC
	// CRCUnread marks a frame whose header could not be read. It comes only with Search.KeepUnread.
	CRCUnread CRCStatus = "unread"
)

// Frame is a received frame, good or bad.
type Frame struct {
	// Settings are the sender's, as heard.
	Settings
	// TimeS is the start of the preamble, from the start of the input.
	TimeS, DurationS float64
	// FreqHz is the measured carrier.
	FreqHz float64
	// SNRdB compares the signal with the noise inside its bandwidth.
	SNRdB   float64
	CRC     CRCStatus
	Payload []byte
	// Corrected is the number of symbols at which Payload departs from the demodulator's first choice.
	Corrected int
	ErrorMap  ErrorMap
}

// Repaired reports whether the code or the CRC overruled the demodulator, in a frame that is not bad.
func (f Frame) Repaired() bool { return f.Corrected > 0 && (f.CRC == CRCOK || f.CRC == CRCNone) }

// Doubt returns the chance that the payload is wrong, by its error map, and 0 if it has none. Under a CRC
// that holds, bytes are wrong together or not at all; otherwise each is another risk.
func (f Frame) Doubt() float64 { return coding.Doubt(f.ErrorMap.BytePError, f.CRC == CRCOK) }

// ErrorMap says how far each part of a frame can be trusted.
type ErrorMap struct {
	// Symbols has an entry for each data chirp. It comes from the demodulator alone, before any decoding.
	Symbols []Symbol
	// BytePError is the probability that each byte of the payload is wrong, after decoding.
	BytePError []float64
}

// Symbol is what was heard of one chirp.
type Symbol struct {
	// Candidates are its likeliest values, the first choice first. There are 1 to 16, and all
	// other values share the probability that is left.
	Candidates []Candidate
}

// PError returns the probability that the first choice is wrong.
func (s Symbol) PError() float64 { return max(0, 1-s.Candidates[0].Probability) }

// Candidate is a value that a symbol may have.
type Candidate struct {
	Value       int
	Probability float64
}
