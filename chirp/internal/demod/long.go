package demod

import (
	"math"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// A long-interleaved frame sends its parity last, so its first chirps can only show that some frame
// opens there. It is locked on that, and judged by its parity once it has been read.

// longOpening returns the layout of a long-interleaved frame with no header, and the evidence that the
// slots open one: that they hold chirps, and that those have the shifts which the framing allows.
func (d *Demodulator) longOpening(options Options) (coding.Layout, float64) {
	layout := *options.Implicit
	layout.SF = d.sf
	logOdds := d.presence(openingChirps(d.sf, options))
	if !layout.SX126xFraming() {
		return layout, logOdds + d.evidence(layout).reducedLogOdds(0, min(coding.FirstBlockSymbols, layout.Symbols()))
	}
	for i := range waveform.ExtraChirps {
		s := &d.slots[d.firstData()+i]
		logOdds += math.Log(float64(d.n) * d.ratio(s, 0) / d.belief(s, false).total)
	}
	return layout, logOdds
}

// longInterleaved reports whether the frames that are wanted have the long interleaver.
func (o Options) longInterleaved() bool { return o.Implicit != nil && o.Implicit.LongInterleaved() }

// openingChirps returns the data chirps up to the end of the first block, or of a long-interleaved frame that is shorter.
func openingChirps(sf int, options Options) int {
	layout, symbols := coding.Layout{SF: sf}, coding.FirstBlockSymbols
	if options.longInterleaved() {
		layout = *options.Implicit
		layout.SF = sf
		symbols = min(symbols, layout.Symbols())
	}
	return extraChirps(layout) + symbols
}

// judgeLong replaces a long-interleaved lock's evidence with that of the whole frame. Any frame opens as
// this one did, so the parity must speak for it too.
func (d *Demodulator) judgeLong(lock *Lock, layout coding.Layout) {
	// A frame too short to reach coding.MinUnvouchedLogOdds needs this share of all that its checks could give.
	const leastShare = 0.5
	if !layout.LongInterleaved() || d.result.Good {
		return
	}
	fit := d.decoder.Fit(layout, d.evidence(layout))
	lock.LogOdds = math.Inf(-1)
	if fit > min(coding.MinUnvouchedLogOdds, leastShare*float64(layout.LongChecks())*math.Ln2) {
		_, opening := d.longOpening(Options{Implicit: &layout})
		lock.LogOdds = opening + fit
	}
}
