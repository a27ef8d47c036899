package feed

import (
	"errors"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/dechirp/dechirp/iq"
)

// Each sample holds its own number, so any sample that is lost uncounted, or comes twice, shows.
func TestSlowReaderKeepsTheCount(t *testing.T) {
	f, rng := New(1e5, iq.CS8), rand.New(rand.NewPCG(1, 1))
	var sent, place, given, gaps int64
	block := make([]complex64, 50000)
	read := func() bool {
		n, err := f.Read(block[:1+rng.IntN(len(block))])
		if gap, ok := errors.AsType[iq.Gap](err); ok {
			if place, gaps = place+gap.Lost, gaps+1; gap.Sample != given {
				t.Fatalf("%v, after %d samples", gap, given)
			}
		}
		for _, z := range block[:n] {
			if want := complex(float32(int8(place))/128, float32(int8(place>>8))/128); z != want {
				t.Fatalf("sample %d is %v, want %v", place, z, want)
			}
			place, given = place+1, given+1
		}
		return !errors.Is(err, io.EOF)
	}
	for range 200 {
		var data []byte
		for range 40000 + rng.IntN(20000) {
			data, sent = append(data, byte(sent), byte(sent>>8)), sent+1
		}
		f.Push(data)
		read()
	}
	f.End(io.EOF)
	for more := true; more; {
		more = read()
	}
	if place != sent || gaps < 2 || gaps > 10 {
		t.Errorf("%d of %d samples are accounted for, with %d gaps", place, sent, gaps)
	}
}
