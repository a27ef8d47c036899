// Package band keeps the recent input as overlapping spectra, from which any channel can be read at any
// time, and from which a decoded frame can be taken away.
//
// Block b is the FFT of the Size samples from b·7/8·Size − Size/16 on. A filter no longer than
// Size/8 makes the middle 7/8 of each block exact (overlap-save), so reading a channel costs one
// short inverse FFT for each block, whatever the input's rate.
package band

import (
	"math"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

const (
	// filterChips is half the length of every channel filter.
	filterChips = 16
	// slabS is roughly the time that the stages pass on in one piece.
	slabS = 0.03
)

// Grid is the geometry of the spectra.
type Grid struct {
	RateHz     float64
	Size       int
	SlabBlocks int
	// Only the bins from firstBin on, round the circle, are kept.
	firstBin, bins int
}

// NewGrid plans for channels no narrower than narrowestHz, between the offsets lowHz and highHz.
func NewGrid(rateHz, narrowestHz, lowHz, highHz float64) *Grid {
	g := &Grid{RateHz: rateHz, Size: ceilPow2(16 * filterChips * rateHz / narrowestHz)}
	g.SlabBlocks = int(math.Ceil(slabS * rateHz / float64(hop(g.Size))))
	g.firstBin = g.Bin(lowHz) &^ 15
	if g.bins = (g.Bin(highHz) - g.firstBin + 16) &^ 15; g.bins >= g.Size {
		g.firstBin, g.bins = 0, g.Size
	}
	return g
}

func ceilPow2(x float64) int { return 1 << int(math.Ceil(math.Log2(x)-1e-9)) }
func hop(size int) int       { return size - size/8 }
func guard(size int) int     { return size / 16 }

func floorDiv(a int64, b int) int64 {
	if a < 0 {
		a -= int64(b) - 1
	}
	return a / int64(b)
}

// Bin returns the bin nearest to an offset from the centre.
func (g *Grid) Bin(offsetHz float64) int { return int(math.Round(offsetHz / g.Hz(1))) }

// Hz returns a bin's offset from the centre.
func (g *Grid) Hz(bin int) float64 { return float64(bin) * g.RateHz / float64(g.Size) }

// SlabSamples returns the input that makes one slab.
func (g *Grid) SlabSamples() int { return g.SlabBlocks * hop(g.Size) }

// SlabS returns the time that a slab spans.
func (g *Grid) SlabS() float64 { return float64(g.SlabSamples()) / g.RateHz }

// SlabBytes returns a slab's memory.
func (g *Grid) SlabBytes() int { return 4 * g.SlabBlocks * g.bins }

// eachRun pairs the bins center + k of a block, for k from low to high − 1, with the bins k of a
// size-point spectrum. It visits them in runs that are contiguous in both.
func (g *Grid) eachRun(center, low, high, size int, visit func(k, kept, narrow, n int)) {
	for k := low; k < high; {
		kept, narrow := (center+k-g.firstBin)&(g.Size-1), k&(size-1)
		if kept >= g.bins {
			k += g.Size - kept
			continue
		}
		n := min(high-k, g.bins-kept, size-narrow)
		visit(k, kept, narrow, n)
		k += n
	}
}

// mixerPhasor continues the phase of a mixer at the given bin into a block: e^(−j2π·bin·start/Size).
func mixerPhasor(bin int, block int64) complex64 { return sixteenths[-int64(bin)*(14*block-1)&15] }

var sixteenths = func() (roots [16]complex64) {
	for i := range roots {
		roots[i] = complex64(kernel.Phasor(float64(i) / 16))
	}
	return roots
}()

// Slab is a run of blocks.
type Slab struct {
	Index int64
	// Floor is a power below which the samples hold nothing but rounding.
	Floor float32
	grid  *Grid
	bins  []kernel.Packed
}

// NewSlab returns an empty slab, whose memory has been touched.
func (g *Grid) NewSlab() *Slab {
	const pageBins = 1024
	s := &Slab{grid: g, bins: kernel.NewAligned[kernel.Packed](g.SlabBlocks * g.bins)}
	for i := 0; i < len(s.bins); i += pageBins {
		s.bins[i] = 0
	}
	return s
}

// Spectra is a slab, or a history of them.
type Spectra interface {
	// block returns the kept bins of a block, and false if it is not held.
	block(index int64) ([]kernel.Packed, bool)
}

func (s *Slab) block(index int64) ([]kernel.Packed, bool) {
	i := index - s.Index*int64(s.grid.SlabBlocks)
	if i < 0 || i >= int64(s.grid.SlabBlocks) {
		return nil, false
	}
	return s.bins[int(i)*s.grid.bins:][:s.grid.bins], true
}
