package main

import "math"

// The kernels that watch many channels at once, in 16 bits; ../rows.go and ../bank.go state their
// contracts. Each half of a lane is a transform of its own, so no pass has to shuffle.

const rowBytes, levelRun, rowTaps = 64, 32, 8

func (b *builder) addFixed(x, y vec) vec { return b.binary(opAddFixed, x, y) }
func (b *builder) subFixed(x, y vec) vec { return b.binary(opSubFixed, x, y) }
func (b *builder) mulFixed(x, y vec) vec { return b.binary(opMulFixed, x, y) }

func (b *builder) caddFixed(x, y cvec) cvec {
	return cvec{b.addFixed(x.re, y.re), b.addFixed(x.im, y.im)}
}

func (b *builder) csubFixed(x, y cvec) cvec {
	return cvec{b.subFixed(x.re, y.re), b.subFixed(x.im, y.im)}
}

// turnFixed multiplies by the complex number at an address, whose parts each fill a word.
func (b *builder) turnFixed(x cvec, by addr) cvec {
	w := cvec{b.broadcast(by), b.broadcast(by.plus(4))}
	return cvec{b.subFixed(b.mulFixed(x.re, w.re), b.mulFixed(x.im, w.im)), b.addFixed(b.mulFixed(x.re, w.im), b.mulFixed(x.im, w.re))}
}

func (b *builder) butterflyFixed(in func(k int) cvec, out func(k int, y cvec)) {
	x0, x2 := in(0), in(2)
	sum02, diff02 := b.caddFixed(x0, x2), b.csubFixed(x0, x2)
	x1, x3 := in(1), in(3)
	sum13, diff13 := b.caddFixed(x1, x3), b.csubFixed(x1, x3)
	out(0, b.caddFixed(sum02, sum13))
	out(2, b.csubFixed(sum02, sum13))
	out(1, cvec{b.addFixed(diff02.re, diff13.im), b.subFixed(diff02.im, diff13.re)})
	out(3, cvec{b.subFixed(diff02.re, diff13.im), b.addFixed(diff02.im, diff13.re)})
}

// A point is a vector of real parts and then one of imaginary parts.
func (b *builder) loadPoint(a addr) cvec { return cvec{b.load(a), b.load(a.plus(b.vectorBytes()))} }

func (b *builder) storePoint(a addr, v cvec) {
	b.store(a, v.re)
	b.store(a.plus(b.vectorBytes()), v.im)
}

// storeTurned returns the way out of a butterfly into the quarters of work, through three twiddles.
func (b *builder) storeTurned(work reg, quarters streams, twiddles addr) func(k int, y cvec) {
	return func(k int, y cvec) {
		if k > 0 {
			y = b.turnFixed(y, twiddles.plus(8*(k-1)))
		}
		b.storePoint(quarters.at(k).from(work), y)
	}
}

func level(b *builder) {
	const rounder = 3 << 22 // adding it leaves the nearest whole number in the low bits
	dst, x, gain, floor, size := b.arg("dst"), b.complexArg("x"), b.broadcastComplexArg("gain"), b.broadcastArg("floor"), b.vectorBytes()
	low := b.constant(0xffff)
	b.loop(b.bytesArg("n"), 4*levelRun, func(i reg) {
		energy := b.power(b.loadComplex(x, by(i)))
		for offset := size; offset < 4*levelRun; offset += size {
			energy = b.add(energy, b.power(b.loadComplex(x, by(i).plus(offset))))
		}
		scale := b.binary(opDiv, b.float(1), b.sqrt(b.add(b.reduce(opAdd, energy), floor)))
		scaled := cvec{b.mul(gain.re, scale), b.mul(gain.im, scale)}
		for offset := 0; offset < 4*levelRun; offset += size {
			v, round := b.cmul(b.loadComplex(x, by(i).plus(offset)), scaled), b.float(rounder)
			b.store(indexed(dst, i).plus(offset), b.binary(opOr, b.binary(opAnd, b.add(v.re, round), low), b.shiftHalf(b.add(v.im, round), true)))
		}
	})
}

func weave(run int) func(b *builder) {
	return func(b *builder) {
		dst, sources, size := b.arg("dst"), [4]reg{b.arg("x0"), b.arg("x1"), b.arg("x2"), b.arg("x3")}, b.vectorBytes()
		b.eachVector(func(i reg) {
			var in [4]vec
			for k, source := range sources {
				in[k] = b.load(indexed(source, i))
			}
			for k, v := range b.interleave(in, run) {
				b.store(at(dst).plus(k*size), v)
			}
			b.addImmediate(dst, 4*size)
		})
	}
}

// resampleRows keeps its position in 32.32 fixed point; the fraction's top 6 bits choose the taps.
func resampleRows(b *builder) {
	dst, src, taps, position, step := b.arg("dst"), b.arg("src"), b.arg("taps"), b.arg("position"), b.arg("step")
	b.loop(b.arg("n"), 1, func(reg) {
		first, phase := b.clone(position), b.clone(position)
		b.shiftRight(first, 32)
		b.shiftLeft(first, 6)
		b.addRegister(first, src)
		b.shiftLeft(phase, 32)
		b.shiftRight(phase, 58)
		b.shiftLeft(phase, 5)
		b.addRegister(phase, taps)
		sums := make([]vec, rowBytes/b.vectorBytes())
		for k := range rowTaps {
			tap := b.broadcast(at(phase).plus(4 * k))
			for part := range sums {
				term := b.mulFixed(b.load(at(first).plus(k*rowBytes+part*b.vectorBytes())), tap)
				if k > 0 {
					term = b.addFixed(sums[part], term)
				}
				sums[part] = term
			}
		}
		for part, sum := range sums {
			b.store(at(dst).plus(part*b.vectorBytes()), sum)
		}
		b.addImmediate(dst, rowBytes)
		b.addRegister(position, step)
	})
}

// bankFirst reads a lane's (re, im) as the real parts of two transforms, and (im, re) as their imaginary parts.
func bankFirst(b *builder) {
	work, rows, table := b.arg("work"), b.arg("rows"), b.arg("table")
	rowQuarter := b.arg("n")
	b.shiftLeft(rowQuarter, 4)
	from, to := b.streamsOf(rowQuarter), b.streamsOf(b.arg("quarter"))
	b.loop(from.one, rowBytes, func(reg) {
		b.butterflyFixed(func(k int) cvec {
			v := b.load(from.at(k).from(rows))
			return b.turnFixed(cvec{v, b.swapHalves(v)}, at(table).plus(8*k))
		}, b.storeTurned(work, to, at(table).plus(32)))
		b.addImmediate(rows, rowBytes)
		b.addImmediate(work, 2*b.vectorBytes())
		b.addImmediate(table, 56)
	})
}

// bankFirstChirp is bankFirst for a reference whose quarters differ by quarter turns. The butterfly then
// comes first, and since it only adds, its imaginary parts are still its real parts swapped.
func bankFirstChirp(b *builder) {
	work, rows, table := b.arg("work"), b.arg("rows"), b.arg("table")
	rowQuarter := b.arg("n")
	b.shiftLeft(rowQuarter, 4)
	from, to := b.streamsOf(rowQuarter), b.streamsOf(b.arg("quarter"))
	b.loop(from.one, 4*rowBytes, func(reg) {
		for i := range 4 {
			in := func(k int) vec { return b.load(from.at(k).from(rows).plus(i * rowBytes)) }
			out := func(m int, re, im vec) {
				k := (m - i) & 3
				b.storePoint(to.at(k).from(work).plus(2*i*b.vectorBytes()), b.turnFixed(cvec{re, im}, at(table).plus(32*i+8*k)))
			}
			x0, x1, x2, x3 := in(0), in(1), in(2), in(3)
			sum02, diff02, sum13, diff13 := b.addFixed(x0, x2), b.subFixed(x0, x2), b.addFixed(x1, x3), b.swapHalves(b.subFixed(x1, x3))
			y0, y2 := b.addFixed(sum02, sum13), b.subFixed(sum02, sum13)
			out(0, y0, b.swapHalves(y0))
			out(2, y2, b.swapHalves(y2))
			y1, y3 := b.addFixed(diff02, diff13), b.subFixed(diff02, diff13)
			out(1, y1, b.swapHalves(y3))
			out(3, y3, b.swapHalves(y1))
		}
		b.addImmediate(rows, 4*rowBytes)
		b.addImmediate(work, 8*b.vectorBytes())
		b.addImmediate(table, 128)
	})
}

func bankPass(b *builder) {
	work, quarters := b.arg("work"), b.streamsOf(b.arg("quarter"))
	b.loop(b.arg("count"), 1, func(reg) {
		twiddles, point := b.arg("twiddles"), 2*b.vectorBytes()
		in := func(k int) cvec { return b.loadPoint(quarters.at(k).from(work)) }
		b.butterflyFixed(in, func(k int, y cvec) { b.storePoint(quarters.at(k).from(work), y) }) // its twiddles are 1
		b.addImmediate(work, point)
		b.loopFrom(b.integer(point), quarters.one, point, func(reg) {
			b.addImmediate(twiddles, 24)
			b.butterflyFixed(in, b.storeTurned(work, quarters, at(twiddles)))
			b.addImmediate(work, point)
		})
		b.addRegister(work, quarters.three)
	})
}

// bankLast is the closing pass of radix 4 or 8, and the cumulative sums of its powers.
func bankLast(radix int) func(b *builder) {
	return func(b *builder) {
		scores, powers, work, size := b.arg("scores"), b.arg("powers"), b.arg("work"), b.vectorBytes()
		clip, drift, peaks := b.broadcastArg("clip"), b.broadcastArg("drift"), b.arg("peaks")
		peak := b.load(at(peaks))
		in := func(k int) cvec { return b.loadPoint(at(work).plus(2 * k * size)) }
		out := func(k int, y cvec) {
			power := b.addFixed(b.mulFixed(y.re, y.re), b.mulFixed(y.im, y.im))
			b.store(at(powers).plus(k*size), power)
			score := b.binary(opSubToZero, b.addFixed(b.load(at(scores).plus(k*size)), b.binary(opMinFixed, power, clip)), drift)
			b.store(at(scores).plus(k*size), score)
			b.assign(peak, b.binary(opMaxFixed, peak, score))
		}
		b.loop(b.arg("count"), 1, func(reg) {
			if radix == 4 {
				b.butterflyFixed(in, out)
			} else {
				b.radix8Fixed(in, out)
			}
			b.addImmediate(work, 2*radix*size)
			b.addImmediate(scores, radix*size)
			b.addImmediate(powers, radix*size)
		})
		b.store(at(peaks), peak)
	}
}

// radix8Fixed makes the even outputs from x[k] + x[k+4] and the odd ones from (x[k] − x[k+4])·e^(−jπk/4).
func (b *builder) radix8Fixed(in func(k int) cvec, out func(k int, y cvec)) {
	half := uint32(math.Round(math.Sqrt2 / 2 * (1 << 15)))
	quarterTurned := func(times int, x, y cvec) cvec { // (x − y)·(−j)^times
		if times == 0 {
			return b.csubFixed(x, y)
		}
		return cvec{b.subFixed(x.im, y.im), b.subFixed(y.re, x.re)}
	}
	b.butterflyFixed(func(k int) cvec { return b.caddFixed(in(k), in(k+4)) }, func(k int, y cvec) { out(2*k, y) })
	b.butterflyFixed(func(k int) cvec {
		x, y := in(k), in(k+4)
		if k%2 == 0 {
			return quarterTurned(k/2, x, y)
		}
		d, scale := quarterTurned(k/2, x, y), b.constant(half<<16|half)
		return cvec{b.mulFixed(b.addFixed(d.re, d.im), scale), b.mulFixed(b.subFixed(d.im, d.re), scale)}
	}, func(k int, y cvec) { out(2*k+1, y) })
}
