// Package retune gives a source's samples as a radio at another rate and centre would have heard them.
package retune

import (
	"math"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/iq"
)

// Band is a rate and a centre.
type Band struct{ RateHz, CenterHz float64 }

const (
	phases = 512
	// lobes of the sinc on each side, and the most input samples that one may span.
	lobes, widestLobe = 16, 64
	blockSamples      = 1 << 14
)

// Source moves the part that the two bands share to zero, filters it, resamples it, and moves it to its new place.
type Source struct {
	source            iq.Source
	step              float64 // input samples for each output
	inTurns, outTurns float64 // for each sample
	taps              [phases]kernel.Vec
	block             []complex64
	split, held       kernel.Vec
	read, given       int64
	position          float64 // in held, of the next output's first tap
	err               error
}

// New returns the source retuned. Its first sample is firstSample of the input, which may have a fraction.
func New(source iq.Source, from, to Band, firstSample float64) *Source {
	lowHz := max(from.CenterHz-from.RateHz/2, to.CenterHz-to.RateHz/2)
	highHz := min(from.CenterHz+from.RateHz/2, to.CenterHz+to.RateHz/2)
	middleHz, share := (lowHz+highHz)/2, max(0, highHz-lowHz)/from.RateHz
	half := 8 * int(math.Ceil(lobes/max(share, 1.0/widestLobe)/8))
	s := &Source{
		source: source, step: from.RateHz / to.RateHz, block: make([]complex64, blockSamples), split: kernel.NewVec(blockSamples),
		inTurns: (from.CenterHz - middleHz) / from.RateHz, outTurns: (middleHz - to.CenterHz) / to.RateHz,
		held: kernel.NewVec(2*half+blockSamples).Slice(0, half-1), position: firstSample,
	}
	for p := range s.taps {
		s.taps[p] = kernel.NewVec(2 * half)
		for k := range 2 * half {
			t := float64(k-half+1) - (float64(p)+0.5)/phases
			s.taps[p].Re()[k] = float32(math.Sin(math.Pi*share*t) / (math.Pi * t) * kernel.Kaiser(t/float64(half), 6))
		}
	}
	return s
}

func (s *Source) Read(dst []complex64) (n int, err error) {
	length := s.taps[0].Len()
	for int(s.position)+length > s.held.Len() {
		if s.err != nil {
			return 0, s.err
		}
		s.refill()
	}
	for ; n < len(dst) && int(s.position)+length <= s.held.Len(); n++ {
		first := int(s.position)
		sum := kernel.Dot(s.held.Slice(first, first+length), s.taps[int((s.position-float64(first))*phases)])
		dst[n] = sum * complex64(kernel.Phasor(s.outTurns*float64(s.given)))
		s.position, s.given = s.position+s.step, s.given+1
	}
	return n, nil
}

func (s *Source) refill() {
	passed := min(int(s.position), s.held.Len())
	kept := s.held.Len() - passed
	s.held.CopyFrom(s.held.From(passed))
	var n int
	n, s.err = s.source.Read(s.block)
	s.held, s.position = s.held.Slice(0, kept+n), s.position-float64(passed)
	kernel.Split(s.split.Slice(0, n), s.block, 1)
	kernel.Rotate(s.held.From(kept), s.split, s.inTurns*float64(s.read), s.inTurns)
	s.read += int64(n)
}
