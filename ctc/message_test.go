package ctc

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/rss"
)

// delivers checks that a trace gives just the messages, read whole and in pieces. A nil stands for one that is
// reported as not whole.
func delivers(t *testing.T, b *Codebook, trace rss.Trace, want ...[]byte) []Message {
	t.Helper()
	same := func(m Message, data []byte) bool {
		return m.Whole() == (data != nil) && (data == nil || bytes.Equal(m.Data, data))
	}
	check := func(how string, got []Message, err error) {
		t.Helper()
		if err != nil || !slices.EqualFunc(got, want, same) {
			var damage []string
			for _, m := range got {
				damage = append(damage, m.Damage)
			}
			t.Fatalf("%s mode, %s: messages with damage %q, want %d; %v", b.Mode, how, damage, len(want), err)
		}
	}
	if len(trace.DBm) < 1<<20 { // the longest would take seconds more
		got, err := streamed(b, trace, 1000, false)
		check("in pieces", got, err)
	}
	got, err := b.Receive(trace, Likeliest)
	check("whole", got, err)
	return got
}

func eachMode(t *testing.T, test func(t *testing.T, b *Codebook)) {
	for _, mode := range []Mode{Paper, Dense} {
		t.Run(string(mode), func(t *testing.T) { test(t, planned(t, Options{Mode: mode, Padding: 3})) })
	}
}

// Every radio has 35 dB of SNR, and 1 dB of noise on each reading.
func TestBothModesHoldOnOtherRadios(t *testing.T) {
	eachMode(t, func(t *testing.T, b *Codebook) {
		for i, r := range radios {
			length, padding := map[Mode]int{Paper: 100, Dense: 700}[b.Mode], map[Mode]int{Paper: 3, Dense: -1}[b.Mode]
			switch {
			case testing.Short() && i%4 != 2:
				continue
			case testing.Short():
				length /= 10
			case i == 0:
				length = 1500
			}
			t.Run(r.name, func(t *testing.T) {
				rng := seeded(100 + uint64(i))
				message := testaid.RandomBytes(rng, length)
				delivers(t, b, r.carry(b, payloadsOf(t, b, 1, message), padding, rng), message)
			})
		}
	})
}

func TestMessagesFollowEachOther(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates seconds of air")
	}
	eachMode(t, func(t *testing.T, b *Codebook) {
		zeros, one := make([]byte, 90), []byte{0xFF}
		payloads := slices.Concat(payloadsOf(t, b, 1, one, one, zeros), payloadsOf(t, b, 2, one, one))
		delivers(t, b, plain.carry(b, payloads, 3, seeded(1)), one, one, zeros, one, one)
	})
}

func TestLossIsReportedAndSparesTheNextMessage(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates seconds of air")
	}
	eachMode(t, func(t *testing.T, b *Codebook) {
		rng := seeded(2)
		first, next := payloadsOf(t, b, 1, testaid.RandomBytes(rng, map[Mode]int{Paper: 20, Dense: 200}[b.Mode])), []byte("next")
		middle := len(first) / 2
		for name, payloads := range map[string][][]byte{
			"unheard": slices.Concat(first[:middle], [][]byte{nil}, first[middle+1:]),
			"skipped": slices.Concat(first[:middle], first[middle+1:]),
			"start":   first[middle:],
			"end":     first[:middle+1],
		} {
			t.Run(name, func(t *testing.T) {
				delivers(t, b, plain.carry(b, slices.Concat(payloads, payloadsOf(t, b, 1, next)), 3, seeded(3)), nil, next)
			})
		}
		if m := delivers(t, b, plain.carry(b, first[:middle+1], 3, rng), nil); !strings.Contains(m[0].Damage, "incomplete") {
			t.Errorf("a trace that ends early gives %q", m[0].Damage)
		}
	})
}

func TestAttemptsMakeUpForLostPackets(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates seconds of air")
	}
	eachMode(t, func(t *testing.T, b *Codebook) {
		rng := seeded(3)
		message := testaid.RandomBytes(rng, map[Mode]int{Paper: 30, Dense: 200}[b.Mode])
		payloads := payloadsOf(t, b, 3, message)
		for i := 0; i < len(payloads); i += 3 {
			payloads[i+rng.IntN(3)], payloads[i+rng.IntN(3)] = nil, nil
		}
		delivers(t, b, plain.carry(b, payloads, 3, rng), message)
	})
}

func TestUnevenSenderAndOtherTraffic(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates seconds of air")
	}
	eachMode(t, func(t *testing.T, b *Codebook) {
		rng := seeded(4)
		message := testaid.RandomBytes(rng, map[Mode]int{Paper: 30, Dense: 200}[b.Mode])
		payloads := slices.Insert(payloadsOf(t, b, 1, message), 2, []byte("from another LoRa network"))
		packets, late := plain.schedule(b, payloads, 3, rng), 0.0
		for i := range packets {
			late += 0.04 * rng.Float64()
			packets[i].startS, packets[i].endS = packets[i].startS+late, packets[i].endS+late
		}
		delivers(t, b, plain.hear(b, packets, rng), message)
	})
}

func TestLikeliestSurvivesWrongDropsAndAlgorithm3DoesNot(t *testing.T) {
	b, rng, message := planned(t, Options{Mode: Paper}), seeded(5), []byte("wrong drops")
	packets := plain.schedule(b, payloadsOf(t, b, 1, message), 0, rng)
	if got, err := b.Receive(plain.hear(b, packets, rng), FirstMatch); err != nil || len(got) != 1 || !got[0].Whole() {
		t.Fatalf("on a clean trace, Algorithm 3 gives %+v, %v", got, err)
	}
	for _, p := range packets {
		for range 2 {
			p.symbols[1+rng.IntN(4)] += 1 << b.SF / 3
		}
	}
	trace := plain.hear(b, packets, rng)
	delivers(t, b, trace, message)
	if got, _ := b.Receive(trace, FirstMatch); slices.ContainsFunc(got, Message.Whole) {
		t.Error("Algorithm 3 passed a drop that is out of range")
	}
}

func TestWrongPieceFailsTheCRC(t *testing.T) {
	b := planned(t, Options{Mode: Paper})
	payloads := payloadsOf(t, b, 1, make([]byte, 10))
	payloads[8] = b.Signatures[1].payload()
	if m := delivers(t, b, plain.carry(b, payloads, 0, seeded(6)), nil); !strings.Contains(m[0].Damage, "CRC") {
		t.Errorf("the damage is %q", m[0].Damage)
	}
}

func TestDenseModeMendsBurstsAndALostPacket(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates seconds of air")
	}
	b, rng := planned(t, Options{Mode: Dense}), seeded(7)
	message := testaid.RandomBytes(rng, 1300)
	payloads := payloadsOf(t, b, 1, message)
	payloads[5] = nil
	packets := plain.schedule(b, payloads, -1, rng)
	for _, p := range packets {
		for range 6 {
			p.symbols[8+rng.IntN(len(p.symbols)-8)] = uint16(rng.IntN(128))
		}
	}
	trace := plain.hear(b, packets, rng)
	for i, p := range packets { // a 64-byte 802.15.4 frame over each, or a fade as long
		from := int((p.startS + 0.012 + 0.15*rng.Float64()) * trace.RateHz)
		for k := range int(0.014 * trace.RateHz) {
			trace.DBm[from+k] = float32([]float64{-20, -75}[i%2] + rng.NormFloat64())
		}
	}
	delivers(t, b, trace, message)
}

func TestSteeringPutsEveryDropWhereItIsWanted(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		c := Config{rapid.IntRange(7, 10).Draw(t, "sf"), 250e3, "4/5", false}
		wanted := make([]uint16, blockChirps*rapid.IntRange(1, 2).Draw(t, "blocks"))
		for i := range wanted {
			wanted[i] = rapid.Uint16Range(0, 7).Draw(t, "position")<<(c.SF-3) + 1<<(c.SF-5)
		}
		symbols := c.symbols(c.payloadFor(wanted), rapid.IntRange(0, 15).Draw(t, "padding"))
		for i, want := range wanted {
			if miss := apart(math.Ldexp(float64(symbols[coding.FirstBlockSymbols+i])-float64(want), -c.SF), 0, 1); math.Abs(miss) > 1.0/32 {
				t.Fatalf("chirp %d misses by %.3f of its length", i, miss)
			}
		}
	})
}

func TestDenseMessagesOfAnyLengthFitTheirPackets(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		b := Codebook{Config: Config{rapid.IntRange(7, 10).Draw(t, "sf"), 250e3, "4/5", false}, Bits: rapid.IntRange(1, maxDenseBits).Draw(t, "bits")}
		length := rapid.IntRange(1, b.maxBytes()).Draw(t, "length")
		c := b.cut(length)
		if c.segments*c.bytes < length+sealBytes || b.denseLength(c.blocks) > coding.MaxLength || c.segments+c.parities > 1<<12 {
			t.Fatalf("%+v", c)
		}
	})
}

func TestMisfitNamesTheCause(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates seconds of air")
	}
	paper, dense, rng := planned(t, Options{Mode: Paper, Padding: 3}), planned(t, Options{Mode: Dense}), seeded(8)
	carried := func(b *Codebook, padding int) rss.Trace {
		return plain.carry(b, payloadsOf(t, b, 1, []byte("a message")), padding, rng)
	}
	atRate := func(rateHz float64) rss.Trace { return rss.Trace{RateHz: rateHz, DBm: carried(paper, 3).DBm} }
	other := planned(t, Options{Mode: Paper, Allow: at(250e3)})
	for _, c := range []struct {
		book  *Codebook
		trace rss.Trace
		want  string
	}{
		{paper, carried(paper, 12), "Options.Padding 12"},
		{paper, carried(dense, 0), "dense mode"},
		{dense, carried(paper, 3), "paper mode"},
		{paper, carried(other, 0), fmt.Sprint("sent with ", other.Config)},
		{paper, carried(planned(t, Options{Mode: Paper, Allow: at(125e3)}), 0), "1.024 ms"},
		{paper, atRate(30e3), "Trace.RateHz"},
		{paper, atRate(1e3), "needs 8"},
	} {
		if got, err := c.book.Receive(c.trace, Likeliest); !errors.Is(err, ErrMisfit) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%d messages and %v, want %q", len(got), err, c.want)
		}
		if got, err := streamed(c.book, c.trace, 1000, false); !errors.Is(err, ErrMisfit) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("in pieces, %d messages and %v, want %q", len(got), err, c.want)
		}
	}
	delivers(t, paper, rss.Trace{RateHz: 43.2e3, DBm: make([]float32, 5000)})
}
