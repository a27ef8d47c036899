package combine

import (
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
)

// reading is what some copies' symbols give under one layout.
type reading struct {
	coding.Result
	layout coding.Layout
	sum    *sum
	// isCredible says that the header stands even if no CRC vouches for it.
	isCredible bool
}

func readAs(layout coding.Layout, s *sum) *reading {
	r := &reading{layout: layout, sum: s, isCredible: true}
	new(coding.Decoder).Decode(layout, s, &r.Result)
	return r
}

// read decodes the product of the group's probabilities. It returns nil if they show no header.
func (g group) read() *reading {
	s, layout, isCredible := newSum(g), coding.LayoutOf(g[0].Settings, len(g[0].Payload)), true
	if !layout.Implicit {
		header, ok := new(coding.Decoder).Header(coding.Layout{SF: layout.SF}, s)
		if !ok || header.LogOdds < coding.MinHeaderLogOdds {
			return nil
		}
		layout, isCredible = header.Layout, header.LogOdds > coding.MinUnvouchedLogOdds
	}
	layout.LDRO = s.usesLDRO()

	r := readAs(layout, s)
	r.isCredible = isCredible
	return r
}

// mayMistakeLDRO reports whether some copy leaves room for the other setting, and a CRC could confirm it.
func (r *reading) mayMistakeLDRO() bool {
	isOpen := func(m member) bool { return m.CRC == chirp.CRCUnread || m.LDRO != r.layout.LDRO }
	return r.layout.CRC && slices.ContainsFunc(r.sum.group, isOpen)
}

func (r *reading) withOtherLDRO() *reading {
	other := r.layout
	other.LDRO = !other.LDRO
	return readAs(other, r.sum)
}

// passes reports whether the CRC holds, with at most the given chance that the payload is wrong.
func (r *reading) passes(mostDoubt float64) bool {
	return r != nil && r.Good && coding.Doubt(r.ByteError, true) <= mostDoubt
}

// describe returns f with the reading's content, and the given verdict.
func (r *reading) describe(f chirp.Frame, status chirp.CRCStatus) chirp.Frame {
	f.DurationS += float64(r.layout.Symbols()-len(f.ErrorMap.Symbols)) * symbolS(&f)
	f.CodingRate, f.HasCRC, f.LDRO = chirp.CodingRate(r.layout.CR), r.layout.CRC, r.layout.LDRO
	f.CRC, f.Payload, f.Corrected = status, r.Payload, r.Corrected
	f.ErrorMap = chirp.ErrorMap{BytePError: r.ByteError}
	for i := range r.layout.Symbols() {
		var s chirp.Symbol
		for _, c := range r.sum.Belief(i, r.layout.Reduced(i)).Best {
			s.Candidates = append(s.Candidates, chirp.Candidate{Value: int(c.Symbol), Probability: c.Probability})
		}
		f.ErrorMap.Symbols = append(f.ErrorMap.Symbols, s)
	}
	return f
}
