package kernel

import (
	"fmt"
	"math/bits"
	"sync"
)

// FFT is a plan for transforms of one length. It is read-only, and may be shared.
//
// It is a radix-4 Stockham FFT. A pass of stride s takes x[q + s·p + k·n/4], k = 0…3, for q < s and
// p < n/4s, and stores output k of their 4-point DFT, times e^(−j2π·kps/n), at y[q + s·(4p + k)].
type FFT struct {
	n      int
	passes []fftPass
}

type fftPass struct {
	stride, radix int
	// twiddles holds, for each p, the real and imaginary parts for k = 1, 2, 3. Where a vector spans
	// several p, each of those six is a whole vector.
	twiddles []float32
	assembly func(dstRe, dstIm, srcRe, srcIm, twiddles *float32, n, stride, count int)
}

var plans [bits.UintSize]struct {
	once sync.Once
	plan *FFT
}

// PlanFFT returns the plan for n points, a power of two.
func PlanFFT(n int) *FFT {
	if n < 2 || n&(n-1) != 0 {
		panic(fmt.Sprintf("kernel: FFT of %d points", n))
	}
	slot := &plans[bits.TrailingZeros(uint(n))]
	slot.once.Do(func() { slot.plan = newFFT(n, active) })
	return slot.plan
}

func newFFT(n int, preferred *set) *FFT {
	cpu := &setGo
	for _, s := range usable { // a quarter of the transform must fill a vector
		if s.lanes <= preferred.lanes && n >= max(32, 4*s.lanes) {
			cpu = s
			break
		}
	}
	f := &FFT{n: n}
	for stride := 1; stride < n; {
		pass, group := fftPass{stride: stride, radix: 4}, 1
		switch left := n / stride; {
		case left == 2:
			pass.radix, pass.assembly = 2, cpu.fftLast2
		case stride == 1:
			pass.assembly, group = cpu.fftStride1, cpu.lanes
		case stride == 4:
			pass.assembly, group = cpu.fftStride4, cpu.lanes
		case left == 4:
			pass.assembly = cpu.fftLast4
		case left == 8 && cpu.lanes > 0:
			pass.radix, pass.assembly = 8, cpu.fftLast8
		default:
			pass.assembly = cpu.fftWide
		}
		pass.twiddles = twiddles(n, stride, max(1, group))
		f.passes = append(f.passes, pass)
		stride *= pass.radix
	}
	return f
}

func twiddles(n, stride, group int) []float32 {
	count, repeat := n/4/stride, 1
	if group > 1 {
		count, repeat = n/4, stride
	}
	table := NewFloats(6 * max(1, count))
	for i := range count {
		w := Phasor(-float64(i/repeat*stride) / float64(n))
		for k, power := range [3]complex128{w, w * w, w * w * w} {
			slot := i/group*6*group + 2*k*group + i%group
			table[slot], table[slot+group] = float32(real(power)), float32(imag(power))
		}
	}
	return table
}

// Forward transforms each run of n points in x: X[k] = Σ x[i]·e^(−j2πik/n).
// It overwrites x and as much of scratch, and returns whichever of them holds the result, and the other.
func (f *FFT) Forward(x, scratch Vec) (result, spare Vec) {
	total := x.Len()
	src, dst, count := x.holding(f.n), scratch.Slice(0, total), total>>bits.TrailingZeros(uint(f.n))
	for i := range f.passes {
		if pass := &f.passes[i]; pass.assembly != nil {
			pass.assembly(dst.re, dst.im, src.re, src.im, &pass.twiddles[0], f.n, pass.stride, count)
		} else {
			for at := 0; at+f.n <= total; at += f.n {
				pass.runGo(dst.Slice(at, at+f.n), src.Slice(at, at+f.n))
			}
		}
		src, dst = dst, src
	}
	return src, dst
}

// Inverse is Forward with the opposite sign in the exponent. It does not divide by n.
func (f *FFT) Inverse(x, scratch Vec) (result, spare Vec) {
	result, spare = f.Forward(x.Swapped(), scratch.Swapped())
	return result.Swapped(), spare.Swapped()
}

func (pass *fftPass) runGo(dst, src Vec) {
	s, part := pass.stride, src.Len()/pass.radix
	if pass.radix == 2 {
		for i := range part {
			a, b := src.At(i), src.At(i+part)
			dst.Set(i, a+b)
			dst.Set(i+part, a-b)
		}
		return
	}
	for p := range part / s {
		w := pass.twiddles[6*p:][:6]
		put := func(i int, re, im, wRe, wIm float32) { dst.Set(i, complex(re*wRe-im*wIm, re*wIm+im*wRe)) }
		for q := range s {
			in, out := q+s*p, q+4*s*p
			x0, x1, x2, x3 := src.At(in), src.At(in+part), src.At(in+2*part), src.At(in+3*part)
			sum02, diff02, sum13, diff13 := x0+x2, x0-x2, x1+x3, x1-x3
			dst.Set(out, sum02+sum13)
			put(out+s, real(diff02)+imag(diff13), imag(diff02)-real(diff13), w[0], w[1])
			put(out+2*s, real(sum02-sum13), imag(sum02-sum13), w[2], w[3])
			put(out+3*s, real(diff02)-imag(diff13), imag(diff02)+real(diff13), w[4], w[5])
		}
	}
}
