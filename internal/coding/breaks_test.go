package coding

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

// clean is evidence that is sure of the given symbols, as far as a demodulator ever is.
func clean(l Layout, symbols []uint16) (out listed) {
	for _, symbol := range symbols {
		out = append(out, Belief{Best: []Candidate{{symbol % (1 << l.SF), 0.999}}, Rest: 0.001})
	}
	return out
}

// sure is evidence from clean that takes no heed of which values are allowed.
type sure struct {
	listed
	values float64
}

func (s sure) Probability(i int, _ bool, symbol uint16) float64 {
	if best := s.listed[i].Best[0]; best.Symbol == symbol {
		return best.Probability
	}
	return s.listed[i].Rest / (s.values - 1)
}

func shifted(l Layout, symbols []uint16, from, by int) sure {
	symbols = slices.Clone(symbols)
	for i := from; i < len(symbols); i++ {
		symbols[i] += uint16(by)
	}
	return sure{clean(l, symbols), float64(int(1) << l.SF)}
}

func TestCleanSymbolsPastABreakAreNotRepaired(t *testing.T) {
	rng, l := rand.New(rand.NewPCG(11, 1)), Layout{SF: 7, CR: 1, Length: 24, CRC: true}
	var d Decoder
	var got Result
	invented, doubted, past := 0, 0.0, 0
	for range 5000 {
		payload, symbols := randomFrame(rng, l)
		from := FirstBlockSymbols + rng.IntN(len(symbols)-FirstBlockSymbols)
		d.Decode(l, shifted(l, symbols, from, 1+rng.IntN(127)), &got)
		if got.Good && !bytes.Equal(got.Payload, payload) {
			invented++
		}
		for i := from; i < len(got.Broken); i++ {
			doubted, past = doubted+got.Broken[i], past+1
		}
	}
	if invented > 1 || doubted < 0.85*float64(past) {
		t.Errorf("%d payloads were invented, and %.0f of %d symbols past a break were doubted", invented, doubted, past)
	}
}

func TestOneWrongSymbolIsNoBreak(t *testing.T) {
	rng, l := rand.New(rand.NewPCG(11, 2)), Layout{SF: 8, CR: 1, Length: 40, CRC: true}
	var d Decoder
	var got Result
	for range 200 {
		payload, symbols := randomFrame(rng, l)
		symbols[FirstBlockSymbols+rng.IntN(30)] += uint16(1 + rng.IntN(255))
		if d.Decode(l, shifted(l, symbols, 0, 0), &got); !got.Good || !bytes.Equal(got.Payload, payload) {
			t.Fatalf("got %+v", got)
		}
	}
}

func TestSlipsAreFoundWhereTheyAre(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 3))
	var d Decoder
	var slips Slips
	var got Result
	read := 0
	const frames = 300
	for range frames {
		l := Layout{SF: 7 + rng.IntN(6), CR: 1 + rng.IntN(4), Length: 30, CRC: true, LDRO: rng.IntN(2) == 0}
		payload, symbols := randomFrame(rng, l)
		if slips.Find(l, shifted(l, symbols, 0, 0)) {
			t.Fatalf("%+v: a slip in a whole frame", l)
		}
		by := (1 + rng.IntN(maxSlip)) * (2*rng.IntN(2) - 1)
		if !slips.Find(l, shifted(l, symbols, rng.IntN(len(symbols)/2), by)) || slips.Offset(len(symbols)-1) != by {
			t.Fatalf("%+v: a slip of %d was missed", l, by)
		}
		if d.Decode(l, &slips, &got); got.Good && bytes.Equal(got.Payload, payload) {
			read++
		}
	}
	if read < frames*98/100 {
		t.Errorf("%d of %d were read", read, frames)
	}
}

func TestLengthIsFoundByTheCRCAndNotWithoutOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 4))
	var d Decoder
	var got Result
	invented := 0
	for range 1000 {
		l := Layout{SF: 7 + rng.IntN(6), CR: 1 + rng.IntN(4), Length: 3 + rng.IntN(40), CRC: true, Implicit: true}
		payload, symbols := randomFrame(rng, l)
		_, longest := l.SameLength()
		guess := l
		guess.Length = longest
		if found := d.DecodeAnyLength(guess, shifted(l, symbols, 0, 0), &got); found != l || !got.Good || !bytes.Equal(got.Payload, payload) {
			t.Fatalf("%+v was read as %+v: %+v", l, found, got)
		}
		l.CRC, l.Length = false, l.Length+2
		_, symbols = randomFrame(rng, l)
		if d.DecodeAnyLength(guess, shifted(l, symbols, 0, 0), &got); got.Good {
			invented++
		}
	}
	if invented > 1 {
		t.Errorf("%d frames with no CRC passed one", invented)
	}
}
