package matcher

import (
	"bytes"
	"slices"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/combine"
)

const (
	// maxEarlyDoubt is the chance of being wrong with which a frame may go out before all its copies
	// are in. It is a tenth of the rate of wrong payloads that is allowed.
	maxEarlyDoubt = 1e-5
	// maxWeighed frames are kept whole, at some 30 KiB each, so that a late one can be weighed against them.
	maxWeighed = 256
)

// isInDoubt reports whether a good frame should still hear the copies that may come. A code within it
// has a longer check than the radio's, and leaves no doubt.
func (f *Frame) isInDoubt() bool {
	return f.Inner == nil && slices.ContainsFunc(f.ErrorMap.BytePError, func(p float64) bool { return p > maxEarlyDoubt })
}

// findRival returns the good frame that is out, if any, which is f's frame with another payload. One of
// the two passed its CRC by chance; isCorrection says that all their copies together show f's payload.
func (m *memory) findRival(t *trace, f *Frame, now time.Time) (rival *trace, isCorrection bool) {
	for n := t.slot.number - 1; n <= t.slot.number+1; n++ {
		for old := m.trace(m.bySlot[slot{n, t.slot.recording, true}]); old != nil; old = m.trace(old.sameSlot) {
			// Whole frames are compared, for a damaged copy may agree with any similar frame.
			if old.mayBeRivalOf(t, &f.Frame, now) && combine.Agreement(&combine.Copy{Frame: old.frame.Frame}, &combine.Copy{Frame: f.Frame}) > 0 {
				joint := combined(f.Copies[0], slices.Concat(old.frame.Copies, f.Copies))
				return old, joint.CRC == chirp.CRCOK && bytes.Equal(joint.Payload, f.Payload)
			}
		}
	}
	return nil, false
}

// mayBeRivalOf reports whether other receivers heard t at the same time as the late frame, on its channel.
func (t *trace) mayBeRivalOf(late *trace, f *chirp.Frame, now time.Time) bool {
	if t.frame == nil || t.frame.Inner != nil || !sameChannel(f, t.freqHz) {
		return false
	}
	if _, r := apart(late.stamps[0], t.stamps[0], symbolS(f), []byte(late.payload), now); r < ifPlausible {
		return false
	}
	return !slices.ContainsFunc(late.stamps, t.wasHeardBy)
}

func (t *trace) wasHeardBy(s stamp) bool {
	return slices.ContainsFunc(t.stamps, func(old stamp) bool { return old.name == s.name })
}
