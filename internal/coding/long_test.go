package coding

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/internal/testaid/outside"
)

var longRates = []int{CR45Long, CR46Long, CR48Long}

// listed is Evidence that knows only each symbol's best candidates, and so is quick to ask.
type listed []Belief

func (e listed) Belief(i int, _ bool) *Belief { return &e[i] }

func (e listed) Probability(i int, _ bool, symbol uint16) float64 {
	for _, c := range e[i].Best {
		if c.Symbol == symbol {
			return c.Probability
		}
	}
	return 0
}

// listHeard simulates coherent detection of the symbols at the given Es/N0.
func listHeard(rng *rand.Rand, l Layout, symbols []uint16, esN0 float64) (out listed) {
	for i, sent := range symbols {
		b, total := Belief{Rest: 1}, 0.0
		for s := uint16(0); s < 1<<l.SF; s++ {
			if l.Reduced(i) && s%4 != 1 {
				continue
			}
			x := rng.NormFloat64() / math.Sqrt2
			if s == sent {
				x += math.Sqrt(esN0)
			}
			c, at := Candidate{s, math.Exp(2 * math.Sqrt(esN0) * x)}, len(b.Best)
			for at > 0 && b.Best[at-1].Probability < c.Probability {
				at--
			}
			b.Best = slices.Insert(b.Best, at, c)
			b.Best = b.Best[:min(len(b.Best), longCandidates)]
			total += c.Probability
		}
		for k := range b.Best {
			b.Best[k].Probability /= total
			b.Rest -= b.Best[k].Probability
		}
		out = append(out, b)
	}
	return out
}

func (e listed) firstChoices() (symbols []uint16) {
	for _, b := range e {
		symbols = append(symbols, b.Best[0].Symbol)
	}
	return symbols
}

const cleanEsN0 = 60

func TestLongInterleaverVectorsInBothDirections(t *testing.T) {
	text, err := os.ReadFile(outside.Path(t, "vectors/long-interleaver.jsonl"))
	if err != nil || len(text) == 0 {
		t.Fatal("no vectors:", err)
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for line := range bytes.Lines(text) {
		var row struct {
			SF            int
			CR, Payload   string
			Implicit, CRC bool
			Shifts        []uint16
		}
		if err := json.Unmarshal(line, &row); err != nil {
			t.Fatal(err)
		}
		payload, _ := hex.DecodeString(row.Payload)
		cr, _ := ParseRate(row.CR)
		l := Layout{SF: row.SF, CR: cr, Length: len(payload), CRC: row.CRC, Implicit: row.Implicit}

		last := len(row.Shifts) - 1
		spare, calls := l.longWord(last, row.Shifts[last]), 0
		theirPadding := func() uint8 {
			calls++
			return uint8(spare >> (maxRows - 4*calls) & 15)
		}
		if got := Encode(l, payload, theirPadding); !slices.Equal(got, row.Shifts) {
			t.Errorf("%s: encoded %v, want %v", row.Payload, got, row.Shifts)
		}

		var d Decoder
		var hard, soft Result
		_, ok := d.DecodeHard(l, row.Shifts, &hard)
		d.Decode(l, listHeard(rng, l, row.Shifts, cleanEsN0), &soft)
		for _, out := range []Result{hard, soft} {
			if !ok || !bytes.Equal(out.Payload, payload) || out.Corrected != 0 {
				t.Errorf("%s: decoded %+v", row.Payload, out)
			}
		}
	}
}

// The counts are worked by hand from the time on air in Semtech's SX126x and LR11xx drivers.
func TestLongSymbolCounts(t *testing.T) {
	for l, want := range map[Layout]int{
		{SF: 5, CR: CR46Long, Length: 8, Implicit: true}:                          20,
		{SF: 8, CR: CR48Long, Length: 8, Implicit: true}:                          18,
		{SF: 7, CR: CR45Long, Length: 20, CRC: true, Implicit: true}:              34,
		{SF: 12, CR: CR45Long, Length: 3, Implicit: true}:                         3,
		{SF: 12, CR: CR48Long, Length: 20, CRC: true, LDRO: true, Implicit: true}: 36,
		{SF: 12, CR: CR48Long, Length: 20, CRC: true, LDRO: true}:                 40,
		{SF: 7, CR: CR46Long, Length: 10, CRC: true}:                              29,
	} {
		if got := l.Symbols(); got != want {
			t.Errorf("%+v has %d symbols, want %d", l, got, want)
		}
	}
}

func TestEveryLongLayoutSurvivesTheRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 3))
	var d Decoder
	var hard, soft Result
	for trial := range 300 {
		l := Layout{SF: 5 + rng.IntN(8), CR: longRates[rng.IntN(3)], Length: []int{0, 1, 2, 3, rng.IntN(40), rng.IntN(256)}[trial%6],
			CRC: rng.IntN(2) == 0, LDRO: rng.IntN(2) == 0, Implicit: true}
		payload, symbols := randomFrame(rng, l)
		if len(symbols) != l.Symbols() {
			t.Fatalf("%+v: %d symbols, want %d", l, len(symbols), l.Symbols())
		}
		d.DecodeHard(l, symbols, &hard)
		d.Decode(l, listHeard(rng, l, symbols, cleanEsN0), &soft)
		for _, out := range []Result{hard, soft} {
			if !bytes.Equal(out.Payload, payload) || out.Good != l.CRC || !slices.Equal(out.Symbols, symbols) {
				t.Fatalf("%+v: sent %x, got %+v", l, payload, out)
			}
		}
	}
}

func TestLongInterleaverMendsARunOfSureButWrongSymbols(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	l := Layout{SF: 8, CR: CR48Long, Length: 20, CRC: true, Implicit: true}
	var d Decoder
	var hard, soft Result
	for range 50 {
		payload, symbols := randomFrame(rng, l)
		first := FirstBlockSymbols + rng.IntN(len(symbols)-FirstBlockSymbols-3)
		for i := range 3 {
			symbols[first+i] = uint16(rng.IntN(1 << l.SF))
		}
		d.DecodeHard(l, symbols, &hard)
		d.Decode(l, listHeard(rng, l, symbols, cleanEsN0), &soft)
		if !hard.Good || !soft.Good || !bytes.Equal(hard.Payload, payload) || !bytes.Equal(soft.Payload, payload) {
			t.Fatalf("sent %x, got %+v and %+v", payload, hard, soft)
		}
	}
}

func TestLongTrellisAgreesWithTryingEveryPayload(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 5))
	for _, cr := range longRates {
		l := Layout{SF: 4, CR: cr, Length: 2, Implicit: true} // every value of a symbol is listed
		_, symbols := randomFrame(rng, l)
		evidence := listHeard(rng, l, symbols, 2)
		var total float64
		var byFirstByte [256]float64
		for value := range 1 << 16 {
			p := 1.0
			for i, symbol := range Encode(l, []byte{byte(value), byte(value >> 8)}, nil) {
				p *= (1-strayChance)*evidence.Probability(i, false, symbol) + strayChance/16
			}
			total += p
			byFirstByte[byte(value)] += p
		}

		var d Decoder
		var out Result
		wantFit := math.Log(total) + float64(l.LongChecks())*math.Ln2
		if fit := d.Fit(l, evidence); math.Abs(fit-wantFit) > 0.05 {
			t.Errorf("rate %d: the fit is %.3f, want %.3f", cr, fit, wantFit)
		}
		d.Decode(l, evidence, &out)
		if want := 1 - byFirstByte[out.Payload[0]]/total; math.Abs(out.ByteError[0]-want) > 0.03 {
			t.Errorf("rate %d: the first byte's error is %.3f, want %.3f", cr, out.ByteError[0], want)
		}
	}
}

// At these Es/N0 hard decisions read a third of the frames at most.
func TestLongSoftDecodingGainsWithoutInventing(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	var d Decoder
	var out Result
	for cr, esN0 := range []float64{CR45Long: 7.5, CR46Long: 6.5, CR48Long: 5} {
		if esN0 == 0 {
			continue
		}
		l := Layout{SF: 7, CR: cr, Length: 16, CRC: true, Implicit: true}
		soft, hard := 0, 0
		for range 100 {
			payload, symbols := randomFrame(rng, l)
			evidence := listHeard(rng, l, symbols, esN0)
			if d.DecodeHard(l, evidence.firstChoices(), &out); out.Good {
				hard++
			}
			d.Decode(l, evidence, &out)
			if out.Good && !bytes.Equal(out.Payload, payload) {
				t.Errorf("sent %x, believed %x", payload, out.Payload)
			}
			if out.Good {
				soft++
			}
		}
		if soft < 80 || hard > soft/2 {
			t.Errorf("rate %d: read %d of 100, and %d by hard decisions", cr, soft, hard)
		}
	}
}

func TestLongByteErrorsAddUpToTheWrongBytes(t *testing.T) {
	testaid.SkipIfShort(t)
	rng := rand.New(rand.NewPCG(6, 7))
	var d Decoder
	var out Result
	for cr, esN0 := range []float64{CR45Long: 5.5, CR46Long: 4.5, CR48Long: 3} {
		if esN0 == 0 {
			continue
		}
		l := Layout{SF: 7, CR: cr, Length: 13, Implicit: true}
		var expected, wrong float64
		for range 150 {
			payload, symbols := randomFrame(rng, l)
			d.Decode(l, listHeard(rng, l, symbols, esN0), &out)
			for i, p := range out.ByteError {
				expected += p
				if out.Payload[i] != payload[i] {
					wrong++
				}
			}
		}
		if wrong < 100 || math.Abs(expected/wrong-1) > 0.25 {
			t.Errorf("rate %d: %.0f wrong bytes, %.0f expected", cr, wrong, expected)
		}
	}
}

func TestCleanSymbolsOfAnotherLayoutAreNotVouchedFor(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	var d Decoder
	var out Result
	for trial := range 30 {
		l := Layout{SF: 7, CR: longRates[trial%3], Length: 30, CRC: trial%2 == 0, Implicit: true}
		_, symbols := randomFrame(rng, Layout{SF: 7, CR: 4, Length: 40})
		evidence := listHeard(rng, l, symbols, cleanEsN0)
		d.Decode(l, evidence, &out)
		if fit := d.Fit(l, evidence); fit > 0 || out.Good || slices.Min(out.ByteError) < 0.5 {
			t.Errorf("%+v: the fit is %.1f, and the result %+v", l, fit, out)
		}
	}
}

func TestHeadersOfTheTwoInterleaversAreToldApart(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 9))
	var d Decoder
	for trial := range 70 {
		l := Layout{SF: 5 + rng.IntN(5), CR: 1 + trial%7, Length: rng.IntN(256), CRC: rng.IntN(2) == 0}
		var data planes
		for row, nibble := range l.header() {
			data.addNibble(row, nibble)
		}
		evidence := listHeard(rng, l, l.block(0).appendSymbols(nil, data), cleanEsN0)
		header, ok := d.Header(Layout{SF: l.SF}, evidence)
		ordinary, long := ok && header.LogOdds > 0, d.Opening(Layout{SF: l.SF}, evidence).Long.LogOdds > 0
		if long != l.LongInterleaved() || ordinary == long {
			t.Errorf("%+v: ordinary %v, long %v", l, ordinary, long)
		}
	}
}
