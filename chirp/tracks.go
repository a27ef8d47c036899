package chirp

import (
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp/internal/demod"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// bearing places a chirp in time and frequency.
type bearing struct {
	*tuners
	sf       int
	inverted bool
	chip     float64
	offsetHz float64
}

func (b bearing) chipsPerSymbol() float64 { return float64(int(1) << b.sf) }

// hzPerBin is negative for an inverted frame, which the demodulator sees mirrored.
func (b bearing) hzPerBin() float64 {
	if b.inverted {
		return -b.bandwidthHz / b.chipsPerSymbol()
	}
	return b.bandwidthHz / b.chipsPerSymbol()
}

// mirrors reports whether other is of b's kind and in its band, but of the other polarity.
func (b bearing) mirrors(other bearing) bool {
	return b.tuners == other.tuners && b.sf == other.sf && b.inverted != other.inverted && math.Abs(other.offsetHz-b.offsetHz) < b.bandwidthHz
}

// onSameLine reports whether two trains of upchirps coincide where their bands overlap. A train that is
// k chips later and k bins higher does, so one frame can be found at several such bearings.
func (b bearing) onSameLine(other bearing) bool {
	if b.tuners != other.tuners || b.sf != other.sf || b.inverted != other.inverted {
		return false
	}
	chips, bins, n := other.chip-b.chip, (other.offsetHz-b.offsetHz)/b.hzPerBin(), b.chipsPerSymbol()
	return math.Abs(bins) < 0.95*n && wrapped(chips-bins, n) < 2+math.Abs(chips)*demod.MaxClockError
}

// sharesPreamble reports whether two bearings of downchirps can be guesses at one frame.
func (b bearing) sharesPreamble(other bearing) bool {
	const farthestSymbols = 3.5 // the sync word may pass for preamble, and a lane beside the frame adds up to one more
	return math.Abs(b.chip-other.chip) <= farthestSymbols*b.chipsPerSymbol() && b.onSameLine(other)
}

type trackState int

const (
	awaitingHeader trackState = iota
	awaitingLayout            // of a frame with no header
	awaitingPayload
	read // and waiting to be settled
	reported
	unreadable // no header
	dropped
)

// track is a frame from its downchirps on. Its bearing is that of the first downchirp.
type track struct {
	bearing
	state        trackState
	center       int // bin, near the carrier
	startS, endS float64
	dueS         float64
	lock         demod.Lock
	reading      demod.Reading
	unreadChirps int  // to be demodulated without a header
	givenUnread  bool // it has gone out as such
	layoutChirps int  // in which to look for a layout
	// headed is the lock as its header gave it, while the frame is tried without one. That is done once.
	headed          *demod.Lock
	triedHeaderless bool
	retries         int
	// origin is the candidate that it was acquired from, with the most power of any other that led to it.
	origin   candidate
	lane     *lane
	requeued bool // its origin has been put back, to be acquired again
	// hasty says that the last reading was, since others that disturb it were yet to be cancelled. lastChance says that the next may not be.
	hasty, lastChance bool
	unexplained       bool // a clear preamble with no header, and no other frame to account for it
	work              int

	// archive holds the samples that have left the history, for a frame that outlasts it.
	archive      kernel.Vec
	archiveFirst int64
}

func (t *track) hasHeader() bool { return t.state >= awaitingLayout && t.state <= reported }

// hasSureHeader reports whether a track's downchirps and its header are both beyond doubt.
func (t *track) hasSureHeader() bool {
	return t.hasHeader() && t.lock.Clear() && t.lock.Credible() && !t.lock.Layout.Implicit
}

// await sets when the given number of data chirps will have arrived.
func (t *track) await(dataChirps int) {
	_, to := t.lock.Span(t.lock.Sync, dataChirps)
	t.dueS = to / t.bandwidthHz
	t.endS = t.dueS
}

// aim sets the bearing from the lock's sync.
func (s *scheduler) aim(t *track) {
	sync := t.lock.Sync
	t.chip, t.offsetHz = sync.Chip, s.grid.Hz(t.center)+sync.Bins*t.hzPerBin()
	t.startS = (sync.Chip - float64(sync.Preamble+2)*t.chipsPerSymbol()) / t.bandwidthHz
}

func (s *scheduler) addTrack(a *attempt) {
	const farthest = 0.42 // bandwidths from the lane's centre
	best, n := a.found.Syncs[0], float64(int(1)<<a.SF)
	b := bearing{tuners: a.lane.tuners, sf: a.SF, inverted: a.Inverted, chip: best.Chip}
	b.offsetHz = a.lane.offsetHz + best.Bins*b.hzPerBin()
	if math.Abs(best.Bins) > farthest*n {
		return
	}
	for _, tracks := range [2][]*track{s.finished, s.tracks} {
		for _, t := range tracks {
			if t.state > reported || !t.sharesPreamble(b) {
				continue
			}
			if !t.yieldsTo(&a.found, b.offsetHz) {
				t.origin.mostPower = max(t.origin.mostPower, a.mostPower)
				return
			}
			t.state = dropped
		}
	}
	if len(s.tracks) >= maxTracks {
		s.stats.Shed++
		return
	}

	if len(s.unused) == 0 {
		s.unused = append(s.unused, &track{})
	}
	t := s.unused[len(s.unused)-1]
	s.unused = s.unused[:len(s.unused)-1]
	*t = track{bearing: b, center: s.grid.Bin(b.offsetHz), lock: demod.Lock{Acquisition: a.found}, reading: t.reading, origin: a.candidate, lane: a.lane}
	for i := range t.lock.Syncs[:t.lock.Count] {
		sync := &t.lock.Syncs[i]
		sync.Bins -= (s.grid.Hz(t.center) - a.lane.offsetHz) / b.hzPerBin()
		if a.found.Cut { // the first trigger came about two windows into the preamble
			sync.Preamble = max(sync.Preamble, int(math.Round(sync.Chip/n))-int(a.firstWindow))
		}
	}
	t.lock.Sync = t.lock.Syncs[0]
	s.aim(t)
	t.await(demod.HeaderChirps(t.sf))
	s.tracks = append(s.tracks, t)
}

// Half of a frame, from a lane beside it, is enough for a header. The whole has this much more amplitude, which chance does not add.
const wholeOverPart = 1.3

// yieldsTo reports whether another acquisition of a track's preamble is to take its place.
func (t *track) yieldsTo(found *demod.Acquisition, offsetHz float64) bool {
	// Of two guesses with carriers this many bandwidths apart, one is a part, and any more amplitude tells which.
	const apart = 0.125
	moreAmplitude := wholeOverPart
	if math.Abs(offsetHz-t.offsetHz) > apart*t.bandwidthHz {
		moreAmplitude = 1
	}
	open := t.state == awaitingHeader || t.inDoubt() && found.Amplitude > moreAmplitude*t.lock.Amplitude
	return open && found.Outranks(&t.lock.Acquisition)
}

// advanceDue reads the header or the payload of each track whose samples are in, and reports whether there was any.
func (s *scheduler) advanceDue(nowS float64) bool {
	s.due, s.nowS = s.due[:0], nowS
	for _, t := range s.tracks {
		if t.state <= awaitingPayload && t.dueS <= nowS {
			s.due = append(s.due, t)
			t.hasty = t.state == awaitingPayload && !t.lastChance && s.inHistory(t) && slices.ContainsFunc(s.tracks, func(other *track) bool {
				return other.hasHeader() && other.disturbs(t)
			})
		}
	}
	s.crew.run(len(s.due), true, s.jobs.advance)
	for _, t := range s.due {
		s.budget -= float64(t.work)
	}
	return len(s.due) > 0
}

func (s *scheduler) advance(w *worker, i int) {
	t, d := s.due[i], &w.demodulator
	narrow := s.tune(w, t.tuners, t.narrow, t.center, t.inverted)
	narrow.archive, narrow.archiveFirst = t.archive, t.archiveFirst
	switch {
	case s.isLuxury(t):
		t.giveUpHeaderless()
	case t.state == awaitingHeader:
		s.readHeader(t, d, narrow)
	case t.state == awaitingLayout:
		s.findLayout(t, d, narrow)
	default:
		s.readPayload(t, d, narrow)
	}
	t.work = d.TakeWork()
}

// isLuxury reports whether t is a frame with no header that nobody asked for, in a band that has used
// up most of its budget. There most such are chance, and each costs as much as many frames with a header.
func (s *scheduler) isLuxury(t *track) bool {
	return t.state != awaitingHeader && t.lock.Layout.Implicit && s.options.Implicit == nil && s.budget < reservedShare*s.maxBudget
}

func (s *scheduler) readHeader(t *track, d *demod.Demodulator, narrow demod.Source) {
	lock, ok := d.ReadHeader(narrow, &t.lock.Acquisition, s.options)
	if ok || lock.Present || lock.LongHeader {
		t.lock = lock
		s.aim(t)
	}
	switch {
	case !ok:
		t.state = unreadable
		if lock.LongHeader { // its data is not cancelled, and accounts for debris until it ends
			t.await(lock.LongChirps)
		}
	case lock.Unknown.Any():
		t.awaitLayout(demod.FirstLayoutChirps)
	default:
		t.awaitPayload()
	}
}

func (t *track) awaitPayload() {
	t.state = awaitingPayload
	t.await(t.lock.DataChirps())
}

func (t *track) awaitLayout(chirps int) {
	t.state, t.layoutChirps = awaitingLayout, min(chirps, t.lock.MostLayoutChirps())
	t.await(t.layoutChirps)
}

func (s *scheduler) findLayout(t *track, d *demod.Demodulator, narrow demod.Source) {
	switch d.FindLayout(narrow, &t.lock, s.options, t.layoutChirps) {
	case demod.Read:
		t.awaitPayload()
	case demod.Longer: // a third more each time bounds both the wait and the work
		t.awaitLayout(t.layoutChirps + t.layoutChirps/3)
	case demod.Vanished:
		t.giveUpHeaderless()
	}
}

func (t *track) giveUpHeaderless() {
	t.state = unreadable
	if t.headed != nil {
		t.lock, t.headed = *t.headed, nil
		t.awaitPayload()
	}
}

func (s *scheduler) readPayload(t *track, d *demod.Demodulator, narrow demod.Source) {
	options := s.options
	options.Hasty = t.hasty
	switch d.ReadPayload(narrow, &t.lock, options, s.nowS*t.bandwidthHz, &t.reading) {
	case demod.Read:
		t.state, t.endS = read, t.reading.EndChip/t.bandwidthHz
	case demod.Longer:
		t.awaitPayload()
	case demod.Vanished:
		t.state = dropped
	}
	switch {
	case t.state != read || t.reading.Good || t.hasty:
	case t.headed != nil:
		t.giveUpHeaderless()
	case t.reading.Misfit && !t.triedHeaderless:
		headed := t.lock
		t.lock, t.headed, t.triedHeaderless = headed.WithoutHeader(s.options), &headed, true
		t.awaitLayout(demod.FirstLayoutChirps)
	}
}

// retire moves a track that has ended among the finished ones.
func (s *scheduler) retire(t *track) {
	s.archivedSamples -= t.archive.Cap()
	t.archive = kernel.Vec{}
	if t.state == dropped {
		s.unused = append(s.unused, t)
	} else {
		s.finished = append(s.finished, t)
	}
}

// forget frees the finished tracks that ended before the given time, unless a frame follows with no gap.
func (s *scheduler) forget(beforeS float64) {
	for _, t := range s.finished {
		if t.unexplained && t.endS < beforeS {
			if t.unexplained = false; !s.overshadowed(t) { // by a frame that was found later
				s.stats.countUnreadable(t.lock.LongHeader)
				s.tellUnread(t)
			}
		}
	}
	s.finished = slices.DeleteFunc(s.finished, func(t *track) bool {
		old := t.endS < beforeS && !slices.ContainsFunc(s.tracks, func(live *track) bool {
			return live.startS < t.endS+0.01 && live.tuners == t.tuners && live.sf == t.sf && math.Abs(live.startS-t.endS) < 0.1
		})
		if old {
			s.unused = append(s.unused, t)
		}
		return old
	})
}
