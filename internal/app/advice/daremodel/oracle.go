package daremodel

import (
	"math"
	"math/big"
	"math/bits"

	"github.com/dechirp/dechirp/recovery/dare"
)

// picked follows the wire format to the letter, and shares no code with package dare.
func picked(window, counter, line int) (counters []int) {
	state := func(n int) int {
		s := (counter+8*line)%254 + 1
		for range n % 255 {
			s = s>>1 | bits.OnesCount(uint(s&0x1d))%2<<7
		}
		return s
	}
	w, n, chosen := float64(window), counter, map[int]bool{}
	for range int(math.Round(w * (0.75*math.Exp(-w/16) + 0.25))) {
		for chosen[state(n)%window] {
			n += 7
		}
		n = state(n) % window
		if chosen[n] = true; counter-1-n >= 1 {
			counters = append(counters, counter-1-n)
		}
	}
	return counters
}

// Determined returns which units the frames heard determine, by Gauss-Jordan elimination on the
// whole system at once. heard[i] is for counter i + 1. It is the yardstick for the decoder.
func Determined(heard []bool, paramsAt func(counter int) dare.Params) []bool {
	fragments, _ := paramsAt(1).Rate.Fraction()
	var equations []*big.Int
	for i, wasHeard := range heard {
		p := paramsAt(i + 1)
		_, total := p.Rate.Fraction()
		for check := 0; wasHeard && check < total-fragments; check++ {
			equation := new(big.Int)
			for fragment := range fragments {
				for _, counter := range picked(p.Window, i+1, check+fragment) {
					if !heard[counter-1] {
						equation.SetBit(equation, (counter-1)*fragments+fragment, 1)
					}
				}
			}
			equations = append(equations, equation)
		}
	}
	fixed := solvable(equations, len(heard)*fragments)
	determined := make([]bool, len(heard))
	for i := range determined {
		determined[i] = heard[i] || Count(fixed[i*fragments:][:fragments]) == fragments
	}
	return determined
}

// solvable returns the unknowns that a system over GF(2) fixes. It overwrites the equations.
func solvable(equations []*big.Int, unknowns int) []bool {
	pivots := make([]*big.Int, unknowns) // by their highest term
	for _, e := range equations {
		for e.Sign() != 0 && pivots[e.BitLen()-1] != nil {
			e.Xor(e, pivots[e.BitLen()-1])
		}
		if e.Sign() != 0 {
			pivots[e.BitLen()-1] = e
		}
	}
	fixed := make([]bool, unknowns)
	for i, e := range pivots {
		if e == nil {
			continue
		}
		for j := int(e.TrailingZeroBits()); j < i; j++ {
			if e.Bit(j) == 1 && pivots[j] != nil {
				e.Xor(e, pivots[j])
			}
		}
		fixed[i] = int(e.TrailingZeroBits()) == i
	}
	return fixed
}
