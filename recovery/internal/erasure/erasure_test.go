package erasure

import (
	"bytes"
	"crypto/sha256"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// cosetOf returns 96 random checks that the payload passes.
func cosetOf(payload []byte) *Checks {
	return NewChecks(len(payload), func(p []byte) []byte {
		syndrome := make([]byte, 12)
		for bit := range 8 * len(p) {
			if (p[bit/8]^payload[bit/8])>>(bit%8)&1 == 1 {
				column := sha256.Sum256([]byte{byte(bit), byte(bit >> 8)})
				for i := range syndrome {
					syndrome[i] ^= column[i]
				}
			}
		}
		return syndrome
	})
}

func fewer(n int) int {
	if testing.Short() {
		return n / 15
	}
	return n
}

func randomFrame(rng *rand.Rand, length int) chirp.Frame {
	f := chirp.Frame{Payload: make([]byte, length)}
	f.Settings = chirp.Settings{
		SF: 5 + rng.IntN(8), CodingRate: chirp.CodingRate(1 + rng.IntN(4)),
		HasCRC: rng.IntN(2) == 0, LDRO: rng.IntN(2) == 0, Implicit: rng.IntN(2) == 0,
	}
	f.SX127x = f.Implicit && rng.IntN(2) == 0
	for i := range f.Payload {
		f.Payload[i] = byte(rng.Uint32())
	}
	l, _ := layoutOf(f)
	for _, symbol := range coding.Encode(l, f.Payload, func() uint8 { return uint8(rng.IntN(16)) }) {
		f.ErrorMap.Symbols = append(f.ErrorMap.Symbols, chirp.Symbol{Candidates: []chirp.Candidate{{Value: int(symbol), Probability: 0.999}}})
	}
	return f
}

func TestDrownedChirpsAreSolvedUnderEveryLayout(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range fewer(200) {
		f := randomFrame(rng, 8+rng.IntN(20))
		sent, symbols := bytes.Clone(f.Payload), f.ErrorMap.Symbols
		for _, s := range symbols[rng.IntN(len(symbols)-5):][:6] {
			s.Candidates[0] = chirp.Candidate{Value: rng.IntN(1 << f.SF), Probability: 0.05}
		}
		clear(f.Payload) // the symbols alone must do
		var got []byte
		for got = range cosetOf(sent).Codewords(FromChirps(f), 20, 1) {
			break
		}
		if !bytes.Equal(got, sent) {
			t.Fatalf("%+v: got %x, want %x", f.Settings, got, sent)
		}
	}
}

// The bound on wrong data rests on this.
func TestProbabilitiesOfAllPayloadsSumToOne(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range fewer(60) {
		f := randomFrame(rng, 1)
		f.ErrorMap.BytePError = []float64{rng.Float64()}
		for i := range f.ErrorMap.Symbols {
			s := &f.ErrorMap.Symbols[i]
			s.Candidates[0].Probability = 0.7 * rng.Float64()
			s.Candidates = append(s.Candidates, chirp.Candidate{Value: rng.IntN(1 << f.SF), Probability: 0.3 * rng.Float64()})
		}
		other := chirp.Frame{Payload: []byte{byte(rng.Uint32())}, ErrorMap: chirp.ErrorMap{BytePError: []float64{rng.Float64()}}}
		for i, m := range []*Model{FromChirps(f), FromChirps(f, f), FromBytes(f), FromBytes(f, other)} {
			sum := 0.0
			for b := range 256 {
				sum += math.Exp2(m.Log2P([]byte{byte(b)}))
			}
			if math.Abs(sum-1) > 1e-9 {
				t.Fatalf("%+v: model %d sums to %g", f.Settings, i, sum)
			}
		}
	}
}

func TestCopiesFillEachOthersGaps(t *testing.T) {
	var copies []chirp.Frame
	for half := range 2 {
		f := randomFrame(rand.New(rand.NewPCG(5, 6)), 30)
		for i, s := range f.ErrorMap.Symbols {
			if i%2 == half {
				s.Candidates[0] = chirp.Candidate{Value: i, Probability: 0.1}
			}
		}
		copies = append(copies, f)
	}
	sent := copies[0].Payload
	if got := FromChirps(copies...).likeliest; !bytes.Equal(got, sent) || bytes.Equal(FromChirps(copies[0]).likeliest, sent) {
		t.Errorf("got %x, want %x, and from both copies only", got, sent)
	}
}

func TestSymbolsNeedSettingsThatAccountForThem(t *testing.T) {
	for i, change := range []func(*chirp.Frame){
		func(f *chirp.Frame) { f.SF = 0 },
		func(f *chirp.Frame) { f.CodingRate = 5 },
		func(f *chirp.Frame) { f.ErrorMap.Symbols = f.ErrorMap.Symbols[1:] },
	} {
		f := randomFrame(rand.New(rand.NewPCG(7, 8)), 10)
		if change(&f); FromChirps(f) != nil {
			t.Errorf("change %d was not noticed", i)
		}
	}
}
