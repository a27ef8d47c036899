package demod

import (
	"math"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// Painter rebuilds a frame as it was received, so that it can be cancelled. One serves one goroutine;
// the zero value is ready.
type Painter struct {
	sweep     kernel.Vec // e^(jπ·rate·(i − middle)²)
	sweepRate float64
	chirp     kernel.Vec
}

// sweepSamples is the longest piece that is drawn with one phase and frequency.
const sweepSamples = 1024

// Paint overwrites samples with the frame, up to the end of its last chirp that lies wholly inside them,
// and returns how many that is. They are upright, at any rate, from the chip firstChip on. Each chirp
// has its own gain, by least squares.
func (p *Painter) Paint(samples kernel.Vec, firstChip, samplesPerChip float64, r *Reading) (done int) {
	n := float64(int(1) << r.air.SF)
	p.setSweep(1 / (n * samplesPerChip * samplesPerChip))
	for i := max(0, int((firstChip-r.StartChip)/n)-2); i < r.air.Chirps(); i++ {
		c := r.air.Chirp(i)
		middle, state := r.place(c.Start + c.Chips/2)
		stretch := samplesPerChip * (1 + state[stateSlope]/n)
		start := (middle-firstChip)*samplesPerChip - c.Chips/2*stretch
		from, to := max(done, int(math.Ceil(start))), int(math.Ceil(start+c.Chips*stretch))
		if to > samples.Len() {
			break
		}
		if start < -2 || to <= from {
			continue
		}
		p.chirp = p.chirp.Resized(to - from)
		p.draw(c, r.air.SF, start-float64(from), stretch, state[stateCarrier]/(n*samplesPerChip))
		gain := kernel.Dot(samples.Slice(from, to), p.chirp) / complex(float32(to-from), 0)
		samples.Slice(done, to).Clear()
		kernel.AddScaled(samples.Slice(from, to), p.chirp, gain)
		done = to
	}
	return done
}

func (p *Painter) setSweep(rate float64) {
	if rate == p.sweepRate {
		return
	}
	p.sweep, p.sweepRate = p.sweep.Resized(sweepSamples), rate
	for i := range sweepSamples/2 + 1 {
		z := complex64(kernel.Phasor(rate * float64(i*i) / 2))
		p.sweep.Set(sweepSamples/2-i, z)
		p.sweep.Set((sweepSamples/2+i)%sweepSamples, z)
	}
}

// draw fills p.chirp with a chirp that starts at the given sample. Any piece of a linear sweep is the
// same table, turned to that piece's phase and frequency.
func (p *Painter) draw(c waveform.Chirp, sf int, start, samplesPerChip, carrierTurnsPerSample float64) {
	wrap := int(math.Ceil(start + float64(1<<sf-c.Shift)*samplesPerChip))
	for from := 0; from < p.chirp.Len(); {
		to := min(p.chirp.Len(), from+sweepSamples)
		if from < wrap && c.Shift > 0 {
			to = min(to, wrap)
		}
		half := (to - from) / 2
		at := float64(from + half)
		turns, frequency := c.At(min((at-start)/samplesPerChip, c.Chips-1e-9), sf)
		step := frequency/samplesPerChip + carrierTurnsPerSample
		turns += carrierTurnsPerSample*at - step*float64(half)
		if piece, table := p.chirp.Slice(from, to), p.sweep.From(sweepSamples/2-half); c.Down {
			kernel.Rotate(piece, table.Swapped(), turns-0.25, step) // Swapped is j·conj
		} else {
			kernel.Rotate(piece, table, turns, step)
		}
		from = to
	}
}
