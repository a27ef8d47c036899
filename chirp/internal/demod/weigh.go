package demod

import (
	"math"

	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// steadiness is how well a frame's phase and amplitude are assumed to hold.
type steadiness int

const (
	steady steadiness = iota
	wandering
	// noPhase has a wandering amplitude, and erratic one that may do anything.
	noPhase
	erratic
	fading
)

// channelModel is one account of a frame's gain. The frame's own likelihood chooses among them.
type channelModel struct {
	law         waveform.Law
	steadiness  steadiness
	dopplerBins float64 // of fading
}

func (m channelModel) usesPhase() bool { return m.steadiness != noPhase && m.steadiness != erratic }

// moves reports whether the gain may change within a chirp, and so blur its peak.
func (m channelModel) moves() bool { return m.steadiness >= erratic }

// weigh sets what each slot should hold, from all the others, under the likeliest model; with
// usePhase unset, under one that ignores the phase. It returns the frame's log likelihood.
func (d *Demodulator) weigh(a *Acquisition, usePhase bool) float64 {
	const (
		// Knowing the phase is worth over one nat a chirp. A model that earns that needs no rival.
		phaseNats = 0.9
		// unsteadyLogOdds is the prior of the moving models, which keeps chance from choosing them for a weak frame.
		unsteadyLogOdds = -3
		// Under this, which is about the limit of decoding, a frame that fades cannot be read. The fading model
		// then only explains a poor sync or a burst too well, and spoils a map that others could have used.
		leastFadingEsN0 = 10
	)
	d.poolNoise()
	d.findSplits()
	best := channelModel{steadiness: noPhase}
	bestLikelihood, f := d.runCarrier(a, best)
	last := best
	try := func(model channelModel, prior float64) {
		likelihood, end := d.runCarrier(a, model)
		last = model
		if likelihood+prior > bestLikelihood {
			best, bestLikelihood, f = model, likelihood+prior, end
		}
	}
	try(channelModel{steadiness: erratic}, unsteadyLogOdds)
	uneven, enough := best.moves(), bestLikelihood+phaseNats*float64(len(d.slots))
	for _, s := range [2]steadiness{steady, wandering} {
		for law := range waveform.Laws {
			if usePhase && bestLikelihood <= enough {
				try(channelModel{law: law, steadiness: s}, 0)
			}
		}
	}
	if usePhase && (uneven || best.steadiness != steady) && (!a.eager || a.EsN0() >= leastFadingEsN0) {
		if model, likelihood := d.likeliestFading(); likelihood+unsteadyLogOdds > bestLikelihood {
			d.model = model
			_, end := d.runFading(model)
			d.smoothFading(end, model)
			return likelihood + unsteadyLogOdds
		}
	}
	if last != best {
		d.runCarrier(a, best)
	}
	d.model = best
	d.smoothCarrier(f)
	return bestLikelihood
}

// weighErratically is weigh under the model that expects the least.
func (d *Demodulator) weighErratically(a *Acquisition) {
	d.model = channelModel{steadiness: erratic}
	_, f := d.runCarrier(a, d.model)
	d.smoothCarrier(f)
}

// overrules reports whether the model doubts any data chirp's strongest bin that stands clear of the noise.
func (d *Demodulator) overrules() bool {
	const believed = 0.9
	for i := d.firstData(); i < len(d.slots); i++ {
		s := &d.slots[i]
		if float64(s.peaks.powers[0]) > d.clearPower()*s.noise && d.ratio(s, int(s.peaks.shifts[0])) < believed*d.belief(s, false).total {
			return true
		}
	}
	return false
}

// clearPower returns the power, over the noise, that one spectrum of noise in a thousand reaches.
func (t *tables) clearPower() float64 {
	const nats = 7
	return float64(t.sf)*math.Ln2 + nats
}

// noiseUnder returns a slot's noise under a model. Where the gain moves, what a peak has spilt counts as
// noise, so that its sidelobes are not taken for chirps; but never so much that the peak is lost.
func (d *Demodulator) noiseUnder(model channelModel, s *slot) float64 {
	const blurShare = 0.12 // leaves the highest sidelobe 8 times the noise
	if !model.moves() && !s.uneven {
		return s.noise
	}
	return max(s.noise, min(s.noise+blurShare*s.blur, float64(s.peaks.powers[0])/d.clearPower()))
}

// setExpectation gives a slot what d.model expects of it. A gain that passes through zero within a chirp
// empties its bin and fills those beside it, so a blurred peak vouches for its neighbours too.
func (d *Demodulator) setExpectation(s *slot, e expectation) {
	const blurShare = 0.3 // gives the true bin of such a chirp about 5%
	s.expected, s.beside = e, 0
	s.beliefs[0].ready, s.beliefs[1].ready = false, false
	if (d.model.moves() || s.uneven) && s.blur > 0 && !s.known() {
		top, _ := e.ratio(d.lawValue(s, int(s.peaks.shifts[0]), d.model.law))
		s.beside = top * exp(-float64(s.peaks.powers[0])/(blurShare*s.blur))
	}
}

// poolNoise gives the frame's noise to each slot whose own differs from it by no more than chance.
func (d *Demodulator) poolNoise() {
	const deviations = 2.5 // of a mean of n bins' powers
	typical, chance := d.typicalNoise(), deviations/math.Sqrt(float64(d.n))
	for i := range d.slots {
		if s := &d.slots[i]; math.Abs(s.noise/typical-1) < chance {
			s.noise = typical
		}
	}
}
