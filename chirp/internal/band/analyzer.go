package band

import (
	"math"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// Analyzer turns the input into slabs. It brings any amplitude into float32's comfortable range, and removes DC and strong tones.
type Analyzer struct {
	grid       *Grid
	fft        *kernel.FFT
	x, scratch kernel.Vec
	tones      *toneCanceller
	slabs      int64

	gain, earlierGain float32
	zeroBins          []complex64 // of the slab at hand, in full precision
	dcSum             complex128
	dcWeight          float64
}

// NewAnalyzer returns an analyzer for one stream.
func (g *Grid) NewAnalyzer() *Analyzer {
	return &Analyzer{grid: g, fft: kernel.PlanFFT(g.Size), x: kernel.NewVec(g.Size), scratch: kernel.NewVec(g.Size), tones: newToneCanceller(g.Size), zeroBins: make([]complex64, g.SlabBlocks)}
}

// Margin returns the samples that a slab needs on each side of its own.
func (g *Grid) Margin() int { return guard(g.Size) }

// Pad fills the part of samples that lies outside the stream, before from and after to, with the
// mean of the rest. Zeros would turn a DC offset into a step, which is heard across the band.
func Pad(samples []complex64, from, to int) {
	if from == 0 && to == len(samples) {
		return
	}
	var sum complex128
	for _, z := range samples[from:to] {
		sum += complex128(z)
	}
	mean := complex64(sum / complex(float64(max(1, to-from)), 0))
	for _, outside := range [2][]complex64{samples[:from], samples[to:]} {
		for i := range outside {
			outside[i] = mean
		}
	}
}

// Analyze fills the next slab from its samples and both margins. Samples that are not finite become zero.
func (a *Analyzer) Analyze(slab *Slab, samples []complex64) {
	g := a.grid
	peak := a.scale(kernel.Floats(samples))
	slab.Index, slab.Floor = a.slabs, max(1e-30, peak*peak*1e-13)
	a.slabs++
	for i := range g.SlabBlocks {
		kernel.Split(a.x, samples[i*hop(g.Size):], a.gain)
		spectrum, _ := a.fft.Forward(a.x, a.scratch)
		a.tones.cancel(spectrum)
		kept, first := slab.bins[i*g.bins:], g.firstBin&(g.Size-1)
		beforeWrap := min(g.bins, g.Size-first)
		kernel.Pack(kept, spectrum.Slice(first, first+beforeWrap))
		kernel.Pack(kept[beforeWrap:], spectrum.Slice(0, g.bins-beforeWrap))
		a.measureDC(spectrum, slab.Floor)
		a.zeroBins[i] = spectrum.At(0)
	}
	if zero := -g.firstBin & (g.Size - 1); zero < g.bins {
		dc := complex64(a.dcSum / complex(a.dcWeight, 0))
		for i, bin := range a.zeroBins {
			slab.bins[i*g.bins+zero] = kernel.PackOne(bin - dc)
		}
	}
	const dcMemoryS = 0.1
	keep := math.Exp(-g.SlabS() / dcMemoryS)
	a.dcSum, a.dcWeight = a.dcSum*complex(keep, 0), a.dcWeight*keep
}

// measureDC averages bin 0, weighted by the quiet of its neighbours, so that a chirp passing through is left alone.
func (a *Analyzer) measureDC(spectrum kernel.Vec, floor float32) {
	power := float64(floor) * float64(a.grid.Size)
	for k := 1; k <= 4; k++ {
		for _, z := range [2]complex64{spectrum.At(k), spectrum.At(a.grid.Size - k)} {
			power += float64(real(z))*float64(real(z)) + float64(imag(z))*float64(imag(z))
		}
	}
	a.dcSum += complex128(spectrum.At(0)) * complex(1/power, 0)
	a.dcWeight += 1 / power
}

// scale chooses the gain and returns the peak after it. The gain changes only when it must, and goes
// back after one wild sample, since a change is a step in any frame that spans it.
func (a *Analyzer) scale(values []float32) float32 {
	peak := kernel.MaxAbs(values)
	if !(peak <= math.MaxFloat32) {
		for i, v := range values {
			if v-v != 0 {
				values[i] = 0
			}
		}
		peak = kernel.MaxAbs(values)
	}
	fits := func(gain float32) bool { return peak*gain > 0x1p-24 && peak*gain < 0x1p20 }
	if peak == 0 || fits(a.gain) {
		return peak * a.gain
	}
	if !fits(a.earlierGain) {
		_, exponent := math.Frexp(float64(peak))
		a.earlierGain = float32(math.Ldexp(1, min(126, max(-126, -exponent))))
	}
	a.gain, a.earlierGain = a.earlierGain, a.gain
	a.dcSum, a.dcWeight = 0, 0
	return peak * a.gain
}
