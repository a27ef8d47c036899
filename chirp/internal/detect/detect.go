// Package detect watches a channel, at one sample a chip, for anything like a preamble.
//
// Dechirped, a preamble is a tone that stays in one bin from window to window. Each bin has a
// cumulative-sum test, which needs one number of state and no knowledge of the preamble's start or
// length. The test is set to fire on noise now and then: a trigger only earns a closer look.
package detect

import (
	"math"
	"sync"

	"github.com/dechirp/dechirp/internal/kernel"
	"github.com/dechirp/dechirp/internal/waveform"
)

const (
	// batchChips are transformed at once, and stay in the first-level cache.
	batchChips = 1024
	// The clip keeps fewer than three windows from firing, however strong another frame's symbols are.
	clip, drift = 7, 2.2
	// maxPeaks is the most triggers from one window.
	maxPeaks = 3
)

// Kind is what a watch looks for.
type Kind struct {
	SF       int
	Inverted bool
	// Between looks half-way between the bins, where a tone loses 3.9 dB in a plain watch.
	Between bool
	// Eager fires some twenty times as often on noise.
	Eager bool
}

// limit rises with the cost of a closer look, so that noise wastes about the same time at each SF.
func (k Kind) limit() float32 {
	limit := 9.8 + 0.5*float32(max(0, k.SF-7))
	if k.Eager {
		limit -= 3
	}
	return limit
}

// Trigger says that a bin has stood out up to the window of chips from Window·2^SF on.
type Trigger struct {
	Kind
	Window int64
	Bin    int
	Power  float32 // over the window's mean
}

// Watch is the test for one kind of preamble on one channel.
type Watch struct {
	Kind
	next   int64 // window
	scores []float32
}

// Reset forgets the past, and has the watch begin with the first whole window from the given chip.
func (w *Watch) Reset(kind Kind, firstChip int64) {
	n := 1 << kind.SF
	if cap(w.scores) < n {
		w.scores = kernel.NewFloats(n)
	}
	*w = Watch{kind, (firstChip + int64(n) - 1) >> kind.SF, w.scores[:n]}
	clear(w.scores)
}

// NextChip returns the first chip that the watch has yet to see.
func (w *Watch) NextChip() int64 { return w.next << w.SF }

var downchirps [13]struct {
	once           sync.Once
	plain, between kernel.Vec
}

// Downchirps returns whole downchirps, at one sample a chip; with between set, half a bin lower.
func Downchirps(sf int, between bool) kernel.Vec {
	table := &downchirps[sf]
	table.once.Do(func() {
		n := 1 << sf
		table.plain, table.between = kernel.NewVec(max(n, batchChips)), kernel.NewVec(max(n, batchChips))
		for i := range table.plain.Len() {
			table.plain.Set(i, complex64(kernel.Phasor(-waveform.Phase(float64(i%n), n))))
		}
		kernel.Rotate(table.between, table.plain, 0, -0.5/float64(n))
	})
	if between {
		return table.between
	}
	return table.plain
}

// Scanner is the working memory for watches. One serves one goroutine; the zero value is ready.
type Scanner struct {
	x, scratch   kernel.Vec
	above, peers []int
}

// Scan shows w the whole windows that it has not seen in samples, which begin at firstChip, and
// appends the triggers. floor is a power below which the samples mean nothing.
func (s *Scanner) Scan(triggers []Trigger, w *Watch, samples kernel.Vec, firstChip int64, floor float32) []Trigger {
	n, down, fft := 1<<w.SF, Downchirps(w.SF, w.Between), kernel.PlanFFT(1<<w.SF)
	s.x, s.scratch = s.x.Resized(down.Len()), s.scratch.Resized(down.Len())
	test := kernel.Cusum{Floor: floor * float32(n), Clip: clip, Drift: drift, Limit: w.limit()}
	if w.Inverted {
		samples = samples.Swapped()
	}
	for at := int(w.NextChip() - firstChip); at+n <= samples.Len(); {
		x := s.x.Slice(0, min(down.Len(), (samples.Len()-at)&-n))
		kernel.Mul(x, samples.From(at), down)
		at += x.Len()
		for spectra, _ := fft.Forward(x, s.scratch); spectra.Len() > 0; {
			quiet := test.Accumulate(w.scores, spectra)
			w.next += int64(quiet)
			if spectra = spectra.From(quiet * n); spectra.Len() > 0 {
				triggers = s.fire(triggers, w, spectra.Re()[:n], test.Limit)
				spectra = spectra.From(n)
				w.next++
			}
		}
	}
	return triggers
}

// fire reports the strongest bins that crossed the limit, and restarts the test for them and their sidelobes.
//
// Anything periodic, such as a strong preamble of another SF, raises many bins at once. In such a crowd
// a peak counts only if it is high and has few peers.
func (s *Scanner) fire(triggers []Trigger, w *Watch, powers []float32, limit float32) []Trigger {
	const clearOfCrowd, fewPeers = 16, 6
	n, mean := len(powers), float32(0)
	for i := 0; i < n; i += 4 {
		mean += (powers[i] + powers[i+1]) + (powers[i+2] + powers[i+3])
	}
	mean /= float32(n)
	s.above = kernel.AppendAbove(s.above[:0], w.scores, max(limit/2, 5))
	crowded := len(s.above) > 4+n/256
	for range maxPeaks {
		peak := -1
		for _, bin := range s.above {
			if w.scores[bin] > limit && (peak < 0 || powers[bin] > powers[peak]) {
				peak = bin
			}
		}
		if peak < 0 {
			break
		}
		if crowded {
			s.peers = kernel.AppendAbove(s.peers[:0], powers, powers[peak]/3)
			if len(s.peers) > fewPeers || powers[peak] < min(clearOfCrowd, float32(n)/4)*mean {
				break
			}
		}
		power := powers[peak] / mean
		triggers = append(triggers, Trigger{w.Kind, w.next, peak, power})
		reach := 1 + int(math.Sqrt(float64(power))/2) // a sidelobe k bins away has under power/k²
		for k := -reach; k <= reach; k++ {
			w.scores[(peak+k)&(n-1)] = 0
		}
	}
	for _, bin := range s.above {
		if w.scores[bin] > limit {
			w.scores[bin] = limit / 2
		}
	}
	return triggers
}
