package main

import (
	"fmt"
	"math"
)

// builder adds loops and complex arithmetic to a machine.
type builder struct {
	machine
	labels int
}

// cvec is a vector of complex numbers, and cptr points at an array of them; both are split in two parts.
type (
	cvec struct{ re, im vec }
	cptr struct{ re, im reg }
)

func (b *builder) vectorBytes() int { return 4 * b.lanes() }

func (b *builder) add(x, y vec) vec { return b.binary(opAdd, x, y) }
func (b *builder) sub(x, y vec) vec { return b.binary(opSub, x, y) }
func (b *builder) mul(x, y vec) vec { return b.binary(opMul, x, y) }

func (b *builder) float(value float32) vec { return b.constant(math.Float32bits(value)) }

// bytesArg reads a count of float32 as a length in bytes.
func (b *builder) bytesArg(name string) reg {
	r := b.arg(name)
	b.shiftLeft(r, 2)
	return r
}

// loop runs body for i = 0, step, … below limit, and at least once.
func (b *builder) loop(limit reg, step int, body func(i reg)) {
	b.loopFrom(b.integer(0), limit, step, body)
}

func (b *builder) loopFrom(i, limit reg, step int, body func(i reg)) {
	b.labels++
	name := fmt.Sprintf("loop%d", b.labels)
	b.label(name)
	body(i)
	b.addImmediate(i, step)
	b.jumpIfLess(i, limit, name)
}

// eachVector runs body with the byte offset of each vector in the argument n.
func (b *builder) eachVector(body func(i reg)) { b.loop(b.bytesArg("n"), b.vectorBytes(), body) }

func (b *builder) complexArg(name string) cptr { return cptr{b.arg(name + "Re"), b.arg(name + "Im")} }

func (b *builder) broadcastComplexArg(name string) cvec {
	return cvec{b.broadcastArg(name + "Re"), b.broadcastArg(name + "Im")}
}

// loadComplex and storeComplex apply the index and offset of where to both parts.
func (b *builder) loadComplex(p cptr, where addr) cvec {
	return cvec{b.load(where.from(p.re)), b.load(where.from(p.im))}
}

func (b *builder) storeComplex(p cptr, where addr, v cvec) {
	b.store(where.from(p.re), v.re)
	b.store(where.from(p.im), v.im)
}

func (a addr) from(base reg) addr {
	a.base = base
	return a
}

func by(index reg) addr { return addr{index: index, scale: 1} }

func (b *builder) advance(p cptr, bytes int) {
	b.addImmediate(p.re, bytes)
	b.addImmediate(p.im, bytes)
}

func (b *builder) advanceBy(p cptr, bytes reg) {
	b.addRegister(p.re, bytes)
	b.addRegister(p.im, bytes)
}

func (b *builder) cadd(x, y cvec) cvec { return cvec{b.add(x.re, y.re), b.add(x.im, y.im)} }
func (b *builder) csub(x, y cvec) cvec { return cvec{b.sub(x.re, y.re), b.sub(x.im, y.im)} }

func (b *builder) cmul(x, y cvec) cvec {
	re := b.mul(x.re, y.re)
	b.mulSub(re, x.im, y.im)
	im := b.mul(x.re, y.im)
	b.mulAdd(im, x.im, y.re)
	return cvec{re, im}
}

func (b *builder) power(x cvec) vec {
	p := b.mul(x.re, x.re)
	b.mulAdd(p, x.im, x.im)
	return p
}
