package redcos

import (
	"math"
	"math/rand/v2"
	"slices"
)

// maxWork bounds the search of one frame, counted in bytes solved for: t for each set of t erasures.
const maxWork = 1 << 23

// candidate is a codeword near the received bytes.
type candidate struct {
	data []byte
	// errors counts its differences from the first k + t bytes, and crcErrors those from the CRC.
	errors, crcErrors int
}

func (c candidate) distance() int { return c.errors + c.crcErrors }

func (c candidate) method() Method {
	if c.crcErrors == 0 {
		return CRCMatch
	}
	return Vote
}

// level is the state of the search with some bytes erased, as many as its depth d.
type level struct {
	// syndromes are the t − d that the erasures cannot reach: S′_j = S_(j+1) + X·S_j for each erased X.
	syndromes []byte
	// values, at the erased bytes, explain the first d of the original syndromes.
	values []byte
	// weights are 1 / ∏ (X_a − X_b) over the other erased bytes b, for each erased byte a.
	weights []byte
}

// search visits the candidates of Algorithm 1. Keeping k bytes is erasing t, and each further erasure
// is one step of Newton's interpolation, so a candidate costs O(t) and not a matrix inversion.
type search struct {
	*Code
	payload  []byte
	mismatch uint32 // of the received CRC with that of the received bytes
	levels   []level
	erased   []int
	locators []byte // of the erased bytes
	work     int
	best     candidate
	tied     bool // other data is as near as the best
}

func (c *Code) newSearch(payload []byte) *search {
	s := &search{
		Code: c, payload: payload, mismatch: c.crcMismatch(payload), best: candidate{errors: math.MaxInt16},
		levels: make([]level, c.t+1), erased: make([]int, c.t), locators: make([]byte, c.t),
	}
	for d := range s.levels {
		memory := make([]byte, c.t+d)
		s.levels[d] = level{memory[:c.t-d], memory[c.t-d : c.t], memory[c.t:]}
	}
	s.levels[0].syndromes = syndromes(payload[:c.k+c.t], c.t)
	return s
}

func (s *search) locator(position int) byte { return expOf[s.k+s.t-1-position] }

// erase fills the next level from that at depth d.
func (s *search) erase(d, position int) {
	from, to, x := &s.levels[d], &s.levels[d+1], s.locator(position)
	s.erased[d], s.locators[d] = position, x
	step, weight := &product[from.syndromes[0]], byte(1)
	for a, other := range s.locators[:d] {
		gap := &product[inverse[x^other]]
		weight, to.weights[a] = gap[weight], gap[from.weights[a]]
		to.values[a] = from.values[a] ^ step[to.weights[a]]
	}
	to.weights[d], to.values[d] = weight, step[weight]
	for j := range to.syndromes {
		to.syndromes[j] = from.syndromes[j+1] ^ product[x][from.syndromes[j]]
	}
	s.work += s.t
}

// solved reports whether the erasures down to depth d leave a codeword, and if so weighs it.
func (s *search) solved(d int) bool {
	at := &s.levels[d]
	for _, syndrome := range at.syndromes {
		if syndrome != 0 {
			return false
		}
	}
	var found candidate
	mismatch := s.mismatch
	for a, value := range at.values {
		if mismatch ^= s.crcOfError[s.erased[a]][value]; value != 0 {
			found.errors++
		}
	}
	for ; mismatch != 0; mismatch >>= 8 {
		if byte(mismatch) != 0 {
			found.crcErrors++
		}
	}
	if found.distance() > min(s.best.distance(), s.t+crcBytes-1-s.h) && found.crcErrors > 0 {
		return true // farther than any that could be accepted, so no rival to them either
	}
	word := slices.Clone(s.payload)
	for a, value := range at.values {
		word[s.erased[a]] ^= value
	}
	found.data = word[:s.k]
	if found.distance() < s.best.distance() || found.crcErrors == 0 {
		s.best, s.tied = found, false
	} else if !slices.Equal(found.data, s.best.data) {
		s.tied = true
	}
	return true
}

// done reports whether the best candidate has the whole CRC, or the work is spent.
func (s *search) done() bool { return s.best.data != nil && s.best.crcErrors == 0 || s.work > maxWork }

// descend tries every way to choose the remaining erasures from positions.
func (s *search) descend(d int, positions []int) {
	if s.solved(d) {
		return // more erasures would give the same codeword: these are its votes
	}
	for i := 0; i <= len(positions)-(s.t-d) && !s.done(); i++ {
		if d == s.t-1 && !s.promising(positions[i]) {
			continue
		}
		s.erase(d, positions[i])
		s.descend(d+1, positions[i+1:])
	}
}

// promising is erase and solved for the last erasure, where nearly all the time goes, cut down to
// what can rule it out: t wrong bytes, and no byte of the CRC right.
func (s *search) promising(position int) bool {
	d := s.t - 1
	from, x := &s.levels[d], s.locator(position)
	step, weight, mismatch := &product[from.syndromes[0]], byte(1), s.mismatch
	erased, weights, values := s.erased[:d], from.weights[:d], from.values[:d]
	for a, other := range s.locators[:d] {
		gap := &product[inverse[x^other]]
		value := values[a] ^ step[gap[weights[a]]]
		if value == 0 {
			return true
		}
		weight, mismatch = gap[weight], mismatch^s.crcOfError[erased[a]][value]
	}
	mismatch ^= s.crcOfError[position][step[weight]]
	return (mismatch-0x01010101)&^mismatch&0x80808080 != 0 // has a zero byte
}

// correctErrors finds the codeword within (t − d)/2 bytes besides the d that are erased, if there is one.
func (s *search) correctErrors(d int) {
	polynomial := locatorPolynomial(s.levels[d].syndromes)
	s.work += (s.t - d) * (s.k + 2*s.t) / 4
	if 2*(len(polynomial)-1) > s.t-d {
		return
	}
	for position := range s.k + s.t {
		if evaluate(polynomial, s.locator(position)) == 0 && !slices.Contains(s.erased[:d], position) {
			s.erase(d, position)
			d++
		}
	}
	s.solved(d)
}

// tryErasures tries every set of t bytes, if the work limit allows. Otherwise it erases bytes at
// random, and after each asks Reed-Solomon decoding for the rest, which finds the nearer codewords first.
func (s *search) tryErasures() {
	positions := make([]int, s.k+s.t)
	for i := range positions {
		positions[i] = i
	}
	// The search of n positions has C(n + 1, t) nodes.
	if binomial(len(positions)+1, s.t)*float64(s.t) <= maxWork {
		s.descend(0, positions)
		return
	}
	for rng := rand.New(rand.NewPCG(1, 1)); !s.done(); {
		for d := 0; d < s.t && !s.done(); d++ {
			other := d + rng.IntN(len(positions)-d)
			positions[d], positions[other] = positions[other], positions[d]
			if s.erase(d, positions[d]); (s.t-d-1)%2 == 0 {
				s.correctErrors(d + 1)
			}
		}
	}
}
