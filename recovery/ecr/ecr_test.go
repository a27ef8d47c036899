package ecr

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/testaid"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// spoiled returns a copy in which the bytes from one index up to another are wrong.
func spoiled(rng *rand.Rand, payload []byte, from, to int) chirp.Frame {
	f := chirp.Frame{Payload: slices.Clone(payload)}
	for i := from; i < to; i++ {
		f.Payload[i] ^= byte(1 + rng.IntN(255))
	}
	return f
}

func TestCRCCheckValue(t *testing.T) {
	if got := crc24([]byte("123456789")); got != [...]byte{0x21, 0xCF, 0x02} {
		t.Errorf("got %x", got)
	}
}

func TestGroupsAreThoseOfTable2(t *testing.T) {
	table2 := map[int][]int{1: {1, 2, 4, 5, 7}, 2: {1, 3, 4, 6, 7}, 4: {2, 3, 4}, 8: {5, 6, 7}}
	for p := 1; p <= 7; p++ {
		coded := must(sharedCodes[7].Encode([]byte{0x80 >> (p - 1)}))[idBytes:]
		for position, members := range table2 {
			if (bitAt(coded, position-1) == 1) != slices.Contains(members, p) {
				t.Errorf("P%d and the check at position %d", p, position)
			}
		}
	}
}

func TestEveryCodeAndLength(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, pair := range table1 {
		c := must(New(pair[0], pair[1]))
		if c.codedLen(crcBytes) != idBytes {
			t.Errorf("%v: the identification code takes %d bytes", pair, c.codedLen(crcBytes))
		}
		for n := range c.MaxDataLen() + 1 {
			data := testaid.RandomBytes(rng, n)
			payload := must(c.Encode(data))
			if got := must(c.Decode(chirp.Frame{Payload: payload})); !bytes.Equal(got.Data, data) || got.Method != Intact {
				t.Fatalf("%v, %d bytes: %+v", pair, n, got)
			}
			if testing.Short() && n > 20 {
				continue
			}
			for _, g := range must(c.layout(len(payload))).groups {
				flipBit(payload, g.first+rng.IntN(len(g.positions)), 1)
			}
			if got := must(c.Decode(chirp.Frame{Payload: payload})); !bytes.Equal(got.Data, data) {
				t.Fatalf("%v, %d bytes with a wrong bit in each group: %+v", pair, n, got)
			}
		}
	}
}

func TestMarks(t *testing.T) {
	c := sharedCodes[7]
	for name, test := range map[string]struct {
		bits []int // from the first data group
		want []Mark
	}{
		"one bit":             {[]int{11 + 4}, []Mark{Clean, Failed, Clean, Clean, Clean}},
		"a syndrome of 12":    {[]int{11 + 3, 11 + 7}, []Mark{Nearby, Burst, Nearby, Clean, Clean}},
		"two groups in a row": {[]int{11 + 9, 22 + 2}, []Mark{Nearby, Burst, Burst, Nearby, Clean}},
	} {
		payload := must(c.Encode([]byte("four")))
		for _, bit := range test.bits {
			flipBit(payload, 8*idBytes+bit, 1)
		}
		report := must(c.Check(chirp.Frame{Payload: payload}))
		var got []Mark
		for _, g := range report.Groups()[4:] {
			got = append(got, g.Mark)
		}
		if report.Verified() || !slices.Equal(got, test.want) {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}

// Two copies are a tie for a plain majority, so this is the weights' doing.
func TestVoteStopsOnceTheCodeVerifies(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, pair := range table1 {
		c, byTwo := sharedCodes[pair[0]], 0
		for range 50 {
			data := testaid.RandomBytes(rng, 20)
			payload := must(c.Encode(data))
			shorter := chirp.Frame{Payload: testaid.RandomBytes(rng, c.PayloadLen(19))}
			got := must(c.Decode(spoiled(rng, payload, 2, 7), shorter, chirp.Frame{}, spoiled(rng, payload, 12, 17), spoiled(rng, payload, 22, 27)))
			if !bytes.Equal(got.Data, data) || got.Method != Vote {
				t.Fatalf("%v: %+v", pair, got)
			}
			if got.Edges == 2 {
				byTwo++
			}
		}
		if byTwo < 45 {
			t.Errorf("%v: two copies sufficed for %d of 50", pair, byTwo)
		}
	}
}

func TestManyPoorEdges(t *testing.T) {
	rng, c := rand.New(rand.NewPCG(5, 6)), sharedCodes[7]
	data := testaid.RandomBytes(rng, 16)
	copies := make([]chirp.Frame, 100)
	for i := range copies {
		copies[i].Payload = must(c.Encode(data))
		for bit := range 8 * len(copies[i].Payload) {
			if rng.Float64() < 0.3 {
				flipBit(copies[i].Payload, bit, 1)
			}
		}
	}
	if got := must(c.Decode(copies...)); !bytes.Equal(got.Data, data) || got.Edges < 10 || got.Edges == 100 {
		t.Errorf("got %+v", got)
	}
}

func TestByteMapsBesideBareCopies(t *testing.T) {
	rng, c := rand.New(rand.NewPCG(7, 8)), sharedCodes[7]
	var bare, mapped int
	for range 40 {
		data := testaid.RandomBytes(rng, 16)
		payload := must(c.Encode(data))
		first, second := chirp.Frame{Payload: slices.Clone(payload)}, spoiled(rng, payload, 22, 31)
		other := must(c.Encode(append(testaid.RandomBytes(rng, 9), data[9:]...)))
		copy(first.Payload[5:20], other[5:20]) // wrong, yet every check holds: only a map can tell
		if got, _ := c.Decode(second, first); bytes.Equal(got.Data, data) {
			bare++
		}
		first.ErrorMap.BytePError = make([]float64, len(payload))
		for i := 5; i < 20; i++ {
			first.ErrorMap.BytePError[i] = 0.99
		}
		if got, _ := c.Decode(second, first); bytes.Equal(got.Data, data) {
			mapped++
		}
	}
	if bare > 10 || mapped < 36 {
		t.Errorf("of 40, %d were recovered bare and %d with a map", bare, mapped)
	}
}

func TestNoiseIsRefused(t *testing.T) {
	rng, c, frames := rand.New(rand.NewPCG(9, 10)), sharedCodes[7], 400
	if testing.Short() {
		frames = 20
	}
	for range frames {
		copies := make([]chirp.Frame, 3)
		for i := range copies {
			copies[i].Payload = testaid.RandomBytes(rng, c.PayloadLen(8))
			for range copies[i].Payload {
				copies[i].ErrorMap.BytePError = append(copies[i].ErrorMap.BytePError, rng.Float64())
			}
		}
		if got, err := c.Decode(copies...); !errors.Is(err, ErrUnrecoverable) {
			t.Fatalf("got %+v, %v", got, err)
		}
	}
}

func TestLemma41(t *testing.T) {
	for _, snrDB := range []float64{-10, -3, 0, 5} { // two tones have a closed form
		if got, want := SymbolErrorRate(1, snrDB), math.Exp(-math.Pow(10, snrDB/10))/2; math.Abs(got/want-1) > 1e-6 {
			t.Errorf("two tones at %g dB: %g, want %g", snrDB, got, want)
		}
	}
	for sf := 7; sf <= 12; sf++ {
		snrDB := -10 - 2.5*float64(sf-7)
		if got, want := SymbolErrorRate(sf, snrDB), score.NonCoherentSER(sf, snrDB); math.Abs(got/want-1) > 1e-4 {
			t.Errorf("SF%d: %g, want %g", sf, got, want)
		}
	}
}

func TestChooseAddsRedundancyAsTheLinkFades(t *testing.T) {
	var chosen []int
	for snrDB := 30.0; snrDB > -20; snrDB -= 0.02 {
		if snrDB > -8 || snrDB < -11 {
			snrDB--
		}
		chosen = append(chosen, must(Choose(7, snrDB, 16)).m)
	}
	if got := slices.Compact(chosen); got[0] != 16 || got[len(got)-1] != 6 || len(got) < 4 || !slices.IsSortedFunc(got, func(a, b int) int { return b - a }) {
		t.Errorf("chose m = %v", got)
	}
	if got := must(Choose(7, -20, 185)).m; got != 16 {
		t.Errorf("chose m = %d for data that fits only 16", got)
	}
}

func TestRefusals(t *testing.T) {
	errorOf := func(_ any, err error) error { return err }
	c := sharedCodes[7]
	valid := chirp.Frame{Payload: must(c.Encode([]byte{1}))}
	for want, err := range map[string]error{
		"choose 6,4":        errorOf(New(7, 3)),
		"at most 159":       errorOf(c.Encode(make([]byte, 160))),
		"no payload of 4":   errorOf(c.Decode(chirp.Frame{Payload: make([]byte, 4)})),
		"no payload of 300": errorOf(c.Decode(chirp.Frame{Payload: make([]byte, 300)})),
		"rates 1 bytes":     errorOf(c.Decode(chirp.Frame{Payload: valid.Payload, ErrorMap: chirp.ErrorMap{BytePError: []float64{0}}})),
		"the same code":     errorOf(sharedCodes[8].Vote(must(c.Check(valid)))),
		"beyond what":       errorOf(c.Decode()),
		"SF is 5 to 12":     errorOf(Choose(13, 0, 1)),
		"takes 0 to 190":    errorOf(Choose(7, 0, 200)),
		"report is empty":   errorOf(Report{}.MarshalBinary()),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q in it", err, want)
		}
	}
}
