package replay

import (
	"math"
	"math/rand/v2"
)

// Carrier is an interferer that is not LoRa: a plain tone, or with a deviation and a bit rate, FSK of random bits.
type Carrier struct {
	TimeS, DurationS, FreqHz float64
	// LevelDB is its power over all of the scene's noise.
	LevelDB                float64
	DeviationHz, BitRateHz float64
}

// keyer draws a carrier, block after block.
type keyer struct {
	Carrier
	bits        *rand.PCG
	sent        int64 // bits
	sign, turns float64
}

func (k *keyer) add(dst []complex64, firstSample int64, s *Scene) {
	start := int64(k.TimeS * s.RateHz)
	from, to := max(start, firstSample), min(start+int64(k.DurationS*s.RateHz), firstSample+int64(len(dst)))
	amplitude := math.Sqrt(fromDB(k.LevelDB) * s.NoisePower)
	for i := from; i < to; i++ {
		if float64(k.sent) < float64(i-start+1)/s.RateHz*k.BitRateHz {
			k.sent, k.sign = k.sent+1, float64(k.bits.Uint64()&2)-1
		}
		k.turns += (k.FreqHz - s.CenterHz + k.sign*k.DeviationHz) / s.RateHz
		k.turns -= math.Floor(k.turns)
		sin, cos := math.Sincos(2 * math.Pi * k.turns)
		dst[i-firstSample] += complex64(complex(amplitude*cos, amplitude*sin))
	}
}
