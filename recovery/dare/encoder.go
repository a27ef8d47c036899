package dare

import (
	"crypto/subtle"
	"fmt"
	"slices"
)

// Encoder makes one device's frames. Its Params may be changed between them.
type Encoder struct {
	Params
	history []byte // the last maxWindow units, by counter
	last    uint32
}

// Encode returns the frame for a unit. All units have the size of the first.
//
// Counters start at 1 and rise by one; a frame 0 may come first, but no check protects it. A unit
// that was skipped counts as zeros, and a decoder will recover it as such.
func (e *Encoder) Encode(counter uint32, unit []byte) ([]byte, error) {
	size, err := e.FrameBytes(len(unit))
	switch {
	case err != nil:
		return nil, err
	case e.history == nil:
		e.history, e.last = make([]byte, maxWindow*len(unit)), counter-1
	case len(e.history) != maxWindow*len(unit):
		return nil, fmt.Errorf("DaRe needs units of one size: the first had %d bytes, and this has %d; pad the data", len(e.history)/maxWindow, len(unit))
	case int32(counter-e.last) <= 0:
		return nil, fmt.Errorf("counter %d does not follow %d; after a restart, use a new encoder", counter, e.last)
	}
	stored := func(counter uint32) []byte { return e.history[int(counter%maxWindow)*len(unit):][:len(unit)] }
	for skipped := range min(counter-e.last-1, maxWindow) {
		clear(stored(counter - 1 - skipped))
	}
	frame := make([]byte, size)
	frame[0] = byte(e.Rate)<<4 | byte(slices.Index(windows[:], e.Window))
	copy(frame[1:], unit)
	fragments, total := e.Rate.Fraction()
	n := len(unit) / fragments
	for j := range total - fragments {
		check := frame[1+len(unit)+j*n:][:n]
		e.terms(counter, j).each(func(back uint32, fragment int) {
			subtle.XORBytes(check, check, stored(counter - back)[fragment*n:])
		})
	}
	copy(stored(counter), unit)
	e.last = counter
	return frame, nil
}
