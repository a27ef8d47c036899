// Package channel places frames and bands on the channels that were searched.
package channel

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// Fits reports whether a channel lies wholly inside a band. One of unknown width counts as 125 kHz.
func Fits(c chirp.Channel, centerHz, widthHz float64) bool {
	return math.Abs(c.FreqHz-centerHz)+cmp.Or(c.BandwidthHz, 125e3)/2 <= widthHz/2+1
}

// Describe lists channels in MHz.
func Describe(channels []chirp.Channel) string {
	var names []string
	for _, c := range slices.SortedStableFunc(slices.Values(channels), func(a, b chirp.Channel) int { return cmp.Compare(a.FreqHz, b.FreqHz) }) {
		name := strconv.FormatFloat(c.FreqHz/1e6, 'f', -1, 64)
		if c.BandwidthHz > 125e3 {
			name += fmt.Sprintf(" (%g kHz)", c.BandwidthHz/1e3)
		}
		names = append(names, name)
	}
	return strings.Join(names, ", ") + " MHz"
}

// Nominal returns the channel that a frame was sent on: the nearest that was named, or else the nearest
// on a grid of 100 kHz or 12.5 kHz. Network servers match it exactly, and a carrier is some kHz off.
// In the 2.4 GHz band it can be off by most of such a step, so the whole megahertz of LoRaWAN's channels come first.
func Nominal(f chirp.Frame, channels []chirp.Channel) (freqHz float64, index int) {
	strayHz := 0.0
	if waveform.Reaches2G4(f.FreqHz, 0) {
		strayHz = waveform.CarrierError2G4 * f.FreqHz
	}
	missHz := max(0.45*f.BandwidthHz, strayHz)
	for i, c := range channels {
		if hz := math.Abs(c.FreqHz - f.FreqHz); hz < missHz && (c.BandwidthHz == 0 || c.BandwidthHz == f.BandwidthHz) {
			freqHz, index, missHz = c.FreqHz, i, hz
		}
	}
	switch {
	case freqHz != 0:
		return freqHz, index
	case math.Abs(math.Remainder(f.FreqHz, 1e6)) < strayHz:
		return math.Round(f.FreqHz/1e6) * 1e6, 0
	case math.Abs(math.Remainder(f.FreqHz, 100e3)) < 0.25*min(f.BandwidthHz, 125e3):
		return math.Round(f.FreqHz/100e3) * 100e3, 0
	}
	return math.Round(f.FreqHz/12.5e3) * 12.5e3, 0
}
