// Package replay simulates what a radio would hear, with the truth about every frame.
package replay

import (
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/iq"
)

// Transmission is one frame as it reaches the receiver.
type Transmission struct {
	chirp.Settings
	Payload []byte
	// TimeS is the start of the preamble, and FreqHz the carrier then.
	TimeS, FreqHz float64
	// SNRdB compares the signal with the scene's noise inside the signal's bandwidth.
	SNRdB       float64
	PhaseRad    float64
	ClockPPM    float64 // how fast the chip clock runs
	DriftHzPerS float64
	// PaddingSeed, unless 0, fills the last block with random nibbles, as real radios do.
	PaddingSeed uint64
	// SoftwarePhase sends as gr-lora_sdr does, and not as real radios do.
	SoftwarePhase bool
	Echoes        []Echo
}

// Echo is a longer path from the sender. Its level and phase are relative to the direct one's.
type Echo struct{ DelayS, LevelDB, PhaseRad float64 }

// Burst is a stretch of extra white noise.
type Burst struct {
	TimeS, DurationS float64
	// LevelDB is its power over the scene's noise.
	LevelDB float64
}

// Scene is a stretch of air.
type Scene struct {
	RateHz, CenterHz, DurationS float64
	Frames                      []Transmission
	Bursts                      []Burst
	Carriers                    []Carrier
	// NoisePower is that of each sample, and sets the scale of all else.
	NoisePower float64
	// Noiseless leaves the noise out, and the signals as they are.
	Noiseless bool
	Seed      uint64
}

func (t Transmission) frame() waveform.Frame {
	layout := coding.Layout{SF: t.SF, CR: int(t.CodingRate), Length: len(t.Payload), CRC: t.HasCRC, LDRO: t.LDRO, Implicit: t.Implicit, SX127x: t.SX127x}
	var padding func() uint8
	if t.PaddingSeed != 0 {
		rng := rand.New(rand.NewPCG(t.PaddingSeed, 0))
		padding = func() uint8 { return uint8(rng.IntN(16)) }
	}
	law := waveform.ChipLaw
	if t.SoftwarePhase {
		law = waveform.SoftwareLaw
	}
	return waveform.NewFrame(layout, t.Preamble, t.SyncWord, law, coding.Encode(layout, t.Payload, padding))
}

func (t Transmission) sender() waveform.Sender {
	return waveform.Sender{
		BandwidthHz: waveform.Bandwidth(t.BandwidthHz), StartS: t.TimeS,
		DriftHzPerS: t.DriftHzPerS, ClockPPM: t.ClockPPM, Inverted: t.Inverted,
	}
}

// Symbols returns the values of the data chirps. The settings must be valid.
func (t Transmission) Symbols() []int {
	sent := t.frame().Symbols
	symbols := make([]int, len(sent))
	for i, symbol := range sent {
		symbols[i] = int(symbol)
	}
	return symbols
}

// EndS returns the time at which the frame ends. The settings must be valid.
func (t Transmission) EndS() float64 {
	frame := t.frame()
	return t.sender().EndS(&frame)
}

// Source returns the scene's samples, which are made as they are read. The same scene always gives the same.
func (s Scene) Source() (iq.Source, error) {
	r := &renderer{Scene: s, noise: rand.New(rand.NewPCG(s.Seed, 1)), end: int64(math.Ceil(s.DurationS*s.RateHz - 1e-6))}
	for _, t := range s.Frames {
		if _, err := chirp.NewModulator(t.Settings, t.Payload, s.RateHz, t.FreqHz-s.CenterHz); err != nil {
			return nil, err
		}
		sent := sending{t.sender(), t.frame()}
		sent.OffsetHz = t.FreqHz - s.CenterHz
		sent.Gain = cmplx.Rect(math.Sqrt(fromDB(t.SNRdB)*s.NoisePower*sent.BandwidthHz/s.RateHz), t.PhaseRad)
		r.sendings = append(r.sendings, sent)
		for _, e := range t.Echoes {
			echo := sent
			echo.StartS, echo.Gain = sent.StartS+e.DelayS, sent.Gain*cmplx.Rect(math.Sqrt(fromDB(e.LevelDB)), e.PhaseRad)
			r.sendings = append(r.sendings, echo)
		}
	}
	for i, c := range s.Carriers {
		r.keyers = append(r.keyers, keyer{Carrier: c, bits: rand.NewPCG(s.Seed, uint64(i)+3)})
	}
	return r, nil
}

func fromDB(dB float64) float64 { return math.Pow(10, dB/10) }

type sending struct {
	waveform.Sender
	frame waveform.Frame
}

type renderer struct {
	Scene
	sendings  []sending
	keyers    []keyer
	noise     *rand.Rand
	next, end int64
}

func (r *renderer) Read(dst []complex64) (int, error) {
	if r.next >= r.end {
		return 0, io.EOF
	}
	dst = dst[:min(int64(len(dst)), r.end-r.next)]
	clear(dst)
	if !r.Noiseless {
		r.addNoise(dst)
	}
	for i := range r.sendings {
		s := &r.sendings[i]
		s.Add(dst, r.next, r.RateHz, &s.frame)
	}
	for i := range r.keyers {
		r.keyers[i].add(dst, r.next, &r.Scene)
	}
	r.next += int64(len(dst))
	return len(dst), nil
}

func (r *renderer) addNoise(dst []complex64) {
	deviation := math.Sqrt(r.NoisePower / 2)
	for i := range dst {
		dst[i] = complex(float32(deviation*r.noise.NormFloat64()), float32(deviation*r.noise.NormFloat64()))
	}
	index := func(timeS float64) int64 { return max(0, min(int64(len(dst)), int64(timeS*r.RateHz)-r.next)) }
	for _, b := range r.Bursts {
		from, to := index(b.TimeS), index(b.TimeS+b.DurationS)
		for i, gain := from, float32(math.Sqrt(1+fromDB(b.LevelDB))); i < to; i++ {
			dst[i] *= complex(gain, 0)
		}
	}
}
