package demod

import (
	"math"
	"math/cmplx"
)

// The states of the timing filter. Its unit of time is the symbol.
const (
	stateDelay   = iota // chips later than the sync's guess
	stateSlope          // of the delay: the clock's error
	stateCarrier        // bins
	stateDrift          // of the carrier
)

// gait is how far the timing filter trusts the clock and the carrier to keep their course.
type gait int

const (
	// steadyGait reaches deepest into noise.
	steadyGait gait = iota
	// looseGait follows the drift of a crystal or a vehicle.
	looseGait
	// agileGait follows a satellite, a crystal that warms, and steps of the carrier and the level.
	agileGait
)

const (
	// A miss of so many deviations is a jump, and not noise. That happens by chance once in 2,000 chirps.
	jumpDeviations = 3.5
	// In fast fading the gain changes within a chirp, which puts this share of the usual amplitude in
	// the bins beside its peak. It is 1/√2 of the Doppler shift in bins, here for 20 Hz at SF9.
	rampShare = 0.06
)

// agileDriftBins returns the deviation of the drift in each symbol that is allowed for. A satellite
// reaches 280 Hz/s at 868 MHz, and a small sender's crystal more as its amplifier warms it.
func agileDriftBins(symbolS float64) float64 {
	const hzPerS, least = 400, 0.01
	return min(1, least+hzPerS*square(symbolS))
}

// timing follows the chip clock and the carrier, each from the signal alone. Both move a symbol's peak,
// but a delay also breaks its phase where the chirp wraps, which tells them apart.
type timing struct {
	kalman
	wandering vector
	time      float64
	steps     []timingStep
}

// timingStep keeps what the smoother needs of one slot.
type timingStep struct {
	before  kalman
	dt      float64
	updates [2]struct {
		gain       vector
		innovation float64 // over its variance
	}
}

// The two combinations of delay and carrier that a symbol measures independently.
var timingRows = [2]vector{{stateDelay: 1, stateCarrier: -1}, {stateDelay: 1, stateCarrier: 1}}

// start begins at the downchirps. The deviations of the start are about what acquisition leaves at each
// gait's SNR. Those of the wandering were set by trial, on the weak scene and the field scenes.
func (t *timing) start(a *Acquisition, sync Sync, g gait) {
	const (
		startChips                = 0.25
		steadyBins, looseBins     = 0.03, 0.2
		steadyClock, looseClock   = 25e-6, 50e-6
		mostSteadyClock           = 0.06 // chips a symbol; the tone's slope has found any more
		steadyHzPerS, looseHzPerS = 3, 80
	)
	n := float64(int(1) << a.SF)
	symbolS := n / a.BandwidthHz
	switch g {
	case steadyGait:
		drift := 0.0002 + steadyHzPerS*square(symbolS)
		t.kalman = newKalman(vector{0, sync.slope, sync.Bins}, vector{startChips, min(steadyClock*n, mostSteadyClock), steadyBins, drift})
		t.wandering = vector{stateDelay: 0.002, stateSlope: 0.03e-6 * n, stateCarrier: 0.001, stateDrift: drift / 30}
	case looseGait:
		drift := 0.002 + looseHzPerS*square(symbolS)
		t.kalman = newKalman(vector{sync.slack, sync.slope, sync.Bins + sync.slack}, vector{startChips, looseClock * n, looseBins, drift})
		t.wandering = vector{stateDelay: 0.01, stateSlope: 0.3e-6 * n, stateCarrier: 0.005, stateDrift: drift / 20}
	case agileGait:
		clock, drift := steadyClock*n, agileDriftBins(symbolS)
		ofClock := square(clock) / (square(clock) + square(drift)) // the slope is the clock's error less the drift
		t.kalman = newKalman(vector{sync.slack, ofClock * sync.slope, sync.Bins + sync.slack, (ofClock - 1) * sync.slope}, vector{startChips, clock, looseBins, drift})
		t.wandering = vector{stateDelay: 0.02, stateSlope: 0.3e-6 * n, stateCarrier: 0.02, stateDrift: 0.001 + drift/25}
	}
	t.time, t.steps = 0, t.steps[:0]
}

// advance predicts the state at a slot.
func (t *timing) advance(time float64) {
	dt := time - t.time
	t.time = time
	t.integrate(stateDelay, stateSlope, dt)
	t.integrate(stateCarrier, stateDrift, dt)
	t.wander(&t.wandering, dt)
	t.steps = append(t.steps, timingStep{before: t.kalman, dt: dt})
}

// loosen allows for a jump at the slot at hand: of the carrier most likely, or of time.
func (t *timing) loosen() {
	const bins, chips = 0.4, 0.1 // whole bins do not show, so half of one is the most
	t.covariance[stateCarrier][stateCarrier] += square(bins)
	t.covariance[stateDelay][stateDelay] += square(chips)
	t.steps[len(t.steps)-1].before = t.kalman
}

// timingFix is what a chirp says of each of the timingRows. A variance of 0 means nothing.
type timingFix [2]struct{ value, variance float64 }

// measureTiming reads a slot's chirp of the given shift, which is right with probability trust, beside
// spill of other power in the bins around it. If the window missed by δ chips and ν bins, the peak's
// neighbours are
//
//	X[s+k]/X[s] ≈ (δ·e^(j2πks/N) − ν)/k.
func (d *Demodulator) measureTiming(s *slot, shift int, trust, spill float64) (fix timingFix) {
	const (
		neighbours = 2
		modelError = 0.04 // chips; covers echoes and the formula's own limits
		// A row that the chirp's shift shows less of, or a chirp that is less likely, is left out.
		leastShare, leastTrust = 0.05, 0.05
		// The formula holds to about half a bin, and noise adds more to a row that shows little.
		mostMiss, mostNoise = 0.6, 0.3
	)
	peak := d.value(s.spectrum, shift)
	energy := power(peak) + 1e-300
	wrap := complex128(d.twist[(shift+1)&(d.n-1)]) * cmplx.Conj(complex128(d.twist[shift&(d.n-1)])*complex128(d.twist[1]))
	var delay, carrier, information, coupling float64
	turn := complex(1, 0)
	for k := 1; k <= neighbours; k++ {
		turn *= wrap
		above := d.value(s.spectrum, shift+k) * cmplx.Conj(peak)
		below := d.value(s.spectrum, shift-k) * cmplx.Conj(peak)
		weight := 1 / float64(k)
		delay += weight * real(above*cmplx.Conj(turn)-below*turn)
		carrier -= weight * real(above-below)
		information += 2 * weight * weight
		coupling += 2 * weight * weight * real(turn)
	}
	for i, sign := range [2]float64{-1, 1} {
		share := information - sign*coupling
		if share < leastShare || trust < leastTrust {
			continue
		}
		row := i
		if s.kind == downSlot { // conjugated, so its carrier has the other sign
			row = 1 - i
		}
		fix[row].value = timingRows[row].dot(&s.used) + clamp((delay+sign*carrier)/share/energy, mostMiss+mostNoise/share)
		fix[row].variance = ((s.noise+spill)/energy/square(trust) + square(modelError)*information) / share
	}
	return fix
}

// surprised reports whether a fix is too far from the prediction to be noise.
func (t *timing) surprised(fix timingFix) bool {
	for row, f := range fix {
		h := &timingRows[row]
		reach := t.covariance.times(h)
		if f.variance > 0 && square(f.value-h.dot(&t.state)) > square(jumpDeviations)*(h.dot(&reach)+f.variance/2) {
			return true
		}
	}
	return false
}

// observe corrects the filter at the slot at hand.
func (t *timing) observe(fix timingFix) {
	const mostDeviations = 3 // so that one wrong peak cannot throw the filter
	step := &t.steps[len(t.steps)-1]
	for row, f := range fix {
		if f.variance == 0 {
			continue
		}
		h := &timingRows[row]
		reach := t.covariance.times(h)
		variance := h.dot(&reach) + f.variance
		innovation := clamp(f.value-h.dot(&t.state), mostDeviations*math.Sqrt(variance))
		t.correct(&reach, innovation/variance, 1/variance)
		step.updates[row].innovation = innovation / variance
		for j, r := range reach {
			step.updates[row].gain[j] = r / variance
		}
	}
}

// smooth sets each slot's best state, given all slots since the start (the Bryson-Frazier smoother).
func (t *timing) smooth(slots []slot) {
	var pull vector
	for i := len(slots) - 1; i >= 0; i-- {
		step := &t.steps[i]
		for _, row := range [2]int{1, 0} {
			update := &step.updates[row]
			by := update.innovation - update.gain.dot(&pull)
			for j, h := range timingRows[row] {
				pull[j] += h * by
			}
		}
		slots[i].smoothed = step.before.covariance.times(&pull)
		for j, predicted := range step.before.state {
			slots[i].smoothed[j] += predicted
		}
		pull[stateSlope] += step.dt * pull[stateDelay]
		pull[stateDrift] += step.dt * pull[stateCarrier]
	}
}
