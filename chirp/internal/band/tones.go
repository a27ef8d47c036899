package band

import (
	"math/cmplx"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// toneCanceller takes carriers and spurs out of a block's spectrum. Each costs the block one degree of
// freedom, where a notch filter would cost a tenth of the channel.
type toneCanceller struct {
	ones, tone, scratch kernel.Vec
	powers              []float32
	peaks               []int
}

func newToneCanceller(size int) *toneCanceller {
	c := &toneCanceller{ones: kernel.NewVec(size), tone: kernel.NewVec(size), scratch: kernel.NewVec(size), powers: kernel.NewFloats(size)}
	for i := range size {
		c.ones.Set(i, 1)
	}
	return c
}

// cancel leaves the DC to the analyzer, which knows it better.
func (c *toneCanceller) cancel(spectrum kernel.Vec) {
	const mostTones, standsOut = 3, 40
	n := spectrum.Len()
	for range mostTones {
		dc := spectrum.At(0)
		spectrum.Set(0, 0)
		sum, top := kernel.Power(c.powers, spectrum)
		peak := -1
		if limit := standsOut * sum / float32(n); top > limit {
			c.peaks = kernel.AppendAbove(c.peaks[:0], c.powers, limit)
			for _, bin := range c.peaks {
				if (peak < 0 || c.powers[bin] > c.powers[peak]) && c.isTone(bin) {
					peak = bin
				}
			}
		}
		if peak < 0 {
			spectrum.Set(0, dc)
			return
		}
		// For a tone u bins above the peak, u = Re[(X₋₁ − X₊₁) / (2X₀ − X₋₁ − X₊₁)].
		below, here, above := complex128(spectrum.At(peak-1)), complex128(spectrum.At(peak)), complex128(spectrum.At(peak+1))
		denominator := 2*here - below - above
		offset := real((below-above)*cmplx.Conj(denominator)) / (real(denominator*cmplx.Conj(denominator)) + 1e-300)
		kernel.Rotate(c.tone, c.ones, 0, (float64(peak)+max(-1, min(1, offset)))/float64(n))
		tone, _ := kernel.PlanFFT(n).Forward(c.tone, c.scratch)
		gain := kernel.Dot(spectrum, tone) / complex(float32(n)*float32(n), 0)
		spectrum.Set(0, dc)
		kernel.AddScaled(spectrum, tone, -gain)
	}
}

// isTone reports whether a bin and its neighbours are narrower than any chirp, which sweeps 16 bins or
// more, and outweigh the channel around them, as a line in a preamble's comb does not.
func (c *toneCanceller) isTone(bin int) bool {
	const near, far = 8, 256
	n := len(c.powers)
	if bin < 2 || bin > n-2 || c.powers[bin] < max(c.powers[bin-1], c.powers[bin+1]) {
		return false
	}
	within := func(reach int) (sum float32) {
		for k := -reach; k <= reach; k++ {
			sum += c.powers[(bin+k)&(n-1)]
		}
		return sum
	}
	own := within(1)
	return own > 0.78*within(near) && own > 0.4*within(min(far, n/2-1))
}
