// Package rss shows LoRa as an IEEE 802.15.4 radio sees it: through its received signal strength.
//
// A Meter turns I/Q samples into the readings of such a radio's RSS register. When a LoRa carrier sits on
// the edge of the radio's channel, each chirp climbs the filter's slope, and the strength drops where the
// chirp wraps around. Trace.Packets measures those drop points, in a trace from any radio.
package rss

import (
	"math"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/units"
)

// ChannelHz returns the centre of an 802.15.4 channel in the 915 MHz band.
func ChannelHz(channel int) (float64, error) {
	if channel < 1 || channel > 10 {
		return 0, argument.Errorf("the 915 MHz band has channels 1 to 10, not %d; for another, give {its frequency}", channel)
	}
	return 906e6 + 2e6*float64(channel-1), nil
}

// Model describes a radio's RSS register.
type Model struct {
	WidthHz      float64 // of the channel filter, at −3 dB
	AverageS     float64 // a reading is the mean power over this time; 0 is the time since the last reading
	RateHz       float64 // readings a second
	StepDB       float64 // readings are multiples of it; 0 does not round
	FloorDBm     float64 // the radio's own noise, added as power
	JitterS      float64 // standard deviation of a reading's time
	NoiseDB      float64 // standard deviation of a reading's error
	FullScaleDBm float64 // the power of samples with magnitude 1
	Seed         uint64  // of the jitter and the errors
}

// DefaultModel follows the CC1310 of the LoRaBee paper (Shi, Mu and Sha, ICNP 2019).
func DefaultModel() Model {
	return Model{WidthHz: 1.2e6, RateHz: 43.2e3, StepDB: 1, FloorDBm: -112, JitterS: 1e-6, FullScaleDBm: -20, Seed: 1}
}

const (
	maxAverageS = 0.01
	maxIQRateHz = 250e6
	// slopeWidth is the deviation of the Gaussian that rounds the filter's edges, as a share of its width.
	// It gives the paper's 30 dB across a 250 kHz chirp that is centred on the edge.
	slopeWidth = 52.0 / 1200
)

func within(x, low, high float64) bool { return x >= low && x <= high }

func (m Model) check(rateHz, offsetHz float64) error {
	switch {
	case !within(m.WidthHz, 10e3, 20e6):
		return argument.Errorf("a filter %s wide is out of range; {Model.WidthHz} takes 10k to 20M", units.FormatHz(m.WidthHz))
	case !within(rateHz, 1, maxIQRateHz):
		return argument.Errorf("a sample rate of %s is out of range; {rateHz} takes up to %s", units.FormatHz(rateHz), units.FormatHz(maxIQRateHz))
	case !within(m.RateHz, 1, rateHz):
		return argument.Errorf("{Model.RateHz} takes from 1 Hz up to the sample rate, %s", units.FormatHz(rateHz))
	case !within(m.AverageS, 0, maxAverageS):
		return argument.Errorf("{Model.AverageS} takes 0 to %g ms", 1e3*maxAverageS)
	case !within(m.JitterS, 0, 1/m.RateHz):
		return argument.Errorf("{Model.JitterS} takes from 0 up to the time between readings, %.3g µs", 1e6/m.RateHz)
	case !within(m.StepDB, 0, 20) || !within(m.NoiseDB, 0, 20):
		return argument.Errorf("{Model.StepDB} and {Model.NoiseDB} take 0 to 20 dB")
	case !within(m.FloorDBm, -300, 300) || !within(m.FullScaleDBm, -300, 300):
		return argument.Errorf("{Model.FloorDBm} and {Model.FullScaleDBm} take -300 to 300 dBm")
	case !(math.Abs(offsetHz) < (rateHz+m.WidthHz)/2):
		return argument.Errorf("the channel is %s from the centre, outside a band of %s; check {NewMeter's offsetHz}",
			units.FormatHz(offsetHz), units.FormatHz(rateHz))
	}
	return nil
}

// gain is the filter's amplitude at a distance from the channel's centre: a brick wall, smoothed by a Gaussian.
func (m Model) gain(distanceHz float64) float64 {
	const halfPower = 0.545 // deviations at which the normal distribution reaches 1/√2
	deviations := (math.Abs(distanceHz)-m.WidthHz/2)/(slopeWidth*m.WidthHz) - halfPower
	return math.Erfc(deviations/math.Sqrt2) / 2
}

// response returns the spectrum of a zero-phase filter, scaled for an inverse FFT, and the number of
// samples that it reaches to each side.
func (m Model) response(rateHz, offsetHz float64) (spectrum kernel.Vec, reach int) {
	deviation := rateHz / (2 * math.Pi * slopeWidth * m.WidthHz) // of the impulse response, in samples
	reach = 16 * max(2, int(math.Ceil(5*deviation/16)))
	n := 512
	for n < 8*reach {
		n *= 2
	}
	fft, ideal := kernel.PlanFFT(n), kernel.NewVec(n)
	for k := range n {
		hz := float64((k+n/2)%n-n/2) / float64(n) * rateHz
		ideal.Set(k, complex(float32(m.gain(hz-offsetHz)/float64(n*n)), 0))
	}
	// Where the channel runs past the band's end the response has a step, and needs a window to stay short.
	taps, spare := fft.Inverse(ideal, kernel.NewVec(n))
	for i := range n {
		x := float64(min(i, n-i)) / float64(reach)
		taper := (1 + math.Cos(math.Pi*min(1, max(0, 2*x-1)))) / 2
		taps.Set(i, taps.At(i)*complex(float32(taper), 0))
	}
	spectrum, _ = fft.Forward(taps, spare)
	return spectrum, reach
}
