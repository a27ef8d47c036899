// Package kernel holds the hot loops, in float32.
//
// Each kernel runs assembly, chosen for the CPU at start-up, over whole vectors, and its pure-Go
// twin over what is left. The build tag purego leaves only the twins. No kernel allocates or keeps
// state, so any may run at once on separate data.
package kernel

//go:generate go -C gen run . -out ../kernels_amd64.s

import (
	"os"
	"strings"
	"unsafe"
)

// setGo has no assembly: with no lanes, the twins get all of the work.
var setGo = set{name: "Go"}

// usable lists the sets that this CPU can run, the fastest first.
var usable = append(assemblySets(), &setGo)

var active = choose(os.Getenv("DECHIRP_KERNELS"))

func choose(name string) *set {
	for _, s := range usable {
		if strings.EqualFold(s.name, name) {
			return s
		}
	}
	return usable[0]
}

// Name says which kernels run: AVX512, AVX2, NEON or Go.
func Name() string { return active.name }

// whole returns how many of n elements the assembly takes.
func whole(n int) int { return n & -active.lanes }

// Vec is an array of complex numbers with the parts kept apart, so that arithmetic needs no shuffles.
// It is four words, and not two slices, which lets the compiler keep it in registers.
type Vec struct {
	re, im           *float32
	length, capacity int
}

// NewVec returns n zeros, aligned to cache lines.
func NewVec(n int) Vec {
	const stagger = 80 // keeps the parts of a power-of-two array out of the same cache sets
	imStart := (n+15)&^15 + stagger
	all := NewFloats(imStart + n + 1) // an empty slice at the end must still point inside
	return Vec{&all[0], &all[imStart], n, n}
}

// NewFloats returns n zeros, aligned to a cache line.
func NewFloats(n int) []float32 {
	all := make([]float32, n+16)
	if n >= 16<<10 {
		preferHugePages(all)
	}
	skip := int(-uintptr(unsafe.Pointer(&all[0])) % 64 / 4)
	return all[skip : skip+n : skip+n]
}

// Len returns the number of elements.
func (v Vec) Len() int { return v.length }

// Cap returns the number of elements that v can be sliced to.
func (v Vec) Cap() int { return v.capacity }

// Re returns the real parts.
func (v Vec) Re() []float32 { return unsafe.Slice(v.re, v.length) }

// Im returns the imaginary parts.
func (v Vec) Im() []float32 { return unsafe.Slice(v.im, v.length) }

const outOfRange = "kernel: index out of range"

func ahead(p *float32, i int) *float32 { return (*float32)(unsafe.Add(unsafe.Pointer(p), 4*i)) }

// Slice returns elements from up to, not including, to.
func (v Vec) Slice(from, to int) Vec {
	if uint(to) > uint(v.capacity) || uint(from) > uint(to) {
		panic(outOfRange)
	}
	return Vec{ahead(v.re, from), ahead(v.im, from), to - from, v.capacity - from}
}

// From returns the elements from i on.
func (v Vec) From(i int) Vec { return v.Slice(i, v.length) }

// holding returns v, having checked that it has at least n elements for the assembly to touch.
func (v Vec) holding(n int) Vec {
	if uint(n) > uint(v.length) {
		panic(outOfRange)
	}
	return v
}

// At returns element i.
func (v Vec) At(i int) complex64 {
	if uint(i) >= uint(v.length) {
		panic(outOfRange)
	}
	return complex(*ahead(v.re, i), *ahead(v.im, i))
}

// Set stores element i.
func (v Vec) Set(i int, z complex64) {
	if uint(i) >= uint(v.length) {
		panic(outOfRange)
	}
	*ahead(v.re, i), *ahead(v.im, i) = real(z), imag(z)
}

// Swapped exchanges the parts without copying, which gives j·conj(v).
func (v Vec) Swapped() Vec { return Vec{v.im, v.re, v.length, v.capacity} }

// Clear sets every element to zero.
func (v Vec) Clear() {
	clear(v.Re())
	clear(v.Im())
}

// CopyFrom copies as many elements as both hold.
func (v Vec) CopyFrom(src Vec) {
	copy(v.Re(), src.Re())
	copy(v.Im(), src.Im())
}

// Resized returns n elements of any content, reusing v's memory when it is large enough.
func (v Vec) Resized(n int) Vec {
	if n > v.capacity {
		v = NewVec(n + n/4)
	}
	return v.Slice(0, n)
}

// first returns the address of x[0], having checked that x holds n elements.
func first[T any](x []T, n int) *T {
	_ = x[n-1]
	return &x[0]
}
