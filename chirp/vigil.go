package chirp

import (
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp/internal/detect"
)

// The detector misses a quarter of the frames that are a little too faint to read alone, and finding them all
// would cost too much everywhere. So where repeats are summed, a faint frame that fails starts a vigil: for a
// while, its kind is looked for a second time, as keenly as Search.KeepUnread does, and first back in the history.
const (
	vigilS, vigilFrames = 30, 20 // it lasts both
	maxVigils           = 4
	// vigilLanes are the nearest, which holds a band plan's channels or some 2 MHz.
	vigilLanes = 64
	// faintEsN0 is about 2 dB above the limit of decoding. A frame that fails with more was hit, and its repeats are easy to find.
	faintEsN0 = 16
)

type vigil struct {
	*tuners
	sf               int
	lanes            []maskedLane
	kinds            []detect.Kind
	scannedS, untilS float64
}

func (v *vigil) isFor(t *tuners, sf int, inverted bool) bool {
	return v.tuners == t && v.sf == sf && v.kinds[0].Inverted == inverted
}

func (s *scheduler) hasVigil(t *tuners, sf int, inverted bool) bool {
	return slices.ContainsFunc(s.vigils, func(v vigil) bool { return v.isFor(t, sf, inverted) })
}

// keepVigil starts one for a frame that has failed, or makes it last longer.
func (s *scheduler) keepVigil(t *track) {
	if !s.sumsRepeats || t.lock.EsN0() > faintEsN0 || s.overshadowed(t) {
		return
	}
	i := slices.IndexFunc(s.vigils, func(v vigil) bool { return v.isFor(t.tuners, t.sf, t.inverted) })
	if i < 0 {
		if i = len(s.vigils); i == maxVigils {
			return
		}
		kinds := []detect.Kind{{Inverted: t.inverted, Eager: true}, {Inverted: t.inverted, Eager: true, Between: true}}
		s.vigils = append(s.vigils, vigil{tuners: t.tuners, sf: t.sf, kinds: kinds})
	}

	v := &s.vigils[i]
	v.untilS, v.lanes = t.endS+vigilS+vigilFrames*(t.endS-t.startS), v.lanes[:0]
	for _, l := range s.lanes {
		if l.tuners == t.tuners && slices.Contains(l.sfs, t.sf) {
			v.lanes = append(v.lanes, maskedLane{l, 1 << t.sf})
		}
	}
	slices.SortStableFunc(v.lanes, func(a, b maskedLane) int {
		return cmp.Compare(math.Abs(a.offsetHz-t.offsetHz), math.Abs(b.offsetHz-t.offsetHz))
	})
	v.lanes = v.lanes[:min(len(v.lanes), vigilLanes)]
}

// planVigils adds the rescans of what has come since the last. They give way in a band that has used half its budget.
func (s *scheduler) planVigils(nowS float64) {
	const pieceWindows, leastBudgetShare = 64, 0.5
	s.vigils = slices.DeleteFunc(s.vigils, func(v vigil) bool { return v.scannedS > v.untilS })
	for i := range s.vigils {
		v := &s.vigils[i]
		pieceS := min(float64(int(pieceWindows)<<v.sf)/v.bandwidthHz, s.history.SpanS()/4)
		v.scannedS = max(v.scannedS, s.history.StartS())
		for ; v.scannedS < s.history.EndS() && v.scannedS+pieceS <= nowS; v.scannedS += pieceS {
			if s.budget > leastBudgetShare*s.maxBudget {
				s.addRescan(v.lanes, v.kinds, v.scannedS, v.scannedS+pieceS)
			}
		}
	}
}
