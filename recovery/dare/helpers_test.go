package dare_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/dechirp/dechirp/recovery/dare"
)

var usual = dare.Params{Rate: dare.Rate1of2, Window: 32}

func always(p dare.Params) func(int) dare.Params { return func(int) dare.Params { return p } }

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 5)) }

// sent is a frame, with its counter as the receiver is told it.
type sent struct {
	counter       uint32
	unit, payload []byte
}

// send makes the frames of one life of a device.
func send(t testing.TB, rng *rand.Rand, first uint32, frames, unitBytes int, paramsAt func(int) dare.Params) []sent {
	t.Helper()
	var e dare.Encoder
	all := make([]sent, frames)
	for i := range all {
		s := sent{counter: first + uint32(i), unit: make([]byte, unitBytes)}
		for j := range s.unit {
			s.unit[j] = byte(rng.Uint32())
		}
		e.Params = paramsAt(int(s.counter))
		var err error
		if s.payload, err = e.Encode(s.counter, s.unit); err != nil {
			t.Fatal(err)
		}
		all[i] = s
	}
	return all
}

func only(frames []sent, heard []bool) (kept []sent) {
	for i, f := range frames {
		if heard[i] {
			kept = append(kept, f)
		}
	}
	return kept
}

func decodeAll(t testing.TB, d *dare.Decoder, frames []sent) (units []dare.Unit) {
	t.Helper()
	for _, f := range frames {
		got, err := d.Decode(f.counter, f.payload)
		if err != nil {
			t.Fatal(err)
		}
		units = append(units, got...)
	}
	return append(units, d.Flush()...)
}

// audit fails on a unit that was never sent, and returns which were found, and how many again.
func audit(t testing.TB, truth []sent, units []dare.Unit) (found []bool, repeats int) {
	t.Helper()
	byCounter := map[uint32][]int{}
	for i, s := range truth {
		byCounter[s.counter] = append(byCounter[s.counter], i)
	}
	found = make([]bool, len(truth))
	for _, u := range units {
		at := -1
		for _, i := range byCounter[u.Counter] {
			if bytes.Equal(truth[i].unit, u.Data) && (at < 0 || found[at]) {
				at = i
			}
		}
		if at < 0 {
			t.Fatalf("wrong unit %+v", u)
		}
		if found[at] {
			repeats++
		}
		found[at] = true
	}
	return found, repeats
}

// exactly fails unless the units are the wanted ones, each once.
func exactly(t testing.TB, truth []sent, units []dare.Unit, want []bool) {
	t.Helper()
	found, repeats := audit(t, truth, units)
	if repeats > 0 {
		t.Errorf("%d units came again", repeats)
	}
	for i := range want {
		if found[i] != want[i] {
			t.Fatalf("unit %d: found is %v, determined is %v", truth[i].counter, found[i], want[i])
		}
	}
}

// seeds is how many seeds a property is tried with.
func seeds(usual uint64) uint64 {
	if testing.Short() {
		return max(1, usual/10)
	}
	return usual
}
