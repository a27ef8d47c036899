package iq

import (
	"encoding/binary"
	"math"
	"unsafe"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

type numberKind int

const (
	floating numberKind = iota
	signed
	unsigned // offset binary, with zero half way between the two middle codes
)

// maxSampleBytes is the size of the widest sample, cf64.
const maxSampleBytes = 16

// An encoding is how one value, an I or a Q, is laid out in bytes.
type encoding struct {
	kind       numberKind
	valueBytes int
	bigEndian  bool
}

var hostIsBigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1

func (e encoding) sampleBytes() int { return 2 * e.valueBytes }

// isNative reports whether samples are stored as a complex64 is in memory.
func (e encoding) isNative() bool {
	return e == encoding{kind: floating, valueBytes: 4, bigEndian: hostIsBigEndian}
}

// fullScale is the stored magnitude that stands for 1.
func (e encoding) fullScale() float64 {
	if e.kind == floating {
		return 1
	}
	half := float64(uint64(1) << (8*e.valueBytes - 1))
	if e.kind == unsigned {
		return half - 0.5
	}
	return half
}

// value returns the first value in src, centred on zero but not scaled.
func (e encoding) value(src []byte) float64 {
	var word uint64
	switch {
	case e.bigEndian:
		for _, b := range src[:e.valueBytes] {
			word = word<<8 | uint64(b)
		}
	case e.valueBytes == 8:
		word = binary.LittleEndian.Uint64(src)
	case e.valueBytes == 4:
		word = uint64(binary.LittleEndian.Uint32(src))
	default:
		for i, b := range src[:e.valueBytes] {
			word |= uint64(b) << (8 * i)
		}
	}
	switch {
	case e.kind == signed:
		unusedBits := 64 - 8*e.valueBytes
		return float64(int64(word<<unusedBits) >> unusedBits)
	case e.kind == unsigned:
		return float64(word) - e.fullScale()
	case e.valueBytes == 4:
		return float64(math.Float32frombits(uint32(word)))
	default:
		return math.Float64frombits(word)
	}
}

// decode fills dst with the values in src, times scale.
func (e encoding) decode(dst []float32, src []byte, scale float64) {
	switch e {
	case encoding{kind: signed, valueBytes: 1}:
		kernel.ConvertInt8(dst, src, float32(scale))
	case encoding{kind: unsigned, valueBytes: 1}:
		kernel.ConvertUint8(dst, src, float32(scale))
	case encoding{kind: signed, valueBytes: 2}:
		kernel.ConvertInt16(dst, src, float32(scale))
	default:
		for i := range dst {
			dst[i] = float32(e.value(src[i*e.valueBytes:]) * scale)
		}
	}
}

// encode stores src in dst. Integers are rounded and saturated, and take NaN as zero.
func (e encoding) encode(dst []byte, src []float32) {
	fullScale := e.fullScale()
	for i, v := range src {
		x := float64(v)
		if e.kind != floating && math.IsNaN(x) {
			x = 0
		}
		var word uint64
		switch {
		case e.kind == signed:
			word = uint64(int64(max(-fullScale, min(math.Round(x*fullScale), fullScale-1))))
		case e.kind == unsigned:
			word = uint64(max(0, min(math.Round((x+1)*fullScale), 2*fullScale)))
		case e.valueBytes == 4:
			word = uint64(math.Float32bits(v))
		default:
			word = math.Float64bits(x)
		}
		out := dst[i*e.valueBytes:][:e.valueBytes]
		for j := range out {
			if e.bigEndian {
				j = len(out) - 1 - j
			}
			out[j] = byte(word)
			word >>= 8
		}
	}
}

// valuesOf views samples as I, Q, I, Q, … without copying them.
func valuesOf(samples []complex64) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(samples))), 2*len(samples))
}

// bytesOf views the memory of samples without copying it.
func bytesOf(samples []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), 8*len(samples))
}
