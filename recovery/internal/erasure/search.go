// Package erasure repairs a payload under any binary linear code, by erasing what an error map trusts
// least and solving the code's checks for it.
//
// A wrong chirp is SF unknown bits, though it spoils SF/2 bytes or more. So where the map has its
// symbols, chirps are erased, and the same checks reach about four times as far.
package erasure

import (
	"cmp"
	"iter"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
)

// Checks are the parity checks of a code, for payloads of one length.
type Checks struct {
	syndrome    func(payload []byte) []byte
	bits, words int
	columns     []uint64 // for each bit of the payload, the checks that it flips
}

// NewChecks learns a code from its syndrome, which must be affine over GF(2), and zero for codewords alone.
func NewChecks(length int, syndrome func(payload []byte) []byte) *Checks {
	payload := make([]byte, length)
	size := len(syndrome(payload))
	c := &Checks{syndrome: syndrome, bits: 8 * size, words: (size + 7) / 8}
	offset := c.failed(payload)
	for bit := range 8 * length {
		payload[bit/8] = 1 << (bit % 8)
		column := c.failed(payload)
		xor(column, offset)
		c.columns, payload[bit/8] = append(c.columns, column...), 0
	}
	return c
}

func (c *Checks) failed(payload []byte) []uint64 {
	packed := make([]uint64, c.words)
	for i, b := range c.syndrome(payload) {
		packed[i/8] |= uint64(b) << (8 * (i % 8))
	}
	return packed
}

func xor(dst, src []uint64) {
	for i, word := range src {
		dst[i] ^= word
	}
}

// Model is what error maps say of a payload.
type Model struct {
	// Log2P returns the log of a payload's probability, before the code is taken into account.
	Log2P     func(payload []byte) float64
	likeliest []byte
	units     []unit
}

// unit is a part of the frame that is right or wrong as a whole.
type unit struct {
	pError float64
	// unknowns lists, for each of its bits, the bits of the payload that change with it.
	unknowns [][]int
}

// maxWordOperations bounds a search under a long code, at some 50 ms.
const maxWordOperations = 1 << 26

// Codewords yields those that erasures of the model lead to, at most one for each trial. The first
// trial erases strictly by probability, and the others with seeded noise added to the log odds.
// The last spare checks are never solved for, so a trial passes by chance once in 2^spare.
func (c *Checks) Codewords(m *Model, spare, trials int) iter.Seq[[]byte] {
	return c.search(m, c.bits-spare, c.bits-spare, trials)
}

// Candidates is Codewords for a caller that weighs each one. It leaves spare checks over, but no fixed
// ones, so it also solves erasures that need all of the last checks, such as those of a whole CRC.
func (c *Checks) Candidates(m *Model, spare, trials int) iter.Seq[[]byte] {
	return c.search(m, c.bits, c.bits-spare, trials)
}

// Determine reports whether the checks leave one way only to fill the bytes at some indices.
func (c *Checks) Determine(indices []int) bool {
	m := &Model{likeliest: make([]byte, len(c.columns)/c.words/8)}
	order := make([]int, len(indices))
	for i, index := range indices {
		m.addByte(index, math.MaxUint8, 1)
		order[i] = i
	}
	return newSolver(c, m, c.bits, c.bits).erase(order) == 8*len(indices)
}

func (c *Checks) search(m *Model, limit, maxRank, trials int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		s := newSolver(c, m, limit, maxRank)
		rng := rand.New(rand.NewPCG(1, 1))
		logOdds, keys, order := make([]float64, len(m.units)), make([]float64, len(m.units)), make([]int, len(m.units))
		for i, u := range m.units {
			p := min(max(u.pError, 1e-12), 0.99)
			logOdds[i], order[i] = math.Log(p/(1-p)), i
		}
		for trial := range max(1, min(trials, 2*maxWordOperations/(c.bits*c.bits*c.words))) {
			deviation := min(float64(trial), 1+float64(trial%3)/2)
			for i := range keys {
				keys[i] = logOdds[i] + deviation*rng.NormFloat64()
			}
			slices.SortFunc(order, func(a, b int) int { return cmp.Compare(keys[b], keys[a]) })
			if payload := s.solve(order); payload != nil && !yield(payload) {
				return
			}
		}
	}
}

// solver does Gaussian elimination. A row is its checks, followed by the set of pivots that it is the sum of.
type solver struct {
	model    *Model
	words    int
	limit    int // pivots are among the checks below it
	maxRank  int // the most bits to solve for
	syndrome []uint64
	columns  [][]uint64 // of each unit's unknowns, end to end
	rows     []uint64   // by pivot, which is a row's lowest check
	owners   [][]int    // the unknown that gave each pivot, or nil
	row      []uint64
}

func newSolver(c *Checks, m *Model, limit, maxRank int) *solver {
	s := &solver{
		model: m, words: c.words, limit: limit, maxRank: maxRank, syndrome: c.failed(m.likeliest),
		rows: make([]uint64, limit*2*c.words), owners: make([][]int, limit), row: make([]uint64, 2*c.words),
	}
	for _, u := range m.units {
		columns := make([]uint64, len(u.unknowns)*c.words)
		for i, flipped := range u.unknowns {
			for _, bit := range flipped {
				xor(columns[i*c.words:], c.columns[bit*c.words:][:c.words])
			}
		}
		s.columns = append(s.columns, columns)
	}
	return s
}

// reduce leaves in s.row what the pivots cannot cancel of checks, and returns its lowest check, or −1.
func (s *solver) reduce(checks []uint64) int {
	row := s.row
	if s.words == 1 { // the same in registers, for the short codes
		left, sum := checks[0], uint64(0)
		pivot := bits.TrailingZeros64(left)
		for ; pivot < s.limit && s.owners[pivot] != nil; pivot = bits.TrailingZeros64(left) {
			left, sum = left^s.rows[2*pivot], sum^s.rows[2*pivot+1]
		}
		if row[0], row[1] = left, sum; left == 0 {
			return -1
		}
		return pivot
	}
	clear(row[copy(row, checks):])
	for w := range s.words {
		for row[w] != 0 {
			pivot := 64*w + bits.TrailingZeros64(row[w])
			if pivot >= s.limit || s.owners[pivot] == nil {
				return pivot
			}
			xor(row, s.rows[pivot*len(row):][:len(row)])
		}
	}
	return -1
}

// erase takes units in the given order, as many as the checks can determine, and returns the bits to solve for.
func (s *solver) erase(order []int) (rank int) {
	clear(s.owners)
	for _, u := range order {
		for i, unknown := range s.model.units[u].unknowns {
			if pivot := s.reduce(s.columns[u][i*s.words:][:s.words]); pivot >= 0 && pivot < s.limit {
				s.row[s.words+pivot/64] ^= 1 << (pivot % 64)
				copy(s.rows[pivot*len(s.row):], s.row)
				s.owners[pivot] = unknown
				rank++
			}
			if rank == s.maxRank {
				return rank
			}
		}
	}
	return rank
}

// solve erases units in the given order, and fills them in. It returns nil if errors remain outside them.
func (s *solver) solve(order []int) []byte {
	s.erase(order)
	if s.reduce(s.syndrome) >= 0 {
		return nil
	}
	payload := slices.Clone(s.model.likeliest)
	for pivot, unknown := range s.owners {
		if s.row[s.words+pivot/64]>>(pivot%64)&1 == 1 {
			for _, bit := range unknown {
				payload[bit/8] ^= 1 << (bit % 8)
			}
		}
	}
	return payload
}
