package combine

import (
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// doubt is the chance that a receiver's word on a symbol means nothing, whatever it claims.
const doubt = 1e-4

// opinion is one copy's probabilities for one symbol.
type opinion struct {
	listed  []chirp.Candidate
	other   float64 // of each value that is not listed
	reduced bool    // only 1, 5, 9… were considered
	values  float64 // the number considered
}

// opinionOf returns a copy's opinion of its symbol i, which is none beyond its ends.
func opinionOf(f *chirp.Frame, i int) opinion {
	o := opinion{values: float64(int(1) << f.SF)}
	left := 1.0
	if i >= 0 && i < len(f.ErrorMap.Symbols) {
		o.listed = f.ErrorMap.Symbols[i].Candidates
		if o.reduced = (coding.Layout{SF: f.SF, LDRO: f.LDRO, SX127x: f.SX127x}).Reduced(i); o.reduced {
			o.values /= 4
		}
	}
	for _, c := range o.listed {
		left -= c.Probability
	}
	o.other = max(0, left) / max(1, o.values-float64(len(o.listed)))
	return o
}

// likelihood returns a value's probability, over that of a blind guess.
func (o opinion) likelihood(value int) float64 {
	for _, c := range o.listed {
		if c.Value == value {
			return c.Probability*o.values + doubt
		}
	}
	if o.reduced && value%4 != 1 {
		return 1 // it was not considered
	}
	return o.other*o.values + doubt
}

// sum is the coding.Evidence of a group.
type sum struct {
	group
	beliefs map[beliefKey]*belief
}

type beliefKey struct {
	symbol  int
	reduced bool
}

type belief struct {
	coding.Belief
	all   []coding.Candidate // that any copy lists
	other float64
}

func newSum(g group) *sum { return &sum{g, map[beliefKey]*belief{}} }

func (s *sum) belief(i int, reduced bool) *belief {
	const maxBest = 16
	if b := s.beliefs[beliefKey{i, reduced}]; b != nil {
		return b
	}
	b, values, opinions := &belief{other: 1}, 1<<s.group[0].SF, make([]opinion, len(s.group))
	if reduced {
		values /= 4
	}
	for k := range s.group {
		o := opinionOf(s.group[k].Frame, i+s.group[k].shift)
		opinions[k], b.other = o, b.other*(o.other*o.values+doubt)
		for _, c := range o.listed {
			if (!reduced || c.Value%4 == 1) && !slices.ContainsFunc(b.all, func(old coding.Candidate) bool { return int(old.Symbol) == c.Value }) {
				b.all = append(b.all, coding.Candidate{Symbol: uint16(c.Value), Probability: 1})
			}
		}
	}
	if len(b.all) == 0 {
		b.all = append(b.all, coding.Candidate{Symbol: 1, Probability: 1})
	}
	b.Rest = b.other * float64(values-len(b.all))
	total := b.Rest
	for k := range b.all {
		for _, o := range opinions {
			b.all[k].Probability *= o.likelihood(int(b.all[k].Symbol))
		}
		total += b.all[k].Probability
	}
	slices.SortStableFunc(b.all, func(x, y coding.Candidate) int { return cmp.Compare(y.Probability, x.Probability) })
	b.Best, b.Rest, b.other = b.all[:min(maxBest, len(b.all))], b.Rest/total, b.other/total
	for k := range b.all {
		if b.all[k].Probability /= total; k >= maxBest {
			b.Rest += b.all[k].Probability
		}
	}
	s.beliefs[beliefKey{i, reduced}] = b
	return b
}

func (s *sum) Belief(i int, reduced bool) *coding.Belief { return &s.belief(i, reduced).Belief }

func (s *sum) Probability(i int, reduced bool, symbol uint16) float64 {
	b := s.belief(i, reduced)
	for _, c := range b.all {
		if c.Symbol == symbol {
			return c.Probability
		}
	}
	return b.other
}

// looksReduced reports whether the symbols after the header keep to every fourth value, as with LDRO.
func (s *sum) looksReduced() bool {
	logOdds := 0.0
	for i := range 5 {
		b := s.Belief(coding.FirstBlockSymbols+i, false)
		share := b.Rest / 4
		for _, c := range b.Best {
			if c.Symbol%4 == 1 {
				share += c.Probability
			}
		}
		logOdds += math.Log(4*share + 0.01)
	}
	return logOdds > 0
}

// usesLDRO goes by a copy that passed its CRC, or else by the copies that read a header if they agree.
// Otherwise the symbols decide.
func (s *sum) usesLDRO() bool {
	best := s.group[0]
	disagrees := func(m member) bool { return m.CRC != chirp.CRCUnread && m.LDRO != best.LDRO }
	if best.CRC == chirp.CRCOK || best.CRC != chirp.CRCUnread && !slices.ContainsFunc(s.group, disagrees) {
		return best.LDRO
	}
	return s.looksReduced()
}
