package main

import (
	"bytes"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/dechirp/dechirp/internal/app/diagnosis/survey"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
)

// anyRateHz stands in for one that is not known. A survey does not depend on it.
const anyRateHz = 1e6

// withFittingRates adds to the error for an unknown rate those that the recording's chirps fit.
func withFittingRates(unknown error, open func(iq.Options) (*iq.Recording, error), options iq.Options) error {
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

// rewindable keeps what is read of a pipe, until it is told that nobody will want it again.
type rewindable struct {
	io.Reader
	mu      sync.Mutex
	kept    []byte
	forgets bool
}

func (r *rewindable) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.forgets {
		r.kept = append(r.kept, p[:n]...)
	}
	return n, err
}

func (r *rewindable) forget() (kept []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	kept, r.kept, r.forgets = r.kept, nil, true
	return kept
}

// head returns the pipe from its start, as far as it comes in a moment.
func (r *rewindable) head() io.Reader {
	const mostBytes, patience = 64 << 20, 2 * time.Second
	done := make(chan struct{})
	go func() {
		defer close(done)
		_, _ = io.CopyN(io.Discard, r, mostBytes) // as far as it goes
	}()
	select {
	case <-done:
	case <-time.After(patience):
	}
	return bytes.NewReader(r.forget())
}
