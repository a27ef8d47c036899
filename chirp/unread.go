package chirp

import "slices"

// firstUnreadChirps are demodulated after a header that could not be read, and twice as many for as long
// as the chirps go on and the history holds them.
const firstUnreadChirps = 48

func (t *track) awaitUnread(chirps int) {
	_, to := t.lock.Span(t.lock.Sync, chirps)
	t.unreadChirps, t.dueS = chirps, to/t.bandwidthHz
}

// reportUnread gives the symbols of the finished tracks that have no header. They are not cancelled.
func (s *scheduler) reportUnread(nowS float64) {
	const longest = 1024
	w := &s.crew.workers[0]
	for _, t := range s.finished {
		for t.unreadChirps > 0 && (t.dueS <= nowS || !s.inHistory(t)) {
			chirps := t.unreadChirps
			t.unreadChirps = 0
			if s.budget <= 0 || s.overshadowed(t) || slices.ContainsFunc(s.finished, t.repeatsUnread) {
				break
			}
			ended := w.demodulator.ReadUnread(s.tune(w, t.tuners, t.narrow, t.center, t.inverted), &t.lock, chirps, &t.reading)
			s.budget -= float64(w.demodulator.TakeWork())
			if !ended && chirps < longest && s.inHistory(t) {
				t.awaitUnread(2 * chirps)
			} else if len(t.reading.Counts) > 0 && s.wanted(t) {
				f := s.frame(t)
				f.CRC, f.DurationS = CRCUnread, t.reading.EndChip/t.bandwidthHz-f.TimeS
				s.out <- f
				t.givenUnread = true
				s.keepVigil(t)
			}
		}
	}
}

// repeatsUnread reports whether other is the same frame, found by another trigger, and has gone out.
func (t *track) repeatsUnread(other *track) bool {
	return other.givenUnread && other.sharesPreamble(t.bearing) && t.lock.Amplitude < wholeOverPart*other.lock.Amplitude
}

func (s *scheduler) tellUnread(t *track) {
	if s.noteUnread != nil {
		s.noteUnread(Preamble{TimeS: s.originS + t.startS, DurationS: t.endS - t.startS, FreqHz: s.centerHz + t.offsetHz, BandwidthHz: t.bandwidthHz, SF: t.sf})
	}
}
