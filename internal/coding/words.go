package coding

import (
	"math"
	"slices"
)

// Candidate is a value that a symbol may have, with its probability.
type Candidate struct {
	Symbol      uint16
	Probability float64
}

// Belief is what the demodulator knows of one symbol.
type Belief struct {
	Best []Candidate // the likeliest first; never empty
	Rest float64     // the probability of all other values together
}

// Evidence gives the probabilities of a frame's symbols, before any decoding. With reduced set, they
// are conditional on the symbol being one of 1, 5, 9…
type Evidence interface {
	Belief(i int, reduced bool) *Belief
	Probability(i int, reduced bool, symbol uint16) float64
}

const (
	maxReadings     = 16   // kept for each block
	maxBlockNodes   = 600  // bounds the search in a block that is all noise
	fewBlockNodes   = 40   // the same, once the frame is past saving
	negligibleRatio = 1e-6 // of a reading to the likeliest
)

// reading is one way to read a block.
type reading struct {
	data        planes
	probability float64
}

// readings are the likeliest codewords of a block, the best first.
type readings struct {
	list  [maxReadings]reading
	count int
	total float64 // the probability of all codewords, listed or not
}

func (r *readings) all() []reading { return r.list[:r.count] }

// add merges readings that differ in their padding alone, and keeps the likeliest's.
func (r *readings) add(next reading, usedRows int) {
	r.total += next.probability
	at := slices.IndexFunc(r.all(), func(old reading) bool { return old.data.masked(usedRows) == next.data.masked(usedRows) })
	switch {
	case at >= 0:
		if r.list[at].probability > next.probability {
			next.data = r.list[at].data
		}
		next.probability += r.list[at].probability
	case r.count < maxReadings:
		at = r.count
		r.count++
	case next.probability > r.list[maxReadings-1].probability:
		at = maxReadings - 1
	default:
		return
	}
	for ; at > 0 && r.list[at-1].probability < next.probability; at-- {
		r.list[at] = r.list[at-1]
	}
	r.list[at] = next
}

// wordSearch finds a block's likeliest codewords by branch and bound. It fixes the surest symbols
// first, each to a listed candidate or to "none of those"; any four independent ones imply the others.
type wordSearch struct {
	block    block
	evidence Evidence
	usedRows int
	out      *readings

	order   [8]int
	beliefs [8]*Belief
	ceiling [9]float64 // the most that the symbols from each depth on can contribute
	chance  float64    // that a random word meets a check
	words   [16]uint16 // for each XOR of planes that is known
	nodes   int        // that may still be visited
}

func (s *wordSearch) run(b block, evidence Evidence, usedRows, nodes int, out *readings) {
	*s = wordSearch{block: b, evidence: evidence, usedRows: usedRows, nodes: nodes, out: out, chance: math.Ldexp(1, -b.rows)}
	out.count, out.total = 0, 0
	n := b.symbols()
	for i := range n {
		s.beliefs[i] = evidence.Belief(b.firstSymbol+i, b.reduced())
		at := i
		for ; at > 0 && s.beliefs[s.order[at-1]].Best[0].Probability < s.beliefs[i].Best[0].Probability; at-- {
			s.order[at] = s.order[at-1]
		}
		s.order[at] = i
	}
	s.ceiling[n] = 1
	for depth := n - 1; depth >= 0; depth-- {
		s.ceiling[depth] = s.ceiling[depth+1] * s.beliefs[s.order[depth]].Best[0].Probability
	}
	s.visit(0, 1, 0, 1, 1, math.Pow(s.chance, float64(b.cr)))
}

// worthwhile reports whether a codeword of the given probability would be kept.
func (s *wordSearch) worthwhile(probability float64) bool {
	if s.out.count == 0 {
		return true
	}
	if s.out.count == maxReadings && probability <= s.out.list[maxReadings-1].probability {
		return false
	}
	return s.nodes > 0 && probability > negligibleRatio*s.out.list[0].probability
}

// visit decides the symbol at depth. known is the set of XORs of planes already fixed, and deferred the
// set of symbols taken to be unlisted. bound and mass are the product of the choices so far, in which
// a deferred symbol counts as its last candidate and as its Rest. A branch that is cut adds its mass,
// times the odds of the checks still open, to the total.
func (s *wordSearch) visit(depth int, known uint16, deferred uint8, bound, mass, odds float64) {
	s.nodes--
	if depth == s.block.symbols() {
		s.finish(known, deferred, mass, odds)
		return
	}
	i := s.order[depth]
	generator, belief := s.block.generator(i), s.beliefs[i]
	if known>>generator&1 == 1 {
		p := s.probability(i)
		if s.worthwhile(bound * p * s.ceiling[depth+1]) {
			s.visit(depth+1, known, deferred, bound*p, mass*p, odds/s.chance)
		} else {
			s.out.total += mass * p * odds / s.chance * s.ceiling[depth+1]
		}
		return
	}
	for rank, c := range belief.Best {
		if !s.worthwhile(bound * c.Probability * s.ceiling[depth+1]) {
			left := belief.Rest
			for _, cut := range belief.Best[rank:] {
				left += cut.Probability
			}
			s.out.total += mass * left * odds
			return
		}
		s.visit(depth+1, s.fix(known, generator, s.block.word(i, c.Symbol)), deferred, bound*c.Probability, mass*c.Probability, odds)
	}
	unlisted := min(belief.Rest, belief.Best[len(belief.Best)-1].Probability)
	if unlisted > 0 && s.worthwhile(bound*unlisted*s.ceiling[depth+1]) {
		s.visit(depth+1, known, deferred|1<<i, bound*unlisted, mass*belief.Rest, odds)
	} else {
		s.out.total += mass * belief.Rest * odds
	}
}

// fix records the word of one more XOR of planes, and all that follow from it.
func (s *wordSearch) fix(known uint16, generator uint8, word uint16) uint16 {
	grown := known
	for mask := range uint8(16) {
		if known>>mask&1 == 1 {
			s.words[mask^generator] = s.words[mask] ^ word
			grown |= 1 << (mask ^ generator)
		}
	}
	return grown
}

func (s *wordSearch) symbol(i int) uint16 { return s.block.symbol(i, s.words[s.block.generator(i)]) }

func (s *wordSearch) probability(i int) float64 {
	return s.evidence.Probability(s.block.firstSymbol+i, s.block.reduced(), s.symbol(i))
}

func (s *wordSearch) finish(known uint16, deferred uint8, mass, odds float64) {
	if known != 0xFFFF {
		s.out.total += mass * odds
		return
	}
	for i := range s.block.symbols() {
		if deferred>>i&1 == 0 {
			continue
		}
		symbol := s.symbol(i)
		if slices.ContainsFunc(s.beliefs[i].Best, func(c Candidate) bool { return c.Symbol == symbol }) {
			return // another branch has this codeword
		}
		mass *= s.probability(i) / s.beliefs[i].Rest
	}
	s.out.add(reading{planes{s.words[1], s.words[2], s.words[4], s.words[8]}, mass}, s.usedRows)
}
