package demod

import (
	"math"

	"github.com/dechirp/dechirp/internal/coding"
)

// A frame with no header still shows its layout. The blocks meet the checks of one coding rate only, the
// chirps end after so many blocks, and the CRC holds at one of the few lengths that fill those.

// Unknowns are the settings of a frame with no header that are to be found from its signal.
type Unknowns struct{ Rate, Length, CRC bool }

// Any reports whether anything is to be found.
func (u Unknowns) Any() bool { return u != Unknowns{} }

// FirstLayoutChirps are the data chirps on which FindLayout is first tried.
const FirstLayoutChirps = 40

// unknowns returns what is known of frames with no header, and what is not. Unless the user has said
// that there are such frames, only a CRC can vouch for one.
func (o Options) unknowns() (coding.Layout, Unknowns) {
	if o.Implicit == nil {
		return coding.Layout{Implicit: true, CR: 1, CRC: true}, Unknowns{Rate: true, Length: true}
	}
	return *o.Implicit, o.Unknown
}

// openLayout has the lock wait for the longest frame that the options allow.
func (l *Lock) openLayout(sx127x bool, options Options) {
	l.Layout, l.Unknown = options.unknowns()
	l.Layout.SF, l.Layout.SX127x, l.Layout.LDRO = l.SF, sx127x, options.AllowLDRO
	l.Layout.CRC = l.Layout.CRC || l.Unknown.CRC
	if l.Unknown.Rate {
		l.Layout.CR = 4
	}
	if l.Unknown.Length {
		l.Layout.Length = coding.MaxLength
	}
}

// chirpsPastEnd must be missing for a frame to be taken to have no CRC. Else its length or its rate may be another.
const chirpsPastEnd = 3

// MostLayoutChirps returns the most data chirps that FindLayout needs.
func (l *Lock) MostLayoutChirps() int { return l.DataChirps() + chirpsPastEnd }

// WithoutHeader returns the lock of a frame whose first block may only have looked like a header, as one in 512 does.
func (l Lock) WithoutHeader(options Options) Lock {
	l.header = l.Layout
	l.openLayout(false, options)
	return l
}

// FindLayout sets the layout of a lock that has unknowns, from the given number of data chirps. It
// returns Longer if the frame may go on past them, and Vanished if no layout fits.
func (d *Demodulator) FindLayout(narrow Source, lock *Lock, options Options, chirps int) Verdict {
	const (
		// The end is believed once the longest block could have followed it, and has not.
		afterEnd = 8
		// A first block alone that is clean gives 13 or more, and noise gives this less than once in 3,000 tries.
		leastLogOdds = coding.MinUnvouchedLogOdds
	)
	a := &lock.Acquisition
	d.lay(narrow, a, lock.Sync, chirps)
	d.track(a, lock.Sync, lock.gait)
	d.weigh(a, true)
	best, logOdds := d.likeliestLayout(lock, options)
	if chirps < lock.MostLayoutChirps() && (chirps < extraChirps(best)+best.Symbols()+afterEnd || math.IsInf(logOdds, -1)) {
		return Longer
	}
	if header := lock.header; header.CR == best.CR && header.Symbols() <= best.Symbols()+afterEnd { // nothing speaks against it
		return Vanished
	}
	if logOdds < leastLogOdds && lock.Unknown.Length || math.IsInf(logOdds, -1) {
		return Vanished
	}
	lock.Unknown.CRC = lock.Unknown.CRC && d.layouts.endsAt(best.Symbols())
	lock.Layout, lock.LogOdds, lock.ldroChanges = best, max(lock.LogOdds, logOdds), mostLDROChanges
	return Read
}

// likeliestLayout returns the best of those that fit in the slots, and its log odds against noise. Among
// equals it takes 4/5, a CRC, and the longest.
func (d *Demodulator) likeliestLayout(lock *Lock, options Options) (best coding.Layout, logOdds float64) {
	l, unknown := lock.Layout, lock.Unknown
	view := d.evidence(l)
	count := len(view.slots)
	d.layouts.there = d.appendThere(d.layouts.there[:0], view.slots, lock.Amplitude)
	d.layouts.reduced = view.appendReducedLogOdds(d.layouts.reduced[:0], coding.FirstBlockSymbols, count)
	best, logOdds = l, math.Inf(-1)
	for _, ldro := range [2]bool{false, true} {
		for cr := 1; cr <= 4; cr++ {
			if ldro && !options.AllowLDRO || !ldro && !options.AllowNoLDRO || !unknown.Rate && cr != lock.Layout.CR {
				continue
			}
			l.CR, l.LDRO = cr, ldro
			d.layouts.fits = d.decoder.AppendLogFits(d.layouts.fits[:0], l, count, view)
			for _, crc := range [2]bool{true, false} {
				if !unknown.CRC && crc != lock.Layout.CRC {
					continue
				}
				l.CRC = crc
				for l.Length = lock.Layout.Length; l.Length >= 0 && (unknown.Length || l.Length == lock.Layout.Length); l.Length-- {
					got := d.layoutLogOdds(l, lock.BandwidthHz)
					if got > logOdds && (crc || !unknown.CRC || d.layouts.endsAt(l.Symbols())) {
						best, logOdds = l, got
					}
				}
			}
		}
	}
	return best, logOdds
}

// layoutSums hold the evidence for each number of symbols: that they are there, that those after the first
// block are reduced, and that they meet the checks of the coding rate at hand.
type layoutSums struct{ there, reduced, fits []float64 }

// endsAt reports whether the chirps stop after so many symbols.
func (s *layoutSums) endsAt(symbols int) bool {
	return symbols+chirpsPastEnd < len(s.there) && s.there[symbols+chirpsPastEnd] < s.there[symbols]
}

func (d *Demodulator) layoutLogOdds(l coding.Layout, bandwidthHz float64) float64 {
	sums, symbols := &d.layouts, l.Symbols()
	if symbols >= len(sums.fits) {
		return math.Inf(-1)
	}
	logOdds := sums.there[symbols] + sums.fits[symbols]
	if l.LDRO {
		logOdds += sums.reduced[symbols-coding.FirstBlockSymbols]
	}
	if l.LDRO != coding.UsualLDRO(l.SF, bandwidthHz) {
		logOdds -= ldroCustomLogOdds
	}
	return logOdds
}

// appendThere appends the evidence that none, one, two… of the slots hold chirps of about an amplitude.
func (d *Demodulator) appendThere(sums []float64, slots []slot, amplitude float64) []float64 {
	const (
		// A fade may hide a chirp. And the next frame may follow at once: its chirps must count for less than the checks that they fail.
		least, most = -3, 0.5
		// amplitudeDoubt lets a chirp have any size up to about twice the preamble's.
		amplitudeDoubt = 0.3
	)
	sum := 0.0
	sums = append(sums, 0)
	for i := range slots {
		s := &slots[i]
		e := expect(amplitude, square(amplitudeDoubt*amplitude), 0, s.noise, d.n)
		sum += max(least, min(most, math.Log(d.suspect(s, &e, d.model.law, false).ratio/float64(d.n))))
		sums = append(sums, sum)
	}
	return sums
}

// decodeWithoutCRC reports whether a frame that may have no CRC, and has failed one, is better read so:
// it must end where such a frame would, be clean enough to have passed, and pass at no length.
func (d *Demodulator) decodeWithoutCRC(lock *Lock, out *Reading) bool {
	const mostWrongBytes = 0.5
	bare, view := lock.Layout, d.evidence(lock.Layout)
	if !lock.Unknown.CRC || !bare.CRC {
		return false
	}
	bare.CRC = false
	if lock.Unknown.Length {
		bare.Length = min(coding.MaxLength, bare.Length+2)
	}
	if bare.Symbols() != lock.Layout.Symbols() {
		return false
	}
	d.decoder.DecodeAnyLength(lock.Layout, view, &d.result)
	if d.result.Good || d.result.Ambiguous {
		return false
	}
	d.decoder.Decode(bare, view, &d.result)
	if wrongBytes(&d.result) > mostWrongBytes {
		return false
	}
	d.describe(view, lock, bare, out)
	return true
}

func wrongBytes(r *coding.Result) (expected float64) {
	for _, p := range r.ByteError {
		expected += p
	}
	return expected
}

// misfits reports whether the frame just decoded may have another layout than its header says: its
// second block is broken, or its last chirps are missing.
func (d *Demodulator) misfits(lock *Lock, layout coding.Layout) bool {
	const last = 10 // chirps, of which most must be missing
	broken, slots := d.result.Broken, d.evidence(layout).slots[:layout.Symbols()]
	if layout.Implicit || len(broken) <= coding.FirstBlockSymbols {
		return false
	}
	d.layouts.there = d.appendThere(d.layouts.there[:0], slots[len(slots)-last:], lock.Amplitude)
	return broken[coding.FirstBlockSymbols+3+layout.CR] > 0.5 || d.layouts.there[last] < -givenUp
}
