package erasure

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// layoutOf reports false unless the frame's settings account for exactly the symbols of its map, in blocks.
// A long-interleaved frame has none, and is mended by its byte map.
func layoutOf(f chirp.Frame) (coding.Layout, bool) {
	l := coding.LayoutOf(f.Settings, len(f.Payload))
	return l, l.SF >= 5 && l.SF <= 12 && l.CR >= 1 && !l.LongInterleaved() && l.Length <= coding.MaxLength &&
		(l.Implicit || l.SF > 6 || !l.SX127x) && l.Symbols() == len(f.ErrorMap.Symbols)
}

// HasChirps reports whether FromChirps can use a frame.
func HasChirps(f chirp.Frame) bool {
	_, ok := layoutOf(f)
	return ok
}

// FromChirps models a payload by the symbols of its copies. It uses those that share the settings of
// the last one that HasChirps, and returns nil if there is none.
func FromChirps(copies ...chirp.Frame) *Model {
	var layout coding.Layout
	var reference []byte
	for _, f := range copies {
		if l, ok := layoutOf(f); ok {
			layout, reference = l, f.Payload
		}
	}
	if reference == nil {
		return nil
	}
	copies = slices.DeleteFunc(slices.Clone(copies), func(f chirp.Frame) bool {
		l, ok := layoutOf(f)
		return !ok || l != layout
	})
	m, blocks := &Model{likeliest: slices.Clone(reference)}, newBlocks(layout, reference, copies)
	for _, b := range blocks {
		b.addTo(m)
	}
	m.Log2P = func(payload []byte) (sum float64) {
		for _, b := range blocks {
			sum += math.Log2(b.probability(reference, payload))
		}
		return sum
	}
	return m
}

// block is one interleaver block. Bit r of its plane i is bit i of its nibble r, and each chirp
// carries a word that is the XOR of some planes. Words are held as differences from those of a
// reference payload, which cancels the whitening.
type block struct {
	rows        int
	firstNibble int    // in the payload; negative if the header comes first
	payloadRows uint16 // the others hold header, CRC or padding, and are left free
	generators  []uint8
	beliefs     []belief
	total       float64 // the probability that the block's own checks hold
}

func newBlocks(l coding.Layout, reference []byte, copies []chirp.Frame) (blocks []*block) {
	const headerNibbles = 5
	sent, nibble := coding.Encode(l, reference, nil), -headerNibbles
	if l.Implicit {
		nibble = 0
	}
	for at := 0; nibble < 2*l.Length; {
		b := &block{rows: l.SF, firstNibble: nibble, generators: []uint8{1, 2, 4, 8, 0x7, 0xE, 0xB, 0xD}}
		if l.Reduced(at) {
			b.rows -= 2
		}
		if at > 0 {
			if b.generators = b.generators[:4+l.CR]; l.CR == 1 {
				b.generators[4] = 0xF
			}
		}
		for row := max(0, -nibble); row < min(b.rows, 2*l.Length-nibble); row++ {
			b.payloadRows |= 1 << row
		}
		for i := range b.generators {
			var heard evidence
			for _, f := range copies {
				var listed []option
				for _, c := range f.ErrorMap.Symbols[at+i].Candidates {
					listed = addWeight(listed, b.word(l.SF, i, uint16(c.Value))^b.word(l.SF, i, sent[at+i]), c.Probability)
				}
				heard.add(1<<b.rows, listed)
			}
			b.beliefs = append(b.beliefs, heard.belief(1<<b.rows))
		}
		if at, nibble = at+len(b.generators), nibble+b.rows; b.payloadRows != 0 {
			blocks = append(blocks, b)
		}
	}
	return blocks
}

// word undoes the shift, the Gray code and the interleaver's rotation for chirp i of the block.
func (b *block) word(sf, i int, symbol uint16) uint16 {
	spare, by := sf-b.rows, i%b.rows
	v := (symbol - 1 + 1<<spare/2) & (1<<sf - 1) >> spare
	v ^= v >> 1
	return (v<<by | v>>(b.rows-by)) & (1<<b.rows - 1)
}

// span holds the words that follow from those fixed so far, by their set of planes.
type span struct {
	known uint16
	words [16]uint16
}

func (s *span) has(generator uint8) bool { return s.known>>generator&1 == 1 }

func (s span) with(generator uint8, word uint16) span {
	for rest := s.known; rest != 0; rest &= rest - 1 {
		planes := uint8(bits.TrailingZeros16(rest))
		s.words[planes^generator] = s.words[planes] ^ word
		s.known |= 1 << (planes ^ generator)
	}
	return s
}

// sum visits the block's codewords that agree with want in the fixed rows, a coset at a time, with
// the probability of each coset. It multiplies out ∏ (floor + options) over the chirps: an option
// fixes a word, and the floor leaves it open.
func (b *block) sum(fixedRows uint16, want *span, visit func(s *span, probability float64)) {
	freeRows := b.rows - bits.OnesCount16(fixedRows)
	var descend func(i int, s span, probability float64)
	descend = func(i int, s span, probability float64) {
		for ; i < len(b.generators); i++ {
			generator, belief := b.generators[i], b.beliefs[i]
			if s.has(generator) {
				probability *= belief.probability(s.words[generator])
				continue
			}
			for _, o := range belief.options {
				if (o.value^want.words[generator])&fixedRows == 0 {
					descend(i+1, s.with(generator, o.value), probability*o.weight)
				}
			}
			probability *= belief.floor
		}
		openPlanes := 5 - bits.Len(uint(bits.OnesCount16(s.known)))
		visit(&s, math.Ldexp(probability, freeRows*openPlanes))
	}
	descend(0, span{known: 1}, 1)
}

// payloadBit returns the index in the payload of the given row's bit in a plane.
func (b *block) payloadBit(row, plane int) int { return 4*(b.firstNibble+row) + plane }

func (b *block) probability(reference, payload []byte) (p float64) {
	want := span{known: 1}
	for plane := range 4 {
		var word uint16
		for row := range b.rows {
			if bit := b.payloadBit(row, plane); b.payloadRows>>row&1 == 1 {
				word |= uint16((reference[bit/8]^payload[bit/8])>>(bit%8)&1) << row
			}
		}
		want = want.with(1<<plane, word)
	}
	b.sum(b.payloadRows, &want, func(_ *span, probability float64) { p += probability })
	return p / b.total
}

// likeliestWords sets b.total, and returns each chirp's best word in the payload's rows with its
// probability, given the block's checks.
func (b *block) likeliestWords() []option {
	marginals := make([][]option, len(b.generators))
	b.sum(0, &span{}, func(s *span, probability float64) {
		if b.total += probability; probability < 1e-6*b.total {
			return
		}
		for i, generator := range b.generators {
			if s.has(generator) {
				marginals[i] = addWeight(marginals[i], s.words[generator]&b.payloadRows, probability)
			}
		}
	})
	best := make([]option, len(marginals))
	for i, options := range marginals {
		if len(options) > 0 {
			best[i] = slices.MinFunc(options, heaviestFirst)
			best[i].weight /= b.total
		}
	}
	return best
}

// addTo makes units of the four surest chirps that determine the block.
func (b *block) addTo(m *Model) {
	best, order := b.likeliestWords(), []int{0, 1, 2, 3, 4, 5, 6, 7}[:len(b.generators)]
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(best[j].weight, best[i].weight) })
	var chosen []int
	makeup := span{known: 1} // its words are sets of chosen chirps
	for _, i := range order {
		if !makeup.has(b.generators[i]) {
			makeup, chosen = makeup.with(b.generators[i], 1<<len(chosen)), append(chosen, i)
		}
	}
	for k, i := range chosen {
		u := unit{pError: 1 - best[i].weight}
		for row := range b.rows {
			if b.payloadRows>>row&1 == 0 {
				continue
			}
			var flipped []int
			for plane := range 4 {
				if bit := b.payloadBit(row, plane); makeup.words[1<<plane]>>k&1 == 1 {
					flipped = append(flipped, bit)
					m.likeliest[bit/8] ^= byte(best[i].value>>row&1) << (bit % 8)
				}
			}
			u.unknowns = append(u.unknowns, flipped)
		}
		m.units = append(m.units, u)
	}
}
