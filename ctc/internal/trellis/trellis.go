// Package trellis is the convolutional code of dense mode: constraint length 7, generators 171 and 133
// (octal), punctured to rate 2/3 by leaving out the first output of every second bit.
package trellis

import (
	"math"
	"math/bits"
)

const (
	memory = 6
	states = 1 << memory
)

// outputs holds the two coded bits for a register, whose top bit is the newest.
var outputs = func() (table [2 * states][2]uint8) {
	for register := range table {
		table[register] = [2]uint8{uint8(bits.OnesCount(uint(register&0o171)) & 1), uint8(bits.OnesCount(uint(register&0o133)) & 1)}
	}
	return table
}()

// Capacity returns the bytes that fit in a number of coded bits.
func Capacity(codedBits int) int { return max(0, codedBits/3*2-memory) / 8 }

// Encode returns the coded bits of data, one in a byte, with the tail that empties the register.
func Encode(data []byte) (coded []uint8) {
	register := 0
	for i := range 8*len(data) + memory {
		if register >>= 1; i < 8*len(data) {
			register |= int(data[i/8]>>(7-i%8)&1) << memory
		}
		coded = append(coded, outputs[register][i%2:]...)
	}
	return coded
}

// Decode returns the likeliest bytes, by Viterbi's algorithm, from ln P(1)/P(0) for each coded bit.
func Decode(logOdds []float64, bytes int) []byte {
	var scores, next [states]float64
	for s := 1; s < states; s++ {
		scores[s] = math.Inf(-1)
	}
	choices := make([]uint64, 8*bytes+memory) // bit s is the oldest bit of the best path into state s
	for i := range choices {
		var odds [2]float64
		logOdds = logOdds[copy(odds[i%2:], logOdds):]
		path := func(register int) float64 {
			return scores[register%states] + odds[0]*float64(outputs[register][0]) + odds[1]*float64(outputs[register][1])
		}
		for s := range next {
			zero, one := path(2*s), path(2*s+1)
			if next[s] = zero; one > zero {
				next[s], choices[i] = one, choices[i]|1<<s
			}
		}
		scores = next
	}
	data, state := make([]byte, bytes), 0
	for i := len(choices) - 1; i >= 0; i-- {
		if i < 8*bytes {
			data[i/8] |= byte(state>>(memory-1)) << (7 - i%8)
		}
		state = (2*state + int(choices[i]>>state&1)) % states
	}
	return data
}
