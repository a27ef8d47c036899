package detect

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

var bothPolarities = []Kind{{}, {Inverted: true}}

func noise(rng *rand.Rand, n int) kernel.Vec {
	x := kernel.NewVec(n)
	for i := range n {
		x.Set(i, complex(float32(rng.NormFloat64()/math.Sqrt2), float32(rng.NormFloat64()/math.Sqrt2)))
	}
	return x
}

// addPreamble adds eight chirps from the start of a window on, whose tone is in the given bin.
func addPreamble(x kernel.Vec, kind Kind, window, bin int, esN0 float64) {
	n := 1 << kind.SF
	if kind.Inverted {
		x = x.Swapped()
	}
	for i := range 8 * n {
		z := cmplx.Conj(complex128(Downchirp(kind.SF).At(i%n))) * kernel.Phasor(float64(bin*i)/float64(n))
		x.Set(window*n+i, x.At(window*n+i)+complex64(z*complex(math.Sqrt(esN0/float64(n)), 0)))
	}
}

func levelled(x kernel.Vec) []kernel.Fixed {
	out := make([]kernel.Fixed, x.Len())
	kernel.Level(out, x, 1, 1e-20)
	return out
}

func scan(a *Array, channels ...kernel.Vec) (triggers []ChannelTrigger) {
	var s Scanner
	var all [][]kernel.Fixed
	for _, x := range channels {
		all = append(all, levelled(x))
	}
	for done := 0; done < len(all[0]); {
		room := a.Room()
		room = room[:min(len(room), len(all[0])-done, 1000)]
		for i := range room {
			for c := range all {
				room[i][c] = all[c][done+i]
			}
		}
		triggers, done = s.ScanArray(triggers, a, len(room)), done+len(room)
	}
	return triggers
}

func has(triggers []ChannelTrigger, kind Kind, channel, window, bin int) bool {
	return slices.ContainsFunc(triggers, func(t ChannelTrigger) bool {
		return t.Kind == kind && t.Channel == channel && t.Bin == bin && int(t.Window) >= window && int(t.Window) < window+8
	})
}

func TestPreambleFiresItsOwnWatchOnItsOwnChannel(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for sf := 5; sf <= 12; sf++ {
		for _, count := range []int{1, 7, kernel.RowChannels} {
			channels := make([]kernel.Vec, count)
			for c := range channels {
				channels[c] = noise(rng, 12<<sf)
			}
			kind, channel, bin := Kind{SF: sf, Inverted: rng.IntN(2) == 0}, rng.IntN(count), rng.IntN(1<<sf)
			addPreamble(channels[channel], kind, 2, bin, math.Pow(10, 1+5*rng.Float64()))
			if got := scan(NewArray(slices.Repeat([][]int{{sf}}, count), bothPolarities), channels...); !has(got, kind, channel, 2, bin) {
				t.Errorf("%+v in bin %d of channel %d of %d: got %+v", kind, bin, channel, count, got)
			}
		}
	}
}

func TestOnlyWhatWasAskedForFires(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	channels := []kernel.Vec{noise(rng, 12<<8), noise(rng, 12<<8), noise(rng, 12<<8)}
	addPreamble(channels[0], Kind{SF: 8}, 2, 5, 100)
	addPreamble(channels[1], Kind{SF: 8}, 2, 5, 100)
	addPreamble(channels[2], Kind{SF: 8, Inverted: true}, 2, 5, 100)
	got := scan(NewArray([][]int{{8}, {7}, {8}}, []Kind{{}}), channels...)
	if len(got) == 0 || slices.ContainsFunc(got, func(t ChannelTrigger) bool { return t.Channel != 0 }) {
		t.Errorf("got %+v", got)
	}
}

func TestNoiseSeldomFiresWhateverItsLevelDoes(t *testing.T) {
	const bins = 2 * 4 * 1 << 19
	rng := rand.New(rand.NewPCG(1, 3))
	x := noise(rng, 1<<19)
	for from := 0; from < x.Len(); from += 1000 {
		part := x.Slice(from, min(x.Len(), from+1000))
		kernel.Scale(part, part, complex(float32(math.Pow(100, rng.Float64())), 0))
	}
	if got := len(scan(NewArray([][]int{{5, 6, 7, 8}}, bothPolarities), x)); got > bins/100_000 {
		t.Errorf("%d triggers in %d bins", got, bins)
	}
}

func TestStretchesHideNoPreambleAtTheirCuts(t *testing.T) {
	const sf, windows, firstWindow = 7, 150, 1000
	rng := rand.New(rand.NewPCG(1, 4))
	var s Scanner
	for window := range windows - 8 {
		x, kind := noise(rng, windows<<sf), Kind{SF: sf, Inverted: window%2 == 0}
		addPreamble(x, kind, window, window%(1<<sf), 15)
		stretches := []Stretch{{levelled(noise(rng, 20<<sf)), 0}, {levelled(x), firstWindow}}
		if got := s.ScanStretches(nil, stretches, sf, bothPolarities); !has(got, kind, 1, firstWindow+window, window%(1<<sf)) {
			t.Errorf("a preamble from window %d on: got %+v", window, got)
		}
	}
}
