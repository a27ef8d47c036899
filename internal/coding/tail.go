package coding

import "slices"

// tailNibbles of the payload enter the CRC by plain XOR. Flipping a bit of one, and the same bit of
// the CRC, passes the check; and both flips often lie in one chirp. These rivals are too many for the
// blocks' lists, so they are summed apart.
const tailNibbles = 4

// tailOdds[g][δ] is the factor by which the frame's likelihood changes in the symbols that carry the
// XOR of planes g, if that XOR flips in the set δ of tail nibbles and in their CRC nibbles.
type tailOdds [16][1 << tailNibbles]float64

// tailRivals returns the summed likelihood of all payloads that differ from the chosen one in the
// tail alone and have a good CRC, over the chosen one's.
func tailRivals(l Layout, evidence Evidence, chosen []planes) float64 {
	var odds tailOdds
	for g := range odds {
		for flips := range odds[g] {
			odds[g][flips] = 1
		}
	}
	var checks uint16 // the XORs of several planes that some symbol carries
	for index, data := range chosen {
		b := l.block(index)
		rows := l.tailRows(b)
		if rows == [tailNibbles]uint16{} {
			continue
		}
		used := uint16(1)<<min(b.rows, l.nibbles()-b.firstNibble) - 1
		for i := range b.symbols() {
			g := b.generator(i)
			if i >= 4 {
				checks |= 1 << g
			}
			word := data.sum(g)
			own := b.likelihood(evidence, i, word, used)
			for flips := 1; flips < len(odds[g]); flips++ {
				if change := planes(rows).sum(uint8(flips)); change != 0 {
					odds[g][flips] *= b.likelihood(evidence, i, word^change, used) / own
				}
			}
		}
	}
	return odds.sum(checks, planes{}, 0, 1) - 1
}

// tailRows returns, for each tail nibble, the rows of the block that hold it or its nibble of the CRC.
func (l Layout) tailRows(b block) (rows [tailNibbles]uint16) {
	crc := l.payloadNibble() + 2*l.Length
	for k := range min(tailNibbles, 2*l.Length) {
		for _, nibble := range [2]int{crc - 2 - k/2*2 + k%2, crc + k} {
			if row := nibble - b.firstNibble; row >= 0 && row < b.rows {
				rows[k] |= 1 << row
			}
		}
	}
	return rows
}

// likelihood returns the probability that symbol i has the given word in the used rows, with any padding in the rest.
func (b block) likelihood(evidence Evidence, i int, word, used uint16) float64 {
	exact := evidence.Probability(b.firstSymbol+i, b.reduced(), b.symbol(i, word))
	if used == 1<<b.rows-1 {
		return exact
	}
	belief := evidence.Belief(b.firstSymbol+i, b.reduced())
	sum := belief.Rest / (float64(used) + 1)
	for _, c := range belief.Best {
		if (b.word(i, c.Symbol)^word)&used == 0 {
			sum += c.Probability
		}
	}
	return max(exact, sum)
}

// sum adds up the likelihoods of all flips of the planes from plane on.
func (o *tailOdds) sum(checks uint16, flips planes, plane int, product float64) (total float64) {
	if plane == len(flips) {
		for g := range uint8(16) {
			if checks>>g&1 == 1 {
				product *= o[g][flips.sum(g)]
			}
		}
		return product
	}
	ceiling := 1.0
	for g := range o {
		if checks>>g&1 == 1 || g > 1<<plane && g&(g-1) == 0 {
			ceiling *= slices.Max(o[g][:])
		}
	}
	for flip, odds := range o[1<<plane] {
		if product*odds*ceiling > negligibleRatio {
			flips[plane] = uint16(flip)
			total += o.sum(checks, flips, plane+1, product*odds)
		}
	}
	return total
}
