package main

import (
	"errors"
	"fmt"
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
	open := func(options iq.Options) (*iq.Recording, error) { return iq.Open(path, options) }
	again := open
	if path == "-" {
		if isTerminal(cmd.InOrStdin()) {
			return nil, usagef("standard input is a terminal; pipe samples in, or name a file")
		}
		stdin := cmd.InOrStdin()
		pipe := &rewindable{Reader: stdin}
		if f.options.RateHz == 0 {
			defer pipe.forget()
			stdin = pipe
		}
		open = func(options iq.Options) (*iq.Recording, error) { return iq.NewRecording(stdin, options) }
		again = func(options iq.Options) (*iq.Recording, error) { return iq.NewRecording(pipe.head(), options) }
	}

	if recording, err = open(f.options); !errors.Is(err, iq.ErrUnknownRate) {
		return recording, err
	}
	if info, statErr := os.Stat(path); path == "-" || statErr == nil && info.Mode().IsRegular() { // a named pipe would not open again
		err = withFittingRates(err, again, f.options)
	}
	return nil, usageError{err}
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

func oneFile(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("%s takes one FILE, or - for standard input, and got %d", cmd.Name(), len(args))
	}
	return nil
}
