package score

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
)

// CoherentSER returns the least symbol error rate that any demodulator can have in white noise: that of
// N = 2^SF orthogonal signals of known phase, 1 − ∫ φ(y − √(2·N·SNR))·Φ(y)^(N−1) dy.
func CoherentSER(sf int, snrDB float64) float64 {
	n := float64(int(1) << sf)
	mean := math.Sqrt(2 * n * math.Pow(10, snrDB/10))
	return quad.Fixed(func(y float64) float64 {
		return distuv.UnitNormal.Prob(y-mean) * -math.Expm1((n-1)*math.Log1p(-distuv.UnitNormal.Survival(y)))
	}, mean-8, mean+8, 200, nil, 0)
}

// NonCoherentSER is the same for an unknown phase: the chance that any of N − 1 Rayleigh bins beats one
// Rician bin, ∫ 2r·e^(−r² − a²)·I0(2ar)·(1 − (1 − e^(−r²))^(N−1)) dr with a² = N·SNR.
func NonCoherentSER(sf int, snrDB float64) float64 {
	n := float64(int(1) << sf)
	a := math.Sqrt(n * math.Pow(10, snrDB/10))
	return quad.Fixed(func(r float64) float64 {
		rice := quad.Fixed(func(angle float64) float64 { return math.Exp(2*a*r*math.Cos(angle) - r*r - a*a) }, 0, math.Pi, 60, nil, 0)
		return 2 * r * rice / math.Pi * -math.Expm1((n-1)*math.Log1p(-math.Exp(-r*r)))
	}, 0, a+6, 200, nil, 0)
}

// SNRFor returns the SNR in dB at which a curve of error rates reaches the given one.
func SNRFor(curve func(sf int, snrDB float64) float64, sf int, errorRate float64) float64 {
	low, high := -40.0, 10.0
	for high-low > 0.005 {
		if middle := (low + high) / 2; curve(sf, middle) > errorRate {
			low = middle
		} else {
			high = middle
		}
	}
	return low
}
