package iq

import "fmt"

// A Radio is a live Source, from the packages hackrf, rtlsdr, rtltcp and soapy. It holds a few seconds of
// samples for a slow reader, and then drops some: its Read returns a Gap, and goes on after it.
type Radio interface {
	Source
	// Close stops the radio, and may be called during a Read. Read then gives the samples still held, and io.EOF.
	Close() error
}

// Tuning is what every radio is told.
type Tuning struct {
	RateHz, CenterHz float64
	// PPM is how fast the radio's crystal runs.
	PPM     float64
	BiasTee bool
}

// A Gap is a place where samples were lost.
type Gap struct {
	// Sample is the number of samples given before the gap.
	Sample, Lost int64
}

func (g Gap) Error() string { return fmt.Sprintf("lost %d samples after sample %d", g.Lost, g.Sample) }

// A Device is a radio that is plugged in.
type Device struct {
	// ID chooses it: a HackRF's serial number, an RTL-SDR's index, or SoapySDR's arguments. Serial is empty if it cannot be read.
	ID, Model, Serial string
}
