package demod

import (
	"math"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// levelGain undoes the steps of the receiver's gain, which move the chirps and the noise together. The
// models can then take the frame for as steady as it was on the air.
func (d *Demodulator) levelGain() {
	const (
		span = 3 // slots on each side, of which the median is taken
		// A smaller step, 3 dB, is within the models' own allowances.
		leastStep = 2
		// A burst raises the strongest bin too, but does not leave it this far over the others.
		clearNats = 3
		// Another frame that comes or goes changes the chirps' SNR by more than this, in nepers, or
		// their blur by more than that share of the peak, as it is not on our timing.
		mostSNRChange, mostBlurChange = 0.8, 0.08
	)
	side := func(from, to int) (noise, snr, blur float64) {
		var noises, snrs, blurs [span]float64
		slots := d.slots[max(0, from):min(len(d.slots), to)]
		for i := range slots {
			top := float64(slots[i].peaks.powers[0]) + 1e-300
			noises[i], snrs[i], blurs[i] = slots[i].noise, top/slots[i].noise, slots[i].blur/top
		}
		return median(noises[:len(slots)]), median(snrs[:len(slots)]), median(blurs[:len(slots)])
	}
	for i := 1; i+1 < len(d.slots); i++ {
		before, after := d.slots[i-1].noise, d.slots[i+1].noise
		if max(before, after) < leastStep*min(before, after) {
			continue
		}
		before, snrBefore, blurBefore := side(i-span, i)
		after, snrAfter, blurAfter := side(i+1, i+1+span)
		step := math.Log(after / before)
		standsOut := min(snrBefore, snrAfter) > float64(d.sf)*math.Ln2+clearNats
		alike := math.Abs(math.Log(snrAfter/snrBefore)) < min(math.Abs(step)/2, mostSNRChange) && math.Abs(blurAfter-blurBefore) < mostBlurChange
		if !standsOut || !alike || math.Abs(step) < math.Log(leastStep) {
			continue
		}

		// The step is in this slot or the next, and each is levelled by as much of it as its noise shows.
		for k := i; k < len(d.slots); k++ {
			s, rise := &d.slots[k], step
			if k <= i+1 {
				rise = max(min(0, step), min(max(0, step), math.Log(s.noise/before)))
				s.uneven = true
			}
			s.scale(math.Exp(-rise))
		}
	}
}

// scale multiplies all of a slot's powers.
func (s *slot) scale(by float64) {
	kernel.Scale(s.spectrum, s.spectrum, complex(float32(math.Sqrt(by)), 0))
	s.noise, s.blur, s.peaks.threshold = s.noise*by, s.blur*by, s.peaks.threshold*by
	for i := range s.peaks.count {
		s.peaks.powers[i] *= float32(by)
	}
	s.gain *= math.Sqrt(by)
}
