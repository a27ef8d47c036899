package main

// The kernels other than the FFT. Their Go twins in the parent folder state each contract.

func mul(b *builder) {
	dst, x, y := b.complexArg("dst"), b.complexArg("x"), b.complexArg("y")
	b.eachVector(func(i reg) {
		b.storeComplex(dst, by(i), b.cmul(b.loadComplex(x, by(i)), b.loadComplex(y, by(i))))
	})
}

func pack(b *builder) {
	dst, x, half, top := b.arg("dst"), b.complexArg("x"), b.constant(1<<15), b.constant(0xffff0000)
	b.eachVector(func(i reg) {
		v := b.loadComplex(x, by(i))
		b.store(indexed(dst, i), b.binary(opOr, b.binary(opAnd, b.binary(opAddBits, v.re, half), top), b.shiftHalf(b.binary(opAddBits, v.im, half), false)))
	})
}

// packedArg returns a function that loads from an argument of packed numbers.
func (b *builder) packedArg(name string) func(i reg) cvec {
	x, top := b.arg(name), b.constant(0xffff0000)
	return func(i reg) cvec {
		v := b.load(indexed(x, i))
		return cvec{b.binary(opAnd, v, top), b.shiftHalf(v, true)}
	}
}

func unpack(b *builder) {
	dst, x := b.complexArg("dst"), b.packedArg("x")
	b.eachVector(func(i reg) { b.storeComplex(dst, by(i), x(i)) })
}

func filter(b *builder) {
	dst, x, gains := b.complexArg("dst"), b.packedArg("x"), b.arg("gains")
	b.eachVector(func(i reg) {
		v, gain := x(i), b.load(indexed(gains, i))
		b.storeComplex(dst, by(i), cvec{b.mul(v.re, gain), b.mul(v.im, gain)})
	})
}

func addFiltered(b *builder) {
	dst, x, gains := b.complexArg("dst"), b.packedArg("x"), b.arg("gains")
	b.eachVector(func(i reg) {
		sum, v, gain := b.loadComplex(dst, by(i)), x(i), b.load(indexed(gains, i))
		b.mulAdd(sum.re, v.re, gain)
		b.mulAdd(sum.im, v.im, gain)
		b.storeComplex(dst, by(i), sum)
	})
}

func scale(b *builder) {
	dst, x, gain := b.complexArg("dst"), b.complexArg("x"), b.broadcastComplexArg("gain")
	b.eachVector(func(i reg) {
		b.storeComplex(dst, by(i), b.cmul(b.loadComplex(x, by(i)), gain))
	})
}

func addScaled(b *builder) {
	dst, x, gain := b.complexArg("dst"), b.complexArg("x"), b.broadcastComplexArg("gain")
	b.eachVector(func(i reg) {
		b.storeComplex(dst, by(i), b.cadd(b.loadComplex(dst, by(i)), b.cmul(b.loadComplex(x, by(i)), gain)))
	})
}

// rotate reads its first phasors from dst, which spares the caller a buffer.
func rotate(b *builder) {
	dst, x, step := b.complexArg("dst"), b.complexArg("x"), b.broadcastComplexArg("step")
	phasor := b.loadComplex(dst, addr{})
	b.eachVector(func(i reg) {
		b.storeComplex(dst, by(i), b.cmul(b.loadComplex(x, by(i)), phasor))
		next := b.cmul(phasor, step)
		b.assign(phasor.re, next.re)
		b.assign(phasor.im, next.im)
	})
}

func dot(b *builder) {
	x, y := b.complexArg("x"), b.complexArg("y")
	reRe, imIm, imRe, reIm := b.float(0), b.float(0), b.float(0), b.float(0)
	b.eachVector(func(i reg) {
		u, v := b.loadComplex(x, by(i)), b.loadComplex(y, by(i))
		b.mulAdd(reRe, u.re, v.re)
		b.mulAdd(imIm, u.im, v.im)
		b.mulAdd(imRe, u.im, v.re)
		b.mulAdd(reIm, u.re, v.im)
	})
	b.returnLane("re", b.reduce(opAdd, b.add(reRe, imIm)))
	b.returnLane("im", b.reduce(opAdd, b.sub(imRe, reIm)))
}

func power(b *builder) {
	dst, x := b.arg("dst"), b.complexArg("x")
	sum, peak := b.float(0), b.float(0)
	b.eachVector(func(i reg) {
		p := b.power(b.loadComplex(x, by(i)))
		b.store(indexed(dst, i), p)
		b.assign(sum, b.add(sum, p))
		b.assign(peak, b.binary(opMax, peak, p))
	})
	b.returnLane("sum", b.reduce(opAdd, sum))
	b.returnLane("peak", b.reduce(opMax, peak))
}

func skipBelow(b *builder) {
	x, limit, i := b.arg("x"), b.broadcastArg("limit"), b.integer(0)
	b.loopFrom(i, b.bytesArg("n"), b.vectorBytes(), func(reg) {
		b.jumpIfAnyAbove(b.load(indexed(x, i)), limit, "found")
	})
	b.label("found")
	b.shiftRight(i, 2)
	b.returnInt("skipped", i)
}

// resample keeps its position in 32.32 fixed point; the fraction's top 8 bits choose 16 taps.
func resample(b *builder) {
	dst, x, taps := b.complexArg("dst"), b.complexArg("x"), b.arg("taps")
	position, step := b.arg("position"), b.arg("step")
	b.loop(b.bytesArg("n"), 4, func(i reg) {
		first, row := b.clone(position), b.clone(position)
		b.shiftRight(first, 32)
		b.shiftLeft(row, 32)
		b.shiftRight(row, 56)
		b.shiftLeft(row, 6)
		var sum cvec
		for offset := 0; offset < 64; offset += b.vectorBytes() {
			h := b.load(indexed(taps, row).plus(offset))
			v := b.loadComplex(x, addr{index: first, scale: 4, offset: offset})
			if offset == 0 {
				sum = cvec{b.mul(v.re, h), b.mul(v.im, h)}
				continue
			}
			b.mulAdd(sum.re, v.re, h)
			b.mulAdd(sum.im, v.im, h)
		}
		b.storeLane(indexed(dst.re, i), b.reduce(opAdd, sum.re))
		b.storeLane(indexed(dst.im, i), b.reduce(opAdd, sum.im))
		b.addRegister(position, step)
	})
}

func split(b *builder) {
	dst, x, gain := b.complexArg("dst"), b.arg("x"), b.broadcastArg("gain")
	b.eachVector(func(i reg) {
		pair := addr{base: x, index: i, scale: 2}
		re, im := b.unzip(b.load(pair), b.load(pair.plus(b.vectorBytes())))
		b.storeComplex(dst, by(i), cvec{b.mul(re, gain), b.mul(im, gain)})
	})
}

func convert(t sampleType, sampleBytes int) func(b *builder) {
	return func(b *builder) {
		dst, x, zero, scale := b.arg("dst"), b.arg("x"), b.broadcastArg("zero"), b.broadcastArg("scale")
		b.eachVector(func(i reg) {
			b.store(indexed(dst, i), b.mul(b.sub(b.loadSamples(at(x), t), zero), scale))
			b.addImmediate(x, sampleBytes*b.lanes())
		})
	}
}

func maxAbs(b *builder) {
	x, magnitude, peak := b.arg("x"), b.constant(1<<31-1), b.float(0)
	b.eachVector(func(i reg) {
		b.assign(peak, b.binary(opMaxBits, peak, b.binary(opAnd, b.load(indexed(x, i)), magnitude)))
	})
	b.returnLane("peak", b.reduce(opMaxBits, peak))
}
