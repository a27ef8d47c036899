package chirp

import (
	"math"
	"math/bits"
	"slices"

	"github.com/dechirp/dechirp/chirp/internal/detect"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// rescan is a stretch of time that a cancelled frame may have masked, or that a vigil covers.
type rescan struct {
	masked     []maskedLane
	kinds      []detect.Kind
	fromS, toS float64
	fired      []trigger
}

// maskedLane is a lane, and the set of its SFs that are to be scanned again.
type maskedLane struct {
	*lane
	sfs uint16
}

// planRescan adds the rescans for a frame that has been cancelled.
func (s *scheduler) planRescan(t *track) {
	const pieceChips = 1 << 16 // of the frame, which bounds the memory for a long one
	s.masked = s.masked[:0]
	for _, l := range s.lanes {
		if sfs := t.maskedSFs(l, t.reading.SNR); sfs != 0 {
			s.masked = append(s.masked, maskedLane{l, sfs})
			// Most of what fired under the frame was the frame itself.
			l.candidates = slices.DeleteFunc(l.candidates, func(c candidate) bool { return t.reading.Sure && sfs>>c.SF&1 == 1 && t.covers(l, c) })
		}
	}
	pieces := math.Ceil((t.endS - t.startS) * t.bandwidthHz / pieceChips)
	for i := 0.0; i < pieces; i++ {
		lengthS := (t.endS - t.startS) / pieces
		s.addRescan(s.masked, s.kinds, t.startS+i*lengthS, t.startS+(i+1)*lengthS)
	}
}

func (s *scheduler) addRescan(masked []maskedLane, kinds []detect.Kind, fromS, toS float64) {
	s.rescans = slices.Grow(s.rescans, 1)[:len(s.rescans)+1]
	r := &s.rescans[len(s.rescans)-1]
	*r = rescan{append(r.masked[:0], masked...), kinds, fromS, toS, r.fired[:0]}
}

// maskedSFs returns the set of those at which a frame of the given SNR can hide a preamble in a lane: by
// being of its kind, or by raising the noise enough to cost it a decibel.
func (t *track) maskedSFs(l *lane, snr float64) (sfs uint16) {
	const usualPreamble, oneDecibel = 8, 0.23 // of its energy
	const leastCovered = 3.0 / usualPreamble  // with more than five chirps in the clear, a rescan would see little more
	sharedHz := min(t.bandwidthHz, l.bandwidthHz, (t.bandwidthHz+l.bandwidthHz)/2-math.Abs(t.offsetHz-l.offsetHz))
	if sharedHz <= 0 {
		return 0
	}
	overNoise := snr * sharedHz / l.bandwidthHz
	for _, sf := range l.sfs {
		covered := min(1, (t.endS-t.startS)*l.bandwidthHz/float64(int(usualPreamble)<<sf))
		if l.tuners == t.tuners && sf == t.sf || covered > leastCovered && covered*overNoise/(1+overNoise) > oneDecibel {
			sfs |= 1 << sf
		}
	}
	return sfs
}

// covers reports whether a candidate fired so far inside a frame that a rescan of that would find it again.
func (t *track) covers(l *lane, c candidate) bool {
	const inside = 3 // windows
	return float64((c.Window-inside)<<c.SF) > t.startS*l.bandwidthHz && float64((c.Window+1)<<c.SF) < t.endS*l.bandwidthHz
}

func (s *scheduler) runRescans() {
	const workPerBin = 0.1 // against a chip that is correlated
	s.crew.run(len(s.rescans), true, s.jobs.rescan)
	for _, r := range s.rescans {
		for _, m := range r.masked {
			s.budget -= workPerBin * (r.toS - r.fromS) * m.bandwidthHz * float64(bits.OnesCount16(m.sfs))
		}
		for _, fired := range r.fired {
			s.addTrigger(fired)
		}
	}
	s.rescans = s.rescans[:0]
}

// rescanner is a worker's memory for rescans.
type rescanner struct {
	levelled  []kernel.Fixed
	starts    []int // of each lane in levelled
	stretches []detect.Stretch
	lanes     []*lane // of the stretches
	fired     []detect.ChannelTrigger
}

// windows returns those of a lane to scan at an SF: the rescan's, and some on each side, since a preamble may lie partly outside it.
func (s *scheduler) windows(r *rescan, l *lane, sf int) (from, to int64) {
	const margin = 4
	window := func(timeS float64) int64 { return int64(timeS*l.bandwidthHz) >> sf }
	from = max(window(r.fromS)-margin, window(max(0, s.history.StartS())))
	return from, max(from, min(window(r.toS)+margin, window(s.history.EndS())))
}

// chips returns those of a lane that hold its windows at every SF.
func (s *scheduler) chips(r *rescan, m maskedLane) (from, to int64) {
	from = math.MaxInt64
	for sf := range maxSF + 1 {
		if m.sfs>>sf&1 == 1 {
			first, end := s.windows(r, m.lane, sf)
			from, to = min(from, first<<sf), max(to, end<<sf)
		}
	}
	return from, to
}

func (s *scheduler) rescan(w *worker, i int) {
	r := &s.rescans[i]
	s.level(w, r)
	for sf := range maxSF + 1 {
		w.stretches, w.lanes = w.stretches[:0], w.lanes[:0]
		for k, m := range r.masked {
			if from, to := s.windows(r, m.lane, sf); m.sfs>>sf&1 == 1 && from < to {
				first, _ := s.chips(r, m)
				samples := w.levelled[w.starts[k]:][from<<sf-first : to<<sf-first]
				w.stretches, w.lanes = append(w.stretches, detect.Stretch{Samples: samples, FirstWindow: from}), append(w.lanes, m.lane)
			}
		}
		w.fired = w.ScanStretches(w.fired[:0], w.stretches, sf, r.kinds)
		for _, t := range w.fired {
			r.fired = append(r.fired, trigger{t.Trigger, w.lanes[t.Channel]})
		}
	}
}

// level reads the masked lanes into the worker's memory.
func (s *scheduler) level(w *worker, r *rescan) {
	const pieceChips = 1 << 14 // stay in the cache, and span several blocks
	total := 0
	w.starts = w.starts[:0]
	for _, m := range r.masked {
		from, to := s.chips(r, m)
		w.starts, total = append(w.starts, total), total+int(to-from)
	}
	if len(w.levelled) < total {
		w.levelled = kernel.NewAligned[kernel.Fixed](2 * total)
	}
	for k, m := range r.masked {
		first, end := s.chips(r, m)
		for from := first; from < end; from += pieceChips {
			w.samples = w.samples.Resized(int(min(pieceChips, end-from)))
			w.Read(w.samples, s.history, m.chips, m.center, from)
			kernel.Level(w.levelled[w.starts[k]+int(from-first):], w.samples, 1, s.floor)
		}
	}
}
