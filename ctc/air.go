package ctc

import (
	"fmt"
	"io"
	"math"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

// Modulate returns the samples of a LoRa radio that sends payloads with the codebook's padding, at
// amplitude 1, with its carrier offsetHz from the centre. A gap comes before and after each packet.
func (b *Codebook) Modulate(payloads [][]byte, rateHz, offsetHz float64) (iq.Source, error) {
	if err := b.check(); err != nil {
		return nil, err
	}
	return b.modulate(payloads, rateHz, offsetHz)
}

func (b *Codebook) modulate(payloads [][]byte, rateHz, offsetHz float64) (iq.Source, error) {
	if needHz := 2*math.Abs(offsetHz) + b.BandwidthHz; !within(rateHz, needHz, 1e9) {
		return nil, argument.Errorf("a rate of %s cannot carry LoRa at %s from the centre; {rateHz} takes from %s up to 1 GHz, or change {centerHz}",
			units.FormatHz(rateHz), units.FormatHz(offsetHz), units.FormatHz(needHz))
	}
	a := &air{rateHz: rateHz}
	timeS := b.GapS
	for _, payload := range payloads {
		if len(payload) > coding.MaxLength {
			return nil, fmt.Errorf("a payload of %d bytes does not fit a packet, which holds %d", len(payload), coding.MaxLength)
		}
		frame := waveform.NewFrame(b.layout(len(payload)), preambleChirps, syncWord, waveform.ChipLaw, b.symbols(payload, b.Padding))
		a.packets = append(a.packets, airPacket{waveform.Sender{BandwidthHz: b.BandwidthHz, StartS: timeS, OffsetHz: offsetHz, Gain: 1}, frame})
		timeS += b.airS(len(payload)) + b.GapS
	}
	a.end = int64(math.Ceil(timeS * rateHz))
	return a, nil
}

type airPacket struct {
	waveform.Sender
	frame waveform.Frame
}

// air is an iq.Source of packets in turn.
type air struct {
	packets   []airPacket // those that have not ended
	rateHz    float64
	next, end int64
}

func (a *air) Read(dst []complex64) (int, error) {
	if a.next == a.end {
		return 0, io.EOF
	}
	dst = dst[:min(int64(len(dst)), a.end-a.next)]
	clear(dst)
	endS := float64(a.next+int64(len(dst))) / a.rateHz
	for i := 0; i < len(a.packets) && a.packets[i].StartS < endS; i++ {
		a.packets[i].Add(dst, a.next, a.rateHz, &a.packets[i].frame)
	}
	for len(a.packets) > 0 && a.packets[0].EndS(&a.packets[0].frame) < endS {
		a.packets = a.packets[1:]
	}
	a.next += int64(len(dst))
	return len(dst), nil
}
