package daremodel

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/dechirp/dechirp/recovery/dare"
)

// Outcome is what DaRe made of a pattern of losses.
type Outcome struct {
	Found            []bool
	Recovered, Wrong int
	// DelayFrames is the sum of the recovered units' delays.
	DelayFrames int
}

// Frames returns random units with counters from 1, and their frames.
func Frames(rng *rand.Rand, p dare.Params, count, unitBytes int) (units, payloads [][]byte, err error) {
	e := dare.Encoder{Params: p}
	units, payloads = make([][]byte, count), make([][]byte, count)
	for i := range units {
		units[i] = make([]byte, unitBytes)
		for j := range units[i] {
			units[i][j] = byte(rng.Uint32())
		}
		if payloads[i], err = e.Encode(uint32(i+1), units[i]); err != nil {
			return nil, nil, err
		}
	}
	return units, payloads, nil
}

// Run sends random units, of two bytes a fragment, through the real encoder and decoder.
func Run(rng *rand.Rand, p dare.Params, heard []bool) (Outcome, error) {
	fragments, _ := p.Rate.Fraction()
	units, payloads, err := Frames(rng, p, len(heard), 2*fragments)
	if err != nil {
		return Outcome{}, err
	}
	o := Outcome{Found: make([]bool, len(heard))}
	score := func(got []dare.Unit) {
		for _, u := range got {
			i := int(u.Counter) - 1
			if i < 0 || i >= len(units) || !bytes.Equal(u.Data, units[i]) {
				o.Wrong++
			} else if o.Found[i] = true; u.Recovered {
				o.Recovered, o.DelayFrames = o.Recovered+1, o.DelayFrames+u.DelayFrames
			}
		}
	}
	var d dare.Decoder
	for i, payload := range payloads {
		if heard[i] {
			got, err := d.Decode(uint32(i+1), payload)
			if err != nil {
				return o, err
			}
			score(got)
		}
	}
	score(d.Flush())
	return o, nil
}

// Repetition returns the units that arrive if each is sent in so many frames in a row.
func Repetition(heard []bool, copies int) []bool {
	found := make([]bool, len(heard))
	for i := range found {
		found[i] = slices.Contains(heard[i:min(i+copies, len(heard))], true)
	}
	return found
}

// robustSoliton returns the weights of degrees 1 to k in Luby's distribution, with c = 0.1 and δ = 0.5.
func robustSoliton(k int) []float64 {
	const c, delta = 0.1, 0.5
	n := float64(k)
	ripple := c * math.Log(n/delta) * math.Sqrt(n)
	spike, weights := math.Round(n/ripple), make([]float64, k)
	for i := range weights {
		d := float64(i + 1)
		if weights[i] = 1 / n; d > 1 {
			weights[i] = 1 / (d * (d - 1))
		}
		if d < spike {
			weights[i] += ripple / (d * n)
		} else if d == spike {
			weights[i] += ripple * math.Log(ripple/delta) / n
		}
	}
	return weights
}

// LT returns the units that arrive with the paper's windowed LT code at rate 1/2: each frame of a
// block carries one coded symbol of the block before. Decoding peels, with the units that were heard.
func LT(rng *rand.Rand, heard []bool, window int) []bool {
	found, degrees := slices.Clone(heard), distuv.NewCategorical(robustSoliton(window), rng)
	for start := 0; start+window < len(heard); start += window {
		block := found[start : start+window]
		var symbols [][]int
		for range Count(heard[start+window : min(start+2*window, len(heard))]) {
			symbols = append(symbols, rng.Perm(window)[:int(degrees.Rand())+1])
		}
		for peeled := true; peeled; {
			peeled = false
			for i := range symbols {
				if symbols[i] = slices.DeleteFunc(symbols[i], func(unit int) bool { return block[unit] }); len(symbols[i]) == 1 {
					block[symbols[i][0]], peeled = true, true
				}
			}
		}
	}
	return found
}
