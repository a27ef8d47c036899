package consensus

import (
	"math"
	"testing"

	"github.com/dechirp/dechirp/chirp"
)

const channelHz, chirpS = 868.1e6, 1.024e-3

type change func(*chirp.Frame)

func unread(f *chirp.Frame)  { f.CRC = chirp.CRCUnread }
func bad(f *chirp.Frame)     { f.CRC = chirp.CRCBad }
func strong(f *chirp.Frame)  { f.SNRdB = 5 }
func gateway(f *chirp.Frame) { f.ErrorMap.Symbols = nil }

func offBy(hz float64) change { return func(f *chirp.Frame) { f.FreqHz += hz } }

// heard returns a weak copy whose preamble ends at 1 s.
func heard(word byte, chirps int, changes ...change) *chirp.Frame {
	f := &chirp.Frame{Settings: chirp.DefaultSettings(7, 125e3), FreqHz: channelHz, SNRdB: -12, CRC: chirp.CRCOK}
	f.SyncWord, f.Preamble, f.ErrorMap.Symbols = word, chirps, make([]chirp.Symbol, 8)
	f.TimeS, f.DurationS = 1-chirpS*float64(chirps), chirpS*float64(chirps)
	for _, c := range changes {
		c(f)
	}
	return f
}

func settled(h *History, copies ...*chirp.Frame) chirp.Frame {
	f := *copies[0]
	h.Settle(&f, copies)
	return f
}

func TestCopiesDecide(t *testing.T) {
	for name, c := range map[string]struct {
		copies []*chirp.Frame
		word   byte
		chirps int
	}{
		"a majority":                   {[]*chirp.Frame{heard(0x12, 11), heard(0x34, 8, bad), heard(0x34, 8, bad)}, 0x34, 8},
		"a majority for rare settings": {[]*chirp.Frame{heard(0x12, 8), heard(0x56, 10), heard(0x56, 10), heard(0x56, 10)}, 0x56, 10},
		"a tie":                        {[]*chirp.Frame{heard(0x2B, 16), heard(0x34, 16)}, 0x2B, 16},
		"one chirp misread":            {[]*chirp.Frame{heard(0x38, 9), heard(0x34, 8)}, 0x34, 8},
		"a preamble half hidden":       {[]*chirp.Frame{heard(0x2B, 8), heard(0x2B, 16)}, 0x2B, 16},
		"a strong copy":                {[]*chirp.Frame{heard(0x12, 10, strong), heard(0x34, 8, unread), heard(0x34, 8, unread)}, 0x12, 10},
		"gateways only assume":         {[]*chirp.Frame{heard(0x34, 8, gateway), heard(0x34, 8, gateway), heard(0x12, 12)}, 0x12, 12},
	} {
		f := settled(new(History), c.copies...)
		if f.SyncWord != c.word || f.Preamble != c.chirps {
			t.Errorf("%s: sync word %02x and %d chirps", name, f.SyncWord, f.Preamble)
		}
		if wantS := chirpS * float64(c.chirps); math.Abs(f.TimeS-(1-wantS)) > 1e-9 || math.Abs(f.DurationS-wantS) > 1e-9 {
			t.Errorf("%s: from %g s for %g s", name, f.TimeS, f.DurationS)
		}
	}
}

func TestHistorySettlesOnlyWhatIsInDispute(t *testing.T) {
	var h History
	for range 2 * rememberedFrames {
		settled(&h, heard(0x34, 8), heard(0x34, 8))
	}
	if len(h.frames) != rememberedFrames {
		t.Errorf("it holds %d frames", len(h.frames))
	}
	for name, c := range map[string]struct {
		copies []*chirp.Frame
		word   byte
	}{
		"a tie":                    {[]*chirp.Frame{heard(0x12, 8), heard(0x34, 8)}, 0x34},
		"a tie on another channel": {[]*chirp.Frame{heard(0x12, 8, offBy(200e3)), heard(0x34, 8, offBy(200e3))}, 0x12},
		"another network":          {[]*chirp.Frame{heard(0x12, 8)}, 0x12},
		"a strong copy":            {[]*chirp.Frame{heard(0x2B, 8, strong), heard(0x34, 8)}, 0x2B},
	} {
		if f := settled(&h, c.copies...); f.SyncWord != c.word {
			t.Errorf("%s: sync word %02x", name, f.SyncWord)
		}
	}
}

func TestCarrierThatIsOffIsOutvoted(t *testing.T) {
	f := settled(new(History), heard(0x34, 8, bad, offBy(12e3)), heard(0x34, 8, bad, offBy(500)), heard(0x34, 8, bad))
	if f.FreqHz != channelHz+500 {
		t.Errorf("the carrier is %.0f Hz", f.FreqHz)
	}
}
