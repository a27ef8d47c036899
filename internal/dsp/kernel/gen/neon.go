package main

import (
	"fmt"
	"math/bits"
	"strings"
)

// neon emits arm64 assembly. avo has no arm64 back end, and Go's assembler
// lacks most float vector instructions, so those are written as machine words.
type neon struct {
	out     strings.Builder
	name    string
	offsets map[string]int
	argSize int
	code    []neonLine
	labels  map[string]int
	loops   [][2]int // first and last line
	regs    int
	vecs    int
}

// neonLine is rendered once its vectors have real registers.
type neonLine struct {
	vecs   []vec
	render func(v []int) string
}

const neonScratch = "R26"

func (m *neon) lanes() int           { return 4 }
func (m *neon) vectorRegisters() int { return 32 }

func (r reg) arm() string {
	if r >= 16 { // R16 to R18 belong to the linker and the platform
		r += 3
	}
	return fmt.Sprintf("R%d", r)
}

func (m *neon) newReg() reg {
	m.regs++
	return reg(m.regs - 1)
}

func (m *neon) newVec() vec {
	m.vecs++
	return vec(m.vecs - 1)
}

// text adds an instruction; each # in it stands for the next vector's number.
func (m *neon) text(line string, vecs ...vec) {
	m.code = append(m.code, neonLine{vecs, func(v []int) string {
		out := line
		for _, number := range v {
			out = strings.Replace(out, "#", fmt.Sprint(number), 1)
		}
		return out
	}})
}

// word adds an encoded instruction, with its vectors in the fields Rd, Rn and Rm.
func (m *neon) word(name string, opcode uint32, vecs ...vec) {
	m.code = append(m.code, neonLine{vecs, func(v []int) string {
		word, names := opcode, make([]string, len(v))
		for i, number := range v {
			word |= uint32(number) << [3]int{0, 5, 16}[i]
			names[i] = fmt.Sprintf("v%d", number)
		}
		return fmt.Sprintf("WORD $0x%08x // %s %s", word, name, strings.Join(names, ", "))
	}})
}

func (m *neon) define(name string, opcode uint32, sources ...vec) vec {
	v := m.newVec()
	m.word(name, opcode, append([]vec{v}, sources...)...)
	return v
}

func (m *neon) begin(name string, params, results []param) {
	m.name, m.code, m.loops, m.regs, m.vecs, m.argSize = name, nil, nil, 0, 0, 0
	m.offsets, m.labels = map[string]int{}, map[string]int{}
	place := func(p param, align int) {
		size := 8
		if p.typ == "float32" {
			size = 4
		}
		align = max(align, size)
		m.offsets[p.name] = (m.argSize + align - 1) / align * align
		m.argSize = m.offsets[p.name] + size
	}
	for _, p := range params {
		place(p, 1)
	}
	for i, p := range results {
		place(p, max(1, 8-8*i)) // results start on a word boundary
	}
}

func (m *neon) end() {
	m.text("RET")
	fmt.Fprintf(&m.out, "\nTEXT ·%s(SB), NOSPLIT, $0-%d\n", m.name, m.argSize)
	assigned := m.allocate()
	for _, line := range m.code {
		numbers := make([]int, len(line.vecs))
		for i, v := range line.vecs {
			numbers[i] = assigned[v]
		}
		text := line.render(numbers)
		if !strings.HasSuffix(text, ":") {
			text = "\t" + text
		}
		m.out.WriteString(text + "\n")
	}
}

// allocate gives each vector a register by linear scan. A value that enters a loop lives to its end.
func (m *neon) allocate() []int {
	first, last := make([]int, m.vecs), make([]int, m.vecs)
	for i, line := range m.code {
		for _, v := range line.vecs {
			if last[v] == 0 {
				first[v] = i
			}
			last[v] = i + 1
		}
	}
	var busyUntil [32]int
	assigned := make([]int, m.vecs)
	for v := range assigned {
		for _, loop := range m.loops {
			if first[v] < loop[0] && last[v] > loop[0] {
				last[v] = max(last[v], loop[1])
			}
		}
		for busyUntil[assigned[v]] > first[v] {
			assigned[v]++
		}
		busyUntil[assigned[v]] = last[v]
	}
	return assigned
}

func (m *neon) slot(name string) string { return fmt.Sprintf("%s+%d(FP)", name, m.offsets[name]) }

func (m *neon) loadInteger(source string) reg {
	r := m.newReg()
	m.text("MOVD " + source + ", " + r.arm())
	return r
}

func (m *neon) loadVector(instruction string) vec {
	v := m.newVec()
	m.text(instruction, v)
	return v
}

func (m *neon) spread(v vec) vec { return m.define("dup", 0x4e040400, v) }

func (m *neon) arg(name string) reg { return m.loadInteger(m.slot(name)) }
func (m *neon) broadcastArg(name string) vec {
	return m.spread(m.loadVector("FMOVS " + m.slot(name) + ", F#"))
}
func (m *neon) returnInt(name string, r reg)  { m.text("MOVD " + r.arm() + ", " + m.slot(name)) }
func (m *neon) returnLane(name string, v vec) { m.text("FMOVS F#, "+m.slot(name), v) }
func (m *neon) integer(value int) reg         { return m.loadInteger(fmt.Sprintf("$%d", value)) }
func (m *neon) clone(r reg) reg               { return m.loadInteger(r.arm()) }
func (m *neon) addImmediate(r reg, value int) { m.text(fmt.Sprintf("ADD $%d, %s", value, r.arm())) }
func (m *neon) addRegister(r, other reg)      { m.text("ADD " + other.arm() + ", " + r.arm()) }
func (m *neon) shiftLeft(r reg, bits int)     { m.text(fmt.Sprintf("LSL $%d, %s", bits, r.arm())) }
func (m *neon) shiftRight(r reg, bits int)    { m.text(fmt.Sprintf("LSR $%d, %s", bits, r.arm())) }

func (m *neon) label(name string) {
	m.labels[name] = len(m.code)
	m.text(name + ":")
}

func (m *neon) jump(condition, label string) {
	m.text(condition + " " + label)
	if start, backward := m.labels[label]; backward {
		m.loops = append(m.loops, [2]int{start, len(m.code)})
	}
}

func (m *neon) jumpIfLess(a, b reg, label string) {
	m.text("CMP " + b.arm() + ", " + a.arm())
	m.jump("BLT", label)
}

func (m *neon) jumpIfAnyAbove(v, limit vec, label string) {
	m.text("FCMPS F#, F#", limit, m.define("fmaxv", 0x6e30f800, v))
	m.jump("BGT", label)
}

// mem returns the operand for an address, adding any index into the scratch register first.
func (m *neon) mem(a addr) string {
	base := a.base.arm()
	if a.scale != 0 {
		m.text(fmt.Sprintf("ADD %s<<%d, %s, %s", a.index.arm(), bits.TrailingZeros(uint(a.scale)), base, neonScratch))
		base = neonScratch
	}
	return fmt.Sprintf("%d(%s)", a.offset, base)
}

func (m *neon) constant(bits uint32) vec {
	m.text(fmt.Sprintf("MOVD $0x%08x, %s", bits, neonScratch))
	return m.loadVector("VDUP " + neonScratch + ", V#.S4")
}

func (m *neon) load(a addr) vec { return m.loadVector("FMOVQ " + m.mem(a) + ", F#") }

func (m *neon) loadSamples(a addr, t sampleType) vec {
	var halves vec
	switch t {
	case int8Samples:
		halves = m.define("sxtl.8h", 0x0f08a400, m.loadVector("FMOVS "+m.mem(a)+", F#"))
	case uint8Samples:
		halves = m.define("uxtl.8h", 0x2f08a400, m.loadVector("FMOVS "+m.mem(a)+", F#"))
	case int16Samples:
		halves = m.loadVector("FMOVD " + m.mem(a) + ", F#")
	}
	return m.define("scvtf", 0x4e21d800, m.define("sxtl.4s", 0x0f10a400, halves))
}

func (m *neon) broadcast(a addr) vec    { return m.spread(m.loadVector("FMOVS " + m.mem(a) + ", F#")) }
func (m *neon) store(a addr, v vec)     { m.text("FMOVQ F#, "+m.mem(a), v) }
func (m *neon) storeLane(a addr, v vec) { m.text("FMOVS F#, "+m.mem(a), v) }
func (m *neon) assign(dst, src vec)     { m.text("VMOV V#.B16, V#.B16", src, dst) }
func (m *neon) mulAdd(acc, a, b vec)    { m.word("fmla", 0x4e20cc00, acc, a, b) }
func (m *neon) mulSub(acc, a, b vec)    { m.word("fmls", 0x4ea0cc00, acc, a, b) }

type neonOpcode struct {
	name string
	word uint32
}

func (m *neon) binary(op vectorOp, a, b vec) vec {
	code := map[vectorOp]neonOpcode{
		opAdd: {"fadd", 0x4e20d400}, opSub: {"fsub", 0x4ea0d400}, opMul: {"fmul", 0x6e20dc00},
		opDiv: {"fdiv", 0x6e20fc00}, opMin: {"fmin", 0x4ea0f400}, opMax: {"fmax", 0x4e20f400},
		opMaxBits: {"umax", 0x6ea06400}, opAddBits: {"add", 0x4ea08400}, opAnd: {"and", 0x4e201c00}, opOr: {"orr", 0x4ea01c00},
		opAddFixed: {"add.8h", 0x4e608400}, opSubFixed: {"sub.8h", 0x6e608400}, opMulFixed: {"sqrdmulh.8h", 0x6e60b400},
		opMinFixed: {"umin.8h", 0x6e606c00}, opMaxFixed: {"umax.8h", 0x6e606400}, opSubToZero: {"uqsub.8h", 0x6e602c00},
	}[op]
	return m.define(code.name, code.word, a, b)
}

func (m *neon) shiftHalf(v vec, up bool) vec {
	if up {
		return m.define("shl", 0x4f305400, v)
	}
	return m.define("ushr", 0x6f300400, v)
}

func (m *neon) swapHalves(v vec) vec { return m.define("rev32.8h", 0x6e600800, v) }
func (m *neon) sqrt(v vec) vec       { return m.define("fsqrt", 0x6ea1f800, v) }

func (m *neon) reduce(op vectorOp, v vec) vec {
	pairwise := map[vectorOp]neonOpcode{
		opAdd: {"faddp", 0x6e20d400}, opMax: {"fmaxp", 0x6e20f400}, opMaxBits: {"umaxp", 0x6ea0a400},
	}[op]
	v = m.define(pairwise.name, pairwise.word, v, v)
	return m.define(pairwise.name, pairwise.word, v, v)
}

func (m *neon) unzip(a, b vec) (even, odd vec) {
	return m.define("uzp1", 0x4e801800, a, b), m.define("uzp2", 0x4e805800, a, b)
}

func (m *neon) interleave(v [4]vec, run int) [4]vec {
	if run == 4 {
		return v
	}
	return zipTwice(v, func(a, b vec) (vec, vec) {
		return m.define("zip1", 0x4e803800, a, b), m.define("zip2", 0x4e807800, a, b)
	})
}
