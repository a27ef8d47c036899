package demod

import (
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// ReadUnread gives the symbols of a frame whose header could not be read, and none if there is no such
// frame after all. It looks at the given number of data chirps, and reports whether the frame ends among them.
func (d *Demodulator) ReadUnread(narrow Source, lock *Lock, chirps int, out *Reading) (ended bool) {
	const spare, clearlyThere = 4, 8 // a burst may hide the last chirps
	// Long after a faint frame the gain has been tracked down to nothing, and noise then scores about 0. So in
	// a long look each chirp pays a toll, which is half of what one earns 4 dB under the limit.
	const longLook, longToll = 100, 0.2
	toll := 0.0
	if chirps > longLook {
		toll = longToll
	}
	a, layout := &lock.Acquisition, coding.Layout{SF: lock.SF, CR: 1}
	d.lay(narrow, a, lock.Sync, chirps)
	d.track(a, lock.Sync, lock.gait)
	d.weigh(a, true)

	view, count := d.evidence(layout), 0
	var sum, best float64
	for i := 0; i < len(view.slots) && !ended; i++ {
		if sum += d.chirpLogOdds(&view.slots[i]) - toll; sum > best {
			best, count = sum, i+1
		}
		ended = sum < best-givenUp
	}
	*out = Reading{Layout: layout, Candidates: out.Candidates[:0], Counts: out.Counts[:0], path: out.path}
	if best < clearlyThere {
		return true
	}
	out.air = waveform.Frame{SF: d.sf, Preamble: lock.Sync.Preamble, Extra: layout.SX126xFraming(), Law: d.model.law}
	for i := range min(count+spare, len(view.slots)) {
		belief := view.Belief(i, layout.Reduced(i))
		out.keep(belief, 1)
		out.air.Symbols = append(out.air.Symbols, belief.Best[0].Symbol)
	}
	d.measure(lock, view.slots[:count], out)
	return ended
}
