package bandplan

import (
	"math"
	"strings"
	"sync"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// allChannels returns the channels of all band plans, and those of LoRaWAN's.
var allChannels = sync.OnceValues(func() (known, lorawan []chirp.Channel) {
	for _, name := range Names() {
		channels, _ := Find(name) // it knows its own names
		known = append(known, channels...)
		if !strings.HasPrefix(name, "mesh") && name != "aprs" {
			lorawan = append(lorawan, channels...)
		}
	}
	return known, lorawan
})

// nearest returns the index of the channel of the frame's bandwidth that is nearest and within missHz, or −1.
func nearest(f chirp.Frame, channels []chirp.Channel, missHz float64) int {
	index := -1
	for i, c := range channels {
		if hz := math.Abs(c.FreqHz - f.FreqHz); hz < missHz && (c.BandwidthHz == 0 || c.BandwidthHz == f.BandwidthHz) {
			index, missHz = i, hz
		}
	}
	return index
}

// usualMissHz is 29 ppm at 868 MHz, for the sender's crystal and the receiver's together.
func usualMissHz(f chirp.Frame) float64 { return 0.2 * min(f.BandwidthHz, 125e3) }

// OnLoRaWAN reports whether a frame lies on a channel of a LoRaWAN plan.
func OnLoRaWAN(f chirp.Frame) bool {
	_, lorawan := allChannels()
	return nearest(f, lorawan, usualMissHz(f)) >= 0
}

// Nominal returns the channel that a frame was sent on. Network servers match it exactly, and a measured
// carrier is some kHz off.
//
// It is the nearest channel that was named, with its index; or else the nearest of any band plan;
// or else the nearest on a grid of 100 kHz or 12.5 kHz. In the 2.4 GHz band a carrier can be off by most
// of such a step, so the whole megahertz of LoRaWAN's channels come first.
func Nominal(f chirp.Frame, named []chirp.Channel) (freqHz float64, index int) {
	strayHz := 0.0
	if waveform.Reaches2G4(f.FreqHz, 0) {
		strayHz = waveform.CarrierError2G4 * f.FreqHz
	}
	if i := nearest(f, named, max(0.45*f.BandwidthHz, strayHz)); i >= 0 {
		return named[i].FreqHz, i
	}
	known, _ := allChannels()
	if i := nearest(f, known, usualMissHz(f)); i >= 0 {
		return known[i].FreqHz, 0
	}

	switch {
	case math.Abs(math.Remainder(f.FreqHz, 1e6)) < strayHz:
		return math.Round(f.FreqHz/1e6) * 1e6, 0
	case math.Abs(math.Remainder(f.FreqHz, 100e3)) < 0.25*min(f.BandwidthHz, 125e3):
		return math.Round(f.FreqHz/100e3) * 100e3, 0
	}
	return math.Round(f.FreqHz/12.5e3) * 12.5e3, 0
}
