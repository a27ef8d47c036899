package chirp

import (
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp/internal/detect"
)

// rescan is a stretch of one lane that a cancelled frame may have masked.
type rescan struct {
	lane       *lane
	sfs        []int
	fromS, toS float64
	fired      []detect.Trigger
}

// cancel takes a frame out of the history, and plans a second look at what lay under it.
func (s *scheduler) cancel(t *track) {
	const pieceSymbols = 32 // bounds the memory for a long frame
	if s.budget <= 0 {
		return
	}
	w, rateHz := &s.crew.workers[0], t.wide.NativeRateHz()
	samplesPerChip := rateHz / t.bandwidthHz
	symbol := t.chipsPerSymbol() * samplesPerChip
	first := int64(max(t.reading.StartChip*samplesPerChip-4, s.history.StartS()*rateHz))
	for end := int64(t.reading.EndChip*samplesPerChip) + 4; first < end; {
		w.samples = w.samples.Resized(int(min(end-first, int64(pieceSymbols*symbol))))
		w.ReadNative(w.samples, s.history, t.wide, t.center, first)
		upright := w.samples
		if t.inverted {
			upright = upright.Swapped()
		}
		painted := w.painter.Paint(upright, float64(first)/samplesPerChip, samplesPerChip, &t.reading)
		if painted == 0 {
			break
		}
		w.Subtract(s.history, t.wide, t.center, first, w.samples.Slice(0, painted))
		first += int64(painted)
	}

	for _, l := range s.lanes {
		if !t.overlapsInBand(l.offsetHz, 0.9*l.bandwidthHz) {
			continue
		}
		s.rescans = slices.Grow(s.rescans, 1)[:len(s.rescans)+1]
		r := &s.rescans[len(s.rescans)-1]
		*r = rescan{l, r.sfs[:0], t.startS, t.endS, r.fired[:0]}
		for _, sf := range l.sfs {
			if t.masks(l, sf) {
				r.sfs = append(r.sfs, sf)
			}
		}
		if len(r.sfs) == 0 {
			s.rescans = s.rescans[:len(s.rescans)-1]
		}
	}
}

// masks reports whether a frame can have hidden a preamble: by being of its kind, or by raising the
// noise by over a decibel for two of its symbols.
func (t *track) masks(l *lane, sf int) bool {
	if l.tuners == t.tuners && sf == t.sf {
		return true
	}
	symbolS := float64(int(1)<<sf) / l.bandwidthHz
	return t.reading.SNR*min(1, t.bandwidthHz/l.bandwidthHz) > 0.3 && t.endS-t.startS > 2*symbolS
}

func (s *scheduler) runRescans() {
	s.crew.run(len(s.rescans), true, s.jobs.rescan)
	for _, r := range s.rescans {
		s.budget -= (r.toS - r.fromS) * r.lane.bandwidthHz * float64(len(r.sfs)) / 4
		for _, fired := range r.fired {
			s.addTrigger(trigger{fired, r.lane})
		}
	}
	s.rescans = s.rescans[:0]
}

func (s *scheduler) rescan(w *worker, i int) {
	const (
		marginSymbols = 5 // a preamble may lie partly outside the frame
		pieceChips    = 1 << 13
	)
	r := &s.rescans[i]
	l, longest := r.lane, int64(1)<<slices.Max(r.sfs)
	from, to := int64(r.fromS*l.bandwidthHz), int64(r.toS*l.bandwidthHz)
	oldest, newest := int64(max(0, s.history.StartS())*l.bandwidthHz), int64(s.history.EndS()*l.bandwidthHz)
	w.watches = l.resetWatches(w.watches, r.sfs, 0)
	for k := range w.watches {
		watch := &w.watches[k]
		watch.Reset(watch.Kind, max(oldest, from-marginSymbols<<watch.SF))
	}
	end := int64(math.Min(float64(newest), float64(to+marginSymbols*longest)))
	for first := max(oldest, from-marginSymbols*longest) & -longest; first < end; first += pieceChips {
		w.samples = w.samples.Resized(int(min(pieceChips, end-first)))
		w.Read(w.samples, s.history, l.chips, l.center, first)
		for k := range w.watches {
			watch := &w.watches[k]
			if count := to + marginSymbols<<watch.SF - first; count > 0 {
				r.fired = w.Scan(r.fired, watch, w.samples.Slice(0, int(min(count, int64(w.samples.Len())))), first, s.floor)
			}
		}
	}
}
