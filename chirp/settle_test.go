package chirp

import "testing"

// A header that is read by chance in what cancelling leaves would have the frames under its length cancelled too.
func TestResidueWithAnotherLengthIsAGhostUnlessItsCRCHolds(t *testing.T) {
	frame := &track{state: reported, bearing: bearing{sf: 7}}
	frame.lock.Amplitude, frame.reading.Sure, frame.reading.Payload = 1, true, make([]byte, 91)
	for _, c := range []struct {
		amplitude  float64
		good, want bool
	}{{0.001, false, true}, {0.001, true, false}, {0.1, false, false}} {
		weak := &track{state: read, bearing: frame.bearing}
		weak.lock.Amplitude, weak.reading.Good, weak.reading.Payload = c.amplitude, c.good, make([]byte, 150)
		if weak.isGhostOf(frame) != c.want {
			t.Errorf("%+v", c)
		}
	}
}
