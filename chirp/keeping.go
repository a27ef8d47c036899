package chirp

import (
	"math"

	"github.com/dechirp/dechirp/chirp/internal/demod"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// firstReadS returns the earliest time that reading a track looks at.
func (t *track) firstReadS() float64 {
	const syncAndMargin = 3 // symbols
	return (t.chip - (demod.PreambleSlots+syncAndMargin)*t.chipsPerSymbol()) / t.bandwidthHz
}

// holdsHistory reports whether the history is to grow for a track's sake: it is surely a frame, and yet to be read.
func (t *track) holdsHistory() bool {
	return t.lock.Clear() && (t.state <= read || t.unreadChirps > 0)
}

// inHistory reports whether a track can still be read again, now and after one more slab.
func (s *scheduler) inHistory(t *track) bool {
	startS := s.history.NextStartS(t.holdsHistory())
	return t.archive.Len() == 0 && t.firstReadS() > startS || startS < 0
}

// neededFromS returns the earliest time that the history is to keep.
func (s *scheduler) neededFromS() float64 {
	fromS := math.Inf(1)
	for _, tracks := range [2][]*track{s.tracks, s.finished} {
		for _, t := range tracks {
			if t.holdsHistory() {
				fromS = min(fromS, t.firstReadS())
			}
		}
	}
	return fromS
}

// archive copies out the part of a track that the next slab will displace.
func (s *scheduler) archive(t *track) {
	if t.state != awaitingLayout && t.state != awaitingPayload {
		return
	}
	longest := t.lock
	longest.Layout.LDRO = true
	fromChip, toChip := longest.Span(longest.Sync, longest.MostLayoutChirps())
	first := 2 * int64(math.Floor(fromChip))
	count := int(min(s.history.NextStartS(t.holdsHistory())*t.bandwidthHz+16, toChip)*2) - int(first)
	if count <= t.archive.Len() || s.history.StartS() < 0 {
		return
	}
	if t.archive.Cap() < count { // at first, and if the frame turns out to have another layout
		size := int(2*(toChip-fromChip)) + 4
		if s.archivedSamples+size-t.archive.Cap() > maxArchivedSamples {
			t.state = dropped
			s.stats.Shed++
			return
		}
		larger := kernel.NewVec(size).Slice(0, t.archive.Len())
		larger.CopyFrom(t.archive)
		s.archivedSamples += larger.Cap() - t.archive.Cap()
		t.archive, t.archiveFirst = larger, first
	}
	held := t.archive.Len()
	t.archive = t.archive.Slice(0, count)
	s.crew.workers[0].Read(t.archive.From(held), s.history, t.narrow, t.center, first+int64(held))
}
