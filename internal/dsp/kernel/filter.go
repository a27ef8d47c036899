package kernel

import "math"

const (
	// ResampleTaps is the length of Resample's filter: it reads that many samples around each position.
	ResampleTaps   = 16
	resamplePhases = 256
)

// interpolator holds a windowed sinc for the middle of each 1/256 of a sample.
var interpolator = func() []float32 {
	taps := NewFloats(resamplePhases * ResampleTaps)
	for i := range taps {
		t := float64(i%ResampleTaps-(ResampleTaps/2-1)) - (float64(i/ResampleTaps)+0.5)/resamplePhases
		taps[i] = float32(math.Sin(math.Pi*t) / (math.Pi * t) * Kaiser(t/(ResampleTaps/2), 5.5))
	}
	return taps
}()

// Kaiser returns the Kaiser window at x, from −1 to 1: I0(β·√(1 − x²)) / I0(β).
func Kaiser(x, beta float64) float64 {
	besselI0 := func(z float64) float64 {
		sum := 1.0
		for k, term := 1.0, 1.0; term > 1e-12*sum; k++ {
			term *= z * z / (4 * k * k)
			sum += term
		}
		return sum
	}
	return besselI0(beta*math.Sqrt(max(0, 1-x*x))) / besselI0(beta)
}

// Resample sets dst[i] to x at the fractional index position + i·step, to within −48 dB for a signal
// inside ±0.38 of x's rate. Every such index needs ResampleTaps/2 samples of x on both sides.
func Resample(dst, x Vec, position, step float64) {
	n := dst.Len()
	if n == 0 {
		return
	}
	const one = 1 << 32
	at, stride := int64((position-(ResampleTaps/2-1))*one), int64(math.Round(step*one))
	x = x.From(int(at >> 32)) // panics here, and not in the assembly, on a position out of range
	at &= one - 1
	if active.lanes > 0 {
		need := int((at+int64(n-1)*stride)>>32) + ResampleTaps
		active.resample(dst.re, dst.im, x.holding(need).re, x.im, &interpolator[0], n, int(at), int(stride))
		return
	}
	for i := range n {
		taps, near := interpolator[int(at>>24&0xff)*ResampleTaps:][:ResampleTaps], x.From(int(at>>32))
		var re, im float32
		for k, h := range taps {
			z := near.At(k)
			re, im = re+real(z)*h, im+imag(z)*h
		}
		dst.Set(i, complex(re, im))
		at += stride
	}
}
