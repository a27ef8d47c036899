// Package demod takes a trigger to a decoded frame: it confirms the preamble, synchronises, follows
// timing and phase, and weighs every value of every symbol.
//
// Times are in chips from the start of the input, and frequencies in bins (the bandwidth over 2^SF)
// from the centre of the samples at hand. An inverted frame is handled by swapping I and Q first.
//
// Each step has a form that takes the channel to be steady, and reaches deepest into noise, and one that
// does not. The frame's own likelihood, or its failure, chooses between them:
//
//	what is assumed      what shows that it is not so    what is done then
//	an even preamble     its sizes and phases            acquireMoving
//	a smooth carrier     the peaks' neighbours           agileGait
//	a steady gain        the models' likelihoods         the erratic and fading models
//	a steady receiver    chirps and noise step together  levelGain
//	sharp peaks          slot.blur                       doubt among the bins beside them
//	a carrier in its bin the blocks' checks              coding.Slips
//	unbroken time        the checks, and split peaks     the frame is broken: no repair, and a map that says so
//	a header             its checks, and the blocks'     FindLayout
package demod

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// Source gives the samples of one channel, upright.
type Source interface {
	// Load returns the samples for the given chips. They last until the next call.
	Load(firstChip int64, chips int) kernel.Vec
}

// Demodulator is the working memory for frames. One serves one goroutine; the zero value is ready.
type Demodulator struct {
	*tables
	signal    kernel.Vec // two samples a chip
	firstChip int64

	x, scratch kernel.Vec
	powers     []float32
	above      []int
	floats     []float64

	search  toneSearch
	spectra kernel.Vec // one for each slot
	slots   []slot
	timing  timing
	decoder coding.Decoder
	result  coding.Result
	symbols []uint16
	view    evidence
	slips   coding.Slips
	layouts layoutSums
	sums    []float64
	model   channelModel // that the slots were last weighed by
	work    int
}

// TakeWork returns the work done since the last call, in chips correlated, with an allowance for each window.
func (d *Demodulator) TakeWork() (work int) {
	work, d.work = d.work, 0
	return work
}

// tables are the read-only constants of one SF.
type tables struct {
	sf, n        int
	fft, longFFT *kernel.FFT
	matched      kernel.Vec  // the conjugate spectrum of an upchirp, at two samples a chip
	line         kernel.Vec  // an upchirp that runs on for overhang eighths at both ends
	twist        []complex64 // e^(j2π·φ(s))
}

const (
	// overhang covers a carrier up to 3/8 of the bandwidth off.
	overhang = 3
	// overheadChips is the fixed cost of a window, in the time that so many chips take.
	overheadChips = 400
	// dynamicRange is the least noise under a peak: the spectra's 16 bits hold no more.
	dynamicRange = 1e-6
)

var allTables [13]struct {
	once sync.Once
	tables
}

func tablesFor(sf int) *tables {
	entry := &allTables[sf]
	entry.once.Do(func() {
		n := 1 << sf
		t := tables{sf: sf, n: n, fft: kernel.PlanFFT(n), longFFT: kernel.PlanFFT(2 * n)}
		t.line, t.twist = kernel.NewVec((8+2*overhang)*n/4), make([]complex64, n)
		for i := range t.line.Len() {
			t.line.Set(i, complex64(kernel.Phasor(waveform.Phase(float64(i-overhang*n/4)/2, n))))
		}
		chirp := kernel.NewVec(2 * n)
		chirp.CopyFrom(t.line.From(overhang * n / 4))
		for s := range t.twist {
			t.twist[s] = chirp.At(2 * s)
		}
		t.matched, _ = t.longFFT.Forward(chirp, kernel.NewVec(2*n))
		scale := 1 / float32(4*n*n)
		for k := range 2 * n {
			t.matched.Set(k, complex(t.matched.Re()[k]*scale, -t.matched.Im()[k]*scale))
		}
		entry.tables = t
	})
	return &entry.tables
}

func (d *Demodulator) setSF(sf int) {
	d.tables = tablesFor(sf)
	d.x, d.scratch = d.x.Resized(2*d.n), d.scratch.Resized(2*d.n)
	if cap(d.powers) < d.n {
		d.powers = kernel.NewFloats(d.n)
	}
	d.powers = d.powers[:d.n]
}

func (d *Demodulator) load(source Source, fromChip, toChip float64) {
	d.firstChip = int64(math.Floor(fromChip))
	d.signal = source.Load(d.firstChip, int(toChip-fromChip)+2)
}

// window is where a chirp is thought to be.
type window struct {
	chip  float64 // its start
	bins  float64 // the carrier
	turns float64 // the carrier's phase at its middle
	down  bool
	// quiet, if set, is the usual power of a sample. Parts that are far louder then count for less.
	quiet float64
}

// correlate sets dst[s] to the window's match with the base chirp shifted cyclically by s. It is the
// whole bank of matched filters, at any fraction of a chip: with Y the window's spectrum and U the chirp's,
//
//	dst[s] = Σ Y[k]·conj(U[k])·e^(j2πk·(delay − s)/N).
//
// A chirp of amplitude A and shift s gives A·e^(−j2π·φ(s)). A downchirp is conjugated first, and reads as j·conj(A).
func (d *Demodulator) correlate(dst kernel.Vec, w window) (blanked bool) {
	n, signal := d.n, d.signal
	d.work += n + overheadChips
	position := 2 * (w.chip - float64(d.firstChip))
	if !(position >= 0 && position <= float64(signal.Len()-2*n)) {
		dst.Clear()
		return false
	}
	if w.down {
		signal, w.bins, w.turns = signal.Swapped(), -w.bins, -w.turns
	}
	first := math.Round(position)
	late, step := position-first, -w.bins/float64(2*n)
	kernel.Rotate(d.x, signal.From(int(first)), -w.turns-step*(float64(n)+late), step)
	blanked = w.quiet > 0 && blankBursts(d.x, w.quiet)
	spectrum, spare := d.longFFT.Forward(d.x, d.scratch)
	kernel.Mul(spectrum, spectrum, d.matched)
	folded := spectrum.Slice(0, n)
	kernel.AddScaled(folded, spectrum.From(n), complex64(kernel.Phasor(-late/2)))
	kernel.Rotate(spare.Slice(0, n), folded, 0, late/float64(2*n))
	result, _ := d.fft.Forward(spare.Slice(0, n), folded)
	dst.CopyFrom(result)
	return blanked
}

// blankBursts weighs each eighth of a window by the inverse of its power, as a matched filter does in
// uneven noise, and keeps the mean weight at 1. It reports false, and does nothing, if the window is even.
func blankBursts(x kernel.Vec, quiet float64) bool {
	const (
		quietEnough = 0.55 // a part with under 1.8 times the usual power is left as it is
		uneven      = 3    // between the parts' weights; chance leaves them more even
	)
	var weights [8]float64
	length, sum, least := x.Len()/len(weights), 0.0, 1.0
	for i := range weights {
		part := x.Slice(i*length, (i+1)*length)
		weights[i] = quiet / (float64(real(kernel.Dot(part, part))) / float64(length))
		if weights[i] > quietEnough {
			weights[i] = 1
		}
		sum, least = sum+weights[i], min(least, weights[i])
	}
	if slices.Max(weights[:]) < uneven*least {
		return false
	}
	for i, weight := range weights {
		part := x.Slice(i*length, (i+1)*length)
		kernel.Scale(part, part, complex(float32(weight*float64(len(weights))/sum), 0))
	}
	return true
}

// value returns the complex amplitude of the chirp of the given shift in a spectrum from correlate.
func (t *tables) value(spectrum kernel.Vec, shift int) complex128 {
	shift &= t.n - 1
	return complex128(spectrum.At(shift)) * complex128(t.twist[shift])
}

// noise returns the mean power of a spectrum's bins, less those that stand out, and leaves their powers in d.powers.
func (d *Demodulator) noise(spectrum kernel.Vec) (noise, peak float64) {
	const (
		// Leaving out noise over standsOut times its mean lowers that by (1 + 7)·e^(−7).
		standsOut, trimBias = 7, 0.993
		// The trimming has settled once a round keeps this share.
		settledShare = 0.8
	)
	sum, top := kernel.Power(d.powers, spectrum)
	noise = float64(sum-top) / float64(d.n-1)
	for range 3 {
		rest, count := float64(sum), d.n
		d.above = kernel.AppendAbove(d.above[:0], d.powers, float32(standsOut*noise))
		for _, bin := range d.above {
			rest, count = rest-float64(d.powers[bin]), count-1
		}
		trimmed := rest / float64(max(1, count)) / trimBias
		settled := trimmed > settledShare*noise
		noise = min(noise, trimmed)
		if settled {
			break
		}
	}
	return max(noise, dynamicRange*float64(top), 1e-36), float64(top)
}

func power(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// magnitude skips the care for overflow that makes cmplx.Abs slow.
func magnitude(z complex128) float64 { return math.Sqrt(power(z)) }

func scaled(z complex128, by float64) complex128 { return complex(real(z)*by, imag(z)*by) }

// swapped is j·conj(z), which undoes what correlate does to a downchirp.
func swapped(z complex128) complex128 { return complex(imag(z), real(z)) }

func square(x float64) float64 { return x * x }

func clamp(x, limit float64) float64 { return max(-limit, min(limit, x)) }

// peakOffset returns how far beyond the given shift a peak lies, from its neighbours: for a tone u bins
// on, X[±1]/X[0] ≈ ∓u. It holds near shift 0, where timing and frequency errors look alike.
func peakOffset(spectrum kernel.Vec, shift int) float64 {
	const farthest = 0.7 // half a bin, and some noise
	mask := spectrum.Len() - 1
	at := func(k int) complex128 { return complex128(spectrum.At((shift + k) & mask)) }
	// These are C, not X: their neighbours have the opposite sign.
	denominator := 2*at(0) + at(1) + at(-1)
	return clamp(real((at(1)-at(-1))*cmplx.Conj(denominator))/(power(denominator)+1e-300), farthest)
}
