package survey

import (
	"math"
	"strconv"
)

// usualRatesHz, times a power of two, are those that radios and their programs offer.
var usualRatesHz = []float64{
	1e6, 1.024e6, 2.4e6, 2.5e6, 3e6, 1.8e6, 1.92e6, 1.4e6, 2.56e6, 3.2e6, 2.88e6, 1.536e6, 1.792e6, 2.16e6, 912e3, 1.28e6, 7e6, 9e6, 44.1e3, 1.625e6,
}

// RateHz returns the sample rate at which the chirps would have a bandwidth: the nearest usual one if any
// fits, and else the roundest that does.
func (c Chirps) RateHz(bandwidthHz float64) float64 {
	measuredHz, bestHz := bandwidthHz/c.Width, 0.0
	miss := func(hz float64) float64 { return math.Abs(hz/measuredHz - 1) }
	for _, hz := range usualRatesHz {
		if hz *= math.Exp2(math.Round(math.Log2(measuredHz / hz))); miss(hz) < min(c.Tolerance, miss(bestHz)) {
			bestHz = hz
		}
	}
	for digits := 0; bestHz == 0; digits++ {
		if hz, _ := strconv.ParseFloat(strconv.FormatFloat(measuredHz, 'e', digits, 64), 64); miss(hz) <= c.Tolerance/4 {
			bestHz = hz
		}
	}
	return bestHz
}
