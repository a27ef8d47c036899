package pipeline

import (
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// Belief says how far a result can be trusted, and why. This file alone decides it.
type Belief struct {
	Level  Level
	Reason Reason
}

// Level is how far a result can be trusted.
type Level string

// The levels, from the lowest.
const (
	// Damaged frames give no message, and data only where DaRe's checks confirm it.
	Damaged Level = "damaged"
	// Unchecked frames have no check, and nothing speaks against them.
	Unchecked Level = "unchecked"
	// Likely frames passed a check, but could have done so by chance.
	Likely Level = "likely"
	// Sure frames are wrong once in 100,000 or less.
	Sure Level = "sure"
)

// Reason is what a belief rests on.
type Reason string

// The reasons. A frame with no check and no error map has none.
const (
	ByErrorMap Reason = "error_map"
	ByCRC      Reason = "crc"
	ByCode     Reason = "code"
	ByMIC      Reason = "mic"
)

// IsGood reports whether some check has passed.
func (b Belief) IsGood() bool { return b.Level == Likely || b.Level == Sure }

// believe judges a frame by what the radio alone can tell.
func believe(f *chirp.Frame) Belief {
	switch doubt := f.Doubt(); {
	case f.CRC == chirp.CRCBad || f.CRC == chirp.CRCUnread:
		return Belief{Damaged, ByCRC}
	case doubt > coding.SoundDoubt:
		return Belief{Damaged, ByErrorMap}
	case f.CRC == chirp.CRCOK && doubt <= coding.SureDoubt:
		return Belief{Sure, ByCRC}
	case f.CRC == chirp.CRCOK:
		return Belief{Likely, ByCRC}
	case len(f.ErrorMap.BytePError) > 0:
		return Belief{Unchecked, ByErrorMap}
	}
	return Belief{Level: Unchecked}
}

// believeChecked also hears the longer checks: how the code within gave its data, if it did, and whether the MIC holds.
func believeChecked(f *chirp.Frame, how string, isAuthentic bool) Belief {
	switch {
	case isAuthentic:
		return Belief{Sure, ByMIC}
	case how == HowIntact:
		return Belief{Sure, ByCode}
	case how != "":
		return Belief{Likely, ByCode}
	}
	return believe(f)
}

// IsSure reports whether a frame is Sure as it was heard, with no keys. Then no other copy, nor its error map, can add to it.
func (c Codes) IsSure(f chirp.Frame) bool {
	return believe(&f).Level == Sure || f.CRC != chirp.CRCBad && f.CRC != chirp.CRCUnread && c.all.isIntact(f.Payload)
}
