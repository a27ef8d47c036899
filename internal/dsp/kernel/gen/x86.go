package main

import (
	"fmt"
	"strings"

	avo "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	avoreg "github.com/mmcloughlin/avo/reg"
)

// x86 emits AVX2+FMA (8 lanes) or AVX-512 (16 lanes) through avo.
type x86 struct {
	width   int
	regs    []avoreg.GPVirtual
	vecs    []avoreg.VecVirtual
	indices map[string]operand.Mem
}

func (m *x86) lanes() int           { return m.width }
func (m *x86) vectorRegisters() int { return 2 * m.width }
func (m *x86) wide() bool           { return m.width == 16 }

func (m *x86) newReg() reg {
	m.regs = append(m.regs, avo.GP64())
	return reg(len(m.regs) - 1)
}

func (m *x86) newVec() vec {
	if m.wide() {
		m.vecs = append(m.vecs, avo.ZMM())
	} else {
		m.vecs = append(m.vecs, avo.YMM())
	}
	return vec(len(m.vecs) - 1)
}

// define emits an instruction whose last operand is a new vector.
func (m *x86) define(emit func(dst avoreg.VecVirtual)) vec {
	v := m.newVec()
	emit(m.vecs[v])
	return v
}

func (m *x86) mem(a addr) operand.Mem {
	mem := operand.Mem{Base: m.regs[a.base], Disp: a.offset}
	if a.scale != 0 {
		mem.Index, mem.Scale = m.regs[a.index], uint8(a.scale)
	}
	return mem
}

func (m *x86) begin(name string, params, results []param) {
	avo.TEXT(name, avo.NOSPLIT, "func"+signature(params, results))
}

func (m *x86) end() {
	avo.VZEROUPPER()
	avo.RET()
}

func (m *x86) arg(name string) reg {
	r := m.newReg()
	avo.Load(avo.Param(name), m.regs[r])
	return r
}

func (m *x86) broadcastArg(name string) vec {
	slot := must(avo.Param(name).Resolve())
	return m.define(func(d avoreg.VecVirtual) { avo.VBROADCASTSS(slot.Addr, d) })
}

func (m *x86) returnInt(name string, r reg) { avo.Store(m.regs[r], avo.Return(name)) }

func (m *x86) returnLane(name string, v vec) {
	avo.VMOVSS(m.vecs[v].AsX(), must(avo.Return(name).Resolve()).Addr)
}

func (m *x86) integer(value int) reg {
	r := m.newReg()
	avo.MOVQ(operand.U32(value), m.regs[r])
	return r
}

func (m *x86) clone(src reg) reg {
	r := m.newReg()
	avo.MOVQ(m.regs[src], m.regs[r])
	return r
}

func (m *x86) addImmediate(r reg, value int) { avo.ADDQ(operand.U32(value), m.regs[r]) }
func (m *x86) addRegister(r, other reg)      { avo.ADDQ(m.regs[other], m.regs[r]) }
func (m *x86) shiftLeft(r reg, bits int)     { avo.SHLQ(operand.U8(bits), m.regs[r]) }
func (m *x86) shiftRight(r reg, bits int)    { avo.SHRQ(operand.U8(bits), m.regs[r]) }
func (m *x86) label(name string)             { avo.Label(name) }

func (m *x86) jumpIfLess(a, b reg, label string) {
	avo.CMPQ(m.regs[a], m.regs[b])
	avo.JLT(operand.LabelRef(label))
}

func (m *x86) jumpIfAnyAbove(v, limit vec, label string) {
	const greater = operand.U8(0x1e)
	if m.wide() {
		mask := avo.K()
		avo.VCMPPS(greater, m.vecs[limit], m.vecs[v], mask)
		avo.KORTESTW(mask, mask)
	} else {
		mask := avo.YMM()
		avo.VCMPPS(greater, m.vecs[limit], m.vecs[v], mask)
		avo.VTESTPS(mask, mask)
	}
	avo.JNE(operand.LabelRef(label))
}

// table returns read-only data that holds the given words.
func (m *x86) table(words ...uint32) operand.Mem {
	key := fmt.Sprint(words)
	if mem, ok := m.indices[key]; ok {
		return mem
	}
	mem := avo.GLOBL(fmt.Sprintf("table%d_%d", m.width, len(m.indices)), avo.RODATA|avo.NOPTR)
	for i, word := range words {
		avo.DATA(4*i, operand.U32(word))
	}
	m.indices[key] = mem
	return mem
}

func (m *x86) constant(bits uint32) vec {
	mem := m.table(bits)
	return m.define(func(d avoreg.VecVirtual) { avo.VBROADCASTSS(mem, d) })
}

func (m *x86) load(a addr) vec {
	return m.define(func(d avoreg.VecVirtual) { avo.VMOVUPS(m.mem(a), d) })
}

func (m *x86) loadSamples(a addr, t sampleType) vec {
	widen := map[sampleType]func(...operand.Op){
		int8Samples: avo.VPMOVSXBD, uint8Samples: avo.VPMOVZXBD, int16Samples: avo.VPMOVSXWD,
	}[t]
	return m.define(func(d avoreg.VecVirtual) {
		widen(m.mem(a), d)
		avo.VCVTDQ2PS(d, d)
	})
}

func (m *x86) broadcast(a addr) vec {
	return m.define(func(d avoreg.VecVirtual) { avo.VBROADCASTSS(m.mem(a), d) })
}

func (m *x86) store(a addr, v vec)     { avo.VMOVUPS(m.vecs[v], m.mem(a)) }
func (m *x86) storeLane(a addr, v vec) { avo.VMOVSS(m.vecs[v].AsX(), m.mem(a)) }
func (m *x86) assign(dst, src vec)     { avo.VMOVAPS(m.vecs[src], m.vecs[dst]) }
func (m *x86) mulAdd(acc, a, b vec)    { avo.VFMADD231PS(m.vecs[b], m.vecs[a], m.vecs[acc]) }
func (m *x86) mulSub(acc, a, b vec)    { avo.VFNMADD231PS(m.vecs[b], m.vecs[a], m.vecs[acc]) }

func (m *x86) binary(op vectorOp, a, b vec) vec {
	emit := map[vectorOp]func(...operand.Op){
		opAdd: avo.VADDPS, opSub: avo.VSUBPS, opMul: avo.VMULPS, opDiv: avo.VDIVPS,
		opMin: avo.VMINPS, opMax: avo.VMAXPS, opMaxBits: avo.VPMAXUD,
		opAddBits: avo.VPADDD, opAnd: avo.VANDPS, opOr: avo.VORPS,
		opAddFixed: avo.VPADDW, opSubFixed: avo.VPSUBW, opMulFixed: avo.VPMULHRSW,
		opMinFixed: avo.VPMINUW, opMaxFixed: avo.VPMAXUW, opSubToZero: avo.VPSUBUSW,
	}[op]
	return m.define(func(d avoreg.VecVirtual) { emit(m.vecs[b], m.vecs[a], d) })
}

func (m *x86) shiftHalf(v vec, up bool) vec {
	emit := avo.VPSRLD
	if up {
		emit = avo.VPSLLD
	}
	return m.define(func(d avoreg.VecVirtual) { emit(operand.U8(16), m.vecs[v], d) })
}

func (m *x86) swapHalves(v vec) vec {
	if m.wide() {
		return m.define(func(d avoreg.VecVirtual) { avo.VPROLD(operand.U8(16), m.vecs[v], d) })
	}
	order := m.table(0x01000302, 0x05040706, 0x09080b0a, 0x0d0c0f0e, 0x01000302, 0x05040706, 0x09080b0a, 0x0d0c0f0e)
	return m.define(func(d avoreg.VecVirtual) { avo.VPSHUFB(order, m.vecs[v], d) })
}

func (m *x86) sqrt(v vec) vec {
	return m.define(func(d avoreg.VecVirtual) { avo.VSQRTPS(m.vecs[v], d) })
}

func (m *x86) reduce(op vectorOp, v vec) vec {
	const swapPairs, swapNeighbours = operand.U8(0x4e), operand.U8(0xb1)
	fold := func(shuffle func(src, dst avoreg.VecVirtual)) {
		v = m.binary(op, v, m.define(func(d avoreg.VecVirtual) { shuffle(m.vecs[v], d) }))
	}
	if m.wide() {
		fold(func(s, d avoreg.VecVirtual) { avo.VSHUFF32X4(swapPairs, s, s, d) })
		fold(func(s, d avoreg.VecVirtual) { avo.VSHUFF32X4(swapNeighbours, s, s, d) })
	} else {
		fold(func(s, d avoreg.VecVirtual) { avo.VPERM2F128(operand.U8(1), s, s, d) })
	}
	fold(func(s, d avoreg.VecVirtual) { avo.VPERMILPS(swapPairs, s, d) })
	fold(func(s, d avoreg.VecVirtual) { avo.VPERMILPS(swapNeighbours, s, d) })
	return v
}

// permute picks lane source(i) of a followed by b. AVX-512 only.
func (m *x86) permute(a, b vec, source func(lane int) int) vec {
	words := make([]uint32, m.width)
	for i := range words {
		words[i] = uint32(source(i))
	}
	mem := m.table(words...)
	return m.define(func(d avoreg.VecVirtual) {
		avo.VMOVUPS(mem, d)
		avo.VPERMI2PS(m.vecs[b], m.vecs[a], d)
	})
}

func (m *x86) unzip(a, b vec) (even, odd vec) {
	if m.wide() {
		return m.permute(a, b, func(i int) int { return 2 * i }), m.permute(a, b, func(i int) int { return 2*i + 1 })
	}
	pick := func(selector operand.U8) vec {
		return m.define(func(d avoreg.VecVirtual) {
			avo.VSHUFPS(selector, m.vecs[b], m.vecs[a], d)
			avo.VPERMPD(operand.U8(0xd8), d, d)
		})
	}
	return pick(0x88), pick(0xdd)
}

// both applies a low and a high two-source shuffle.
func (m *x86) both(low, high func(...operand.Op), a, b vec) (vec, vec) {
	return m.define(func(d avoreg.VecVirtual) { low(m.vecs[b], m.vecs[a], d) }),
		m.define(func(d avoreg.VecVirtual) { high(m.vecs[b], m.vecs[a], d) })
}

func (m *x86) interleave(v [4]vec, run int) [4]vec {
	if m.wide() {
		return zipTwice(v, func(a, b vec) (vec, vec) {
			source := func(i int) int { return i/(2*run)*run + i%run + i/run%2*16 }
			return m.permute(a, b, source), m.permute(a, b, func(i int) int { return source(i) + 8 })
		})
	}
	if run == 1 { // transposes within each 128-bit half
		v = zipTwice(v, func(a, b vec) (vec, vec) { return m.both(avo.VUNPCKLPS, avo.VUNPCKHPS, a, b) })
	}
	halves := func(selector operand.U8) func(...operand.Op) {
		return func(ops ...operand.Op) { avo.VPERM2F128(selector, ops[0], ops[1], ops[2]) }
	}
	low01, high01 := m.both(halves(0x20), halves(0x31), v[0], v[1])
	low23, high23 := m.both(halves(0x20), halves(0x31), v[2], v[3])
	return [4]vec{low01, low23, high01, high23}
}

// zipTwice interleaves four vectors with two rounds of a two-way zip.
func zipTwice(v [4]vec, zip func(a, b vec) (low, high vec)) (out [4]vec) {
	low02, high02 := zip(v[0], v[2])
	low13, high13 := zip(v[1], v[3])
	out[0], out[1] = zip(low02, low13)
	out[2], out[3] = zip(high02, high13)
	return out
}

func signature(params, results []param) string {
	list := func(params []param) string {
		parts := make([]string, len(params))
		for i, p := range params {
			parts[i] = p.name + " " + p.typ
		}
		return "(" + strings.Join(parts, ", ") + ")"
	}
	if len(results) == 0 {
		return list(params)
	}
	return list(params) + " " + list(results)
}
