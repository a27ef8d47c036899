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

	"github.com/dechirp/dechirp/internal/testaid/outside"
)

// table is Evidence from each symbol's whole distribution, of which Belief lists the first few.
type table struct {
	probabilities [][]float64
	listed        int
}

func (t table) Probability(i int, reduced bool, symbol uint16) float64 {
	total := 0.0
	for s, p := range t.probabilities[i] {
		if !reduced || s%4 == 1 {
			total += p
		}
	}
	return t.probabilities[i][symbol] / total
}

func (t table) Belief(i int, reduced bool) *Belief {
	var all []Candidate
	for s, p := range t.probabilities[i] {
		if !reduced || s%4 == 1 {
			all = append(all, Candidate{uint16(s), p})
		}
	}
	slices.SortStableFunc(all, func(a, b Candidate) int { return int(math.Copysign(1, b.Probability-a.Probability)) })
	belief := &Belief{Best: all[:min(t.listed, len(all))]}
	scale := t.Probability(i, reduced, all[0].Symbol) / all[0].Probability
	for k := range all {
		all[k].Probability *= scale
		if k >= t.listed {
			belief.Rest += all[k].Probability
		}
	}
	return belief
}

// heard simulates coherent detection of the symbols at the given Es/N0.
func heard(rng *rand.Rand, sf int, symbols []uint16, esN0 float64) table {
	out := table{listed: 8}
	for _, sent := range symbols {
		row := make([]float64, 1<<sf)
		for s := range row {
			x := rng.NormFloat64() / math.Sqrt2
			if s == int(sent) {
				x += math.Sqrt(esN0)
			}
			row[s] = math.Exp(2 * math.Sqrt(esN0) * x)
		}
		out.probabilities = append(out.probabilities, row)
	}
	return out
}

func randomFrame(rng *rand.Rand, l Layout) ([]byte, []uint16) {
	payload := make([]byte, l.Length)
	for i := range payload {
		payload[i] = byte(rng.Uint32())
	}
	return payload, Encode(l, payload, func() uint8 { return uint8(rng.IntN(16)) })
}

func TestOutsideVectorsInBothDirections(t *testing.T) {
	text, err := os.ReadFile(outside.Path(t, "vectors/lora-symbols.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	rows := 0
	for line := range bytes.Lines(text) {
		var row struct {
			SF                  int
			CR, Payload         string
			LDRO, Implicit, CRC bool
			Symbols             []uint16
		}
		if err := json.Unmarshal(line, &row); err != nil {
			t.Fatal(err)
		}
		rows++
		payload, _ := hex.DecodeString(row.Payload)
		l := Layout{SF: row.SF, CR: int(row.CR[2] - '4'), Length: len(payload), CRC: row.CRC, LDRO: row.LDRO, Implicit: row.Implicit}
		if got := Encode(l, payload, nil); !slices.Equal(got, row.Symbols) {
			t.Errorf("row %d: encoded %v, want %v", rows, got, row.Symbols)
		}
		told := l
		if !l.Implicit {
			told = Layout{SF: l.SF, LDRO: l.LDRO}
		}
		var out Result
		if got, ok := new(Decoder).DecodeHard(told, row.Symbols, &out); !ok || got != l || out.Good != l.CRC || !bytes.Equal(out.Payload, payload) {
			t.Errorf("row %d: decoded %+v, %x, good %v", rows, got, out.Payload, out.Good)
		}
	}
	if rows == 0 {
		t.Fatal("no vectors")
	}
}

func TestCRCCheckValues(t *testing.T) {
	if a, b := CRC([]byte{0xAB}), CRC([]byte("123456789")); a != 0x00AB || b != 0xBEEF {
		t.Errorf("got %04X and %04X, want 00AB and BEEF", a, b)
	}
}

// The count follows the time-on-air formula of the SX1261/2 data sheet.
func TestSymbolCountAtSF5AndSF6(t *testing.T) {
	for sf := 5; sf <= 6; sf++ {
		for length := range MaxLength + 1 {
			want := 8 + int(math.Ceil(max(0, float64(8*length+16-4*sf+20))/float64(4*sf)))*6
			if got := (Layout{SF: sf, CR: 2, CRC: true, Length: length}).Symbols(); got != want {
				t.Fatalf("SF%d, %d bytes: %d symbols, want %d", sf, length, got, want)
			}
		}
	}
}

func TestEveryLayoutSurvivesTheRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var d Decoder
	var out Result
	for trial := range 300 {
		l := Layout{SF: 5 + rng.IntN(4), CR: 1 + rng.IntN(4), Length: []int{0, 1, 2, 255, rng.IntN(40), rng.IntN(40)}[trial%6],
			CRC: rng.IntN(2) == 0, LDRO: rng.IntN(2) == 0, Implicit: rng.IntN(2) == 0}
		l.SX127x = l.SF <= 6 && l.Implicit && rng.IntN(2) == 0
		payload, symbols := randomFrame(rng, l)
		evidence := heard(rng, l.SF, symbols, 40)
		if !l.Implicit {
			if h, ok := d.Header(Layout{SF: l.SF, LDRO: l.LDRO}, evidence); !ok || h.Layout != l || h.LogOdds < 15 {
				t.Fatalf("%+v: header read as %+v", l, h)
			}
		}
		if d.Decode(l, evidence, &out); !bytes.Equal(out.Payload, payload) || out.Good != l.CRC || !slices.Equal(out.Symbols, symbols) {
			t.Fatalf("%+v: sent %x, got %+v", l, payload, out)
		}
	}
}

func TestHardDecodingMendsOneSymbolInEachBlock(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for trial := range 200 {
		l := Layout{SF: 7 + rng.IntN(6), CR: 3 + trial%2, Length: 20, CRC: true}
		payload, symbols := randomFrame(rng, l)
		for i := range l.blocks() {
			symbols[l.block(i).firstSymbol+rng.IntN(7)] = uint16(rng.IntN(1 << l.SF))
		}
		var out Result
		if _, ok := new(Decoder).DecodeHard(l, symbols, &out); !ok || !out.Good || !bytes.Equal(out.Payload, payload) {
			t.Fatalf("%+v: sent %x, got %x", l, payload, out.Payload)
		}
	}
}

func TestWordSearchAgreesWithTryingEveryCodeword(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for trial := range 24 {
		b := block{sf: 4, rows: 4, cr: 1 + trial%4}
		evidence := heard(rng, b.sf, b.appendSymbols(nil, planes{1, 7, 12, 5}), 2.5)
		var exact [8][16]float64
		for i := range b.symbols() {
			for word := range uint16(16) {
				exact[i][word] = evidence.Probability(i, false, b.symbol(i, word))
			}
		}
		var best reading
		total := 0.0
		for bits := range 1 << 16 {
			r := reading{planes{uint16(bits), uint16(bits >> 4), uint16(bits >> 8), uint16(bits >> 12)}.masked(4), 1}
			for i := range b.symbols() {
				r.probability *= exact[i][r.data.sum(b.generator(i))]
			}
			if total += r.probability; r.probability > best.probability {
				best = r
			}
		}
		var found readings
		new(wordSearch).run(b, evidence, b.rows, 3000, &found)
		if found.list[0].data != best.data || math.Abs(math.Log(found.total/total)) > 0.3 {
			t.Errorf("4/%d: found %v of %g in all, want %v of %g", 4+b.cr, found.list[0], found.total, best, total)
		}
	}
}

// At this Es/N0 (−12 dB at SF7) hard decisions read one frame in twenty.
func TestCRCChoosesAmongReadingsWithoutInventing(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	l := Layout{SF: 7, CR: 1, Length: 16, CRC: true}
	var d Decoder
	var out Result
	right := 0
	for range 200 {
		payload, symbols := randomFrame(rng, l)
		d.Decode(l, heard(rng, l.SF, symbols, 8), &out)
		switch {
		case out.Good && !bytes.Equal(out.Payload, payload):
			t.Errorf("sent %x, believed %x", payload, out.Payload)
		case out.Good:
			right++
		}
	}
	if right < 180 {
		t.Errorf("read %d of 200", right)
	}
}

func TestByteErrorsAddUpToTheWrongBytes(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 5))
	l := Layout{SF: 7, CR: 1, Length: 30, Implicit: true}
	var d Decoder
	var out Result
	var expected, wrong float64
	for range 100 {
		payload, symbols := randomFrame(rng, l)
		d.Decode(l, heard(rng, l.SF, symbols, 5.5), &out)
		for i, p := range out.ByteError {
			if expected += p; out.Payload[i] != payload[i] {
				wrong++
			}
		}
	}
	if wrong < 100 || math.Abs(expected/wrong-1) > 0.2 {
		t.Errorf("%.0f wrong bytes, %.0f expected", wrong, expected)
	}
}
