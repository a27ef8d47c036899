package kernel

import "math"

// Mul sets dst[i] = x[i]·y[i]; with a downchirp for y, it dechirps. dst may be x or y.
func Mul(dst, x, y Vec) {
	n := whole(dst.Len())
	if n > 0 {
		active.mul(&dst.Re[0], first(dst.Im, n), first(x.Re, n), first(x.Im, n), first(y.Re, n), first(y.Im, n), n)
	}
	for i := n; i < dst.Len(); i++ {
		xr, xi, yr, yi := x.Re[i], x.Im[i], y.Re[i], y.Im[i]
		dst.Re[i], dst.Im[i] = xr*yr-xi*yi, xr*yi+xi*yr
	}
}

// AddScaled adds x[i]·gain to dst[i].
func AddScaled(dst, x Vec, gain complex64) {
	n, gr, gi := whole(dst.Len()), real(gain), imag(gain)
	if n > 0 {
		active.addScaled(&dst.Re[0], first(dst.Im, n), first(x.Re, n), first(x.Im, n), n, gr, gi)
	}
	for i := n; i < dst.Len(); i++ {
		xr, xi := x.Re[i], x.Im[i]
		dst.Re[i] += xr*gr - xi*gi
		dst.Im[i] += xr*gi + xi*gr
	}
}

// Dot returns Σ x[i]·conj(y[i]).
func Dot(x, y Vec) complex64 {
	var re, im float32
	n := whole(x.Len())
	if n > 0 {
		re, im = active.dot(&x.Re[0], first(x.Im, n), first(y.Re, n), first(y.Im, n), n)
	}
	for i := n; i < x.Len(); i++ {
		re += x.Re[i]*y.Re[i] + x.Im[i]*y.Im[i]
		im += x.Im[i]*y.Re[i] - x.Re[i]*y.Im[i]
	}
	return complex(re, im)
}

// Phasor returns e^(j2π·turns).
func Phasor(turns float64) complex128 {
	sin, cos := math.Sincos(2 * math.Pi * (turns - math.Round(turns)))
	return complex(cos, sin)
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
		active.rotate(&dst.Re[done], first(dst.Im[done:], n), first(x.Re[done:], n), first(x.Im[done:], n), n,
			float32(real(stride)), float32(imag(stride)))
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
