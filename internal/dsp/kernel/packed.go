package kernel

import "math"

// Packed is a complex number in two bfloat16, the real part on top: float32's range, with rounding noise
// 55 dB below the number itself. It halves the memory, and the time, of spectra that do not fit a cache.
type Packed uint32

// PackOne rounds a finite z.
func PackOne(z complex64) Packed {
	const half = 1 << 15
	return Packed((math.Float32bits(real(z))+half)&0xffff0000 | (math.Float32bits(imag(z))+half)>>16)
}

func (p Packed) value() complex64 {
	return complex(math.Float32frombits(uint32(p)&0xffff0000), math.Float32frombits(uint32(p)<<16))
}

// Pack stores all of x in dst.
func Pack(dst []Packed, x Vec) {
	n := whole(x.Len())
	if n > 0 {
		active.pack(bytesOf(dst, n), x.re, x.im, n)
	}
	for i := n; i < x.Len(); i++ {
		dst[i] = PackOne(x.At(i))
	}
}

// Unpack fills dst from x.
func Unpack(dst Vec, x []Packed) {
	n := whole(dst.Len())
	if n > 0 {
		active.unpack(dst.re, dst.im, bytesOf(x, n), n)
	}
	for i := n; i < dst.Len(); i++ {
		dst.Set(i, x[i].value())
	}
}

// Filter sets dst[i] = x[i]·gains[i]: a zero-phase filter, applied to a spectrum.
func Filter(dst Vec, x []Packed, gains []float32) {
	n := whole(dst.Len())
	if n > 0 {
		active.filter(dst.re, dst.im, bytesOf(x, n), first(gains, n), n)
	}
	for i := n; i < dst.Len(); i++ {
		z := x[i].value()
		dst.Set(i, complex(real(z)*gains[i], imag(z)*gains[i]))
	}
}

// AddFiltered is Filter that adds to dst.
func AddFiltered(dst Vec, x []Packed, gains []float32) {
	n := whole(dst.Len())
	if n > 0 {
		active.addFiltered(dst.re, dst.im, bytesOf(x, n), first(gains, n), n)
	}
	for i := n; i < dst.Len(); i++ {
		z := x[i].value()
		dst.Set(i, dst.At(i)+complex(real(z)*gains[i], imag(z)*gains[i]))
	}
}
