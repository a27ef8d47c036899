package ecr

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/internal/erasure"
)

// weights are those of a group's bits in the vote. They stand in for the paper's Eq. 4, and are about
// in proportion to the log odds that a bit under each mark is right.
var weights = [...]int{Clean: 10, Nearby: 7, Failed: 4, Burst: 3}

const (
	// closeCalls is the number of groups whose runners-up are tried too, in all 2^6 combinations.
	closeCalls = 6
	// Past this many copies, the maps are searched only once all are in.
	eagerEdges = 8
)

// Vote recovers the data from edges' reports on one frame. A verified report wins. Otherwise they
// join the vote in the order given, until the outcome passes the identification code. Copies of
// different lengths vote apart.
//
// The error is ErrUnrecoverable, or says that a report is of another code.
func (c *Code) Vote(reports ...Report) (Result, error) {
	for _, r := range reports {
		if err := c.owns(r); err != nil {
			return Result{}, err
		}
	}
	if i := slices.IndexFunc(reports, Report.Verified); i >= 0 {
		return reports[i].layout.result(reports[i].frame.Payload, Intact, 1), nil
	}
	left := map[int]int{}
	for _, r := range reports {
		left[r.layout.length]++
	}
	polls := polls{}
	for i, r := range reports {
		left[r.layout.length]--
		if result, ok := polls.add(r, i < eagerEdges || left[r.layout.length] == 0); ok {
			return result, nil
		}
	}
	return Result{}, ErrUnrecoverable
}

func (c *Code) owns(r Report) error {
	if r.m != c.m || r.r != c.r {
		return fmt.Errorf("the report is for ECRLoRa with M = %d and R = %d, and this code has %d and %d; give edges and cloud the same code", r.m, r.r, c.m, c.r)
	}
	return nil
}

// poll is the vote on one frame so far.
type poll struct {
	*layout
	reports []Report
	tally   []int // for each bit, the weight for 1 less that for 0
}

// polls are kept by the payload's length, which a damaged header can change.
type polls map[int]*poll

func (all polls) add(r Report, searchMaps bool) (Result, bool) {
	l := r.layout
	if r.verified {
		return l.result(r.frame.Payload, Intact, 1), true
	}
	alone := &poll{layout: l, tally: make([]int, 8*l.length)}
	alone.count(r)
	if payload := alone.outcome(0); payload != nil {
		return l.result(payload, Parity, 1), true
	}
	p := all[l.length]
	if p == nil {
		p, all[l.length] = alone, alone
	} else {
		p.count(r)
		if payload := p.outcome(closeCalls); payload != nil {
			return l.result(payload, Vote, len(p.reports)), true
		}
	}
	if searchMaps && slices.ContainsFunc(p.reports, Report.hasMap) {
		if payload := p.solveMaps(); payload != nil {
			return l.result(payload, ErrorMap, len(p.reports)), true
		}
	}
	return Result{}, false
}

func (p *poll) count(r Report) {
	p.reports = append(p.reports, r)
	for i, g := range p.groups {
		for bit := g.first; bit < g.first+len(g.positions); bit++ {
			p.tally[bit] += weights[r.marks[i]] * (2*int(bitAt(r.frame.Payload, bit)) - 1)
		}
	}
}

// ballot is a way to fill a group: the bits to flip in the plain outcome, and the weight that overrules.
type ballot struct {
	flips uint32
	cost  int
}

// elect returns the two codewords of a group that overrule the least weight, by a trellis over syndromes.
func (p *poll) elect(g group, syndrome uint8) (winner, runnerUp ballot) {
	var best [32][2]ballot
	for s := range best {
		best[s] = [2]ballot{{cost: math.MaxInt32 / 2}, {cost: math.MaxInt32 / 2}}
	}
	best[0][0].cost = 0
	for i, position := range g.positions {
		before, margin := best, p.tally[g.first+i]
		for s := range best {
			for _, b := range before[uint8(s)^position] {
				switch b = (ballot{b.flips | 1<<i, b.cost + max(margin, -margin)}); {
				case b.cost < best[s][0].cost:
					best[s] = [2]ballot{b, best[s][0]}
				case b.cost < best[s][1].cost:
					best[s][1] = b
				}
			}
		}
	}
	return best[syndrome][0], best[syndrome][1]
}

func (g group) flip(payload []byte, flips uint32) {
	for ; flips != 0; flips &= flips - 1 {
		flipBit(payload, g.first+bits.TrailingZeros32(flips), 1)
	}
}

// outcome returns the elected payload if it verifies, or one with runners-up in some of the closest groups, or nil.
func (p *poll) outcome(closest int) []byte {
	type call struct {
		group
		ballot // from the winner to the runner-up
	}
	payload, calls := make([]byte, p.length), make([]call, len(p.groups))
	for bit, margin := range p.tally {
		if margin > 0 {
			flipBit(payload, bit, 1)
		}
	}
	for i, g := range p.groups {
		winner, runnerUp := p.elect(g, g.syndrome(payload))
		g.flip(payload, winner.flips)
		calls[i] = call{g, ballot{winner.flips ^ runnerUp.flips, runnerUp.cost - winner.cost}}
	}
	slices.SortStableFunc(calls, func(a, b call) int { return cmp.Compare(a.cost, b.cost) })
	for try := uint(1); !p.verifies(payload); try++ { // in the order of a Gray code
		next := bits.TrailingZeros(try)
		if next >= min(closest, len(calls)) {
			return nil
		}
		calls[next].flip(payload, calls[next].flips)
	}
	return payload
}

// solveMaps multiplies the copies' probabilities, of chirps and then of bytes, and solves the groups'
// checks for the least sure.
func (p *poll) solveMaps() []byte {
	copies := make([]chirp.Frame, len(p.reports))
	for i, r := range p.reports {
		if copies[i] = r.frame; len(r.frame.ErrorMap.BytePError) == 0 {
			copies[i].ErrorMap.BytePError = r.bytePErrorFromMarks()
		}
	}
	if model := erasure.FromChirps(copies...); model != nil {
		if payload := p.solve(model); payload != nil {
			return payload
		}
	}
	return p.solve(erasure.FromBytes(copies...))
}

// solve spends some of the identification code on erasures too, and verifies with its spare bits. A
// trial passes those by chance once in 2^spare, so all these together do once in 10,000. Each doubling
// of the copies, and so of the searches, keeps one more bit.
func (p *poll) solve(model *erasure.Model) []byte {
	for _, round := range [...]struct{ spare, trials int }{{14, 1}, {17, 3}, {21, 32}} {
		spare := min(8*crcBytes, round.spare+bits.Len(uint(len(p.reports)-1)))
		for payload := range p.checks().Codewords(model, spare, round.trials) {
			return payload
		}
	}
	return nil
}

// bytePErrorFromMarks lets a stock gateway's copy join those that have maps.
func (r Report) bytePErrorFromMarks() []float64 {
	pError := make([]float64, r.layout.length)
	for i, g := range r.layout.groups {
		for at := g.first / 8; at <= (g.first+len(g.positions)-1)/8; at++ {
			pError[at] = max(pError[at], [...]float64{Clean: 0.01, Nearby: 0.1, Failed: 0.5, Burst: 0.7}[r.marks[i]])
		}
	}
	return pError
}
