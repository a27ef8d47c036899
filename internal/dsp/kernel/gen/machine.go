package main

// reg is an integer register and vec a vector of float32 lanes. Both are
// virtual: each machine assigns the real registers.
type (
	reg int
	vec int
)

// addr is base + index·scale + offset, in bytes. A scale of 0 means no index.
type addr struct {
	base, index   reg
	scale, offset int
}

func at(base reg) addr { return addr{base: base} }

func indexed(base, index reg) addr { return addr{base: base, index: index, scale: 1} }

func (a addr) plus(bytes int) addr {
	a.offset += bytes
	return a
}

// vectorOp is a lane-wise operation on two vectors.
type vectorOp int

const (
	opAdd vectorOp = iota
	opSub
	opMul
	opDiv
	opMin
	opMax
	opMaxBits // the larger bit pattern, which puts NaN above Inf
	opAddBits
	opAnd
	opOr
	// These take each lane as two int16. The product is of fractions, rounded.
	opAddFixed
	opSubFixed
	opMulFixed
	opMinFixed
	opMaxFixed
	opSubToZero
)

// sampleType is an integer type that loads widen to float32.
type sampleType int

const (
	int8Samples sampleType = iota
	uint8Samples
	int16Samples
)

// param is a kernel's argument or result. Its type is *float32, *byte, int or float32.
type param struct{ name, typ string }

// machine is the instruction set that the kernels are written in, once, for every CPU.
type machine interface {
	lanes() int
	vectorRegisters() int

	begin(name string, params, results []param)
	end()
	arg(name string) reg
	broadcastArg(name string) vec
	returnInt(name string, r reg)
	returnLane(name string, v vec)

	integer(value int) reg
	clone(r reg) reg
	addImmediate(r reg, value int)
	addRegister(r, other reg)
	shiftLeft(r reg, bits int)
	shiftRight(r reg, bits int)

	label(name string)
	jumpIfLess(a, b reg, label string)
	jumpIfAnyAbove(v, limit vec, label string)

	constant(bits uint32) vec
	load(a addr) vec
	loadSamples(a addr, t sampleType) vec
	broadcast(a addr) vec
	store(a addr, v vec)
	storeLane(a addr, v vec)
	assign(dst, src vec)
	binary(op vectorOp, a, b vec) vec
	// shiftHalf moves the bits of each lane by 16.
	shiftHalf(v vec, up bool) vec
	swapHalves(v vec) vec
	sqrt(v vec) vec
	// mulAdd and mulSub overwrite acc with acc ± a·b.
	mulAdd(acc, a, b vec)
	mulSub(acc, a, b vec)
	// reduce combines all lanes and leaves the result in each.
	reduce(op vectorOp, v vec) vec
	// unzip returns the even and the odd elements of a followed by b.
	unzip(a, b vec) (even, odd vec)
	// interleave takes runs of 1 or 4 lanes from the four vectors in turn.
	interleave(v [4]vec, run int) [4]vec
}
