package trellis

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/testaid"
)

// The punctured code's free distance is 6, so it mends any two wrong bits, or five erased ones.
func TestErrorsWithinTheFreeDistanceAreMended(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		data := rapid.SliceOfN(rapid.Byte(), 2, 6).Draw(t, "data")
		var logOdds []float64
		for _, bit := range Encode(data) {
			logOdds = append(logOdds, 2*float64(bit)-1)
		}
		if Capacity(len(logOdds)) != len(data) || Capacity(len(logOdds)-1) >= len(data) {
			t.Fatalf("%d bits do not hold just %d bytes", len(logOdds), len(data))
		}
		wrong := rapid.IntRange(0, 2).Draw(t, "wrong")
		for i := range 5 - wrong {
			at := rapid.IntRange(0, len(logOdds)-1).Draw(t, "at")
			if i < wrong {
				logOdds[at] *= -1
			} else {
				logOdds[at] = 0
			}
		}
		if got := Decode(logOdds, len(data)); !bytes.Equal(got, data) {
			t.Fatalf("%x became %x", data, got)
		}
	})
}

func TestImpulseGivesTheGenerators(t *testing.T) {
	// 171 is 1111001 and 133 is 1011011; the first is left out at every second bit.
	if got, want := Encode([]byte{0x80})[:11], []byte{1, 1, 0, 1, 1, 1, 0, 0, 1, 1, 1}; !bytes.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
