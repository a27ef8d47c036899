package chirp

import (
	"io"
	"math"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/units"
)

// Modulator is an iq.Source that gives one frame, with amplitude 1 and the continuous phase of real radios.
type Modulator struct {
	frame         waveform.Frame
	sender        waveform.Sender
	rateHz        float64
	next, samples int64
}

// NewModulator returns the frame that carries payload, offsetHz from the centre of samples at rateHz.
func NewModulator(s Settings, payload []byte, rateHz, offsetHz float64) (*Modulator, error) {
	s, err := s.checked(len(payload))
	if err != nil {
		return nil, err
	}
	if !(rateHz >= s.BandwidthHz && rateHz <= maxRateHz) {
		return nil, argument.Errorf("a rate of %s cannot carry the frame; {rateHz} takes from the bandwidth, %s, up to %s",
			units.FormatHz(rateHz), units.FormatHz(s.BandwidthHz), units.FormatHz(maxRateHz))
	}
	if !(math.Abs(offsetHz) <= rateHz/2) {
		return nil, argument.Errorf("the carrier is %s from the centre, outside the band; change {offsetHz}, or raise {rateHz}", units.FormatHz(offsetHz))
	}
	layout := s.layout(len(payload))
	m := &Modulator{
		frame:  waveform.NewFrame(layout, s.Preamble, s.SyncWord, waveform.ChipLaw, coding.Encode(layout, payload, nil)),
		sender: waveform.Sender{BandwidthHz: s.BandwidthHz, OffsetHz: offsetHz, Gain: 1, Inverted: s.Inverted},
		rateHz: rateHz,
	}
	m.samples = int64(math.Ceil(m.sender.EndS(&m.frame)*rateHz - 1e-6))
	return m, nil
}

// Samples returns the length of the whole frame.
func (m *Modulator) Samples() int64 { return m.samples }

// Read gives the next samples, and io.EOF after the last.
func (m *Modulator) Read(dst []complex64) (int, error) {
	if m.next == m.samples {
		return 0, io.EOF
	}
	dst = dst[:min(int64(len(dst)), m.samples-m.next)]
	clear(dst)
	m.sender.Add(dst, m.next, m.rateHz, &m.frame)
	m.next += int64(len(dst))
	return len(dst), nil
}
