package dare

import (
	"crypto/subtle"
	"slices"
)

// system is the equations of the pending frames and of a run, in the fragments that the run does not know.
type system struct {
	known                    *solver // or nil
	first                    uint32  // the counter of column 0
	fragments, fragmentBytes int
	counters                 int
	lanes                    []lane
	// sums has, for each pending frame, one for each of its fragments and checks.
	sums map[*pendingFrame][]sum
}

// sum is some unknown fragments XOR some known ones.
type sum struct {
	columns bitset
	known   []byte
}

func newSystem(pending []*pendingFrame, known *solver) *system {
	oldest, newest := pending[0], pending[len(pending)-1].counter
	s := &system{known: known, first: oldest.counter - maxWindow, sums: map[*pendingFrame][]sum{}}
	if known != nil && int32(known.newest-newest) > 0 {
		newest = known.newest
	}
	s.fragments, _ = oldest.Rate.Fraction()
	s.fragmentBytes, s.counters = len(oldest.unit)/s.fragments, int(newest-s.first)+1
	s.lanes = make([]lane, s.fragmentBytes)

	s.addRows()
	for _, p := range pending {
		s.addFrame(p)
	}
	for i := range s.lanes {
		s.lanes[i].solve(s.counters * s.fragments)
	}
	return s
}

func (s *system) newSum() sum {
	return sum{newBitset(s.counters * s.fragments), make([]byte, s.fragmentBytes)}
}

func (s *system) include(to sum, counter uint32, fragment int) {
	if k := s.known; k != nil && k.inRing(counter) && k.known.has(k.column(counter, fragment)) {
		subtle.XORBytes(to.known, to.known, k.value(k.column(counter, fragment)))
	} else {
		to.columns.set(int(counter-s.first)*s.fragments + fragment)
	}
}

// addRows takes what the whole frames' checks have left unsolved.
func (s *system) addRows() {
	if s.known == nil {
		return
	}
	k := s.known
	for _, r := range k.rows {
		if int(r.counter-s.first) >= s.counters || int32(r.counter-s.first) < 0 || !k.inRing(r.counter) {
			continue
		}
		terms := s.newSum()
		s.include(terms, r.counter, r.fragment)
		r.free.each(func(column int) {
			s.include(terms, k.newest-(k.newest-uint32(column/k.fragments))%ringFrames, column%k.fragments)
		})
		for i := range s.lanes {
			s.lanes[i].equations = append(s.lanes[i].equations, equation{terms.columns, r.value[i] ^ terms.known[i], 0})
		}
	}
}

func (s *system) addFrame(p *pendingFrame) {
	_, total := p.Rate.Fraction()
	for j := range total {
		terms := s.newSum()
		switch {
		case j < s.fragments:
			s.include(terms, p.counter, j)
		case p.counter == 0: // see absorb
			continue
		default:
			p.terms(p.counter, j-s.fragments).each(func(back uint32, fragment int) { s.include(terms, p.counter-back, fragment) })
		}
		s.sums[p] = append(s.sums[p], terms)

		for i := 0; i < len(s.lanes) && !isZero(terms.columns); i++ {
			if at := 1 + j*s.fragmentBytes + i; p.trusts[at] >= usable {
				s.lanes[i].equations = append(s.lanes[i].equations, equation{terms.columns, p.payload[at] ^ terms.known[i], p.trusts[at].doubt()})
			}
		}
	}
}

// find appends the bytes of some sums, and returns the chance that any is wrong, or false if some are not known.
func (s *system) find(data []byte, sums []sum) (_ []byte, r risk, ok bool) {
	for _, terms := range sums {
		for i := range s.lanes {
			value, ok := s.lanes[i].find(terms.columns, &r)
			if !ok {
				return nil, r, false
			}
			data = append(data, value^terms.known[i])
		}
	}
	return data, r, true
}

// sureUnits returns those that the run does not know and the system gives beyond doubt, the oldest first.
func (s *system) sureUnits(pending []*pendingFrame) (units []Unit) {
	// mostDoubt is well under 1 in 10,000, since a wrong unit spoils others.
	const mostDoubt = 2e-5
	for i := range s.counters {
		counter := s.first + uint32(i)
		if s.known != nil && s.known.unit(counter) != nil || !s.mayKnow(i) {
			continue
		}
		var own []sum
		for fragment := range s.fragments {
			own = append(own, s.newSum())
			s.include(own[fragment], counter, fragment)
		}
		unit, r, ok := s.find(nil, own)
		if !ok {
			continue
		}

		if at := slices.IndexFunc(pending, func(p *pendingFrame) bool { return p.counter == counter }); at >= 0 {
			p := pending[at]
			if payload, _, ok := s.find([]byte{p.payload[0]}, s.sums[p]); ok && len(payload) == len(p.payload) {
				odds := p.crcOdds(payload)
				r.unforeseen, r.foreseen = r.unforeseen*odds, r.foreseen*max(1, odds)
			}
		}
		if r.unforeseen+r.foreseen <= mostDoubt {
			units = append(units, Unit{Counter: counter, Data: unit})
		}
	}
	return units
}

// mayKnow is a quick test of the unit at an index: some fragment of it must lead an equation.
func (s *system) mayKnow(i int) bool {
	return slices.ContainsFunc(s.lanes[0].byPivot[i*s.fragments:][:s.fragments], func(c *combination) bool { return c != nil })
}

// compareChecks counts the sound bytes of a frame's checks that agree with what the run knows, and those that do not.
func (s *system) compareChecks(p *pendingFrame) (agreeing, differing int) {
	for j := s.fragments; j < len(s.sums[p]) && p.Window > 0; j++ {
		for i, b := range s.sums[p][j].known {
			switch at := 1 + j*s.fragmentBytes + i; {
			case p.trusts[at] < sound || !isZero(s.sums[p][j].columns):
			case p.payload[at] == b:
				agreeing++
			default:
				differing++
			}
		}
	}
	return agreeing, differing
}
