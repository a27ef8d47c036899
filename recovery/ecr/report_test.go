package ecr

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/testaid"
)

// drowned returns a frame that only its chirp map can save.
func drowned(rng *rand.Rand, payload []byte) chirp.Frame {
	f := spoiled(rng, payload, 3, 12)
	f.Settings, f.ErrorMap.BytePError = chirp.DefaultSettings(12, 125e3), make([]float64, len(payload))
	for i, symbol := range coding.Encode(coding.Layout{SF: 12, CR: 1, Length: len(payload), CRC: true, LDRO: true}, payload, nil) {
		candidates := []chirp.Candidate{{Value: int(symbol), Probability: 1}}
		if i == 9 || i == 10 {
			candidates = []chirp.Candidate{{Value: 4093, Probability: 0.1}, {Value: 5, Probability: 0.05}}
		}
		f.ErrorMap.Symbols = append(f.ErrorMap.Symbols, chirp.Symbol{Candidates: candidates})
	}
	return f
}

func TestReportsSurviveTheWire(t *testing.T) {
	rng, c := rand.New(rand.NewPCG(1, 2)), sharedCodes[8]
	data := testaid.RandomBytes(rng, 16)
	payload := must(c.Encode(data))
	for method, f := range map[Method]chirp.Frame{
		Intact: {Payload: payload}, Parity: {Payload: append([]byte{payload[0] ^ 0x20}, payload[1:]...)}, ErrorMap: drowned(rng, payload),
	} {
		sent, received := must(c.Check(f)), Report{}
		message := must(sent.MarshalBinary())
		if err := received.UnmarshalBinary(message); err != nil {
			t.Fatal(err)
		}
		if got := must(c.Vote(received)); got.Method != method || !bytes.Equal(got.Data, data) || !slices.Equal(sent.Groups(), received.Groups()) {
			t.Errorf("%s: got %+v", method, got)
		}
		for n := range message {
			if received.UnmarshalBinary(message[:n]) == nil {
				t.Errorf("%s: %d of %d bytes were taken for a report", method, n, len(message))
			}
		}
		message[0]++
		if err := received.UnmarshalBinary(message); err == nil || !strings.Contains(err.Error(), "version 2") {
			t.Errorf("a newer version gave %v", err)
		}
	}
}

func TestDamagedMapsGiveNoWrongData(t *testing.T) {
	rng, c := rand.New(rand.NewPCG(3, 4)), sharedCodes[7]
	data := testaid.RandomBytes(rng, 10)
	message := must(must(c.Check(drowned(rng, must(c.Encode(data))))).MarshalBinary())
	for i := range message {
		var r Report
		if r.UnmarshalBinary(spoiled(rng, message, i, i+1).Payload) != nil {
			continue
		}
		if got, err := c.Vote(r); err == nil && !bytes.Equal(got.Data, data) {
			t.Errorf("damage to byte %d gave %+v", i, got)
		}
	}
}
