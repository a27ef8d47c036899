package demod

import (
	"math"

	"github.com/dechirp/dechirp/internal/coding"
)

// track hears the slots in order, each where those before it say that it should be.
func (d *Demodulator) track(a *Acquisition, sync Sync, g gait) {
	const (
		// The amplitude is known to about a seventh, and follows strong chirps by a seventh of each miss.
		amplitudeDoubt, amplitudeGain = 0.14, 0.15
	)
	if g == agileGait {
		d.trackAgilely(a, sync)
		d.levelGain()
		return
	}
	d.timing.start(a, sync, g)
	amplitude := a.Amplitude
	for i := range d.slots {
		s := &d.slots[i]
		d.timing.advance(s.time)
		d.hear(s, sync, d.timing.state, amplitude, a.noise)
		shift, trust := d.likeliestPeak(s, expect(amplitude, square(amplitudeDoubt*amplitude), 0, s.noise, d.n))
		d.timing.observe(d.measureTiming(s, shift, trust, 0))
		if square(amplitude) > strongEsN0*s.noise {
			size := magnitude(complex128(s.spectrum.At(shift)))
			amplitude += amplitudeGain * trust * clamp(size-amplitude, amplitude/2)
		}
	}
	d.timing.smooth(d.slots)
	d.levelGain()
}

// likeliestPeak returns the shift of a slot's chirp, and the probability of that. A known chirp is weighed against its absence.
func (d *Demodulator) likeliestPeak(s *slot, e expectation) (shift int, trust float64) {
	const considered = 4
	total, best := 1.0, 0.0
	if !s.known() {
		total = e.unlisted(d.n, s.peaks.below(considered))
	}
	for _, candidate := range s.peaks.shifts[:min(considered, s.peaks.count)] {
		ratio, _ := e.ratio(complex128(s.spectrum.At(int(candidate))))
		total += ratio
		if ratio > best {
			best, shift = ratio, int(candidate)
		}
	}
	return shift, best / total
}

// level is what the agile gait knows of the signal from the last few chirps.
type level struct{ amplitude, noise float64 }

// trackAgilely goes both ways from the downchirps, where the sync is at its best.
func (d *Demodulator) trackAgilely(a *Acquisition, sync Sync) {
	down := d.firstData() - 2
	d.timing.start(a, sync, agileGait)
	recent := level{a.Amplitude, a.noise}
	for i := down - 1; i >= 0; i-- {
		d.stepAgilely(&d.slots[i], sync, &recent)
		d.slots[i].smoothed = d.timing.state
	}

	d.timing.start(a, sync, agileGait)
	recent = level{a.Amplitude, a.noise}
	for i := down; i < len(d.slots); i++ {
		d.stepAgilely(&d.slots[i], sync, &recent)
	}
	d.timing.smooth(d.slots[down:])
}

// stepAgilely hears a slot, and again if its chirp shows that the carrier has jumped.
func (d *Demodulator) stepAgilely(s *slot, sync Sync, recent *level) {
	const (
		sure = 0.9
		// The level rises at once, and falls by this much in each chirp: through a fade it stays what the ramps are made of.
		decay = 0.85
		// The noise follows a step of the gain within a few chirps.
		noiseGain = 0.3
	)
	t := &d.timing
	t.advance(s.time)
	d.hear(s, sync, t.state, recent.amplitude, recent.noise)
	spill := square(rampShare * recent.amplitude)
	shift, trust := d.strongestPeak(s, recent.amplitude)
	if bins := d.offGrid(s, shift); trust > sure && (bins != 0 || t.surprised(d.measureTiming(s, shift, trust, spill))) {
		t.state[stateCarrier] += bins
		t.loosen()
		trial := *t
		d.hear(s, sync, t.state, recent.amplitude, recent.noise)
		shift, trust = d.strongestPeak(s, recent.amplitude)
		trial.observe(d.measureTiming(s, shift, trust, spill))
		d.hear(s, sync, trial.state, recent.amplitude, recent.noise)
		shift, trust = d.strongestPeak(s, recent.amplitude)
	}
	t.observe(d.measureTiming(s, shift, trust, spill))
	recent.amplitude = max(decay*recent.amplitude, trust*magnitude(complex128(s.spectrum.At(shift))))
	recent.noise *= math.Pow(s.noise/recent.noise, noiseGain)
}

// strongestPeak returns the shift of a slot's chirp, whatever its size, and the probability of that.
func (d *Demodulator) strongestPeak(s *slot, amplitude float64) (shift int, trust float64) {
	places, found := float64(d.n), float64(s.peaks.powers[0])
	shift = int(s.peaks.shifts[0])
	if s.known() {
		const offPlace = 2 * sightReachBins / jumpShare
		places = 1
		for k := -sightReachBins; k <= sightReachBins; k++ {
			if p := power(complex128(s.spectrum.At(k & (d.n - 1)))); p > found && p > clearChirpPower*s.noise {
				shift, found, places = k&(d.n-1), p, offPlace
			}
		}
	}
	odds := exp(min(givenUp, anySizeLogRatio(found/s.noise, typicalPower(square(amplitude), s.noise))-math.Log(places)))
	return shift, odds / (1 + odds)
}

// offGrid returns the whole bins by which the carrier must have moved to put a chirp ahead of the data at a shift.
func (d *Demodulator) offGrid(s *slot, shift int) float64 {
	const syncSpacing = 8
	off := (shift+syncSpacing/2)&(syncSpacing-1) - syncSpacing/2
	switch {
	case s.kind == dataSlot || off < -sightReachBins:
		return 0
	case s.kind == downSlot:
		return float64(-off)
	}
	return float64(off)
}

// retrack hears every slot again, with the timing that the whole frame gives. The steadier gaits first
// take that anew from the symbols as they were decoded.
func (d *Demodulator) retrack(a *Acquisition, sync Sync, g gait, layout coding.Layout, symbols []uint16) {
	const decodedTrust = 0.9 // about the share that is right in a frame worth another try
	if g != agileGait {
		d.timing.start(a, sync, g)
		firstSymbol := d.firstData() + extraChirps(layout)
		for i := range d.slots {
			s := &d.slots[i]
			d.timing.advance(s.time)
			switch k := i - firstSymbol; {
			case s.kind == syncSlot:
				best := d.belief(s, false).Best[0]
				d.timing.observe(d.measureTiming(s, int(best.Symbol)-1, best.Probability, 0))
			case k < 0:
				d.timing.observe(d.measureTiming(s, 0, 1, 0))
			case k < len(symbols):
				d.timing.observe(d.measureTiming(s, int(symbols[k])-1, decodedTrust, 0))
			}
		}
		d.timing.smooth(d.slots)
	}
	for i := range d.slots {
		d.hear(&d.slots[i], sync, d.slots[i].smoothed, a.Amplitude, a.noise)
	}
	d.levelGain()
}
