// Package samplefile opens and writes the recordings that a command names, where - is standard input or output.
package samplefile

import (
	"errors"
	"io"
	"os"

	"github.com/dechirp/dechirp/internal/app/diagnosis"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/iq"
)

// Open opens a file, or stdin for "-". If the rate is unknown, its error names those that the chirps fit.
func Open(path string, stdin io.Reader, options iq.Options) (*iq.Recording, error) {
	if path == "-" {
		return openStream(stdin, options)
	}

	open := func(options iq.Options) (*iq.Recording, error) { return iq.Open(path, options) }
	recording, err := open(options)
	if !errors.Is(err, iq.ErrUnknownRate) {
		return recording, err
	}
	if info, statErr := os.Stat(path); statErr == nil && info.Mode().IsRegular() { // a named pipe would not open again
		err = diagnosis.WithFittingRates(err, open, options)
	}
	return nil, usage.Mark(err)
}

func openStream(stream io.Reader, options iq.Options) (*iq.Recording, error) {
	if layout.IsTerminal(stream) {
		return nil, usage.Errorf("standard input is a terminal; pipe samples in, or name a file")
	}
	pipe := &rewindable{Reader: stream}
	if options.RateHz == 0 {
		defer pipe.forget()
		stream = pipe
	}

	recording, err := iq.NewRecording(stream, options)
	if !errors.Is(err, iq.ErrUnknownRate) {
		return recording, err
	}
	again := func(options iq.Options) (*iq.Recording, error) { return iq.NewRecording(pipe.head(), options) }
	return nil, usage.Mark(diagnosis.WithFittingRates(err, again, options))
}
