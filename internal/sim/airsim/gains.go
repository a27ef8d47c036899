package airsim

import (
	"math"
	"math/cmplx"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// Fading returns a gain of mean power 1 from 16 paths that come from all sides (Clarke's model), and
// a direct one that has directShare of the power:
//
//	h(t) = Σ aₖ·e^(j2π(φₖ + f·cos(θₖ)·t))
func (d Dice) Fading(dopplerHz, directShare float64) Gain {
	const scattered = 16
	var paths [scattered + 1]struct{ size, turns, hz float64 }
	for i := range paths {
		p := &paths[i]
		p.size, p.turns, p.hz = math.Sqrt((1-directShare)/scattered), d.Float64(), dopplerHz*math.Cos(d.Between(0, 2*math.Pi))
	}
	paths[scattered].size = math.Sqrt(directShare)
	exact := func(timeS float64) (sum complex128) {
		for _, p := range paths {
			sum += complex(p.size, 0) * kernel.Phasor(p.turns+p.hz*timeS)
		}
		return sum
	}

	// Straight lines between 500 points in a cycle are within 2e-5 of that, and far quicker.
	pointsPerS := max(1, 500*dopplerHz)
	point := -1.0
	var from, to complex128
	return func(timeS float64) complex128 {
		whole := math.Floor(timeS * pointsPerS)
		if whole != point {
			point, from, to = whole, exact(whole/pointsPerS), exact((whole+1)/pointsPerS)
		}
		return from + (to-from)*complex(timeS*pointsPerS-whole, 0)
	}
}

// ScaledGain is a gain times a constant.
func ScaledGain(g Gain, by complex128) Gain {
	return func(timeS float64) complex128 { return by * g(timeS) }
}

// SteadyGain never changes.
func SteadyGain(gain complex128) Gain { return func(float64) complex128 { return gain } }

// GainJump changes the signal's level and phase at once, and leaves the noise as it is.
func GainJump(atS, dB, phaseRad float64) Gain {
	after := cmplx.Rect(Amplitude(dB), phaseRad)
	return func(timeS float64) complex128 {
		if timeS < atS {
			return 1
		}
		return after
	}
}

// CarrierStep moves the carrier with no break in its phase.
func CarrierStep(atS, hz float64) Gain {
	return func(timeS float64) complex128 { return kernel.Phasor(hz * max(0, timeS-atS)) }
}

// sawtooth is a drift that is put back once a second, as a ground station does for a satellite. The
// frame starts aheadS into such a second.
func sawtooth(hzPerS, aheadS float64) Gain {
	return func(timeS float64) complex128 {
		seconds, part := math.Modf(timeS + aheadS)
		return kernel.Phasor(hzPerS * (seconds + part*part) / 2)
	}
}

// Settling is a carrier that moves by hz·(1 − e^(−t/τ)), as an amplifier warms the crystal.
func Settling(hz, timeConstantS float64) Gain {
	return func(timeS float64) complex128 {
		return kernel.Phasor(hz * (timeS + timeConstantS*math.Expm1(-timeS/timeConstantS)))
	}
}
