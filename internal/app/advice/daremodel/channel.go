// Package daremodel holds the models of the DaRe paper: channels that lose frames, the baselines,
// energy, and the choice of parameters. A pattern of losses is a []bool, true for a frame heard.
package daremodel

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"
)

// Count returns how many are true.
func Count(heard []bool) (n int) {
	for _, h := range heard {
		if h {
			n++
		}
	}
	return n
}

// Share returns the fraction that is true.
func Share(heard []bool) float64 { return float64(Count(heard)) / float64(len(heard)) }

// Independent loses each frame with the same probability.
func Independent(rng *rand.Rand, frames int, loss float64) []bool {
	return GilbertElliott{ToBad: 1, LossWhenBad: loss}.Draw(rng, frames)
}

// GilbertElliott is a channel with a good state that loses nothing, and a bad one.
type GilbertElliott struct{ ToBad, ToGood, LossWhenBad float64 }

// Car is the paper's fit to its measurements from a car.
var Car = GilbertElliott{ToBad: 0.25, ToGood: 0.21, LossWhenBad: 0.85}

func (g GilbertElliott) badShare() float64 { return g.ToBad / (g.ToBad + g.ToGood) }

// Loss returns the mean loss, p_loss / (1 + p_BG / p_GB).
func (g GilbertElliott) Loss() float64 { return g.LossWhenBad * g.badShare() }

// WithLoss returns the same bursts at another mean loss, as far as the bad state's share allows.
func (g GilbertElliott) WithLoss(loss float64) GilbertElliott {
	g.LossWhenBad = min(1, loss/g.badShare())
	return g
}

// Draw starts from the steady state.
func (g GilbertElliott) Draw(rng *rand.Rand, frames int) []bool {
	heard, bad := make([]bool, frames), rng.Float64() < g.badShare()
	for i := range heard {
		heard[i] = !bad || rng.Float64() >= g.LossWhenBad
		if bad {
			bad = rng.Float64() >= g.ToGood
		} else {
			bad = rng.Float64() < g.ToBad
		}
	}
	return heard
}

// BurstyHurst is the exponent above which the paper calls a channel bursty.
const BurstyHurst = 0.6

// Hurst estimates the Hurst exponent from the variance of the means of blocks of m frames, which
// goes as m^(2H − 2). Independent losses give 0.5. It needs 128 frames, and some losses.
func Hurst(heard []bool) (h float64, ok bool) {
	var logSizes, logVariances []float64
	for size := 1; size*16 <= len(heard) && size <= 128; size *= 2 {
		means := make([]float64, len(heard)/size)
		for i := range means {
			means[i] = Share(heard[i*size:][:size])
		}
		if variance := stat.Variance(means, nil); variance > 0 {
			logSizes, logVariances = append(logSizes, math.Log(float64(size))), append(logVariances, math.Log(variance))
		}
	}
	if len(logSizes) < 4 {
		return 0, false
	}
	_, slope := stat.LinearRegression(logSizes, logVariances, nil, false)
	return 1 + slope/2, true
}
