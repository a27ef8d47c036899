package demod

import (
	"math"
	"math/cmplx"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// gainForecast is a complex Gaussian belief about a slot's gain.
type gainForecast struct {
	mean     complex128
	variance float64
}

// fadingFilter follows a gain that is the sum of many paths. It models it as a damped oscillator
// driven by noise, h″ = −ω²·h − 2ζω·h′ + w, whose spectrum is about as wide as the Doppler spread.
// Unlike an amplitude and a phase, that passes smoothly through a fade.
type fadingFilter struct {
	gain, rate complex128
	// The variances of the two, and their covariance.
	gainVariance, rateVariance, covariance float64

	omega, meanPower float64
	turns            float64 // of the mean carrier in each symbol, which the filter turns with
	time             float64

	// The last step, which is nearly always the next too. A dt of NaN is none.
	dt     float64
	turn   complex128
	motion [4]float64
}

const (
	// The oscillator's frequency is the RMS of a Doppler spectrum's, and its damping makes it as flat as that.
	rmsDoppler, damping = 0.75, 0.35
)

// startFading measures the frame's mean power, and its mean advance of phase, on the strongest peaks.
func (d *Demodulator) startFading(model channelModel) fadingFilter {
	f := fadingFilter{omega: 2 * math.Pi * rmsDoppler * model.dopplerBins, time: d.slots[0].time, dt: math.NaN()}
	var turn, before complex128
	for i := range d.slots {
		s := &d.slots[i]
		x := d.lawValue(s, int(s.peaks.shifts[0]), model.law)
		f.meanPower += power(x) / float64(len(d.slots))
		turn, before = turn+x*cmplx.Conj(before), x
	}
	f.meanPower += 1e-30
	f.turns = cmplx.Phase(turn) / (2 * math.Pi)
	f.forget()
	return f
}

func (f *fadingFilter) forget() {
	f.gain, f.rate = 0, 0
	f.gainVariance, f.rateVariance, f.covariance = f.meanPower, square(f.omega)*f.meanPower, 0
}

// transition returns the oscillator's free motion over dt, as the matrix [a b; c e].
func (f *fadingFilter) transition(dt float64) [4]float64 {
	ringing := f.omega * math.Sqrt(1-damping*damping)
	decay, turn := math.Exp(-damping*f.omega*dt), kernel.Phasor(ringing*dt/(2*math.Pi))
	cos, b := decay*real(turn), decay*imag(turn)/ringing
	return [4]float64{cos + damping*f.omega*b, b, -square(f.omega) * b, cos - damping*f.omega*b}
}

// advance goes to a time, either way: the process looks the same backward. What the filter knows beyond
// the steady state's covariance moves freely, and dies away.
func (f *fadingFilter) advance(time float64) gainForecast {
	if dt := time - f.time; dt != f.dt {
		f.dt, f.turn, f.motion = dt, kernel.Phasor(f.turns*dt), f.transition(math.Abs(dt))
	}
	f.time = time
	a, b, c, e := f.motion[0], f.motion[1], f.motion[2], f.motion[3]
	f.gain, f.rate = f.turn*(scaled(f.gain, a)+scaled(f.rate, b)), f.turn*(scaled(f.gain, c)+scaled(f.rate, e))

	meanRate := square(f.omega) * f.meanPower
	gg, gr, rr := f.gainVariance-f.meanPower, f.covariance, f.rateVariance-meanRate
	f.gainVariance = max(0, a*a*gg+2*a*b*gr+b*b*rr+f.meanPower)
	f.covariance = a*c*gg + (a*e+b*c)*gr + b*e*rr
	f.rateVariance = max(0, c*c*gg+2*c*e*gr+e*e*rr+meanRate)
	return gainForecast{f.gain, f.gainVariance}
}

func (g gainForecast) expect(noise float64, bins int) expectation {
	const certainPhase = 1e4 // the variance holds all of the doubt
	size := magnitude(g.mean)
	variance := g.variance + square(phaseScatter*size)
	return expect(size, variance/2, scaled(g.mean, certainPhase/(size+1e-300)), noise, bins)
}

// observeFading corrects the filter from a slot, and returns the slot's likelihood ratio under the forecast.
func (d *Demodulator) observeFading(f *fadingFilter, s *slot, model channelModel, predicted gainForecast) float64 {
	noise := d.noiseUnder(model, s)
	e := predicted.expect(noise, d.n)
	peaks := d.suspect(s, &e, model.law, true)
	var trust, squares float64
	var miss complex128
	for i, x := range peaks.values[:peaks.count] {
		if weight := peaks.weights[i]; weight >= leastFollowed {
			trust, miss, squares = trust+weight, miss+scaled(x-f.gain, weight), squares+weight*power(x-f.gain)
		}
	}
	variance := f.gainVariance + noise + square(phaseScatter)*power(f.gain)
	if power(miss) > square(jumpDeviations)*variance { // the gain has jumped
		f.gainVariance, variance = f.gainVariance+power(miss), variance+power(miss)
	}
	gg, gr := f.gainVariance, f.covariance
	f.gain, f.rate = f.gain+scaled(miss, gg/variance), f.rate+scaled(miss, gr/variance)
	shrink := max(-1, trust-(squares-power(miss))/variance) / variance
	f.gainVariance, f.covariance, f.rateVariance = gg-gg*gg*shrink, gr-gg*gr*shrink, f.rateVariance-gr*gr*shrink
	return peaks.ratio
}

// runFading returns the frame's log likelihood under a fading model, and the filter at its end.
func (d *Demodulator) runFading(model channelModel) (logLikelihood float64, f fadingFilter) {
	f = d.startFading(model)
	for i := range d.slots {
		s := &d.slots[i]
		s.fading = f.advance(s.time)
		logLikelihood += math.Log(d.observeFading(&f, s, model, s.fading))
	}
	return logLikelihood, f
}

// smoothFading runs back from where runFading ended, and sets what each slot should hold from all the others.
func (d *Demodulator) smoothFading(f fadingFilter, model channelModel) {
	f.forget()
	for i := len(d.slots) - 1; i >= 0; i-- {
		s := &d.slots[i]
		back := f.advance(s.time)
		d.observeFading(&f, s, model, back)
		ahead, behind := 1/s.fading.variance, 1/back.variance
		precision := max(ahead+behind-1/f.meanPower, ahead, behind) // both began with the same prior
		both := gainForecast{scaled(scaled(s.fading.mean, ahead)+scaled(back.mean, behind), 1/precision), 1 / precision}
		if gap := power(s.fading.mean - back.mean); gap > square(jumpDeviations)*(s.fading.variance+back.variance) {
			both = gainForecast{(s.fading.mean + back.mean) / 2, gap / 2}
		}
		d.setExpectation(s, both.expect(d.noiseUnder(model, s), d.n))
	}
}

// likeliestFading tries both laws at a middling Doppler shift, and then others under the better law.
func (d *Demodulator) likeliestFading() (best channelModel, logLikelihood float64) {
	// In bins: about 3, 10 and 27 Hz at SF9 and 125 kHz, which is on foot, by bicycle and by car at 868 MHz.
	const slow, middling, fast = 0.012, 0.04, 0.11
	logLikelihood = math.Inf(-1)
	try := func(law waveform.Law, dopplerBins float64) {
		model := channelModel{law, fading, dopplerBins}
		if got, _ := d.runFading(model); got > logLikelihood {
			best, logLikelihood = model, got
		}
	}
	try(waveform.ChipLaw, middling)
	try(waveform.SoftwareLaw, middling)
	try(best.law, slow)
	if best.dopplerBins == middling {
		try(best.law, fast)
	}
	return best, logLikelihood
}
