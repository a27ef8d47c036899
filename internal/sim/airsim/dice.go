package airsim

import (
	"math"
	"math/rand/v2"
)

// Dice draw the parts of a scene.
type Dice struct{ *rand.Rand }

// NewDice gives the same draws for the same seed.
func NewDice(seed uint64) Dice { return Dice{rand.New(rand.NewPCG(seed, 11))} }

// Between draws evenly.
func (d Dice) Between(low, high float64) float64 { return low + (high-low)*d.Float64() }

// Sign is 1 or −1.
func (d Dice) Sign() float64 { return float64(2*d.IntN(2) - 1) }

// Bytes draws a payload.
func (d Dice) Bytes(n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(d.Uint32())
	}
	return data
}

// LogBetween draws evenly on a log scale.
func (d Dice) LogBetween(low, high float64) float64 { return low * math.Pow(high/low, d.Float64()) }
