package demod

import (
	"math"

	"github.com/dechirp/dechirp/internal/coding"
)

// Verdict is what came of reading a payload.
type Verdict int

// The verdicts.
const (
	// Read means that the reading is filled in, good or bad.
	Read Verdict = iota
	// Longer means that LDRO is on after all; the lock now says so, and the frame has yet to end.
	Longer
	// Vanished means that there is no frame: it was chance, or the trace of one since cancelled.
	Vanished
)

// ReadPayload decodes a locked frame into out. narrow is whole up to endChip.
//
// It stops at the first attempt that is sure. Each timing filter gets one pass through the frame and
// one more with hindsight; then come the plain methods, so that no frame is lost to a wrong model.
func (d *Demodulator) ReadPayload(narrow Source, lock *Lock, options Options, endChip float64, out *Reading) Verdict {
	a := &lock.Acquisition
	out.score = math.Inf(-1)
	for attempt, loose := range [2]bool{a.looseFirst(), !a.looseFirst()} {
		d.lay(narrow, a, lock.Sync, lock.DataChirps())
		d.track(a, lock.Sync, loose)
		if attempt == 0 && d.preambleAmplitude() < 0.3*a.Amplitude {
			return Vanished
		}
		likelihood := d.weigh(a, true)
		if attempt == 0 && !lock.Credible() && d.presence(lock.DataChirps()) < 0 {
			return Vanished
		}
		sure := d.decode(lock, lock.Layout, likelihood, out)
		if out.Good {
			return Read
		}
		other := lock.Layout
		other.LDRO = !other.LDRO
		logOdds := d.ldroLogOdds(a, other, options)
		if !other.LDRO {
			logOdds = -logOdds
		}
		switch {
		case logOdds > 0 && !lock.ldroSettled:
			lock.Layout, lock.ldroSettled = other, true
			if _, to := a.Span(lock.Sync, lock.DataChirps()); to > endChip {
				return Longer
			}
			return d.ReadPayload(narrow, lock, options, endChip, out)
		case sure:
			return Read
		case logOdds > -12 && other.CRC && other.Symbols() <= lock.Layout.Symbols():
			if d.decode(lock, other, math.Inf(-1), out) {
				return Read
			}
		}
		if d.decodePlainly(lock, out) {
			return Read
		}
		d.weigh(a, true)
		d.decoder.Decode(lock.Layout, d.evidence(lock.Layout), &d.result)
		d.retrack(a, lock.Sync, loose, lock.Layout, d.result.Symbols)
		if d.decode(lock, lock.Layout, d.weigh(a, true), out) {
			return Read
		}
	}
	return Read
}

// decode reads the slots as they are weighed, and keeps the reading if it is good or the likeliest so
// far. It reports whether there is no need to try further.
func (d *Demodulator) decode(lock *Lock, layout coding.Layout, likelihood float64, out *Reading) bool {
	d.decoder.Decode(layout, d.evidence(layout), &d.result)
	if !d.result.Good && likelihood <= out.score {
		return false
	}
	d.describe(lock, layout, out)
	out.score = likelihood
	return out.Sure
}

// decodePlainly tries the likelihoods without the phase, and then the strongest bins alone, as a radio would.
func (d *Demodulator) decodePlainly(lock *Lock, out *Reading) bool {
	layout := lock.Layout
	if !layout.CRC || d.result.Ambiguous {
		return false
	}
	d.weigh(&lock.Acquisition, false)
	if d.decode(lock, layout, math.Inf(-1), out) {
		return true
	}
	slots := d.evidence(layout).slots
	d.symbols = d.symbols[:0]
	for i := range slots {
		d.symbols = append(d.symbols, (slots[i].peaks.shifts[0]+1)&uint16(d.n-1))
	}
	ambiguous := d.result.Ambiguous
	if got, ok := d.decoder.DecodeHard(layout, d.symbols, &d.result); !ok || got != layout || !d.result.Good || ambiguous {
		return false
	}
	d.describe(lock, layout, out)
	return true
}
