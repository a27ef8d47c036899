package combine

import (
	"cmp"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// Timing says what a copy's TimeS counts from.
type Timing uint8

// The timings. Live and Arrival copies can meet; any other kind meets only its own.
const (
	// Common is a clock that all receivers share, to within a tolerance.
	Common Timing = iota
	// Live is the time of day by the receiver's own clock. That may be 3 s off, which the frames will show.
	Live
	// Recorded is the start of the receiver's own recording, which may likewise be 3 s from another's.
	Recorded
	// Arrival is the time of day, judged from when a report of the frame came.
	Arrival
	// Untimed copies are matched by their Counter, or else among the last 64 frames.
	Untimed
)

// Heard is a copy, with all that is known of it besides. Only the Payload is needed; an empty CRC is unknown.
type Heard struct {
	chirp.Frame
	Receiver string
	Timing   Timing
	// Run tells apart the Live or Recorded runs of one Receiver, each of which has its own clock.
	Run uint64
	// Device and Counter are given where they are known from elsewhere than the payload.
	Device     string
	Counter    uint32
	HasCounter bool
	// Repeats is the number of the receiver's own copies that were summed for this one, if any were.
	Repeats int
	// Tag is the caller's.
	Tag any

	// view is the frame, without any symbols that cannot be used.
	view     *chirp.Frame
	stamp    stamp
	isTaken  bool
	proof    []byte
	hasTried bool // to find proof
}

func (h *Heard) prepare() {
	h.view, h.isTaken, h.proof, h.hasTried = &h.Frame, false, nil, false
	if len(h.ErrorMap.Symbols) > 0 && !hasSymbols(&h.Frame) {
		bare := h.Frame
		bare.ErrorMap.Symbols = nil
		h.view = &bare
	}
}

// hasSymbols reports whether a frame has symbols, and settings under which they can be decoded.
func hasSymbols(f *chirp.Frame) bool {
	isSound := func(s chirp.Symbol) bool {
		return len(s.Candidates) > 0 && !slices.ContainsFunc(s.Candidates, func(c chirp.Candidate) bool { return c.Value < 0 || c.Value >= 1<<f.SF })
	}
	if f.SF < 5 || f.SF > 12 || !(f.BandwidthHz > 0) || len(f.ErrorMap.Symbols) == 0 || len(f.Payload) > coding.MaxLength {
		return false
	}
	if f.CRC != chirp.CRCUnread && (f.CodingRate < chirp.CR45 || f.CodingRate > chirp.CR48LI) {
		return false
	}
	return !slices.ContainsFunc(f.ErrorMap.Symbols, func(s chirp.Symbol) bool { return !isSound(s) })
}

// symbolS is 0 where the settings are not known.
func symbolS(f *chirp.Frame) float64 {
	if f.SF < 5 || f.SF > 12 || !(f.BandwidthHz > 0) {
		return 0
	}
	return float64(int(1)<<f.SF) / f.BandwidthHz
}

// syncTimeS does not depend on counting the preamble's chirps right.
func syncTimeS(f *chirp.Frame) float64 { return f.TimeS + float64(f.Preamble)*symbolS(f) }

// merit ranks copies by their verdict, and then by their SNR.
func merit(f *chirp.Frame) float64 {
	rank := 2.0
	switch {
	case isClean(f):
		rank = 4
	case f.CRC == chirp.CRCOK:
		rank = 3
	case f.CRC == chirp.CRCUnread:
		rank = 1
	}
	return 1000*rank + f.SNRdB
}

func byMerit(a, b *Heard) int { return cmp.Compare(merit(b.view), merit(a.view)) }
