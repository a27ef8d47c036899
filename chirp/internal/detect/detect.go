// Package detect watches channels, at one sample a chip, for anything like a preamble.
//
// Dechirped, a preamble is a tone that stays in one bin from window to window. Each bin has a
// cumulative-sum test, which needs one number of state and no knowledge of the preamble's start or
// length. The test is set to fire on noise now and then: a trigger only earns a closer look.
package detect

import (
	"sync"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

const (
	// A bin's power, over the mean, counts up to clip, less drift. The clip keeps fewer than three windows
	// from firing, however strong another frame's symbols are. The drift is what suits a tone of about
	// four times the noise, which is one at the limit of decoding that falls between two bins.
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
	// Up to SF7, noise fires about once in 300,000 bins, and more seldom above.
	const upToSF7, forEachSF, eager = 9.8, 0.7, -3
	limit := upToSF7 + forEachSF*float32(max(0, k.SF-7))
	if k.Eager {
		limit += eager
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

var downchirps [13]struct {
	once sync.Once
	kernel.Vec
}

// Downchirp returns one, at one sample a chip.
func Downchirp(sf int) kernel.Vec {
	table := &downchirps[sf]
	table.once.Do(func() {
		table.Vec = kernel.NewVec(1 << sf)
		for i := range table.Len() {
			table.Set(i, complex64(kernel.Phasor(-waveform.Phase(float64(i), 1<<sf))))
		}
	})
	return table.Vec
}

// Scanner is the working memory for arrays and stretches. One serves one goroutine; the zero value is ready.
type Scanner struct {
	work         kernel.BankWork
	above, peers []int
	fired        []Trigger

	// For stretches.
	again      Array
	segments   []segment
	sfs        []int
	channelSFs [][]int
	woven      []kernel.Fixed
}
