package kernel

import (
	"math"
	"math/cmplx"
)

// times is x·y in float32; Go's own product goes through float64.
func times(x, y complex64) complex64 {
	return complex(real(x)*real(y)-imag(x)*imag(y), real(x)*imag(y)+imag(x)*real(y))
}

// Mul sets dst[i] = x[i]·y[i]; with a downchirp for y, it dechirps. dst may be x or y.
func Mul(dst, x, y Vec) {
	n := whole(dst.Len())
	if n > 0 {
		active.mul(dst.re, dst.im, x.holding(n).re, x.im, y.holding(n).re, y.im, n)
	}
	for i := n; i < dst.Len(); i++ {
		dst.Set(i, times(x.At(i), y.At(i)))
	}
}

// Scale sets dst[i] = x[i]·gain. dst may be x.
func Scale(dst, x Vec, gain complex64) {
	n := whole(dst.Len())
	if n > 0 {
		active.scale(dst.re, dst.im, x.holding(n).re, x.im, n, real(gain), imag(gain))
	}
	for i := n; i < dst.Len(); i++ {
		dst.Set(i, times(x.At(i), gain))
	}
}

// AddScaled adds x[i]·gain to dst[i].
func AddScaled(dst, x Vec, gain complex64) {
	n := whole(dst.Len())
	if n > 0 {
		active.addScaled(dst.re, dst.im, x.holding(n).re, x.im, n, real(gain), imag(gain))
	}
	for i := n; i < dst.Len(); i++ {
		dst.Set(i, dst.At(i)+times(x.At(i), gain))
	}
}

// Dot returns Σ x[i]·conj(y[i]).
func Dot(x, y Vec) (sum complex64) {
	n := whole(x.Len())
	if n > 0 {
		sum = complex(active.dot(x.re, x.im, y.holding(n).re, y.im, n))
	}
	for i := n; i < x.Len(); i++ {
		z := y.At(i)
		sum += times(x.At(i), complex(real(z), -imag(z)))
	}
	return sum
}

const phasorSteps = 256

var phasors = func() (table [phasorSteps]complex128) {
	for i := range table {
		table[i] = cmplx.Rect(1, 2*math.Pi*float64(i)/phasorSteps)
	}
	return table
}()

// Phasor returns e^(j2π·turns), to about 1e-14: a table's nearest entry, turned on by a Taylor series.
func Phasor(turns float64) complex128 {
	nearest := math.RoundToEven(turns * phasorSteps)
	x := (turns*phasorSteps - nearest) * (2 * math.Pi / phasorSteps)
	xx := x * x
	return phasors[int64(nearest)&(phasorSteps-1)] * complex(1+xx*(-0.5+xx*(1.0/24)), x*(1+xx*(-1.0/6+xx*(1.0/120))))
}

// Rotate sets dst[i] = x[i]·e^(j2π(turns + i·turnsPerSample)), to about 1e-5. dst must not overlap x.
func Rotate(dst, x Vec, turns, turnsPerSample float64) {
	const run = 256 // vectors between fresh phasors, which bounds the drift of the float32 recurrence
	step, done := Phasor(turnsPerSample), 0
	for end := whole(dst.Len()); done < end; {
		n := min(end-done, run*active.lanes)
		start, stride := Phasor(turns+float64(done)*turnsPerSample), complex(1, 0)
		for lane := range active.lanes {
			dst.Set(done+lane, complex64(start*stride))
			stride *= step
		}
		to, from := dst.From(done), x.From(done).holding(n)
		active.rotate(to.re, to.im, from.re, from.im, n, float32(real(stride)), float32(imag(stride)))
		done += n
	}
	if done == dst.Len() {
		return
	}
	phasor := Phasor(turns + float64(done)*turnsPerSample)
	for i := done; i < dst.Len(); i++ {
		dst.Set(i, complex64(complex128(x.At(i))*phasor))
		phasor *= step
	}
}
