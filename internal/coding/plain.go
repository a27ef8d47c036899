package coding

import "math/bits"

// DecodePlainly is DecodeHard as a last resort, for a frame whose likelihoods may have misled. It reports
// whether the payload is to be believed: its CRC must hold, and its checks must not show that to be luck.
func (d *Decoder) DecodePlainly(l Layout, symbols []uint16, out *Result) bool {
	if l.LongInterleaved() { // it has no blocks to check
		return false
	}
	got, ok := d.DecodeHard(l, symbols, out)
	if !ok || got != l || !out.Good {
		return false
	}
	for i := range out.ByteError {
		out.ByteError[i] = falsePassRate
	}

	// A nibble is in doubt if its codeword as heard is further off than the code can mend. A wrong check
	// symbol does that too, so one block may have such nibbles, but not in the tail, where the CRC is weak.
	mendable := 0
	if l.CR >= 3 {
		mendable = 1
	}
	doubtfulBlocks := 0
	for i := range l.blocks() {
		b := l.block(i)
		doubtful := b.rowsOffBy(max(mendable, b.cr/4)+1, symbols[b.firstSymbol:], out.Symbols[b.firstSymbol:])
		if doubtful&planes(l.tailRows(b)).sum(0xF) != 0 {
			out.Good = false
		}
		doubtfulBlocks += min(1, bits.OnesCount16(doubtful))
	}
	out.Good = out.Good && doubtfulBlocks <= 1
	return out.Good
}

// rowsOffBy returns the set of rows in which two runs of a block's symbols differ by at least so many bits.
func (b block) rowsOffBy(least int, heard, sent []uint16) (rows uint16) {
	for row := range b.rows {
		differing := 0
		for i := range b.symbols() {
			differing += int((b.word(i, heard[i]) ^ b.word(i, sent[i])) >> row & 1)
		}
		if differing >= least {
			rows |= 1 << row
		}
	}
	return rows
}
