package demod

import (
	"math"
	"math/cmplx"

	"github.com/dechirp/dechirp/internal/kernel"
	"github.com/dechirp/dechirp/internal/waveform"
)

// The states of the phase filter, in radians and symbols.
const (
	statePhase = iota
	stateAdvance
	stateBend
)

// steadiness is how well a frame's phase and amplitude are assumed to hold.
type steadiness int

const (
	steady steadiness = iota
	wandering
	noPhase
)

// carrierModel is one account of a frame's phase. The frame's own likelihood chooses among them.
type carrierModel struct {
	law        waveform.Law
	steadiness steadiness
}

// forecast is a filter's prediction for a slot, made without that slot.
type forecast struct {
	phase                        complex128 // e^(jθ) over the variance of θ
	amplitude, amplitudeVariance float64
}

// carrierFilter follows the complex amplitude through chirps whose shifts are not known: each peak
// counts by its probability of being the chirp.
type carrierFilter struct {
	kalman
	carrierModel
	wandering                    vector
	amplitude, amplitudeVariance float64
	time                         float64
}

const (
	// Even on real radios the phase scatters by 0.07 rad; a window that is a little off adds to that.
	phaseScatter     = 0.12
	amplitudeScatter = 0.07
)

// lawValue returns a slot's value at a shift, turned so that under the law every chirp has the carrier's phase.
func (d *Demodulator) lawValue(s *slot, shift int, law waveform.Law) complex128 {
	switch {
	case s.kind == downSlot:
		return swapped(d.value(s.spectrum, shift))
	case s.kind != dataSlot:
		return d.value(s.spectrum, shift)
	case law == waveform.ChipLaw: // the data start where the quarter downchirp left the phase
		return d.value(s.spectrum, shift) * complex128(d.twist[d.n/4-1])
	}
	return complex128(s.spectrum.At(shift)) * complex128(d.twist[(shift+1)&(d.n-1)])
}

func (d *Demodulator) startCarrier(a *Acquisition, model carrierModel) carrierFilter {
	const opening = 4
	radiansPerHzPerS := 2 * math.Pi * square(float64(d.n)/a.BandwidthHz)
	f := carrierFilter{carrierModel: model, amplitude: a.Amplitude, time: d.slots[0].time}
	f.amplitudeVariance = a.noise/8 + 0.01*a.Amplitude*a.Amplitude
	value := func(i int) complex128 {
		if s := &d.slots[i]; s.kind == preambleSlot {
			return scaled(d.value(s.spectrum, 0), 1/s.noise)
		}
		return 0
	}
	var advance float64
	bend := 0.0005 + 2*radiansPerHzPerS
	deviations := vector{0.4, 0.1, bend}
	f.wandering = vector{0.02, 0.001 + bend/10, bend / 30}
	if model.steadiness != steady {
		var turn complex128
		for i := range opening - 1 {
			turn += value(i+1) * cmplx.Conj(value(i))
		}
		advance, bend = cmplx.Phase(turn), 0.005+40*radiansPerHzPerS
		deviations = vector{0.5, 0.3 + bend, bend}
		f.wandering = vector{0.1, 0.02 + bend/10, bend / 30}
	}
	var sum complex128
	for i := range opening {
		sum += value(i) * cmplx.Rect(1, -advance*float64(i))
	}
	f.kalman = newKalman(vector{cmplx.Phase(sum), advance}, deviations)
	return f
}

func (f *carrierFilter) advance(time float64) forecast {
	dt := time - f.time
	f.time = time
	change := 0.005
	if f.steadiness != steady {
		change = 0.06
	}
	f.amplitudeVariance += change * change * f.amplitude * f.amplitude
	out := forecast{amplitude: f.amplitude, amplitudeVariance: f.amplitudeVariance}
	if f.steadiness == noPhase {
		return out
	}
	f.integrate(statePhase, stateAdvance, dt/2)
	f.integrate(stateAdvance, stateBend, dt)
	f.integrate(statePhase, stateAdvance, dt/2)
	f.wander(&f.wandering, dt)
	if f.steadiness == wandering && math.Abs(dt) > 1.1 { // an unknown sender may jump at the quarter downchirp
		f.covariance[statePhase][statePhase] += 0.5
	}
	out.phase = scaled(kernel.Phasor(f.state[statePhase]/(2*math.Pi)), 1/f.covariance[statePhase][statePhase])
	return out
}

func (f forecast) expect(noise float64, bins int) expectation {
	phase := scaled(f.phase, 1/(1+magnitude(f.phase)*phaseScatter*phaseScatter))
	return expect(f.amplitude, f.amplitudeVariance+amplitudeScatter*amplitudeScatter*f.amplitude*f.amplitude, phase, noise, bins)
}

// observeCarrier corrects the filter from a slot, and returns the slot's likelihood ratio under the forecast.
func (d *Demodulator) observeCarrier(f *carrierFilter, s *slot, predicted forecast) float64 {
	const considered = 5
	e := predicted.expect(s.noise, d.n)
	count, total := min(considered, s.peaks.count), 0.0
	if s.kind == syncSlot || s.kind == dataSlot {
		threshold := s.peaks.threshold
		if count < s.peaks.count {
			threshold = float64(s.peaks.powers[count])
		}
		total = e.unlisted(d.n, threshold)
	}
	var values [considered]complex128
	var weights [considered]float64
	for i := range count {
		values[i] = d.lawValue(s, int(s.peaks.shifts[i]), f.law)
		ratio, inPhase := e.ratio(values[i])
		total, weights[i] = total+ratio, inPhase
	}
	var trust, phaseError, phaseSquares, sizeError float64
	for i, x := range values[:count] {
		weight := weights[i] / total
		if weight < 0.01 {
			continue
		}
		trust += weight
		if f.steadiness == noPhase {
			sizeError += weight * (math.Sqrt(max(0, power(x)-s.noise/2)) - f.amplitude)
			continue
		}
		miss := cmplx.Phase(x * cmplx.Conj(predicted.phase))
		phaseError, phaseSquares = phaseError+weight*miss, phaseSquares+weight*miss*miss
		sizeError += weight * (math.Sqrt(max(0, power(x)-s.noise/2)) - f.amplitude)
	}
	gain := f.amplitudeVariance / (f.amplitudeVariance + s.noise/2 + amplitudeScatter*amplitudeScatter*f.amplitude*f.amplitude)
	f.amplitude += gain * sizeError
	f.amplitudeVariance *= 1 - gain*trust
	if f.steadiness != noPhase {
		reach := f.covariance[statePhase]
		variance := reach[statePhase] + s.noise/(2*f.amplitude*f.amplitude) + phaseScatter*phaseScatter
		f.correct(&reach, phaseError/variance, (trust-(phaseSquares-phaseError*phaseError)/variance)/variance)
	}
	return total
}

// runForward returns the frame's log likelihood under a model, and the filter at its end.
func (d *Demodulator) runForward(a *Acquisition, model carrierModel) (float64, carrierFilter) {
	f, logLikelihood := d.startCarrier(a, model), 0.0
	for i := range d.slots {
		s := &d.slots[i]
		s.forward = f.advance(s.time)
		logLikelihood += math.Log(d.observeCarrier(&f, s, s.forward))
	}
	return logLikelihood, f
}

// weigh sets what each slot should hold, from all the others, under the likeliest model; with
// usePhase unset, under one that ignores the phase. It returns the frame's log likelihood.
func (d *Demodulator) weigh(a *Acquisition, usePhase bool) float64 {
	d.poolNoise()
	best := carrierModel{steadiness: noPhase}
	bestLikelihood, f := d.runForward(a, best)
	// Knowing the phase is worth over one nat a chirp. A model that earns that needs no rival.
	enough, last := bestLikelihood+0.9*float64(len(d.slots)), best
	for _, model := range [...]carrierModel{
		{waveform.ChipLaw, steady}, {waveform.SoftwareLaw, steady}, {waveform.ChipLaw, wandering}, {waveform.SoftwareLaw, wandering},
	} {
		if !usePhase || bestLikelihood > enough {
			break
		}
		likelihood, end := d.runForward(a, model)
		if last = model; likelihood > bestLikelihood {
			best, bestLikelihood, f = model, likelihood, end
		}
	}
	if last != best {
		d.runForward(a, best)
	}
	d.law = best.law

	// The backward filter starts where the forward one ended, but with little faith in it.
	const doubt = 8
	for i := range f.covariance {
		for j := range f.covariance {
			f.covariance[i][j] *= doubt
		}
	}
	f.amplitudeVariance *= doubt
	for i := len(d.slots) - 1; i >= 0; i-- {
		s := &d.slots[i]
		back := f.advance(s.time)
		d.observeCarrier(&f, s, back)
		share := s.forward.amplitudeVariance / (s.forward.amplitudeVariance + back.amplitudeVariance)
		both := forecast{s.forward.phase + back.phase, s.forward.amplitude + share*(back.amplitude-s.forward.amplitude), share * back.amplitudeVariance}
		s.expected = both.expect(s.noise, d.n)
		s.beliefs[0].ready, s.beliefs[1].ready = false, false
	}
	return bestLikelihood
}

// poolNoise gives the frame's noise to each slot whose own differs from it by no more than chance.
func (d *Demodulator) poolNoise() {
	typical, chance := d.typicalNoise(), 2.5/math.Sqrt(float64(d.n))
	for i := range d.slots {
		if s := &d.slots[i]; math.Abs(s.noise/typical-1) < chance {
			s.noise = typical
		}
	}
}
