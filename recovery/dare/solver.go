package dare

import (
	"crypto/subtle"
	"math/bits"
	"slices"
)

const (
	// ringFrames is how many of the latest counters a new equation can speak of.
	ringFrames = 256
	// maxRows bounds the unsolved equations. Only near a code's capacity do they pass a few hundred.
	maxRows = 2048
)

type bitset []uint64

func (b bitset) has(i int) bool { return b[i>>6]>>(i&63)&1 != 0 }
func (b bitset) set(i int)      { b[i>>6] |= 1 << (i & 63) }
func (b bitset) unset(i int)    { b[i>>6] &^= 1 << (i & 63) }

// next returns the first set bit at or after i, going round, or −1.
func (b bitset) next(i int) int {
	if rest := b[i>>6] >> (i & 63); rest != 0 {
		return i + bits.TrailingZeros64(rest)
	}
	for step := range b {
		if w := (i>>6 + 1 + step) % len(b); b[w] != 0 {
			return w<<6 + bits.TrailingZeros64(b[w])
		}
	}
	return -1
}

func (b bitset) xor(other bitset) {
	for i, w := range other {
		b[i] ^= w
	}
}

func (b bitset) each(visit func(i int)) {
	for i, w := range b {
		for ; w != 0; w &= w - 1 {
			visit(i<<6 + bits.TrailingZeros64(w))
		}
	}
}

func newBitset(size int) bitset { return make(bitset, size/64+1) }

func isZero[T byte | uint64](s []T) bool {
	for _, v := range s {
		if v != 0 {
			return false
		}
	}
	return true
}

// row says that its pivot, a fragment of a unit, is value XOR the free columns.
type row struct {
	counter  uint32
	fragment int
	free     bitset
	value    []byte
}

func (r *row) add(other *row) {
	r.free.xor(other.free)
	subtle.XORBytes(r.value, r.value, other.value)
}

// solver keeps equations over GF(2) in reduced row echelon form, with a column for each fragment
// in the ring. A row's pivot is its oldest term. So a row outlives its pivot's place in the ring,
// and is only dropped when a free column leaves, which no later equation could have fixed.
type solver struct {
	unitBytes, fragments int
	newest               uint32
	known                bitset
	values               []byte
	rows                 []*row

	spare  *row
	solved []Unit // for the caller to take
}

// outcome is what an equation did.
type outcome int

const (
	learned outcome = iota
	agreed
	contradicted
)

func newSolver(unitBytes, fragments int, newest uint32) solver {
	return solver{
		unitBytes: unitBytes, fragments: fragments, newest: newest,
		known: make(bitset, ringFrames*fragments/64), values: make([]byte, ringFrames*unitBytes),
	}
}

func (s *solver) inRing(counter uint32) bool { return s.newest-counter < ringFrames }

func (s *solver) column(counter uint32, fragment int) int {
	return int(counter%ringFrames)*s.fragments + fragment
}

func (s *solver) value(column int) []byte {
	n := s.unitBytes / s.fragments
	return s.values[column*n:][:n]
}

// unit returns a unit in the ring, or nil unless all of it is known.
func (s *solver) unit(counter uint32) []byte {
	for i := range s.fragments {
		if !s.inRing(counter) || !s.known.has(s.column(counter, i)) {
			return nil
		}
	}
	return s.values[int(counter%ringFrames)*s.unitBytes:][:s.unitBytes]
}

// refragment keeps the whole units, and gives up equations in fragments of another size.
func (s *solver) refragment(fragments int) {
	known := make(bitset, ringFrames*fragments/64)
	for back := range uint32(ringFrames) {
		if counter := s.newest - back; s.unit(counter) != nil {
			for i := range fragments {
				known.set(int(counter%ringFrames)*fragments + i)
			}
		}
	}
	s.fragments, s.known, s.rows, s.spare = fragments, known, nil, nil
}

func (s *solver) blankRow(value []byte) *row {
	r := s.spare
	if s.spare = nil; r == nil {
		r = &row{free: make(bitset, len(s.known)), value: make([]byte, s.unitBytes/s.fragments)}
	}
	clear(r.free)
	copy(r.value, value)
	return r
}

// advance moves the ring on by one counter.
func (s *solver) advance() {
	s.newest++
	leaving, first := s.newest-ringFrames, s.column(s.newest, 0)
	if s.unit(s.newest) == nil && len(s.rows) > 0 {
		s.retire(leaving, first)
	}
	for i := range s.fragments {
		s.known.unset(first + i)
	}
}

// retire drops the rows that depend on an unsolved unit as it leaves the ring. If that unit can
// still be solved, its known fragments live on as rows.
func (s *solver) retire(leaving uint32, first int) {
	for column := first; column < first+s.fragments; column++ {
		s.rows = slices.DeleteFunc(s.rows, func(r *row) bool { return r.free.has(column) })
		if s.known.has(column) {
			r := s.blankRow(s.value(column))
			r.counter, r.fragment = leaving, column-first
			s.rows = append(s.rows, r)
		}
	}
	if s.fragments > 1 {
		count := map[uint32]int{}
		for _, r := range s.rows {
			count[r.counter]++
		}
		s.rows = slices.DeleteFunc(s.rows, func(r *row) bool { return int32(leaving-r.counter) >= 0 && count[r.counter] < s.fragments })
	}
}

// include puts a fragment into a new equation.
func (s *solver) include(r *row, counter uint32, fragment int) {
	if column := s.column(counter, fragment); s.known.has(column) {
		subtle.XORBytes(r.value, r.value, s.value(column))
	} else {
		r.free.set(column)
	}
}

// insert takes the equation that value is the XOR of the free columns.
func (s *solver) insert(r *row) outcome {
	if !isZero(r.free) {
		for _, other := range s.rows {
			if column := s.column(other.counter, other.fragment); r.free.has(column) && s.inRing(other.counter) {
				r.free.unset(column)
				r.add(other)
			}
		}
	}
	pivot := r.free.next(s.column(s.newest+1, 0))
	if pivot < 0 {
		if s.spare = r; isZero(r.value) {
			return agreed
		}
		return contradicted
	}
	r.counter, r.fragment = s.newest-(s.newest-uint32(pivot/s.fragments))%ringFrames, pivot%s.fragments
	var done []*row
	for _, other := range s.rows {
		if other.free.has(pivot) {
			if other.add(r); isZero(other.free) {
				done = append(done, other)
			}
		}
	}
	if r.free.unset(pivot); isZero(r.free) {
		done = append(done, r)
	}
	s.rows = append(s.rows, r)
	for _, d := range done {
		s.settle(d)
	}
	if len(s.rows) > maxRows {
		s.rows = slices.Delete(s.rows, 0, len(s.rows)-maxRows)
	}
	return learned
}

// settle takes a row with no free column left, and reports its unit once that is whole.
func (s *solver) settle(done *row) {
	if s.inRing(done.counter) {
		column := s.column(done.counter, done.fragment)
		copy(s.value(column), done.value)
		s.known.set(column)
		s.rows = slices.DeleteFunc(s.rows, func(r *row) bool { return r == done })
		if unit := s.unit(done.counter); unit != nil {
			s.solved = append(s.solved, Unit{Counter: done.counter, Data: slices.Clone(unit)})
		}
		return
	}
	unit, found := make([]byte, s.unitBytes), 0
	for _, r := range s.rows {
		if r.counter == done.counter && isZero(r.free) {
			copy(unit[r.fragment*len(r.value):], r.value)
			found++
		}
	}
	if found == s.fragments {
		s.rows = slices.DeleteFunc(s.rows, func(r *row) bool { return r.counter == done.counter })
		s.solved = append(s.solved, Unit{Counter: done.counter, Data: unit})
	}
}
