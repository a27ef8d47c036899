// Package dare is DaRe, the code of Marcelis, Kouvelas, Rao and Prasad that rebuilds the data of
// lost LoRaWAN frames. Each frame carries one unit of data, and parity checks on earlier units:
//
//	| rate << 4 | window | unit | check 0 | check 1 | …
//
// Rates 1/2 to 1/5 are compatible with the authors' encoder. docs/dare.md has the wire format.
package dare

import (
	"errors"
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// Rate is the share of a frame, its first byte aside, that is data. Its value is the one on the air.
type Rate uint8

// The rates. Those above 1/2 split a unit into 2, 3 or 4 fragments, and are our own addition.
const (
	Rate1of2 Rate = iota
	Rate1of3
	Rate1of4
	Rate1of5
	Rate2of3
	Rate3of4
	Rate4of5
)

// Fraction returns the number of fragments in a unit, and of fragments and checks in a frame.
func (r Rate) Fraction() (data, total int) {
	if r <= Rate1of5 {
		return 1, int(r) + 2
	}
	return int(r) - 2, int(r) - 1
}

// String returns the rate as a fraction, like 1/2.
func (r Rate) String() string {
	data, total := r.Fraction()
	return fmt.Sprintf("%d/%d", data, total)
}

const (
	maxWindow     = 64
	maxFragments  = 4
	maxFrameBytes = 255 // a LoRa payload
)

// windows are indexed by the low half of a frame's first byte.
var windows = [...]int{0, 1, 2, 4, 8, 16, 32, maxWindow}

// Params are a sender's choices, which may change from frame to frame.
type Params struct {
	Rate Rate
	// Window is how many earlier units a check can draw on: 0, 1, 2, 4, 8, 16, 32 or 64.
	Window int
}

// Validate reports parameters that the wire format cannot carry.
func (p Params) Validate() error {
	if p.Rate > Rate4of5 {
		return errors.New("DaRe's rates are 1/2, 1/3, 1/4, 1/5, 2/3, 3/4 and 4/5")
	}
	if !slices.Contains(windows[:], p.Window) {
		return errors.New("DaRe's windows are 0, 1, 2, 4, 8, 16, 32 and 64")
	}
	if p.Rate > Rate1of5 && p.Window == 0 { // its first byte could be that of a LoRaWAN data frame
		return fmt.Errorf("DaRe at rate %v needs a window of 1 or more", p.Rate)
	}
	return nil
}

// FrameBytes returns the size of the frame for a unit, or why there is none.
func (p Params) FrameBytes(unitBytes int) (int, error) {
	if err := p.Validate(); err != nil {
		return 0, err
	}
	data, total := p.Rate.Fraction()
	switch most := (maxFrameBytes - 1) / total * data; {
	case unitBytes < 1 || unitBytes > most:
		return 0, fmt.Errorf("DaRe at rate %v takes 1 to %d bytes, not %d", p.Rate, most, unitBytes)
	case unitBytes%data != 0:
		return 0, fmt.Errorf("DaRe at rate %v takes a multiple of %d bytes, not %d; pad the data", p.Rate, data, unitBytes)
	}
	return 1 + unitBytes/data*total, nil
}

// ErrFormat is wrapped in the error for a payload that cannot be a DaRe frame.
var ErrFormat = errors.New("not a DaRe frame")

// Split returns a frame's parameters and its own unit, which is a part of payload.
func Split(payload []byte) (Params, []byte, error) {
	if len(payload) < 3 || len(payload) > maxFrameBytes {
		return Params{}, nil, fmt.Errorf("%w: those have 3 to %d bytes, and this has %d", ErrFormat, maxFrameBytes, len(payload))
	}
	rate, w := Rate(payload[0]>>4), int(payload[0]&15)
	if rate > Rate4of5 || w >= len(windows) || rate > Rate1of5 && w == 0 {
		return Params{}, nil, fmt.Errorf("%w: its first byte, %02x, names no rate and window", ErrFormat, payload[0])
	}
	data, total := rate.Fraction()
	if (len(payload)-1)%total != 0 {
		return Params{}, nil, fmt.Errorf("%w: rate %v needs a multiple of %d bytes after the first, not %d", ErrFormat, rate, total, len(payload)-1)
	}
	end := 1 + (len(payload)-1)/total*data
	if w == 0 && !isZero(payload[end:]) {
		return Params{}, nil, fmt.Errorf("%w: with a window of 0 its checks would be zeros", ErrFormat)
	}
	return Params{rate, windows[w]}, payload[1:end], nil
}

// The register runs through all 255 states, so any run is a stretch of one cycle.
var cycle, placeInCycle = func() (states [255]uint8, places [256]uint32) {
	s := uint8(1)
	for i := range states {
		states[i], places[s] = s, uint32(i)
		s = s>>1 | uint8(bits.OnesCount8(s&0x1d))<<7
	}
	return states, places
}()

// degrees holds the number of picks for each window, from the paper's Eq. 2.
var degrees = func() (d [maxWindow + 1]int) {
	for w := range d {
		d[w] = int(math.Round(float64(w) * (0.75*math.Exp(-float64(w)/16) + 0.25)))
	}
	return d
}()

// picks returns a line of the generator matrix, in which bit p stands for the unit of counter − 1 − p.
func picks(window int, counter uint32, line int) (chosen uint64) {
	start, n := placeInCycle[(counter+8*uint32(line))%254+1], counter%255
	for left := degrees[window]; left > 0; {
		if p := uint32(cycle[(start+n)%255]) & uint32(window-1); chosen>>p&1 == 0 {
			chosen, n, left = chosen|1<<p, p, left-1
		} else {
			n += 7
		}
	}
	if counter-1 < maxWindow {
		chosen &= 1<<(counter-1) - 1 // no unit comes before 1
	}
	return chosen
}

// terms holds a line of picks for each fragment: those are what a check is the XOR of.
type terms [maxFragments]uint64

func (p Params) terms(counter uint32, check int) (t terms) {
	fragments, _ := p.Rate.Fraction()
	for i := range fragments {
		t[i] = picks(p.Window, counter, check+i) // with fragments there is only check 0
	}
	return t
}

// each visits every term, as a fragment of the unit so many frames back.
func (t terms) each(visit func(back uint32, fragment int)) {
	for fragment, line := range t {
		for ; line != 0; line &= line - 1 {
			visit(uint32(bits.TrailingZeros64(line))+1, fragment)
		}
	}
}
