package demod

import (
	"math"
	"math/cmplx"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// The states of the phase filter, in radians and symbols.
const (
	statePhase = iota
	stateAdvance
	stateBend
)

// forecast is a filter's prediction for a slot, made without that slot.
type forecast struct {
	phase                        complex128 // e^(jθ) over the variance of θ
	amplitude, amplitudeVariance float64
}

// carrierFilter follows the complex amplitude through chirps whose shifts are not known: each peak
// counts by its probability of being the chirp.
type carrierFilter struct {
	kalman
	channelModel
	wandering                    vector
	amplitude, amplitudeVariance float64
	time                         float64
}

const (
	// Even on real radios the phase scatters by 0.07 rad; a window that is a little off adds to that.
	phaseScatter     = 0.12
	amplitudeScatter = 0.07
	// The amplitude's change from chirp to chirp, as a share of itself: next to none, as on foot, and as
	// in the fastest fading that leaves a chirp its peak.
	steadyChange, wanderingChange, erraticChange = 0.005, 0.06, 0.25
	// followedPeaks of each slot move a filter, if they are at least leastFollowed likely to be the chirp.
	followedPeaks, leastFollowed = 5, 0.01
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

// startCarrier begins at the first slot. The deviations of the start are about what four chirps leave
// at the limit of decoding. Those of the wandering were set by trial, on the weak scene and real recordings.
func (d *Demodulator) startCarrier(a *Acquisition, model channelModel) carrierFilter {
	const (
		opening                       = 4 // chirps
		steadyHzPerS, wanderingHzPerS = 2, 40
		// The acquisition's amplitude is the mean of about eight values, and a tenth off for its rough window.
		measuredChirps, amplitudeDoubt = 8, 0.1
	)
	radiansPerHzPerS := 2 * math.Pi * square(float64(d.n)/a.BandwidthHz)
	f := carrierFilter{channelModel: model, amplitude: a.Amplitude, time: d.slots[0].time}
	f.amplitudeVariance = a.noise/measuredChirps + square(amplitudeDoubt*a.Amplitude)
	value := func(i int) complex128 {
		if s := &d.slots[i]; s.kind == preambleSlot {
			return scaled(d.value(s.spectrum, 0), 1/s.noise)
		}
		return 0
	}
	var advance float64
	bend := 0.0005 + steadyHzPerS*radiansPerHzPerS
	deviations := vector{statePhase: 0.4, stateAdvance: 0.1, stateBend: bend}
	f.wandering = vector{statePhase: 0.02, stateAdvance: 0.001 + bend/10, stateBend: bend / 30}
	if model.steadiness != steady {
		var turn complex128
		for i := range opening - 1 {
			turn += value(i+1) * cmplx.Conj(value(i))
		}
		advance, bend = cmplx.Phase(turn), 0.005+wanderingHzPerS*radiansPerHzPerS
		deviations = vector{statePhase: 0.5, stateAdvance: 0.3 + bend, stateBend: bend}
		f.wandering = vector{statePhase: 0.1, stateAdvance: 0.02 + bend/10, stateBend: bend / 30}
	}
	var sum complex128
	for i := range opening {
		sum += value(i) * cmplx.Rect(1, -advance*float64(i))
	}
	f.kalman = newKalman(vector{cmplx.Phase(sum), advance}, deviations)
	return f
}

func (f *carrierFilter) advance(s *slot) forecast {
	const quarterJump = 0.5 // rad²: an unknown sender's phase may jump at the quarter downchirp
	dt := s.time - f.time
	f.time = s.time
	switch f.steadiness {
	case steady:
		f.amplitudeVariance += square(steadyChange * f.amplitude)
	case erratic: // out of a fade, the amplitude comes back faster than in proportion
		f.amplitudeVariance += square(erraticChange)*square(f.amplitude) + s.noise/4
	default:
		f.amplitudeVariance += square(wanderingChange * f.amplitude)
	}
	out := forecast{amplitude: f.amplitude, amplitudeVariance: f.amplitudeVariance}
	if !f.usesPhase() {
		return out
	}
	f.integrate(statePhase, stateAdvance, dt/2)
	f.integrate(stateAdvance, stateBend, dt)
	f.integrate(statePhase, stateAdvance, dt/2)
	f.wander(&f.wandering, dt)
	if acrossQuarter := math.Abs(dt) > 1.1; acrossQuarter && f.steadiness == wandering {
		f.covariance[statePhase][statePhase] += quarterJump
	}
	out.phase = scaled(kernel.Phasor(f.state[statePhase]/(2*math.Pi)), 1/f.covariance[statePhase][statePhase])
	return out
}

func (f forecast) expect(noise float64, bins int) expectation {
	phase := scaled(f.phase, 1/(1+magnitude(f.phase)*phaseScatter*phaseScatter))
	return expect(f.amplitude, f.amplitudeVariance+amplitudeScatter*amplitudeScatter*f.amplitude*f.amplitude, phase, noise, bins)
}

// suspects are a slot's strongest peaks, each with the probability that it is the chirp.
type suspects struct {
	values  [followedPeaks]complex128
	weights [followedPeaks]float64
	count   int
	ratio   float64 // the slot's likelihood, against noise alone
}

// suspect weighs a slot's peaks. With anyFit set, a peak counts even if it is the chirp at another size or phase.
func (d *Demodulator) suspect(s *slot, e *expectation, law waveform.Law, anyFit bool) (all suspects) {
	all.count = min(followedPeaks, s.peaks.count)
	if !s.known() {
		all.ratio = e.unlisted(d.n, s.peaks.below(all.count))
	}
	for i := range all.count {
		all.values[i] = d.lawValue(s, int(s.peaks.shifts[i]), law)
		ratio, inPhase := e.ratio(all.values[i])
		all.ratio, all.weights[i] = all.ratio+ratio, inPhase
		if anyFit {
			all.weights[i] = max(0, ratio-shareLost)
		}
	}
	for i := range all.count {
		all.weights[i] /= all.ratio
	}
	return all
}

// observeCarrier corrects the filter from a slot, and returns the slot's likelihood ratio under the forecast.
func (d *Demodulator) observeCarrier(f *carrierFilter, s *slot, predicted forecast) float64 {
	e := predicted.expect(d.noiseUnder(f.channelModel, s), d.n)
	peaks := d.suspect(s, &e, f.law, f.steadiness == erratic)
	var trust, phaseError, phaseSquares, sizeError float64
	for i, x := range peaks.values[:peaks.count] {
		weight := peaks.weights[i]
		if weight < leastFollowed {
			continue
		}
		trust += weight
		sizeError += weight * (math.Sqrt(max(0, power(x)-s.noise/2)) - f.amplitude)
		if f.usesPhase() {
			miss := cmplx.Phase(x * cmplx.Conj(predicted.phase))
			phaseError, phaseSquares = phaseError+weight*miss, phaseSquares+weight*miss*miss
		}
	}
	if f.steadiness == erratic && square(sizeError) > square(jumpDeviations)*(f.amplitudeVariance+s.noise/2) {
		f.amplitudeVariance += square(sizeError)
	}
	gain := f.amplitudeVariance / (f.amplitudeVariance + s.noise/2 + square(amplitudeScatter*f.amplitude))
	f.amplitude += gain * sizeError
	f.amplitudeVariance *= 1 - gain*trust
	if f.steadiness == erratic && trust < 0.5 { // no peak stands out, so the chirp is no higher than the highest
		f.amplitude = min(f.amplitude, math.Sqrt(float64(s.peaks.powers[0])))
		f.amplitudeVariance = min(f.amplitudeVariance, square(f.amplitude)+s.noise)
	}
	if f.usesPhase() {
		reach := f.covariance[statePhase]
		variance := reach[statePhase] + s.noise/(2*f.amplitude*f.amplitude) + phaseScatter*phaseScatter
		f.correct(&reach, phaseError/variance, (trust-(phaseSquares-phaseError*phaseError)/variance)/variance)
	}
	return peaks.ratio
}

// runCarrier returns the frame's log likelihood under a model, and the filter at its end.
func (d *Demodulator) runCarrier(a *Acquisition, model channelModel) (float64, carrierFilter) {
	f, logLikelihood := d.startCarrier(a, model), 0.0
	for i := range d.slots {
		s := &d.slots[i]
		s.forward = f.advance(s)
		logLikelihood += math.Log(d.observeCarrier(&f, s, s.forward))
	}
	return logLikelihood, f
}

// smoothCarrier runs back from where runCarrier ended, and sets what each slot should hold from all the others.
func (d *Demodulator) smoothCarrier(f carrierFilter) {
	const doubt = 8 // the start has seen every slot already, and must count for little
	for i := range f.covariance {
		for j := range f.covariance {
			f.covariance[i][j] *= doubt
		}
	}
	f.amplitudeVariance *= doubt
	for i := len(d.slots) - 1; i >= 0; i-- {
		s := &d.slots[i]
		back := f.advance(s)
		d.observeCarrier(&f, s, back)
		share := s.forward.amplitudeVariance / (s.forward.amplitudeVariance + back.amplitudeVariance)
		gap := back.amplitude - s.forward.amplitude
		both := forecast{s.forward.phase + back.phase, s.forward.amplitude + share*gap, share * back.amplitudeVariance}
		if f.steadiness == erratic { // where the two differ, the level has stepped, and either may hold
			both.amplitude, both.amplitudeVariance = s.forward.amplitude+gap/2, both.amplitudeVariance+square(gap/2)
		}
		d.setExpectation(s, both.expect(d.noiseUnder(f.channelModel, s), d.n))
	}
}
