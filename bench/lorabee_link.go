package main

import (
	"bytes"
	"encoding/hex"
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/rss"
)

const lorabeeRateHz = 2e6

// lorabeeLink is the air between the radios. The RSS model is the default, with 1 dB of noise on each reading.
type lorabeeLink struct {
	snrDB float64 // within the 802.15.4 channel
	// An 802.15.4 sender is on the air for the share duty of the time, sirDB below the LoRa signal.
	sirDB, duty float64
	attempts    int
}

// lorabeeAir adds a link's noise and interference to a source. Both are cut at random from stores, for speed.
type lorabeeAir struct {
	iq.Source
	lorabeeLink
	rng           *rand.Rand
	frame         []complex64 // what is left of the interferer's
	pause         int         // samples until its next
	noise, frames []complex64
}

const lorabeeFrameSamples = 70 * 8 / 40e3 * lorabeeRateHz // 64 bytes after 6 of preamble and header, at 40 kbit/s

func newLorabeeAir(source iq.Source, link lorabeeLink, rng *rand.Rand) *lorabeeAir {
	a := &lorabeeAir{Source: source, lorabeeLink: link, rng: rng, noise: make([]complex64, 1<<19)}
	deviation := math.Sqrt(math.Pow(10, -link.snrDB/10) * lorabeeRateHz / rss.DefaultModel().WidthHz / 2)
	for i := range a.noise {
		a.noise[i] = complex64(complex(deviation*rng.NormFloat64(), deviation*rng.NormFloat64()))
	}
	if link.duty == 0 {
		return a
	}
	// BPSK at 600 kchip/s with raised-cosine pulses of roll-off 1, whose mean power is 3/4. As in the paper,
	// it is 400 kHz below the channel's centre.
	const chipsPerSample, reach = 600e3 / lorabeeRateHz, 3
	a.frames = make([]complex64, 4*lorabeeFrameSamples)
	chips, gain := make([]float64, len(a.frames)), math.Sqrt(math.Pow(10, -link.sirDB/10)/0.75)
	for i := range chips {
		chips[i] = float64(2*rng.IntN(2) - 1)
	}
	for i := range a.frames {
		at, sum := reach+(float64(i)+0.01)*chipsPerSample, 0.0
		for k := int(at) - reach + 1; k <= int(at)+reach; k++ {
			t := at - float64(k)
			sum += chips[k] * math.Sin(2*math.Pi*t) / (2 * math.Pi * t * (1 - 4*t*t))
		}
		a.frames[i] = complex64(cmplx.Rect(gain*sum, -2*math.Pi*400e3*float64(i)/lorabeeRateHz))
	}
	return a
}

func (a *lorabeeAir) Read(dst []complex64) (int, error) {
	n, err := a.Source.Read(dst[:min(len(dst), len(a.noise)/32)])
	for i, z := range a.noise[a.rng.IntN(len(a.noise)-n):][:n] {
		dst[i] += z
	}
	for i := 0; i < n && a.duty > 0; i++ {
		switch {
		case len(a.frame) > 0:
			dst[i], a.frame = dst[i]+a.frame[0], a.frame[1:]
		case a.pause > 0:
			a.pause--
		default:
			a.frame = a.frames[a.rng.IntN(len(a.frames)-lorabeeFrameSamples):][:lorabeeFrameSamples]
			a.pause = int(lorabeeFrameSamples * (1/a.duty - 1) * a.rng.ExpFloat64())
		}
	}
	return n, err
}

// lorabeeTally counts what came of some messages. A bit that was not heard counts as half wrong.
type lorabeeTally struct {
	bits, wrongBits     float64
	pieces, rightPieces int // in paper mode
	messages, whole     int
	forged              int // reported whole, with other bytes
}

func (t lorabeeTally) ber() float64 { return t.wrongBits / t.bits }

// lorabeeHear sends a random message over a link, and returns it with its payloads and their trace.
func lorabeeHear(book *ctc.Codebook, link lorabeeLink, length int, rng *rand.Rand) (message []byte, payloads [][]byte, trace rss.Trace, err error) {
	model, message := rss.DefaultModel(), codedData(rng, length)
	model.NoiseDB, model.Seed = 1, rng.Uint64()
	if payloads, err = book.Send(message, link.attempts); err != nil {
		return nil, nil, trace, err
	}
	source, err := book.Modulate(payloads, lorabeeRateHz, book.FreqHz-book.ChannelHz)
	if err != nil {
		return nil, nil, trace, err
	}
	meter, err := rss.NewMeter(model, newLorabeeAir(source, link, rng), lorabeeRateHz, 0)
	if err != nil {
		return nil, nil, trace, err
	}
	trace, err = meter.Trace()
	return message, payloads, trace, err
}

// lorabeeCarry sends random messages over a link, and returns a tally for each rule.
func (l *lab) lorabeeCarry(book *ctc.Codebook, link lorabeeLink, messages, length int, rules ...ctc.Rule) ([]lorabeeTally, error) {
	tallies := make([]lorabeeTally, len(rules))
	for range l.count(messages) {
		message, payloads, trace, err := lorabeeHear(book, link, length, rand.New(rand.NewPCG(l.nextSeed(), 0)))
		if err != nil {
			return nil, err
		}
		if book.Mode == ctc.Paper {
			lorabeeCountPieces(tallies, rules, book, trace, payloads, link.attempts)
		}
		received, _ := book.Receive(trace, rules[0]) // a misfit, here, is a message lost
		tallies[0].countMessage(message, received, book.Mode == ctc.Dense)
	}
	return tallies, nil
}

func (t *lorabeeTally) countMessage(sent []byte, received []ctc.Message, withBits bool) {
	t.messages++
	wrongBits := float64(4 * len(sent))
	for _, m := range received {
		if m.Whole() && bytes.Equal(m.Data, sent) {
			t.whole++
		} else if m.Whole() {
			t.forged++
		}
		if len(m.Data) == len(sent) {
			wrongBits = 0
			for i := range sent {
				wrongBits += float64(bits.OnesCount8(sent[i] ^ m.Data[i]))
			}
		}
	}
	if withBits {
		t.bits, t.wrongBits = t.bits+float64(8*len(sent)), t.wrongBits+wrongBits
	}
}

// lorabeeCountPieces compares each piece with the one that was sent at its time, as the paper does.
func lorabeeCountPieces(tallies []lorabeeTally, rules []ctc.Rule, book *ctc.Codebook, trace rss.Trace, payloads [][]byte, attempts int) {
	heard, periodS := make([][]rss.Packet, len(payloads)/attempts), book.AirS(payloads[:1])
	for _, p := range trace.Packets(math.Ldexp(1/book.BandwidthHz, book.SF)) {
		piece := min(int(p.DataS/periodS)/attempts, len(heard)-1)
		heard[piece] = append(heard[piece], p)
	}
	for piece, packets := range heard {
		payload := hex.EncodeToString(payloads[piece*attempts])
		sent := slices.IndexFunc(book.Signatures, func(s ctc.Signature) bool { return s.Payload == payload })
		for i, rule := range rules {
			t := &tallies[i]
			t.pieces, t.bits = t.pieces+1, t.bits+float64(book.Bits)
			switch got, ok := book.Identify(rule, packets...); {
			case !ok:
				t.wrongBits += float64(book.Bits) / 2
			case got == sent:
				t.rightPieces++
			default:
				t.wrongBits += float64(bits.OnesCount(uint(got ^ sent)))
			}
		}
	}
}
