// Package pump moves samples between sources and slices.
package pump

import (
	"errors"
	"io"

	"github.com/dechirp/dechirp/iq"
)

// Source is an iq.Source of samples at hand. It gives at most Step at a time, if that is set.
type Source struct {
	Samples []complex64
	Step    int
	// Then, if set, gives the samples that follow.
	Then iq.Source
}

func (s *Source) Read(dst []complex64) (int, error) {
	if len(s.Samples) == 0 && s.Then != nil {
		return s.Then.Read(dst)
	} else if len(s.Samples) == 0 {
		return 0, io.EOF
	}
	if s.Step > 0 {
		dst = dst[:min(len(dst), s.Step)]
	}
	n := copy(dst, s.Samples)
	s.Samples = s.Samples[n:]
	return n, nil
}

// Copy gives all of a source's samples to write, a block at a time.
func Copy(write func([]complex64) error, source iq.Source) error {
	block := make([]complex64, 1<<15)
	for {
		n, readErr := source.Read(block)
		if err := write(block[:n]); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			return nil
		} else if readErr != nil {
			return readErr
		}
	}
}

// ReadAll returns all of a source's samples.
func ReadAll(source iq.Source) (all []complex64, err error) {
	err = Copy(func(block []complex64) error {
		all = append(all, block...)
		return nil
	}, source)
	return all, err
}

// ReadFile returns all of a recording's samples.
func ReadFile(path string, rateHz float64) ([]complex64, error) {
	recording, err := iq.Open(path, iq.Options{RateHz: rateHz})
	if err != nil {
		return nil, err
	}
	defer func() { _ = recording.Close() }() // only read from
	return ReadAll(recording)
}
