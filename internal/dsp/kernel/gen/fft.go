package main

import "math"

// The passes of a Stockham FFT; ../fft.go gives the formula and the twiddles' layout.
// Each reads its inputs a quarter (or a half, or an eighth) of a transform apart, and runs over count transforms.

// streams addresses four arrays that lie a stride apart.
type streams struct{ one, three reg }

func (b *builder) streamsOf(stride reg) streams {
	three := b.clone(stride)
	b.addRegister(three, stride)
	b.addRegister(three, stride)
	return streams{stride, three}
}

func (s streams) at(k int) addr {
	return [4]addr{{}, by(s.one), {index: s.one, scale: 2}, by(s.three)}[k]
}

// butterfly is the 4-point DFT of in(0) … in(3). It asks for the inputs in pairs, to spare registers.
func (b *builder) butterfly(in func(k int) cvec, out func(k int, y cvec)) {
	x0, x2 := in(0), in(2)
	sum02, diff02 := b.cadd(x0, x2), b.csub(x0, x2)
	x1, x3 := in(1), in(3)
	sum13, diff13 := b.cadd(x1, x3), b.csub(x1, x3)
	out(0, b.cadd(sum02, sum13))
	out(2, b.csub(sum02, sum13))
	out(1, cvec{b.add(diff02.re, diff13.im), b.sub(diff02.im, diff13.re)})
	out(3, cvec{b.sub(diff02.re, diff13.im), b.add(diff02.im, diff13.re)})
}

// fftNarrow is a pass whose stride, run, is shorter than a vector, so that its outputs interleave.
func fftNarrow(run int) func(b *builder) {
	return func(b *builder) {
		dst, src, size := b.complexArg("dst"), b.complexArg("src"), b.vectorBytes()
		quarters := b.streamsOf(b.arg("n")) // n/4 floats are n bytes
		b.loop(b.arg("count"), 1, func(reg) {
			twiddles := b.arg("twiddles")
			b.loop(quarters.one, size, func(reg) {
				var re, im [4]vec
				b.butterfly(func(k int) cvec { return b.loadComplex(src, quarters.at(k)) }, func(k int, y cvec) {
					if k > 0 {
						w := at(twiddles).plus(2 * (k - 1) * size)
						y = b.cmul(y, cvec{b.load(w), b.load(w.plus(size))})
					}
					re[k], im[k] = y.re, y.im
				})
				for k, v := range b.interleave(re, run) {
					b.store(at(dst.re).plus(k*size), v)
				}
				for k, v := range b.interleave(im, run) {
					b.store(at(dst.im).plus(k*size), v)
				}
				b.advance(src, size)
				b.advance(dst, 4*size)
				b.addImmediate(twiddles, 6*size)
			})
			b.advanceBy(src, quarters.three)
		})
	}
}

// fftWide is a pass whose stride is whole vectors, so that one twiddle serves all lanes.
func fftWide(b *builder) {
	dst, src, size := b.complexArg("dst"), b.complexArg("src"), b.vectorBytes()
	quarters, strides := b.streamsOf(b.arg("n")), b.streamsOf(b.bytesArg("stride"))
	b.loop(b.arg("count"), 1, func(reg) {
		twiddles, done := b.arg("twiddles"), b.integer(0)
		b.label("group")
		twiddle := func(k int) cvec {
			return cvec{b.broadcast(at(twiddles).plus(8 * (k - 1))), b.broadcast(at(twiddles).plus(8*k - 4))}
		}
		if b.vectorRegisters() >= 32 {
			held := [4]cvec{1: twiddle(1), 2: twiddle(2), 3: twiddle(3)}
			twiddle = func(k int) cvec { return held[k] }
		}
		b.loop(strides.one, size, func(reg) {
			b.butterfly(func(k int) cvec { return b.loadComplex(src, quarters.at(k)) }, func(k int, y cvec) {
				if k > 0 {
					y = b.cmul(y, twiddle(k))
				}
				b.storeComplex(dst, strides.at(k), y)
			})
			b.advance(src, size)
			b.advance(dst, size)
		})
		b.advanceBy(dst, strides.three)
		b.addImmediate(twiddles, 24)
		b.addRegister(done, strides.one)
		b.jumpIfLess(done, quarters.one, "group")
		b.advanceBy(src, quarters.three)
	})
}

// fftLast is a closing pass of radix 2, 4 or 8, which needs no twiddles.
func fftLast(radix int) func(b *builder) {
	return func(b *builder) {
		dst, src, size := b.complexArg("dst"), b.complexArg("src"), b.vectorBytes()
		stride := b.bytesArg("stride")
		parts := b.streamsOf(stride)
		rest := parts.three
		body := func() {
			b.butterfly(func(k int) cvec { return b.loadComplex(src, parts.at(k)) },
				func(k int, y cvec) { b.storeComplex(dst, parts.at(k), y) })
		}
		switch radix {
		case 2:
			rest = stride
			body = func() {
				x0, x1 := b.loadComplex(src, parts.at(0)), b.loadComplex(src, parts.at(1))
				b.storeComplex(dst, parts.at(0), b.cadd(x0, x1))
				b.storeComplex(dst, parts.at(1), b.csub(x0, x1))
			}
		case 8:
			rest, body = b.radix8(dst, src, parts)
		}
		b.loop(b.arg("count"), 1, func(reg) {
			b.loop(stride, size, func(reg) {
				body()
				b.advance(src, size)
				b.advance(dst, size)
			})
			b.advanceBy(src, rest)
			b.advanceBy(dst, rest)
		})
	}
}

// radix8 makes the even outputs from x[k] + x[k+4] and the odd ones from (x[k] − x[k+4])·e^(−jπk/4).
// It also returns seven strides.
func (b *builder) radix8(dst, src cptr, parts streams) (reg, func()) {
	five := b.clone(parts.one)
	b.shiftLeft(five, 2)
	seven := b.clone(five)
	b.addRegister(five, parts.one)
	b.addRegister(seven, parts.three)
	part := [8]addr{parts.at(0), parts.at(1), parts.at(2), parts.at(3),
		{index: parts.one, scale: 4}, by(five), {index: parts.three, scale: 2}, by(seven)}
	plus, minus := b.float(math.Sqrt2/2), b.float(-math.Sqrt2/2)
	return seven, func() {
		in := func(k int) cvec { return b.loadComplex(src, part[k]) }
		if b.vectorRegisters() >= 32 {
			var held [8]cvec
			for k := range held {
				held[k] = in(k)
			}
			in = func(k int) cvec { return held[k] }
		}
		b.butterfly(func(k int) cvec { return b.cadd(in(k), in(k+4)) },
			func(k int, y cvec) { b.storeComplex(dst, part[2*k], y) })
		b.butterfly(func(k int) cvec {
			x, y := in(k), in(k+4)
			if k == 2 {
				return cvec{b.sub(x.im, y.im), b.sub(y.re, x.re)}
			}
			d := b.csub(x, y)
			switch k {
			case 1:
				return cvec{b.mul(b.add(d.re, d.im), plus), b.mul(b.sub(d.im, d.re), plus)}
			case 3:
				return cvec{b.mul(b.sub(d.im, d.re), plus), b.mul(b.add(d.re, d.im), minus)}
			}
			return d
		}, func(k int, y cvec) { b.storeComplex(dst, part[2*k+1], y) })
	}
}
