package chirp

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

const (
	// A radio's images and harmonics of a frame are at least this far below it in amplitude.
	spurRatio = 0.2
	// An echo is in step with its frame. At SF7 and 125 kHz, this much is 77 km more of path.
	inStepSymbols = 0.25
	// A spur is near it: its downchirps may be mistaken by their own length, 2.25 symbols.
	nearSymbols = 2.5
	// A frame with less of another's amplitude, −10 dB, does that one no harm.
	harmlessRatio = 0.3
	// skirtsWidth, in bandwidths, is a frame's band with the skirts of the filter that it is read through.
	skirtsWidth = 1.2
)

// settle reports and cancels the tracks that have been read and have nothing to wait for, or only the sure ones. It returns
// whether that changed the history, and so may have made more work.
func (s *scheduler) settle(sureOnly bool) (changed bool) {
	s.due = s.due[:0]
	for _, t := range s.tracks {
		if t.state == read && (t.reading.Sure || !sureOnly) {
			s.due = append(s.due, t)
		}
	}
	// The sure ones go first, then the strongest: cancelling those may mend the rest, or show them to be ghosts.
	slices.SortStableFunc(s.due, func(a, b *track) int {
		if a.reading.Sure != b.reading.Sure {
			if a.reading.Sure {
				return -1
			}
			return 1
		}
		return cmp.Compare(b.reading.Amplitude, a.reading.Amplitude)
	})
	for _, t := range s.due {
		if t.state != read || s.mustWait(t) {
			continue
		}
		changed = true
		if t.hasty && !t.reading.Sure {
			t.state, t.lastChance = awaitingPayload, true
			continue
		}
		if slices.ContainsFunc(s.tracks, t.isGhostOf) || slices.ContainsFunc(s.finished, t.isGhostOf) {
			t.state = dropped
			continue
		}
		if !s.believable(t) {
			t.state = unreadable
			continue
		}
		t.state = reported
		s.report(t)
		if t.reading.Layout.CRC && !t.reading.Sure {
			s.keepVigil(t)
		}
		s.cancel(t)
		s.retryUnder(t)
	}
	for _, t := range s.tracks {
		t.unexplained = t.state == unreadable && (t.lock.LongHeader || t.lock.Clear() && t.lock.Present) && !s.overshadowed(t)
		mayBeRepeat := s.sumsRepeats && (t.unexplained || s.hasVigil(t.tuners, t.sf, t.inverted))
		if t.state == unreadable && (s.keepUnread || mayBeRepeat) && t.lock.Present && !t.lock.LongHeader {
			t.awaitUnread(firstUnreadChirps)
		}
	}
	s.tracks = slices.DeleteFunc(s.tracks, func(t *track) bool {
		if t.state >= reported {
			s.retire(t)
		}
		return t.state >= reported
	})
	s.runRescans()
	return changed
}

// report holds a track's frame until the work at hand is done. What is left of a frame that failed, once
// it is cancelled, is sometimes read after all: by an echo, or with a better sync. That takes its place.
func (s *scheduler) report(t *track) {
	s.reports = slices.DeleteFunc(s.reports, func(old report) bool {
		return t.reading.Sure && !old.reading.Sure && t.mayEcho(old.track) && len(old.reading.Payload) == len(t.reading.Payload)
	})
	if s.wanted(t) {
		s.reports = append(s.reports, report{t, s.frame(t)})
	}
}

// report is a frame that is about to go out.
type report struct {
	*track
	frame Frame
}

func (s *scheduler) sendReports() {
	slices.SortStableFunc(s.reports, func(a, b report) int {
		return cmp.Compare(a.frame.TimeS+a.frame.DurationS, b.frame.TimeS+b.frame.DurationS)
	})
	for _, r := range s.reports {
		s.out <- r.frame
	}
	s.reports = s.reports[:0]
}

func (t *track) overlapsInTime(other *track) bool {
	return t != other && t.startS < other.endS && other.startS < t.endS
}

func (t *track) overlapsInBand(offsetHz, bandwidthHz float64) bool {
	return math.Abs(t.offsetHz-offsetHz) < (t.bandwidthHz+bandwidthHz)/2
}

// disturbs reports whether t is strong enough to damage other, or to be its cause.
func (t *track) disturbs(other *track) bool {
	return t.overlapsInTime(other) && t.overlapsInBand(other.offsetHz, skirtsWidth*other.bandwidthHz) && t.lock.Amplitude > harmlessRatio*other.lock.Amplitude
}

// mustWait holds back a doubtful frame until those that disturb it have been cancelled, and any
// frame until a far stronger one that it may be a spur of has been read.
func (s *scheduler) mustWait(t *track) bool {
	if !t.reading.Sure && s.inHistory(t) && s.preambleOverEnd(t) {
		return true
	}
	return slices.ContainsFunc(s.tracks, func(other *track) bool {
		if other.state == awaitingPayload && t.mayEcho(other) && math.Abs(other.endS-t.endS) < 0.01 {
			return true
		}
		return other.state <= awaitingPayload && !t.reading.Sure && other.disturbs(t) && s.inHistory(t)
	})
}

// preambleOverEnd reports whether a strong preamble began during a track, and is too recent to have been acquired.
func (s *scheduler) preambleOverEnd(t *track) bool {
	return slices.ContainsFunc(s.lanes, func(l *lane) bool {
		return t.overlapsInBand(l.offsetHz, 0) && slices.ContainsFunc(l.candidates, func(c candidate) bool {
			beganS := float64((c.firstWindow-longestStep)<<c.SF) / l.bandwidthHz
			return c.plain() && beganS < t.endS && c.dueS(l) > s.nowS
		})
	})
}

// symbolsFrom returns how far apart the downchirps of two tracks of one kind are.
func (t *track) symbolsFrom(other *track) float64 {
	return math.Abs(t.chip-other.chip) / t.chipsPerSymbol()
}

// mayEcho reports whether t has about the timing of other, and is either far weaker or in its band.
func (t *track) mayEcho(other *track) bool {
	if t == other || t.tuners != other.tuners || t.sf != other.sf {
		return false
	}
	symbols := t.symbolsFrom(other)
	return symbols < nearSymbols && t.lock.Amplitude < spurRatio*other.lock.Amplitude ||
		symbols < inStepSymbols && (t.lock.Amplitude < other.lock.Amplitude || other.state == reported) && t.overlapsInBand(other.offsetHz, 0)
}

// mayBeHalfOf reports whether t may be other seen from beside its channel: a chirp that is later by a
// share of its length is, for the rest of it, the same as one that is lower by that share of the band.
func (t *track) mayBeHalfOf(other *track) bool {
	return t != other && t.tuners == other.tuners && t.sf == other.sf &&
		t.symbolsFrom(other) < nearSymbols && t.overlapsInBand(other.offsetHz, other.bandwidthHz)
}

// isGhostOf reports whether t is other heard again: by a longer path, or as an image or alias in the radio.
// What is left of a cancelled frame may also show a header by chance, and then any length.
func (t *track) isGhostOf(other *track) bool {
	// In amplitude, cancelling leaves up to a tenth of a real radio's frame at its own timing, and far less elsewhere.
	const inStepRatio, elsewhereRatio = 0.1, 0.01
	residueRatio := elsewhereRatio
	if t.symbolsFrom(other) < inStepSymbols {
		residueRatio = inStepRatio
	}

	mine, theirs := &t.reading, &other.reading
	isResidue := !mine.Good && theirs.Sure && t.lock.Amplitude < residueRatio*other.lock.Amplitude
	return (other.state == read || other.state == reported) && t.mayEcho(other) &&
		(isResidue || bytes.Equal(mine.Payload, theirs.Payload) || !mine.Sure && len(mine.Payload) == len(theirs.Payload))
}

// overshadowed reports whether a stronger frame was on the air at t's downchirps, and near or strong
// enough to have caused them.
func (s *scheduler) overshadowed(t *track) bool {
	timeS := t.chip / t.bandwidthHz
	overshadows := func(other *track) bool {
		marginS := 2 * other.chipsPerSymbol() / other.bandwidthHz
		frame := other.hasHeader() || other.lock.LongHeader || other.state != dropped && other.lock.Clear()
		if !frame || other == t || timeS < other.startS-marginS || other.endS+marginS < timeS {
			return false
		}
		stronger := t.lock.Amplitude < other.lock.Amplitude
		switch {
		case t.lock.LongHeader: // it is a frame for sure, so only another frame can be its cause
			return stronger && (other.hasHeader() || other.lock.LongHeader) && (t.mayEcho(other) || t.mayBeHalfOf(other))
		case t.state == read: // debris is weaker than its cause by more than chance
			const margin = 1.2
			stronger = margin*t.lock.Amplitude < other.lock.Amplitude || !t.reading.Sure && other.reading.Sure && other.state >= read
		default:
			stronger = stronger || other.hasHeader() || other.lock.LongHeader
		}
		return t.lock.Amplitude < spurRatio*other.lock.Amplitude || stronger && t.overlapsInBand(other.offsetHz, other.bandwidthHz)
	}
	return slices.ContainsFunc(s.tracks, overshadows) || slices.ContainsFunc(s.finished, overshadows)
}

// believable reports whether a track that has been read is a frame, and not chance.
func (s *scheduler) believable(t *track) bool {
	// Periodic debris can pass for the first block of a frame with no header, and for the zero CRC of an empty one.
	if t.lock.Layout.Implicit && (!t.reading.Sure || len(t.reading.Payload) == 0 && t.reading.SNR < 1) && s.overshadowed(t) {
		return false
	}
	unasked := t.lock.Layout.Implicit && s.options.Implicit == nil
	return t.reading.Good || t.lock.Credible() && !unasked
}

// wanted applies the search's sync words. It compares shifts, which several words share at SF5 to SF7.
func (s *scheduler) wanted(t *track) bool {
	heard := waveform.SyncShifts(t.reading.SyncWord, t.sf, waveform.ChipLaw)
	for _, word := range s.syncWords {
		if waveform.SyncShifts(word, t.sf, waveform.ChipLaw) == heard {
			t.reading.SyncWord = word
			return true
		}
	}
	return len(s.syncWords) == 0
}

func (s *scheduler) frame(t *track) Frame {
	r, layout := &t.reading, t.reading.Layout
	// A frame's last chirps can look like more preamble for one that follows with no gap.
	for _, tracks := range [2][]*track{s.finished, s.tracks} {
		for _, before := range tracks {
			if before != t && (before.state == reported || before.state == read) && before.tuners == t.tuners && before.sf == t.sf && t.overlapsInBand(before.offsetHz, 0) {
				r.StartAfter(&before.reading)
			}
		}
	}
	startS := max(0, r.StartChip/t.bandwidthHz)
	f := Frame{
		Settings: Settings{
			SF: t.sf, BandwidthHz: t.bandwidthHz, CodingRate: CodingRate(layout.CR), SyncWord: r.SyncWord, Preamble: r.Preamble(),
			HasCRC: layout.CRC, Implicit: layout.Implicit, LDRO: layout.LDRO, Inverted: t.inverted, SX127x: layout.SX127x,
		},
		TimeS: startS, DurationS: t.endS - startS,
		FreqHz: s.centerHz + math.Remainder(s.grid.Hz(t.center)+r.Bins*t.hzPerBin(), s.rateHz),
		SNRdB:  10 * math.Log10(r.SNR),
		CRC:    CRCNone, Payload: append([]byte{}, r.Payload...), Corrected: r.Corrected,
		ErrorMap: ErrorMap{make([]Symbol, len(r.Counts)), append([]float64{}, r.ByteError...)},
	}
	if r.Good {
		f.CRC = CRCOK
	} else if layout.CRC {
		f.CRC = CRCBad
	}
	all := make([]Candidate, len(r.Candidates))
	for i, c := range r.Candidates {
		all[i] = Candidate{int(c.Symbol), c.Probability}
	}
	for i, count := range r.Counts {
		f.ErrorMap.Symbols[i].Candidates, all = all[:count:count], all[count:]
	}
	return f
}
