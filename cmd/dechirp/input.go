package main

import (
	"errors"
	"os"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

// inputFlags override what a recording says of itself.
type inputFlags struct{ options iq.Options }

func (f *inputFlags) register(cmd *cobra.Command) {
	addFlag(cmd, &f.options.RateHz, parseRate, "rate", "HZ", "", "sample rate, like 2M")
	addFlag(cmd, &f.options.CenterHz, units.ParseHz, "center", "HZ", "", "centre frequency, like 868.1M; without one, frequencies are offsets")
	addFlag(cmd, &f.options.Format, iq.ParseFormat, "format", "NAME", "", "sample format: cf32, cf64, cs16, cs8, cu8…", formatChoices...)
}

// open opens a file, or standard input for "-".
func (f *inputFlags) open(cmd *cobra.Command, path string) (recording *iq.Recording, err error) {
	f.options.HasCenter = cmd.Flags().Changed("center")
	switch {
	case path != "-":
		recording, err = iq.Open(path, f.options)
	case isTerminal(cmd.InOrStdin()):
		return nil, usagef("standard input is a terminal; pipe samples in, or name a file")
	default:
		recording, err = iq.NewRecording(cmd.InOrStdin(), f.options)
	}
	if errors.Is(err, iq.ErrUnknownRate) {
		err = usageError{err}
	}
	return recording, err
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
