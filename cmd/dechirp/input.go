package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

// inputFlags override what a recording says of itself.
type inputFlags struct{ options iq.Options }

func (f *inputFlags) register(cmd *cobra.Command) {
	addFlag(cmd, &f.options.RateHz, parse.Rate, "rate", "HZ", "", "sample rate, like 2M")
	addFlag(cmd, &f.options.CenterHz, units.ParseHz, "center", "HZ", "", "centre frequency, like 868.1M; without one, frequencies are offsets")
	addFlag(cmd, &f.options.Format, iq.ParseFormat, "format", "NAME", "", "sample format: cf32, cf64, cs16, cs8, cu8…", parse.FormatChoices...)
}

func oneFile(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("%s takes one FILE, or - for standard input, and got %d", cmd.Name(), len(args))
	}
	return nil
}

// given returns the options, of which a centre of 0 counts only if it was typed.
func (f *inputFlags) given(cmd *cobra.Command) iq.Options {
	options := f.options
	options.HasCenter = cmd.Flags().Changed("center")
	return options
}

// open opens a file, or standard input for "-".
func (f *inputFlags) open(cmd *cobra.Command, path string) (*iq.Recording, error) {
	return samplefile.Open(path, cmd.InOrStdin(), f.given(cmd))
}
