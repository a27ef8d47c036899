package coding

import (
	"math"
	"math/bits"
	"slices"
)

// claim is a payload that a copy is said to carry.
type claim struct {
	Words
	words []uint16 // by symbol
}

func (w Words) claim(payload []byte) claim {
	c := claim{Words: w, words: Encode(w.layout, payload, nil)}
	for index := range w.layout.blocks() {
		b := w.layout.block(index)
		for i := range b.symbols() {
			c.words[b.firstSymbol+i] = b.word(i, c.words[b.firstSymbol+i])
		}
	}
	return c
}

// odds returns how much likelier the copy is after a change.
func (c claim) odds(ch change) float64 {
	odds := 1.0
	for _, part := range ch {
		b := c.layout.block(part.block)
		for i := range b.symbols() {
			table, word := c.tables[b.firstSymbol+i], c.words[b.firstSymbol+i]
			odds *= float64(table[word^part.sum(b.generator(i))]) / float64(table[word])
		}
	}
	return odds
}

// meanOdds averages odds over all values of some rows of a block. Its data symbols are independent, so with
// the checks of the rows left out, the mean is a product. The parity of all four planes is put back by a convolution.
func (c claim) meanOdds(index int, rows uint16) float64 {
	b := c.layout.block(index)
	ratios := func(i int) (byFlips []float64) {
		table, word := c.tables[b.firstSymbol+i], c.words[b.firstSymbol+i]
		for flips := uint16(0); ; flips = (flips - rows) & rows {
			if byFlips = append(byFlips, float64(table[word^flips])/float64(table[word])); flips == rows {
				return byFlips
			}
		}
	}

	// In the Walsh–Hadamard domain, a sum over words whose XOR is 0 is a sum of products.
	spectrum, free := walsh(ratios(4)), 1.0
	for plane := range 4 {
		transformed := walsh(ratios(plane))
		if b.generator(4)>>plane&1 == 0 {
			free *= transformed[0] / float64(len(transformed))
			continue
		}
		for k := range spectrum {
			spectrum[k] *= transformed[k] / float64(len(transformed))
		}
	}
	sum := 0.0
	for _, term := range spectrum {
		sum += term / float64(len(spectrum))
	}
	return free * max(0, sum)
}

func walsh(x []float64) []float64 {
	for half := 1; half < len(x); half *= 2 {
		for i := range x {
			if i&half == 0 {
				x[i], x[i|half] = x[i]+x[i|half], x[i]-x[i|half]
			}
		}
	}
	return x
}

// Rivals are the odds, by one copy alone, that its payload is not a given one but one like it, with a good CRC.
// Each nibble that differs counts a rival down by 16, which shares a change evenly among its values.
type Rivals struct {
	// InByte is for those that differ in that byte alone, and InSeveral for the others, by their two plainest differences.
	InByte    []float64
	InSeveral float64
}

// Total is the odds of any rival.
func (r Rivals) Total() float64 {
	total := r.InSeveral
	for _, odds := range r.InByte {
		total += odds
	}
	return total
}

// Rivals weighs those of a payload.
func (w Words) Rivals(payload []byte) Rivals {
	const perNibble, negligible = 1.0 / 16, 1e-10
	l, c := w.layout, w.claim(payload)
	inByte := make([]float64, l.Length)
	var scratch [4]blockChange

	anyCRC, crc := 1.0, l.flipCRC(nil, math.MaxUint16)
	for _, part := range crc {
		anyCRC *= c.meanOdds(part.block, part.planes[0])
	}

	// A rival that differs in one byte is weighed with its own CRC.
	var one, several float64 // with no CRC; several counts those that differ in two places, or all over a block
	for at := range l.Length {
		here := 0.0
		for flips := 1; flips < 256; flips++ {
			prior := perNibble
			if flips&15 != 0 && flips>>4 != 0 {
				prior *= perNibble
			}
			data := l.flipByte(scratch[:0], at, uint8(flips))
			odds := prior * c.odds(data)
			if here += odds; odds*anyCRC*(1<<16) > negligible || data[len(data)-1].block >= crc[0].block {
				inByte[at] += prior * c.odds(l.flipCRC(data, l.crcOfFlips(at, uint8(flips))))
			}
		}
		several, one = several+here*one, one+here
	}

	// Any other has a CRC that is as good as random.
	for index := range l.blocks() {
		b := l.block(index)
		rows := l.usedRows(b) &^ (1<<max(0, l.payloadNibble()-b.firstNibble) - 1)
		if i := slices.IndexFunc(crc, func(part blockChange) bool { return part.block == index }); i >= 0 {
			rows &^= crc[i].planes[0]
		}
		if rows != 0 {
			whole := max(0, c.meanOdds(index, rows)-math.Pow(perNibble, float64(bits.OnesCount16(rows))))
			several, one = several+whole*(1+one), one+whole
		}
	}
	return Rivals{inByte, several * anyCRC}
}

// Likeliest returns the likeliest of the payloads that differ from the given one only in the bits that are set
// in unknown, of which there may be 12, and its probability among them.
func (w Words) Likeliest(payload, unknown []byte) (best []byte, probability float64) {
	l, c := w.layout, w.claim(payload)
	var places []int
	for at, bits := range unknown {
		if bits != 0 {
			places = append(places, at)
		}
	}

	var bestOdds, total float64
	flips := make([]byte, len(places))
	for more := true; more; {
		var scratch [6]blockChange
		ch, crc := change(scratch[:0]), uint16(0)
		for k, at := range places {
			ch, crc = l.flipByte(ch, at, flips[k]), crc^l.crcOfFlips(at, flips[k])
		}
		odds := c.odds(l.flipCRC(ch, crc))
		if total += odds; odds > bestOdds {
			best, bestOdds = slices.Clone(payload), odds
			for k, at := range places {
				best[at] ^= flips[k]
			}
		}

		more = false
		for k := 0; k < len(places) && !more; k++ { // count through the subsets of the bits
			flips[k] = (flips[k] - unknown[places[k]]) & unknown[places[k]]
			more = flips[k] != 0
		}
	}
	return best, bestOdds / total
}
