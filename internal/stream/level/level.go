// Package level measures and scales the level of a stream of samples.
package level

import (
	"math"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
)

// Levels are the largest value in some samples, and the mean powers of their quietest and strongest 5 ms.
type Levels struct{ Peak, Quietest, Strongest float64 }

// Measure reads a source to its end.
func Measure(source iq.Source, rateHz float64) (Levels, error) {
	l, length := Levels{Quietest: math.Inf(1)}, 256+int(0.005*rateHz)
	var count int
	var sum float64
	err := pump.Copy(func(block []complex64) error {
		l.Peak = max(l.Peak, float64(kernel.MaxAbs(kernel.Floats(block))))
		for _, z := range block {
			sum += float64(real(z))*float64(real(z)) + float64(imag(z))*float64(imag(z))
			if count++; count == length {
				l.Quietest, l.Strongest = min(l.Quietest, sum/float64(length)), max(l.Strongest, sum/float64(length))
				count, sum = 0, 0
			}
		}
		return nil
	}, source)
	l.Quietest = min(l.Quietest, l.Strongest)
	return l, err
}

// Signal returns the power of the strongest part, less the noise, where there is a quiet part to tell that from.
func (l Levels) Signal() float64 {
	if l.Strongest < 1.5*l.Quietest {
		return l.Strongest
	}
	return l.Strongest - l.Quietest
}

// Gain suits the samples, with the given noise added, to 8 bits: no clipping, and the noise a few steps
// high, which leaves room for stronger frames than were measured.
func (l Levels) Gain(addedNoise float64) float64 {
	const fullScale, noiseAmplitude = 0.95, 0.08
	if l.Peak == 0 {
		return 1
	}
	return min(fullScale/(l.Peak+2.5*math.Sqrt(addedNoise)), noiseAmplitude/math.Sqrt(l.Quietest+addedNoise))
}

// Scaled is a source times a gain.
type Scaled struct {
	iq.Source
	Gain float32
}

func (s Scaled) Read(dst []complex64) (int, error) {
	n, err := s.Source.Read(dst)
	if values := kernel.Floats(dst[:n]); s.Gain != 1 {
		for i := range values {
			values[i] *= s.Gain
		}
	}
	return n, err
}
