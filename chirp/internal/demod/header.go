package demod

import (
	"math"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// Options is what the user has said of the frames.
type Options struct {
	// Implicit, if set, gives the length, coding rate and CRC of frames with no header.
	Implicit *coding.Layout
	// Unknown says which of those are to be found instead.
	Unknown Unknowns
	// AllowLDRO and AllowNoLDRO say which of the two to try; at least one is set.
	AllowLDRO, AllowNoLDRO bool
	// Hasty leaves out the later attempts at a payload, for a frame that is to be read again anyway.
	Hasty bool
}

// Lock is a frame whose header has been read.
type Lock struct {
	Acquisition
	Sync   Sync
	Layout coding.Layout // its LDRO is a first guess
	// LogOdds is the evidence for the header.
	LogOdds float64
	// Present says that chirps follow the sync, whether or not they make a header.
	Present bool
	// LongHeader says that a valid header names the long interleaver, so that the frame cannot be read.
	// LongChirps is the number of data chirps that it announces.
	LongHeader bool
	LongChirps int

	// Unknown says what no header or option has given. If any is, FindLayout comes before ReadPayload.
	Unknown Unknowns

	header      coding.Layout // that the frame seemed to have, if it is tried without
	gait        gait          // that read the header
	ldroChanges int           // since the first guess
	bestFit     float64       // the most log likelihood in each slot that any pass through the payload has had
}

const (
	// ldroProbeSymbols after the header give a first guess at LDRO, and so at when the frame ends.
	ldroProbeSymbols = 5
	// Below this presence no header is looked for. One at the limit of decoding has about 25.
	leastPresence = -2
	// Without the phase, one at that limit has 13 ± 6, and noise −5 ± 3.
	leastRoughPresence = -3
	// unaskedLogOdds is the prior of a frame with no header where none was asked for: about one in twenty.
	unaskedLogOdds = -3
	// About one sender in twenty breaks the custom for LDRO.
	ldroCustomLogOdds = 3.0
	// Chance gives weaker downchirps than this all through another frame's data, and those earn no second gait.
	leastSecondTryLogOdds = 6
)

// HeaderChirps returns the data chirps that ReadHeader reads.
func HeaderChirps(sf int) int {
	if sf <= 6 {
		return waveform.ExtraChirps + coding.FirstBlockSymbols + ldroProbeSymbols
	}
	return coding.FirstBlockSymbols + ldroProbeSymbols
}

// DataChirps returns the number of chirps after the downchirps.
func (l *Lock) DataChirps() int { return extraChirps(l.Layout) + l.Layout.Symbols() }

// Credible reports whether the header is sure enough to report the frame without a good CRC.
func (l *Lock) Credible() bool { return l.LogOdds > coding.MinUnvouchedLogOdds }

// gaits returns the timing filters to try on a sync, in order.
func (a *Acquisition) gaits(sync Sync) []gait {
	// Above this a frame loses nothing by the loose gait.
	const looseEsN0 = 100
	order := &gaitOrders.steady
	switch {
	case sync.moving:
		return gaitOrders.moving[:]
	case !a.coherent || a.EsN0() > looseEsN0:
		order = &gaitOrders.loose
	}
	if !a.plain() {
		return order[:2]
	}
	return order[:]
}

var gaitOrders = struct{ steady, loose, moving [3]gait }{
	steady: [3]gait{steadyGait, looseGait, agileGait},
	loose:  [3]gait{looseGait, steadyGait, agileGait},
	moving: [3]gait{agileGait, looseGait, steadyGait},
}

// plain reports whether most chirps can be read by their strongest bin alone, as the agile gait and the
// search for slips need. LoRa chips stop at about 23, and we at 8.
func (a *Acquisition) plain() bool {
	const plainEsN0 = 13
	return a.EsN0() > plainEsN0
}

// ReadHeader tries each of the acquisition's syncs, and returns the likeliest that has a header or a
// first block without one, or else false and the likeliest that has chirps.
// narrow has two samples a chip, and is centred near the carrier.
func (d *Demodulator) ReadHeader(narrow Source, a *Acquisition, options Options) (Lock, bool) {
	lock, best, bestUnread := Lock{Acquisition: *a}, math.Inf(-1), math.Inf(-1)
	for attempt := 0; attempt < len(gaitOrders.steady) && !lock.Credible(); attempt++ {
		for _, sync := range a.Syncs[:a.Count] {
			gaits := a.gaits(sync)
			if attempt >= len(gaits) || attempt > 0 && sync.LogOdds < leastSecondTryLogOdds && !sync.moving {
				continue
			}
			d.lay(narrow, a, sync, HeaderChirps(a.SF))
			d.track(a, sync, gaits[attempt])
			if !a.eager && !a.plain() && d.roughPresence(a, openingChirps(a.SF, options)) < leastRoughPresence {
				continue
			}
			likelihood := d.weigh(a, true)
			if !a.eager && d.presence(openingChirps(a.SF, options)) < leastPresence {
				continue
			}
			// The preamble's slots vary with the sync, and each adds to the likelihood, so it is scaled to the usual number.
			score := likelihood/float64(len(d.slots))*float64(len(d.slots)-d.firstData()+usualPreamble+4) + sync.LogOdds
			if math.IsInf(best, -1) && d.presence(HeaderChirps(a.SF)) > 0 && score > bestUnread {
				lock.Sync, lock.Present, lock.gait, bestUnread = sync, true, gaits[attempt], score
			}
			layout, logOdds := d.firstBlock(&lock, options)
			score += logOdds
			if logOdds > coding.MinHeaderLogOdds && (score > best || logOdds > coding.MinUnvouchedLogOdds && !lock.Credible()) {
				layout.LDRO = d.ldroLogOdds(a, layout, options) > 0
				lock.Sync, lock.Layout, lock.LogOdds, lock.gait, best = sync, layout, logOdds, gaits[attempt], score
			}
		}
	}
	if lock.Sync.unplaced && lock.Credible() {
		d.place(narrow, &lock)
	}
	if _, unknown := options.unknowns(); lock.Layout.Implicit && unknown.Any() {
		lock.openLayout(lock.Layout.SX127x, options)
	}
	return lock, !math.IsInf(best, -1) && (lock.Credible() || lock.Layout.CRC)
}

// place does for a sync what its downchirps could not. A window that is I chips late and I bins high
// has its peak in the right bin, but takes in I chips of the next chirp: the data's peaks are highest at I = 0.
func (d *Demodulator) place(narrow Source, lock *Lock) {
	a := &lock.Acquisition
	height := func(by float64) (sum float64) {
		sync := lock.Sync
		sync.Chip, sync.Bins = sync.Chip+by, sync.Bins+by
		d.lay(narrow, a, sync, coding.FirstBlockSymbols)
		d.track(a, sync, lock.gait)
		for i := d.firstData(); i < len(d.slots); i++ {
			sum += math.Sqrt(float64(d.slots[i].peaks.powers[0])) / d.slots[i].gain
		}
		return sum
	}
	moved, best := 0.0, height(0)
	for step := float64(d.n) / 16; step >= float64(max(1, d.n/256)); step /= 2 {
		from := moved
		for _, by := range [2]float64{from - step, from + step} {
			if got := height(by); got > best {
				moved, best = by, got
			}
		}
	}
	lock.Sync.Chip, lock.Sync.Bins = lock.Sync.Chip+moved, lock.Sync.Bins+moved
}

// firstBlock returns the frame's layout, bar LDRO, and the evidence for it. It notes a long interleaver's header in the lock.
func (d *Demodulator) firstBlock(lock *Lock, options Options) (coding.Layout, float64) {
	if options.longInterleaved() {
		return d.longOpening(options)
	}
	headerless, _ := options.unknowns()
	headerless.SF = d.sf
	if options.Implicit != nil {
		return d.implicitBlock(headerless, d.decoder.Fit(headerless, d.evidence(headerless)))
	}
	opening := d.explicitOpening(&lock.Acquisition)
	if opening.Long.LogOdds > coding.MinUnvouchedLogOdds { // no CRC can vouch for it
		lock.LongHeader, lock.LongChirps = true, extraChirps(opening.Long.Layout)+opening.Long.Layout.Symbols()
	}
	if opening.LogOdds > coding.MinHeaderLogOdds || lock.LongHeader {
		return opening.Layout, opening.LogOdds
	}
	layout, logOdds := d.implicitBlock(headerless, opening.Fit)
	return layout, logOdds + unaskedLogOdds
}

// explicitOpening reads the first block, and again with the carrier's slips undone if its header is in doubt.
func (d *Demodulator) explicitOpening(a *Acquisition) coding.Opening {
	// slipLogOdds is the prior that the slips' own shares leave out: that there is any.
	const slipLogOdds = -3
	layout := coding.Layout{SF: d.sf}
	opening := d.decoder.Opening(layout, d.evidence(layout))
	if opening.LogOdds < coding.MinUnvouchedLogOdds && a.plain() && d.slips.FindInHeader(layout, d.evidence(layout)) {
		slipped := d.decoder.Opening(layout, &d.slips).Header
		slipped.LogOdds += slipLogOdds
		if slipped.LogOdds > opening.LogOdds {
			opening.Header = slipped
		}
	}
	return opening
}

// implicitBlock returns the layout with the framing that fits best, and the evidence that its first
// block is there, given that for its checks under the usual framing.
func (d *Demodulator) implicitBlock(layout coding.Layout, logOdds float64) (coding.Layout, float64) {
	if d.sf > 6 {
		return layout, logOdds
	}
	for i := range waveform.ExtraChirps {
		s := &d.slots[d.firstData()+i]
		logOdds += math.Log(float64(d.n) * d.ratio(s, 0) / d.belief(s, false).total)
	}
	other := layout
	other.SX127x = true
	// Its first block also has to keep to every fourth shift, which Fit takes for granted.
	otherLogOdds := d.evidence(other).reducedLogOdds(0, coding.FirstBlockSymbols)
	if otherLogOdds < leastPresence {
		return layout, logOdds
	}
	otherLogOdds += d.decoder.Fit(other, d.evidence(other))
	if otherLogOdds > logOdds {
		return other, otherLogOdds
	}
	return layout, logOdds
}

// ldroLogOdds returns the odds of LDRO from the slots at hand, the custom that it is on for symbols
// over 16 ms, and the options.
func (d *Demodulator) ldroLogOdds(a *Acquisition, l coding.Layout, options Options) float64 {
	switch {
	case !options.AllowLDRO:
		return math.Inf(-1)
	case !options.AllowNoLDRO:
		return math.Inf(1)
	}
	custom := -ldroCustomLogOdds
	if coding.UsualLDRO(d.sf, a.BandwidthHz) {
		custom = ldroCustomLogOdds
	}
	l.LDRO = false // the shorter of the two
	return custom + d.evidence(l).reducedLogOdds(coding.FirstBlockSymbols, l.Symbols())
}
