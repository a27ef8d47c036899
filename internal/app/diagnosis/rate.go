package diagnosis

import (
	"fmt"

	"github.com/dechirp/dechirp/internal/app/diagnosis/survey"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
)

// anyRateHz stands in for one that is not known. A survey does not depend on it.
const anyRateHz = 1e6

// WithFittingRates adds to the error for an unknown rate those that the recording's chirps fit.
func WithFittingRates(unknown error, open func(iq.Options) (*iq.Recording, error), options iq.Options) error {
	const mostSamples = 200e6
	options.RateHz = anyRateHz
	recording, err := open(options)
	if err != nil {
		return unknown
	}
	defer func() { _ = recording.Close() }() // only read from

	s := survey.New(anyRateHz, mostSamples)
	_ = pump.Copy(func(block []complex64) error { // as far as it goes
		s.Add(block)
		return nil
	}, pump.Limit(recording, mostSamples))
	if chirps := s.Findings().Chirps; len(chirps) > 0 {
		return fmt.Errorf("%w. Its chirps at SF%d fit %s", unknown, chirps[0].SF, fittingRates(chirps[0]))
	}
	return unknown
}
