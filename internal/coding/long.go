package coding

import "math/bits"

// The long interleaver spreads each codeword over the whole frame. With K nibbles of whitened payload and CRC:
//
//	bit 0 of all K codewords │ bit 1 of all │ … │ their last parity bit │ padding
//
// These bits fill the symbols' words from the lowest bit up. Only frames with no header are known to be so.

// maxCodewordBits is the length of a codeword at 4/8.
const maxCodewordBits = 8

// LongInterleaved reports whether the layout has one of the long interleaver's rates.
func (l Layout) LongInterleaved() bool { return l.CR >= CR45Long }

// longCode returns the code of a long-interleaved rate, which is that of an ordinary block.
func (l Layout) longCode() block {
	if l.CR == CR48Long {
		return block{cr: 4}
	}
	return block{cr: 1 + l.CR - CR45Long}
}

// codewords returns the codeword of each nibble.
func (b block) codewords() (all [16]uint8) {
	for nibble := range all {
		for j := range b.symbols() {
			all[nibble] |= parity(uint(nibble)&uint(b.generator(j))) << j
		}
	}
	return all
}

// LongChecks returns the number of parity bits in a long-interleaved frame with no header.
func (l Layout) LongChecks() int { return l.nibbles() * l.longCode().cr }

// longSymbols follows the time on air in Semtech's drivers, which also covers frames with a header.
func (l Layout) longSymbols() int {
	codewordBits, firstRows, rows := l.longCode().symbols(), l.rows(0), l.rows(FirstBlockSymbols)
	nibbles := l.nibbles() - l.payloadNibble()
	if !l.Implicit {
		beside := max(0, firstRows-headerNibbles) &^ 1 // whole bytes share the header's block
		if beside < nibbles {
			beside = min(beside, 2*l.Length) // and the CRC is not split
		}
		return FirstBlockSymbols + ceilDiv(max(0, nibbles-beside)*codewordBits, rows)
	}

	codedBits := nibbles * codewordBits
	firstBits := min(codedBits, FirstBlockSymbols*firstRows)
	return ceilDiv(firstBits, firstRows) + ceilDiv(codedBits-firstBits, rows)
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

// longPlace returns the symbol, and the bit of its word, that carry bit j of codeword n.
func (l Layout) longPlace(n, j int) (symbol, bit int) {
	at, firstRows := j*l.nibbles()+n, l.rows(0)
	if at < FirstBlockSymbols*firstRows {
		return at / firstRows, at % firstRows
	}
	at -= FirstBlockSymbols * firstRows
	rows := l.rows(FirstBlockSymbols)
	return FirstBlockSymbols + at/rows, at % rows
}

// longShift returns the value of symbol i that carries word. As in a block's first symbol, there is no rotation.
func (l Layout) longShift(i int, word uint16) uint16 {
	return block{sf: l.SF, rows: l.rows(i)}.symbol(0, word)
}

// longWord undoes longShift.
func (l Layout) longWord(i int, symbol uint16) uint16 {
	return block{sf: l.SF, rows: l.rows(i)}.word(0, symbol)
}

// longPadding returns the bits of the last symbol's word that no codeword fills.
func (l Layout) longPadding() uint16 {
	symbol, bit := l.longPlace(l.nibbles()-1, l.longCode().symbols()-1)
	return (1<<l.rows(symbol) - 1) &^ (2<<bit - 1)
}

// appendLong appends the symbols that carry the nibbles. The last takes its spare bits from padding.
func (l Layout) appendLong(symbols []uint16, nibbles []uint8, padding uint16) []uint16 {
	if len(nibbles) == 0 {
		return symbols
	}
	first := len(symbols)
	symbols = append(symbols, make([]uint16, l.longSymbols())...)
	words, code := symbols[first:], l.longCode()
	codewords := code.codewords()
	for n, nibble := range nibbles {
		for j := range code.symbols() {
			symbol, bit := l.longPlace(n, j)
			words[symbol] |= uint16(codewords[nibble]>>j&1) << bit
		}
	}
	words[len(words)-1] |= padding & l.longPadding()

	for i, word := range words {
		words[i] = l.longShift(i, word)
	}
	return symbols
}

func (l Layout) encodeLong(nibbles []uint8, padding func() uint8) []uint16 {
	if !l.Implicit {
		panic("coding: the long interleaver's layout after a header is not known")
	}
	var spare uint16
	if padding != nil {
		for range maxRows / 4 {
			spare = spare<<4 | uint16(padding())
		}
	}
	return l.appendLong(nil, nibbles, spare)
}

// assembleLong fills in the payload and the symbols that the nibbles stand for, given each symbol's first choice.
func (l Layout) assembleLong(nibbles []uint8, firstChoices []uint16, padding uint16, out *Result) {
	out.Payload = append(out.Payload[:0], whitening[:l.Length]...)
	for n, nibble := range nibbles[:2*l.Length] {
		out.Payload[n/2] ^= nibble << (4 * (n % 2))
	}
	out.ByteError = append(out.ByteError[:0], make([]float64, l.Length)...)

	out.Symbols, out.Corrected = l.appendLong(out.Symbols[:0], nibbles, padding), 0
	for i, symbol := range out.Symbols {
		if symbol != firstChoices[i] {
			out.Corrected++
		}
	}
}

// decodeLongHard is DecodeHard for the long interleaver, with no header. 4/8 mends one bit in each codeword.
// Any other failed check makes the frame bad, since one chirp can hold a bit of the payload's tail and
// the CRC's bit that hides it.
func decodeLongHard(l Layout, symbols []uint16, out *Result) bool {
	if len(symbols) < l.Symbols() {
		return false
	}
	code := l.longCode()
	codewords, mendable := code.codewords(), code.cr/4
	nibbles, sound := make([]uint8, l.nibbles()), true
	var syndrome, lastWord uint16
	for n := range nibbles {
		var heard uint8
		for j := range code.symbols() {
			symbol, bit := l.longPlace(n, j)
			lastWord = l.longWord(symbol, symbols[symbol])
			heard |= uint8(lastWord>>bit&1) << j
		}
		nibble, ok := nearestNibble(&codewords, heard, mendable)
		nibbles[n], sound = nibble, sound && ok
		syndrome ^= l.syndrome(n, nibble)
	}

	l.assembleLong(nibbles, symbols, lastWord, out)
	out.Good, out.Ambiguous = l.CRC && sound && syndrome == 0, false
	return true
}

// nearestNibble returns the nibble whose codeword is within so many bits of heard, or else false and heard's own.
func nearestNibble(codewords *[16]uint8, heard uint8, within int) (uint8, bool) {
	for nibble, codeword := range codewords {
		if bits.OnesCount8(codeword^heard) <= within {
			return uint8(nibble), true
		}
	}
	return heard & 15, false
}
