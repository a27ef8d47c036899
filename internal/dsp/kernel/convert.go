package kernel

import (
	"math"
	"unsafe"
)

// ConvertInt8 sets dst[i] = int8(src[i])·scale.
func ConvertInt8(dst []float32, src []byte, scale float32) {
	n := whole(len(dst))
	if n > 0 {
		active.convertInt8(&dst[0], first(src, n), n, 0, scale)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = float32(int8(src[i])) * scale
	}
}

// ConvertUint8 sets dst[i] = (src[i] − 127.5)·scale.
func ConvertUint8(dst []float32, src []byte, scale float32) {
	const zero = 127.5
	n := whole(len(dst))
	if n > 0 {
		active.convertUint8(&dst[0], first(src, n), n, zero, scale)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = (float32(src[i]) - zero) * scale
	}
}

// ConvertInt16 sets dst[i] to the i-th little-endian int16 of src, times scale.
func ConvertInt16(dst []float32, src []byte, scale float32) {
	n := whole(len(dst))
	if n > 0 {
		active.convertInt16(&dst[0], first(src, 2*n), n, 0, scale)
	}
	for i := n; i < len(dst); i++ {
		dst[i] = float32(int16(uint16(src[2*i])|uint16(src[2*i+1])<<8)) * scale
	}
}

// Floats views samples as I, Q, I, Q…, without copying.
func Floats(samples []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(samples))), 2*len(samples))
}

// Split sets dst[i] = src[i]·gain.
func Split(dst Vec, src []complex64, gain float32) {
	n := whole(dst.Len())
	if n > 0 {
		active.split(dst.re, dst.im, first(Floats(src), 2*n), n, gain)
	}
	for i := n; i < dst.Len(); i++ {
		dst.Set(i, complex(real(src[i])*gain, imag(src[i])*gain))
	}
}

// MaxAbs returns the largest magnitude in x. It is NaN or +Inf when x holds a value that is not finite.
func MaxAbs(x []float32) float32 {
	var top uint32
	n := whole(len(x))
	if n > 0 {
		top = math.Float32bits(active.maxAbs(&x[0], n))
	}
	for _, v := range x[n:] {
		top = max(top, math.Float32bits(v)&^(1<<31))
	}
	return math.Float32frombits(top)
}
