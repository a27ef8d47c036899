package band

import (
	"math"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// Tuner is a channel filter and an output rate, for any centre. It is read-only, and may be shared.
// Sample i of its output is at time i/RateHz, with the input's amplitude. A channel that passes the
// edge of the band goes on at the other edge, as sampled signals do.
type Tuner struct {
	RateHz float64
	grid   *Grid
	fft    *kernel.FFT
	// The inverse FFT has size points, and gives the native rate. If that is not RateHz, step is their ratio.
	size  int
	step  float64
	gains []float32 // for the bins from −len/2 on
}

// NewTuner returns a tuner that gives samplesPerChip, and passes cutoff bandwidths each side of its centre.
func (g *Grid) NewTuner(bandwidthHz float64, samplesPerChip int, cutoff float64) *Tuner {
	const (
		skirt = 0.0625 // bandwidths from the cut-off to the stop band
		beta  = 5.6    // about 60 dB
		// Of the native rate, kernel.Resample passes 0.38 cleanly. One sample a chip only serves to
		// detect, and its skirts alias anyway, so it lets them reach further and often halves the inverse FFT.
		passable, passableToDetect = 0.38, 0.47
	)
	t := &Tuner{RateHz: bandwidthHz * float64(samplesPerChip), grid: g, step: 1}
	bins, edge := t.RateHz/g.Hz(1), (cutoff+skirt)*bandwidthHz/g.Hz(1)
	if t.size = ceilPow2(bins); math.Abs(float64(t.size)/bins-1) > 1e-9 {
		t.size = ceilPow2(edge / passable)
		if samplesPerChip == 1 {
			t.size = ceilPow2(edge / passableToDetect)
		}
		t.step = float64(t.size) / bins
	}
	t.fft = kernel.PlanFFT(t.size)
	half := (int(edge) + 15) &^ 15

	// The response of a Kaiser-windowed sinc, from an FFT of its taps at twice the native rate.
	taps := kernel.NewVec(2 * t.size)
	chipsPerTap := bandwidthHz / (2 * t.NativeRateHz())
	for i := range int(filterChips/chipsPerTap) + 1 {
		chips, h := float64(i)*chipsPerTap, 2*cutoff
		if i > 0 {
			h = math.Sin(2*math.Pi*cutoff*chips) / (math.Pi * chips) * kernel.Kaiser(chips/filterChips, beta)
		}
		taps.Re()[i] = float32(h * chipsPerTap / float64(g.Size))
		taps.Re()[-i&(taps.Len()-1)] = taps.Re()[i]
	}
	response, _ := kernel.PlanFFT(taps.Len()).Forward(taps, kernel.NewVec(taps.Len()))
	t.gains = kernel.NewFloats(2 * half)
	for i := range t.gains {
		t.gains[i] = response.Re()[(i-half)&(taps.Len()-1)]
	}
	return t
}

// NativeRateHz returns the rate of ReadNative and Subtract, which is at least RateHz.
func (t *Tuner) NativeRateHz() float64 { return t.grid.Hz(t.size) }

// Reader is the working memory for reading channels. One serves one goroutine; the zero value is ready.
type Reader struct {
	x, scratch, native kernel.Vec
	groups             groupMemory
}

// Read fills dst with the channel at the bin center, from sample first on. Time that is not held reads as zero.
func (r *Reader) Read(dst kernel.Vec, from Spectra, t *Tuner, center int, first int64) {
	if t.step == 1 {
		r.ReadNative(dst, from, t, center, first)
		return
	}
	const piece = 1 << 14 // keeps the native samples in the cache, and the resampler's rounding small
	for done := 0; done < dst.Len(); done += piece {
		part := dst.Slice(done, min(dst.Len(), done+piece))
		position := float64(first+int64(done)) * t.step
		start := int64(math.Floor(position)) - kernel.ResampleTaps/2
		r.native = r.native.Resized(int(float64(part.Len())*t.step) + kernel.ResampleTaps + 2)
		r.ReadNative(r.native, from, t, center, start)
		kernel.Resample(part, r.native, position-float64(start), t.step)
	}
}

// ReadNative is Read at the tuner's native rate.
func (r *Reader) ReadNative(dst kernel.Vec, from Spectra, t *Tuner, center int, first int64) {
	for done := 0; done < dst.Len(); {
		index := floorDiv(first+int64(done), hop(t.size))
		skip := int(first + int64(done) - index*int64(hop(t.size)))
		part := dst.Slice(done, min(dst.Len(), done+hop(t.size)-skip))
		done += part.Len()
		block, held := from.block(index)
		if !held {
			part.Clear()
			continue
		}
		kernel.Scale(part, r.inverse(block, t, center).From(guard(t.size)+skip), mixerPhasor(center, index))
	}
}

// inverse returns a whole block of the channel at the bin center, guards and all, without the mixer's phase.
func (r *Reader) inverse(block []kernel.Packed, t *Tuner, center int) kernel.Vec {
	r.x, r.scratch = r.x.Resized(t.size), r.scratch.Resized(t.size)
	half, first := len(t.gains)/2, (center-len(t.gains)/2-t.grid.firstBin)&(t.grid.Size-1)
	if own := min(half, t.size/2); first+2*half <= t.grid.bins { // in one run, as most are, which needs no clearing
		bins, skirt := block[first:], half-own
		kernel.Filter(r.x.From(t.size-own), bins[skirt:], t.gains[skirt:])
		kernel.Filter(r.x.Slice(0, own), bins[half:], t.gains[half:])
		r.x.Slice(own, t.size-own).Clear()
		kernel.AddFiltered(r.x.Slice(own-skirt, own), bins, t.gains)
		kernel.AddFiltered(r.x.Slice(own, own+skirt), bins[half+own:], t.gains[half+own:])
	} else {
		r.x.Clear()
		t.grid.eachRun(center, -half, half, t.size, func(k, kept, narrow, n int) {
			kernel.AddFiltered(r.x.Slice(narrow, narrow+n), block[kept:], t.gains[half+k:])
		})
	}
	samples, _ := t.fft.Inverse(r.x, r.scratch)
	return samples
}

// Subtract takes a signal out of the history. It is at the tuner's native rate and the bin center, and
// begins at sample first.
func (r *Reader) Subtract(h *History, t *Tuner, center int, first int64, signal kernel.Vec) {
	r.x, r.scratch = r.x.Resized(t.size), r.scratch.Resized(t.size)
	scale, end := -float32(t.grid.Size)/float32(t.size), first+int64(signal.Len())
	for index := floorDiv(first-int64(guard(t.size)), hop(t.size)); ; index++ {
		start := index*int64(hop(t.size)) - int64(guard(t.size))
		if start >= end {
			return
		}
		block, held := h.block(index)
		if !held {
			continue
		}
		r.x.Clear()
		r.x.From(int(max(0, first-start))).CopyFrom(signal.From(int(max(0, start-first))))
		spectrum, spare := t.fft.Forward(r.x, r.scratch)
		gain := mixerPhasor(-center, index) * complex(scale, 0)
		t.grid.eachRun(center, -t.size/2, t.size/2, t.size, func(_, kept, narrow, n int) {
			bins := spare.Slice(0, n)
			kernel.Unpack(bins, block[kept:])
			kernel.AddScaled(bins, spectrum.From(narrow), gain)
			kernel.Pack(block[kept:], bins)
		})
	}
}
