package band

import (
	"math"

	"github.com/dechirp/dechirp/internal/kernel"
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
		skirt    = 0.0625 // bandwidths from the cut-off to the stop band
		beta     = 5.6    // about 60 dB
		passable = 0.38   // of the native rate, for kernel.Resample
	)
	t := &Tuner{RateHz: bandwidthHz * float64(samplesPerChip), grid: g, step: 1}
	bins, edge := t.RateHz/g.Hz(1), (cutoff+skirt)*bandwidthHz/g.Hz(1)
	if t.size = ceilPow2(bins); math.Abs(float64(t.size)/bins-1) > 1e-9 {
		t.size = ceilPow2(edge / passable)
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
type Reader struct{ x, scratch, native kernel.Vec }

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
	r.x, r.scratch = r.x.Resized(t.size), r.scratch.Resized(t.size)
	half := len(t.gains) / 2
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
		r.x.Clear()
		t.grid.eachRun(center, -half, half, t.size, func(k, kept, narrow, n int) {
			kernel.AddFiltered(r.x.Slice(narrow, narrow+n), block[kept:], t.gains[half+k:])
		})
		samples, _ := t.fft.Inverse(r.x, r.scratch)
		kernel.Scale(part, samples.From(guard(t.size)+skip), mixerPhasor(center, index))
	}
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

// Stream reads one channel from slab after slab, without looking back at any.
type Stream struct {
	tuner  *Tuner
	center int
	next   int64
	tail   kernel.Vec // the native samples that the resampler still needs
}

// NewStream starts at the first slab.
func (t *Tuner) NewStream(center int) *Stream {
	return &Stream{tuner: t, center: center, tail: kernel.NewVec(2 * kernel.ResampleTaps)}
}

// MostSamples returns the most that a slab can give.
func (s *Stream) MostSamples() int { return int(s.tuner.grid.SlabS()*s.tuner.RateHz) + 2 }

// Next writes the channel's samples from the next slab to dst, and returns their number.
func (s *Stream) Next(dst kernel.Vec, slab *Slab, r *Reader) int {
	t := s.tuner
	count := t.grid.SlabBlocks * hop(t.size)
	first := slab.Index * int64(count)
	if t.step == 1 {
		r.ReadNative(dst.Slice(0, count), slab, t, s.center, first)
		return count
	}
	kept := s.tail.Len()
	r.native = r.native.Resized(kept + count)
	r.native.CopyFrom(s.tail)
	r.ReadNative(r.native.From(kept), slab, t, s.center, first)
	s.tail.CopyFrom(r.native.From(count))
	n := int(int64(float64(first+int64(count)-kernel.ResampleTaps/2-1)/t.step) - s.next)
	kernel.Resample(dst.Slice(0, n), r.native, float64(s.next)*t.step-float64(first)+float64(kept), t.step)
	s.next += int64(n)
	return n
}
