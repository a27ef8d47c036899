package coding

import (
	"cmp"
	"slices"
)

const (
	maxCRCTrials = 20000
	// A wrong payload passes a 16-bit CRC once in 65,536 times; more often here, since the CRC is weak
	// at the payload's tail.
	falsePassRate = 4.0 / 65536
)

// crcSearch tries combinations of the blocks' readings, the likeliest first, for one whose CRC holds.
// The CRC is linear, so a trial costs one XOR.
type crcSearch struct {
	swaps  []swap // by falling ratio
	picked []int  // the reading in use in each block
	best   []int

	floor            float64
	trials           int
	explored, passed float64 // relative to the likeliest combination
	bestRatio        float64
}

// swap replaces a block's likeliest reading with another.
type swap struct {
	block, reading int
	ratio          float64
	syndrome       uint16
}

func (l Layout) blockSyndrome(b block, data planes) (s uint16) {
	for row := range b.rows {
		s ^= l.syndrome(b.firstNibble+row, data.nibble(row))
	}
	return s
}

// run returns the posterior probability of the likeliest payload whose CRC holds, or 0 if it finds none:
//
//	p(payload) / (Σ p(payloads that pass) + p(all that were not tried)·falsePassRate)
//
// It also returns p(payload). Where the posterior is over one half, it puts the payload's readings in
// chosen. It does not search if even the likeliest payload has a probability under least.
func (s *crcSearch) run(l Layout, blocks []readings, least float64, chosen []planes) (posterior, probability float64) {
	var syndrome uint16
	likeliest := 1.0
	s.swaps = s.swaps[:0]
	for i := range blocks {
		b, list := l.block(i), blocks[i].all()
		own := l.blockSyndrome(b, list[0].data)
		syndrome ^= own
		likeliest *= list[0].probability
		for k := 1; k < len(list); k++ {
			s.swaps = append(s.swaps, swap{i, k, list[k].probability / list[0].probability, own ^ l.blockSyndrome(b, list[k].data)})
		}
	}
	if likeliest < least {
		return 0, 0
	}
	slices.SortStableFunc(s.swaps, func(a, b swap) int { return cmp.Compare(b.ratio, a.ratio) })
	s.picked = append(s.picked[:0], make([]int, len(blocks))...)

	for s.floor, s.trials = 1e-2, 0; s.floor > 1e-9; s.floor /= 30 {
		s.explored, s.passed, s.bestRatio = 0, 0, 0
		s.visit(0, syndrome, 1)
		if s.trials > maxCRCTrials { // an unfinished round may have missed a rival
			break
		}
		posterior = s.bestRatio / (s.passed + max(0, 1/likeliest-s.explored)*falsePassRate)
		probability = s.bestRatio * likeliest
		if posterior > 0.5 {
			for i, k := range s.best {
				chosen[i] = blocks[i].list[k].data
			}
		} else {
			for i := range chosen {
				chosen[i] = blocks[i].list[0].data
			}
		}
		if s.floor < s.bestRatio*1e-4 { // no rival of any weight is left
			break
		}
	}
	return posterior, probability
}

func (s *crcSearch) visit(from int, syndrome uint16, ratio float64) {
	s.trials++
	s.explored += ratio
	if syndrome == 0 {
		s.passed += ratio
		if ratio > s.bestRatio {
			s.bestRatio, s.best = ratio, append(s.best[:0], s.picked...)
		}
	}
	for i := from; i < len(s.swaps) && s.trials <= maxCRCTrials; i++ {
		next := s.swaps[i]
		if ratio*next.ratio < s.floor {
			return
		}
		if s.picked[next.block] == 0 {
			s.picked[next.block] = next.reading
			s.visit(i+1, syndrome^next.syndrome, ratio*next.ratio)
			s.picked[next.block] = 0
		}
	}
}
