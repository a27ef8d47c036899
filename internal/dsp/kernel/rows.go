package kernel

import (
	"math"
	"unsafe"
)

// Fixed is a complex number in 16 bits a part. A vector holds twice as many of those parts as of float32.
type Fixed struct{ Re, Im int16 }

// RowChannels is the number of channels whose samples lie side by side.
const RowChannels = 16

// Row is one sample of each of a group of channels.
type Row [RowChannels]Fixed

const (
	// LevelRun is the number of samples that Level brings to one power.
	LevelRun = 32
	// LevelRMS leaves room to add four samples, though each have all the power of its run.
	LevelRMS = 1280
)

// NewAligned returns n zeros of a type with no pointers, aligned to a cache line.
func NewAligned[T Fixed | Row | Packed | int16](n int) []T {
	var zero T
	floats := NewFloats((n*int(unsafe.Sizeof(zero)) + 3) / 4)
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(floats))), n)
}

// bytesOf returns the address of x[0], having checked that x holds n elements.
func bytesOf[T any](x []T, n int) *byte { return (*byte)(unsafe.Pointer(first(x, n))) }

// Level stores x, whose length is a multiple of LevelRun, turned by a phasor, with each run scaled to
// an RMS of LevelRMS. A run's mean power counts as higher by floor, which must be above 0.
func Level(dst []Fixed, x Vec, phasor complex64, floor float32) {
	n, gain := x.Len(), phasor*complex(float32(LevelRMS*math.Sqrt(LevelRun)), 0)
	if n%LevelRun != 0 {
		panic(outOfRange)
	}
	if active.lanes > 0 {
		active.level(bytesOf(dst, n), x.re, x.im, n, real(gain), imag(gain), floor*LevelRun)
		return
	}
	for from := 0; from < n; from += LevelRun {
		run := x.Slice(from, from+LevelRun)
		scale := 1 / float32(math.Sqrt(float64(real(Dot(run, run))+floor*LevelRun)))
		for i := range LevelRun {
			z := times(run.At(i), complex(real(gain)*scale, imag(gain)*scale))
			dst[from+i] = Fixed{int16(math.RoundToEven(float64(real(z)))), int16(math.RoundToEven(float64(imag(z))))}
		}
	}
}

// MostWoven is the most rows that Weave makes at once. They stay in the first-level cache.
const MostWoven = 128

var silence [4 * MostWoven]Fixed

// Weave sets dst[i][c] = channels[c][i], or 0 for a channel that is too short. len(dst) is a multiple of 16
// up to MostWoven, and scratch has room for as many rows.
func Weave(dst []Row, channels *[RowChannels][]Fixed, scratch []Fixed) {
	n := len(dst)
	if n%16 != 0 {
		panic(outOfRange)
	}
	source := func(c int) []Fixed {
		if len(channels[c]) < n {
			return silence[:n]
		}
		return channels[c][:n]
	}
	if active.lanes > 0 {
		var fours [RowChannels / 4]*byte
		for k := range fours {
			c := 4 * k
			if max(len(channels[c]), len(channels[c+1]), len(channels[c+2]), len(channels[c+3])) < n {
				fours[k] = bytesOf(silence[:], 4*n)
				continue
			}
			fours[k] = bytesOf(scratch[c*n:], 4*n)
			active.weave1(fours[k], bytesOf(source(c), n), bytesOf(source(c+1), n), bytesOf(source(c+2), n), bytesOf(source(c+3), n), n)
		}
		active.weave4(bytesOf(dst, n), fours[0], fours[1], fours[2], fours[3], 4*n)
		return
	}
	for c := range RowChannels {
		for i, z := range source(c) {
			dst[i][c] = z
		}
	}
}

const (
	// RowTaps is the length of ResampleRows' filter.
	RowTaps   = 8
	rowPhases = 64
)

// twin is a fraction in both halves of a word, as the kernels multiply by it.
type twin [2]int16

func newTwin(x float64) twin {
	fraction := int16(max(-math.MaxInt16, min(math.MaxInt16, math.Round(x*(1<<15)))))
	return twin{fraction, fraction}
}

// mulFixed returns the product of two fractions, rounded.
func mulFixed(x, y int16) int16 { return int16((int32(x)*int32(y) + 1<<14) >> 15) }

// rowInterpolator holds a windowed sinc for the middle of each 1/64 of a sample.
var rowInterpolator = func() (taps [rowPhases][RowTaps]twin) {
	const beta = 2.2 // leaves the images about as far down as the droop at the edge is worth
	for phase := range taps {
		for k := range RowTaps {
			t := float64(k-(RowTaps/2-1)) - (float64(phase)+0.5)/rowPhases
			taps[phase][k] = newTwin(math.Sin(math.Pi*t) / (math.Pi * t) * Kaiser(t/(RowTaps/2), beta))
		}
	}
	return taps
}()

// ResampleRows sets dst[i] to src at the fractional index position + i·step, to within −25 dB for a signal
// that fills ±0.42 of src's rate. Every such index needs RowTaps/2 rows of src on both sides.
func ResampleRows(dst, src []Row, position, step float64) {
	const one = 1 << 32
	n := len(dst)
	if n == 0 {
		return
	}
	at, stride := int64((position-(RowTaps/2-1))*one), int64(math.Round(step*one))
	src = src[at>>32:]
	at &= one - 1
	if active.lanes > 0 {
		need := int((at+int64(n-1)*stride)>>32) + RowTaps
		active.resampleRows(bytesOf(dst, n), bytesOf(src, need), bytesOf(rowInterpolator[:], 1), n, int(at), int(stride))
		return
	}
	for i := range dst {
		dst[i] = Row{}
		for k, tap := range rowInterpolator[at>>26&(rowPhases-1)] {
			for c, z := range &src[int(at>>32)+k] {
				dst[i][c].Re += mulFixed(z.Re, tap[0])
				dst[i][c].Im += mulFixed(z.Im, tap[0])
			}
		}
		at += stride
	}
}

func asFixed(parts []int16) []Fixed {
	return unsafe.Slice((*Fixed)(unsafe.Pointer(unsafe.SliceData(parts))), len(parts)/2)
}
