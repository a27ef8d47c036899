package chirp

import "github.com/dechirp/dechirp/chirp/internal/demod"

// maxRetries bounds the work for a frame that lies under many others.
const maxRetries = 12

// retryUnder takes each track that a cancelled frame may have spoilt back to the step at which it did.
func (s *scheduler) retryUnder(cancelled *track) {
	for _, t := range s.finished {
		if t.state == unreadable && t.lostHeaderTo(cancelled) && s.inHistory(t) && !t.isRescannedWith(cancelled) {
			s.acquireAgain(t)
		}
	}

	for _, t := range s.tracks {
		if !t.inDoubt() || t.retries >= maxRetries || !cancelled.disturbs(t) || !s.inHistory(t) {
			continue
		}
		switch {
		case t.lostHeaderTo(cancelled):
			s.acquireAgain(t)
			t.state = dropped
		case t.state == read:
			t.state, t.lastChance = awaitingPayload, false
			t.retries++
		}
	}
}

// inDoubt reports whether a track has yet to give a frame that is sure, or has given none.
func (t *track) inDoubt() bool {
	return t.state < read || t.state == read && !t.reading.Sure || t.state == unreadable
}

// lostHeaderTo reports whether a track has a plain preamble but no sure header, and another frame lay over
// its downchirps or its header.
func (t *track) lostHeaderTo(other *track) bool {
	plain := t.lock.Clear() || t.lock.EsN0() > faintEsN0
	sure := t.lock.LongHeader || t.hasSureHeader()
	_, headerEndChip := t.lock.Span(t.lock.Sync, demod.HeaderChirps(t.sf))
	return plain && !sure && other.disturbs(t) && other.startS < headerEndChip/t.bandwidthHz
}

// isRescannedWith reports whether the rescan under a cancelled frame will find a track's preamble anyway.
func (t *track) isRescannedWith(cancelled *track) bool {
	return cancelled.covers(t.lane, t.origin) && cancelled.maskedSFs(t.lane, cancelled.reading.SNR)>>t.sf&1 == 1
}

// acquireAgain puts a track's candidate back on its lane.
func (s *scheduler) acquireAgain(t *track) {
	if !t.requeued {
		s.addCandidate(t.lane, t.origin)
	}
	t.requeued = true
}
