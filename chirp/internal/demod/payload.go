package demod

import (
	"bytes"
	"math"

	"github.com/dechirp/dechirp/internal/coding"
)

// Verdict is what came of reading a payload.
type Verdict int

// The verdicts.
const (
	// Read means that the reading is filled in, good or bad.
	Read Verdict = iota
	// Longer means that the frame has yet to end. From ReadPayload, LDRO is on after all, and the lock now says so.
	Longer
	// Vanished means that there is no frame: it was chance, or the trace of one since cancelled.
	Vanished
)

// mostLDROChanges lets a gait that has lost the carrier change the choice, and a better one change it back.
const mostLDROChanges = 2

// ReadPayload decodes a locked frame into out. narrow is whole up to endChip.
//
// It stops at the first attempt that is sure. Each gait gets one pass through the frame and one more
// with hindsight, and between them come the plain methods, so that no frame is lost to a wrong model.
func (d *Demodulator) ReadPayload(narrow Source, lock *Lock, options Options, endChip float64, out *Reading) Verdict {
	// The other choice of LDRO is worth a try at the CRC down to these log odds.
	const leastLDROLogOdds = -12
	a := &lock.Acquisition
	out.score = math.Inf(-1)
	gaits, count := lock.payloadGaits()
	for attempt, g := range gaits[:count] {
		d.lay(narrow, a, lock.Sync, lock.DataChirps())
		d.track(a, lock.Sync, g)
		if attempt == 0 && d.preambleIsGone(a) {
			return Vanished
		}
		likelihood := d.weigh(a, true)
		if attempt == 0 && !lock.Credible() && d.presence(lock.DataChirps()) < 0 {
			return Vanished
		}
		sure := d.decodeFrom(d.evidence(lock.Layout), lock, lock.Layout, likelihood, out)
		if out.Good {
			d.doubtRepair(lock, out)
			return Read
		}
		other := lock.Layout
		other.LDRO = !other.LDRO
		logOdds := d.ldroLogOdds(a, other, options)
		if !other.LDRO {
			logOdds = -logOdds
		}
		fit := likelihood / float64(len(d.slots))
		betterHeard := lock.ldroChanges == 0 && attempt == 0 || fit > lock.bestFit
		if betterHeard {
			lock.bestFit = fit
		}
		switch {
		case logOdds > 0 && betterHeard && lock.ldroChanges < mostLDROChanges:
			lock.Layout, lock.gait = other, g
			lock.ldroChanges++
			if _, to := a.Span(lock.Sync, lock.DataChirps()); to > endChip {
				return Longer
			}
			return d.ReadPayload(narrow, lock, options, endChip, out)
		case sure || options.Hasty:
			return Read
		}
		ambiguous := d.result.Ambiguous
		if d.decodeSlipped(lock, lock.Layout, likelihood, out) || d.decodeWithoutCRC(lock, out) {
			return Read
		}
		if logOdds > leastLDROLogOdds && !lock.Unknown.Length && other.CRC && other.Symbols() <= lock.Layout.Symbols() && d.decodeFrom(d.evidence(other), lock, other, math.Inf(-1), out) {
			return Read
		}
		if d.decodePlainly(lock, ambiguous, out) {
			return Read
		}
		if g != agileGait {
			d.weigh(a, true)
			d.decoder.Decode(lock.Layout, d.evidence(lock.Layout), &d.result)
		}
		d.retrack(a, lock.Sync, g, lock.Layout, d.result.Symbols)
		if d.decode(lock, lock.Layout, d.weigh(a, true), out) {
			return Read
		}
	}
	return Read
}

// payloadGaits returns the sync's gaits, with the one that has served best so far first.
func (l *Lock) payloadGaits() (gaits [agileGait + 1]gait, count int) {
	gaits[0], count = l.gait, 1
	for _, g := range l.gaits(l.Sync) {
		if g != l.gait {
			gaits[count] = g
			count++
		}
	}
	return gaits, count
}

// preambleIsGone reports whether the preamble that was acquired has since been cancelled, as part of another frame.
func (d *Demodulator) preambleIsGone(a *Acquisition) bool {
	// Cancelling leaves a tenth of the amplitude or less. A fade can lower the median, but not the RMS too.
	const medianLeft, rmsLeft = 0.3, 0.5
	d.floats = d.floats[:0]
	sum := 0.0
	for i := range d.slots[:d.firstData()] {
		if s := &d.slots[i]; s.known() {
			p := power(complex128(s.spectrum.At(0))) / square(s.gain)
			d.floats, sum = append(d.floats, p), sum+p
		}
	}
	return median(d.floats) < square(medianLeft*a.Amplitude) && sum/float64(len(d.floats)) < square(rmsLeft*a.Amplitude)
}

// decode reads the slots as they are weighed, and again with any slips undone. It reports whether there is no need to try further.
func (d *Demodulator) decode(lock *Lock, layout coding.Layout, likelihood float64, out *Reading) bool {
	return d.decodeFrom(d.evidence(layout), lock, layout, likelihood, out) || d.decodeSlipped(lock, layout, likelihood, out)
}

func (d *Demodulator) decodeSlipped(lock *Lock, layout coding.Layout, likelihood float64, out *Reading) bool {
	return lock.plain() && d.slips.Find(layout, d.evidence(layout)) && d.decodeFrom(&d.slips, lock, layout, likelihood, out)
}

// doubtRepair gives up a repair if a slip of the carrier explains the chirps too, with another payload
// that passes the CRC. A slip by one bin near the end changes few bits, and the CRC is weak there.
func (d *Demodulator) doubtRepair(lock *Lock, out *Reading) {
	layout := out.Layout
	if out.Corrected == 0 || !lock.plain() || !d.slips.Find(layout, d.evidence(layout)) {
		return
	}
	d.decoder.Decode(layout, &d.slips, &d.result)
	if (d.result.Good || d.result.Ambiguous) && !bytes.Equal(d.result.Payload, out.Payload) {
		d.result.Good = false
		for i, b := range out.Payload {
			if b != d.result.Payload[i] {
				d.result.ByteError[i] = 0.5
			}
		}
		d.describe(&d.slips, lock, layout, out)
	}
}

// decodeFrom keeps the reading if it is good or the likeliest so far, and reports whether it is sure.
func (d *Demodulator) decodeFrom(symbols coding.Evidence, lock *Lock, layout coding.Layout, likelihood float64, out *Reading) bool {
	if lock.Unknown.Length && layout.CRC {
		layout = d.decoder.DecodeAnyLength(layout, symbols, &d.result)
		d.work += layout.Symbols() * overheadChips // the search takes about as long as correlating does
	} else {
		d.decoder.Decode(layout, symbols, &d.result)
	}
	likelihood += d.result.LogFit
	if !d.result.Good && likelihood <= out.score {
		return false
	}
	d.describe(symbols, lock, layout, out)
	d.judgeLong(lock, layout)
	out.score = likelihood
	return out.Sure
}

// decodePlainly tries the likelihoods without the phase, and then the strongest bins alone, as a radio would.
// If the model has found the CRC ambiguous, a plainer one is no surer, unless the model is at odds with the chirps.
func (d *Demodulator) decodePlainly(lock *Lock, ambiguous bool, out *Reading) bool {
	layout := lock.Layout
	if !layout.CRC {
		return false
	}
	overruled := d.overrules()
	if ambiguous && !overruled {
		return false
	}
	if d.model.steadiness != erratic {
		if overruled {
			d.weighErratically(&lock.Acquisition)
		} else {
			d.weigh(&lock.Acquisition, false)
		}
		if d.decode(lock, layout, math.Inf(-1), out) {
			return true
		}
	}
	view := d.evidence(layout)
	d.symbols = d.symbols[:0]
	for i := range view.slots {
		d.symbols = append(d.symbols, (view.slots[i].peaks.shifts[0]+1)&uint16(d.n-1))
	}
	if d.result.Ambiguous || !d.decoder.DecodePlainly(layout, d.symbols, &d.result) {
		return false
	}
	d.describe(view, lock, layout, out)
	return true
}
