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

// start begins at the downchirps. A steady filter trusts the carrier to stay, and reaches deeper into
// noise; a loose one follows drift.
func (t *timing) start(a *Acquisition, sync Sync, loose bool) {
	n := float64(int(1) << a.SF)
	binsPerHzPerS := square(n / a.BandwidthHz)
	clock := min(25e-6*n, 0.06)
	if loose {
		drift := 0.002 + 80*binsPerHzPerS
		t.kalman = newKalman(vector{sync.slack, a.slope, sync.Bins + sync.slack}, vector{0.25, 50e-6 * n, 0.2, drift})
		t.wandering = vector{0.01, 0.3e-6 * n, 0.005, drift / 20}
	} else {
		drift := 0.0002 + 3*binsPerHzPerS
		t.kalman = newKalman(vector{0, a.slope, sync.Bins}, vector{0.25, clock, 0.03, drift})
		t.wandering = vector{0.002, 0.03e-6 * n, 0.001, drift / 30}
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

// observeTiming corrects the filter from a slot's chirp of the given shift, which is right with probability trust.
// If the window missed by δ chips and ν bins, the peak's neighbours are
//
//	X[s+k]/X[s] ≈ (δ·e^(j2πks/N) − ν)/k.
func (d *Demodulator) observeTiming(s *slot, shift int, trust float64) {
	const (
		neighbours = 2
		modelError = 0.04 // chips; covers echoes and the formula's own limits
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
	t := &d.timing
	step := &t.steps[len(t.steps)-1]
	for i, sign := range [2]float64{-1, 1} {
		share := information - sign*coupling
		if share < 0.05 || trust < 0.05 {
			continue
		}
		row := i
		if s.kind == downSlot { // conjugated, so its carrier has the other sign
			row = 1 - i
		}
		h := &timingRows[row]
		measured := h.dot(&s.used) + clamp((delay+sign*carrier)/share/energy, 0.6+0.3/share)
		reach := t.covariance.times(h)
		variance := h.dot(&reach) + (s.noise/energy/(trust*trust)+modelError*modelError*information)/share
		innovation := clamp(measured-h.dot(&t.state), 3*math.Sqrt(variance))
		t.correct(&reach, innovation/variance, 1/variance)
		step.updates[row].innovation = innovation / variance
		for j, r := range reach {
			step.updates[row].gain[j] = r / variance
		}
	}
}

// smooth sets each slot's best state, given all slots (the Bryson-Frazier smoother).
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
