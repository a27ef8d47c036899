package coding

import (
	"math"
	"slices"
)

// Copies of a frame that was sent several times are not quite one frame: the padding may differ, and a relay
// changes some bits, and with them the CRC. The code is linear, so on the words that the symbols carry a known
// change is an XOR, and an unknown one is a sum over its values.

// Words is the likelihood of each word in each symbol of one copy, over that of a blind guess. Padding counts as zeros.
type Words struct {
	layout Layout
	tables [][]float32
}

// wordDoubt is the chance that a receiver's word on a symbol means nothing, whatever it claims.
const wordDoubt = 1e-4

// NewWords takes each symbol's candidates, of which it may have none. The layout must not be long-interleaved.
func NewWords(l Layout, candidates func(symbol int) []Candidate) Words {
	w := Words{layout: l}
	for index := range l.blocks() {
		b := l.block(index)
		for i := range b.symbols() {
			table, left, listed := make([]float32, 1<<b.rows), 1.0, candidates(b.firstSymbol+i)
			for _, c := range listed {
				left -= c.Probability
				if word := b.word(i, c.Symbol); b.symbol(i, word) == c.Symbol {
					table[word] += float32(c.Probability)
				}
			}
			unlisted := float32(max(0, left)) / float32(max(1, len(table)-len(listed)))
			for word, p := range table {
				if p == 0 {
					p = unlisted
				}
				table[word] = p*float32(len(table)) + wordDoubt
			}

			padding := uint16(len(table)-1) &^ l.usedRows(b)
			blur(table, padding)
			w.tables = append(w.tables, table)
		}
	}
	return w
}

func (l Layout) usedRows(b block) uint16 {
	return 1<<max(0, min(b.rows, l.nibbles()-b.firstNibble)) - 1
}

// blur gives each word the mean over all values of some of its bits.
func blur(table []float32, unknown uint16) {
	for bit := 1; bit < len(table); bit <<= 1 {
		for word := 0; word < len(table) && int(unknown)&bit != 0; word++ {
			if word&bit == 0 {
				mean := (table[word] + table[word|bit]) / 2
				table[word], table[word|bit] = mean, mean
			}
		}
	}
}

// change is what a change of the payload does to the blocks that it touches.
type change []blockChange

type blockChange struct {
	block int
	planes
}

func (l Layout) place(nibble int) (block, row int) {
	if nibble < l.rows(0) {
		return 0, nibble
	}
	rows := l.rows(FirstBlockSymbols)
	return 1 + (nibble-l.rows(0))/rows, (nibble - l.rows(0)) % rows
}

func (l Layout) flipNibble(c change, nibble int, flips uint8) change {
	block, row := l.place(nibble)
	at := slices.IndexFunc(c, func(old blockChange) bool { return old.block == block })
	if at < 0 {
		at, c = len(c), append(c, blockChange{block: block})
	}
	for plane := range c[at].planes {
		c[at].planes[plane] ^= uint16(flips>>plane&1) << row
	}
	return c
}

func (l Layout) flipByte(c change, at int, flips uint8) change {
	first := l.payloadNibble() + 2*at
	return l.flipNibble(l.flipNibble(c, first, flips&15), first+1, flips>>4)
}

func (l Layout) flipCRC(c change, flips uint16) change {
	for k := range crcNibbles {
		c = l.flipNibble(c, l.payloadNibble()+2*l.Length+k, uint8(flips>>(4*k)&15))
	}
	return c
}

// crcOfFlips returns what flipping bits of one byte does to the CRC.
func (l Layout) crcOfFlips(at int, flips uint8) (crc uint16) {
	for bit, term := range crcOfBit[8*(l.Length-1-at):][:8] {
		crc ^= term * uint16(flips>>bit&1)
	}
	return crc
}

// mapTables returns a copy in which each table that a change touches has been put through a function.
func (w Words) mapTables(c change, f func(table []float32, b block, symbol int, p planes) []float32) Words {
	w.tables = slices.Clone(w.tables)
	for _, part := range c {
		b := w.layout.block(part.block)
		for i := range b.symbols() {
			w.tables[b.firstSymbol+i] = f(w.tables[b.firstSymbol+i], b, i, part.planes)
		}
	}
	return w
}

// Blurred forgets the CRC, and the bits of the payload that are set in unknown.
func (w Words) Blurred(unknown []byte) Words {
	c := w.layout.flipCRC(nil, math.MaxUint16)
	for at, bits := range unknown {
		if bits != 0 {
			c = w.layout.flipByte(c, at, bits)
		}
	}
	return w.mapTables(c, func(table []float32, b block, i int, p planes) []float32 {
		var rows uint16
		for plane, set := range p {
			rows |= set * uint16(b.generator(i)>>plane&1)
		}
		table = slices.Clone(table)
		blur(table, rows)
		return table
	})
}

// Moved returns what the copy would say had its payload been to, and not from.
func (w Words) Moved(from, to []byte) Words {
	c := w.layout.flipCRC(nil, CRC(from)^CRC(to))
	for at := range from {
		if from[at] != to[at] {
			c = w.layout.flipByte(c, at, from[at]^to[at])
		}
	}
	return w.mapTables(c, func(table []float32, b block, i int, p planes) []float32 {
		moved := make([]float32, len(table))
		for word, likelihood := range table {
			moved[word^int(p.sum(b.generator(i)))] = likelihood
		}
		return moved
	})
}

// Beside returns what the copy would say if another had the given payload, from how the two differ. That takes
// no knowledge of what they share: the likelihood of a difference δ is Σ_v p(v ⊕ δ)·q(v).
func (w Words) Beside(other Words, payload []byte) Words {
	words := other.claim(payload).words
	spectrum := func(table []float32) []float64 {
		wide := make([]float64, len(table))
		for word, likelihood := range table {
			wide[word] = float64(likelihood)
		}
		return walsh(wide)
	}

	w.tables = slices.Clone(w.tables)
	for i, table := range w.tables {
		byDifference, n := spectrum(table), float64(len(table))
		for k, term := range spectrum(other.tables[i]) {
			byDifference[k] *= term / (n * n)
		}
		w.tables[i] = make([]float32, len(table))
		for difference, likelihood := range walsh(byDifference) {
			w.tables[i][difference^int(words[i])] = float32(max(wordDoubt, likelihood))
		}
	}
	return w
}

// product is the Evidence of several copies.
type product struct {
	blocks  []block // by symbol
	tables  [][]float64
	beliefs []Belief
}

// Product multiplies copies of one layout, whose noise is independent. The result holds for that layout alone.
func Product(copies ...Words) Evidence {
	const listed = 16
	l, p := copies[0].layout, &product{}
	for index := range l.blocks() {
		b := l.block(index)
		for i := range b.symbols() {
			table, total := make([]float64, int(l.usedRows(b))+1), 0.0
			for word := range table {
				table[word] = 1
				for _, c := range copies {
					table[word] *= float64(c.tables[b.firstSymbol+i][word])
				}
				total += table[word]
			}

			belief := Belief{Rest: 1}
			for word := range table {
				table[word] /= total
				at := len(belief.Best)
				for at > 0 && belief.Best[at-1].Probability < table[word] {
					at--
				}
				if at < listed {
					belief.Best = slices.Insert(belief.Best[:min(len(belief.Best), listed-1)], at, Candidate{b.symbol(i, uint16(word)), table[word]})
				}
			}
			for _, c := range belief.Best {
				belief.Rest = max(0, belief.Rest-c.Probability)
			}
			p.blocks, p.tables, p.beliefs = append(p.blocks, b), append(p.tables, table), append(p.beliefs, belief)
		}
	}
	return p
}

func (p *product) Belief(i int, _ bool) *Belief { return &p.beliefs[i] }

func (p *product) Probability(i int, _ bool, symbol uint16) float64 {
	b := p.blocks[i]
	if word := b.word(i-b.firstSymbol, symbol); int(word) < len(p.tables[i]) {
		return p.tables[i][word]
	}
	return 0
}

// LikeliestPayload reads each block by itself, and pays no heed to the CRC.
func LikeliestPayload(l Layout, evidence Evidence) []byte {
	var d Decoder
	var out Result
	d.readBlocks(l, evidence)
	d.first = make([]uint16, l.Symbols())
	d.assemble(l, &out)
	return out.Payload
}
