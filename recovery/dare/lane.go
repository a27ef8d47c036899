package dare

import (
	"cmp"
	"math"
	"slices"
)

// Checks are XORs, so each place in a fragment is a code of its own, called a lane. Its equations are solved
// with the surest first, and each result remembers which of them it rests on. One that brings nothing new
// is a spare check on all of those.

// equation says that the XOR of some unknown fragments' bytes is value.
type equation struct {
	columns bitset
	value   byte
	// doubt is 0 for what whole frames have given.
	doubt float64
}

// combination is an XOR of equations.
type combination struct {
	columns, sources bitset
	value            byte
}

type lane struct {
	equations []equation
	// doubts are the equations', after the spare checks.
	doubts  []float64
	byPivot []*combination
	spare   []*combination
}

// reduce returns the first column that the equations so far cannot take out of a sum, or −1.
func (l *lane) reduce(columns bitset) (c *combination, pivot int) {
	c = &combination{columns: slices.Clone(columns), sources: newBitset(len(l.equations))}
	for pivot = c.columns.next(0); pivot >= 0 && l.byPivot[pivot] != nil; pivot = c.columns.next(0) {
		other := l.byPivot[pivot]
		c.columns.xor(other.columns)
		c.sources.xor(other.sources)
		c.value ^= other.value
	}
	return c, pivot
}

// solve sets equations aside until the spare checks hold, and gives the lane up if that takes too many rounds.
func (l *lane) solve(columns int) {
	const rounds = 6
	slices.SortStableFunc(l.equations, func(a, b equation) int { return cmp.Compare(a.doubt, b.doubt) })
	for range rounds {
		l.byPivot, l.spare, l.doubts = make([]*combination, columns), nil, nil
		for i, e := range l.equations {
			c, pivot := l.reduce(e.columns)
			c.value ^= e.value
			c.sources.set(i)
			if l.doubts = append(l.doubts, e.doubt); pivot >= 0 {
				l.byPivot[pivot] = c
			} else {
				l.spare = append(l.spare, c)
			}
		}
		if l.confirm(); !l.dropCulprits() {
			return
		}
	}
	clear(l.byPivot)
}

func (l *lane) priorDoubt(c *combination) (sum float64) {
	c.sources.each(func(i int) { sum += l.equations[i].doubt })
	return sum
}

// confirm lowers the doubt of each equation in a check that holds. Only a second error could hide one there,
// and errors are alike more often than chance would have it, since a chirp carries one bit of each nibble.
func (l *lane) confirm() {
	const alike = 1.0 / 16
	for _, c := range l.spare {
		if hidden := alike * l.priorDoubt(c); c.value == 0 {
			c.sources.each(func(i int) { l.doubts[i] = min(l.doubts[i], l.equations[i].doubt*hidden) })
		}
	}
}

// dropCulprits removes the equations that explain the failed checks about as well as any, and reports whether a check failed.
func (l *lane) dropCulprits() (failed bool) {
	const asLikely = 4 // nats
	logOdds, best := map[int]float64{}, math.Inf(-1)
	for _, c := range l.spare {
		if c.value == 0 {
			continue
		}
		failed = true
		surprise := -math.Log(min(1, l.priorDoubt(c)))
		c.sources.each(func(i int) {
			if l.doubts[i] > 0 {
				logOdds[i] = cmp.Or(logOdds[i], math.Log(l.doubts[i])) + surprise + 1e-9
				best = max(best, logOdds[i])
			}
		})
	}

	kept := l.equations[:0]
	for i, e := range l.equations {
		if odds, isSuspect := logOdds[i]; !isSuspect || odds < best-asLikely {
			kept = append(kept, e)
		}
	}
	l.equations = kept
	return failed
}

// risk is the chance that a result is wrong, in two parts. A receiver fills a damaged stretch with bytes that
// suit the CRC, and the CRC is as blind to those errors in any frame that they spread to. So it can only
// vouch for bytes that no map has doubted.
type risk struct{ unforeseen, foreseen float64 }

// find returns the XOR of some columns and adds to its risk, or returns false if the equations do not give it.
func (l *lane) find(columns bitset, r *risk) (value byte, ok bool) {
	c, pivot := l.reduce(columns)
	c.sources.each(func(i int) {
		if l.equations[i].doubt > trustOf(0).doubt() {
			r.foreseen += l.doubts[i]
		} else {
			r.unforeseen += l.doubts[i]
		}
	})
	return c.value, pivot < 0
}
