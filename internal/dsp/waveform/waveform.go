// Package waveform describes a LoRa frame as a run of linear sweeps, for the modulator and the canceller.
//
//	preamble │ 2 sync chirps │ 2¼ downchirps │ 2 chirps of symbol 1 (SX126x at SF5, SF6) │ data
//
// With N = 2^SF chips and φ(c) = c²/2N − c/2 turns, a chirp of shift s has phase φ((t + s) mod N) − φ(s).
package waveform

import (
	"math"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// Law is the rule by which a sender sets the phase of its data chirps.
type Law int

const (
	// ChipLaw is that of real radios: the data start one chip early, with shift symbol − 1.
	ChipLaw Law = iota
	// SoftwareLaw is that of gr-lora_sdr: a whole quarter downchirp, and shift = symbol.
	SoftwareLaw
	// Laws is their number.
	Laws
)

// ExtraChirps is the number of chirps of symbol 1 that SX126x framing puts before the data.
const ExtraChirps = 2

// Phase returns φ(c) in turns, for a chirp of n chips.
func Phase(c float64, n int) float64 { return c * (c/float64(n) - 1) / 2 }

// SyncShifts returns the shifts of the two sync chirps. Radios read each nibble as signed; software may not.
func SyncShifts(word uint8, sf int, law Law) (shifts [2]uint16) {
	for i, nibble := range [2]int{int(word >> 4), int(word & 15)} {
		if nibble >= 8 && law == ChipLaw {
			nibble -= 16
		}
		shifts[i] = uint16(8 * nibble & (1<<sf - 1))
	}
	return shifts
}

// Frame is what goes on the air.
type Frame struct {
	SF       int
	Preamble int
	Sync     [2]uint16
	Extra    bool // SX126x framing
	Law      Law
	Symbols  []uint16
}

// NewFrame returns the frame that carries symbols in the given layout.
func NewFrame(l coding.Layout, preamble int, syncWord uint8, law Law, symbols []uint16) Frame {
	return Frame{l.SF, preamble, SyncShifts(syncWord, l.SF, law), l.SX126xFraming(), law, symbols}
}

// Chirp is a cyclically shifted upchirp or an unshifted downchirp. Times are in chips from the frame's start.
type Chirp struct {
	Start, Chips float64
	Shift        int
	Down         bool
	Turns        float64 // its phase at Start
}

// Chirps returns the number of chirps, in which the quarter downchirp counts as one.
func (f *Frame) Chirps() int { return f.Preamble + 5 + f.extra() + len(f.Symbols) }

func (f *Frame) extra() int {
	if f.Extra {
		return ExtraChirps
	}
	return 0
}

// Chips returns the frame's length.
func (f *Frame) Chips() float64 {
	last := f.Chirp(f.Chirps() - 1)
	return last.Start + last.Chips
}

// Chirp returns chirp i. The phase is continuous from each to the next.
func (f *Frame) Chirp(i int) Chirp {
	n, early := 1<<f.SF, 0
	if f.Law == ChipLaw {
		early = 1
	}
	c := Chirp{Start: float64(i * n), Chips: float64(n)}
	quarter := float64(n/4 - early)
	switch i -= f.Preamble; {
	case i < 0:
	case i < 2:
		c.Shift = int(f.Sync[i])
	case i < 4:
		c.Down = true
	case i == 4:
		c.Down, c.Chips = true, quarter
	default:
		symbol := 1
		if i -= 5 + f.extra(); i >= 0 {
			symbol = int(f.Symbols[i])
		}
		c.Start += quarter - float64(n)
		c.Shift, c.Turns = (symbol-early)&(n-1), -Phase(quarter, n)
	}
	return c
}

// At returns the phase in turns and the frequency in bandwidths, t chips into a chirp of SF sf.
func (c Chirp) At(t float64, sf int) (turns, frequency float64) {
	n := 1 << sf
	if c.Down {
		return c.Turns - Phase(t, n), 0.5 - t/float64(n)
	}
	if t += float64(c.Shift); t >= float64(n) {
		t -= float64(n)
	}
	return c.Turns + Phase(t, n) - Phase(float64(c.Shift), n), t/float64(n) - 0.5
}

// Sender puts a frame on the air. It is the whole model of a radio and its path, bar noise.
type Sender struct {
	BandwidthHz float64
	StartS      float64
	OffsetHz    float64 // of the carrier, at StartS
	DriftHzPerS float64
	ClockPPM    float64 // how fast its chip clock runs
	Gain        complex128
	Inverted    bool
}

// EndS returns the time at which the frame ends.
func (s Sender) EndS(f *Frame) float64 { return s.StartS + f.Chips()/s.chipRateHz() }

func (s Sender) chipRateHz() float64 { return s.BandwidthHz * (1 + s.ClockPPM*1e-6) }

// Add adds the frame to dst, whose first sample is number firstSample of a stream at rateHz.
func (s Sender) Add(dst []complex64, firstSample int64, rateHz float64, f *Frame) {
	const slack = 1e-6 // of a sample, so that rounding cannot move an edge that falls on one
	chipRateHz, start := s.chipRateHz(), s.StartS*rateHz-float64(firstSample)
	sign := 1.0
	if s.Inverted {
		sign = -1
	}
	for i := max(0, int(-start/rateHz*chipRateHz)>>f.SF); i < f.Chirps(); i++ {
		c := f.Chirp(i)
		from := math.Ceil(start + c.Start/chipRateHz*rateHz - slack)
		to := math.Ceil(start + (c.Start+c.Chips)/chipRateHz*rateHz - slack)
		if from >= float64(len(dst)) {
			return
		}
		for k := int(max(0, from)); k < int(min(float64(len(dst)), to)); k++ {
			t := (float64(k) - start) / rateHz
			turns, _ := c.At(t*chipRateHz-c.Start, f.SF)
			turns = sign*turns + t*(s.OffsetHz+s.DriftHzPerS*t/2)
			dst[k] += complex64(s.Gain * kernel.Phasor(turns))
		}
	}
}
