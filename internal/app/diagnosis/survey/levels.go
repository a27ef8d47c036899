package survey

import (
	"maps"
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/stream/level"
)

// Levels say whether the gain and the format can be right.
type Levels struct {
	// PowerDB is the mean, against a tone at full scale.
	PowerDB float64
	// Clipped is the share of the I and Q values at full scale.
	Clipped float64
	// Coarse says that the noise spans only a few of the radio's steps, and Constant that every sample is the same.
	Coarse, Constant bool
	// Wild says that many values are not numbers, or are far beyond any radio's, as when integers are read as floats.
	Wild bool
}

const (
	// levelStride is a prime, so that no pattern hides between the samples that are measured.
	levelStride = 61
	fewValues   = 16
)

type levelMeter struct {
	values, wild int
	clipping     level.Clipping
	power        float64
	sum          complex128
	counts       map[float32]int // while there are few
}

func (m *levelMeter) add(samples []complex64, first int64) {
	const wildest = 1e12
	if m.counts == nil {
		m.counts = map[float32]int{}
	}
	for i := int((levelStride - first%levelStride) % levelStride); i < len(samples); i += levelStride {
		z := samples[i]
		if m.values += 2; !(powerOf(z) < wildest*wildest) {
			m.wild += 2
			continue
		}
		m.power, m.sum = m.power+powerOf(z), m.sum+complex128(z)
		values := kernel.Floats(samples[i : i+1])
		m.clipping.Add(values)
		for _, v := range values {
			if len(m.counts) <= fewValues {
				m.counts[v]++
			}
		}
	}
}

func (m *levelMeter) dc() complex64 {
	return complex64(m.sum / complex(max(1, float64(m.values/2)), 0))
}

func (m *levelMeter) result() Levels {
	// Four steps hold 95% of noise whose deviation is one step. Below that, rounding adds noticeably to it.
	const steps, mostInSteps, mostWild = 4, 0.95, 0.01
	values := max(1, float64(m.values))
	l := Levels{PowerDB: 10 * math.Log10(2*m.power/values), Clipped: m.clipping.Share(), Wild: float64(m.wild) > mostWild*values}
	if len(m.counts) > fewValues || l.Wild {
		return l
	}

	counts, inSteps := slices.Sorted(maps.Values(m.counts)), 0
	for _, count := range counts[max(0, len(counts)-steps):] {
		inSteps += count
	}
	l.Coarse = float64(inSteps) > mostInSteps*values && l.Clipped == 0
	l.Constant = m.values > 0 && m.power*2/values <= powerOf(m.dc())*(1+1e-6)
	return l
}
