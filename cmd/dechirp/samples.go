package main

import (
	"cmp"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// sampleFlags say where a command writes its samples.
type sampleFlags struct {
	path   string
	format iq.Format
	force  bool
}

func (f *sampleFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&f.path, "output", "o", "-", "`FILE` to write: raw I/Q, or SigMF for .sigmf-meta and .sigmf; - is standard output")
	addFlag(cmd, &f.format, iq.ParseFormat, "format", "NAME", "", "sample format (default: by the file's extension, else cf32)", formatChoices...)
	cmd.Flags().BoolVar(&f.force, "force", false, "overwrite existing files")
}

func (f *sampleFlags) writeScene(cmd *cobra.Command, scene replay.Scene) error {
	source, err := scene.Source()
	if err != nil {
		return usageError{err}
	}
	var w *iq.Writer
	switch {
	case f.path != "-":
		w, err = iq.Create(f.path, iq.Info{Format: f.format, RateHz: scene.RateHz, CenterHz: scene.CenterHz, HasCenter: scene.CenterHz != 0}, f.force)
	case isTerminal(cmd.OutOrStdout()):
		return usagef("samples would go to the terminal; name a file with --output, or pipe them on")
	default:
		w, err = iq.NewWriter(cmd.OutOrStdout(), cmp.Or(f.format, iq.CF32))
	}
	if err != nil {
		return err
	}
	err = copySamples(w.Write, source)
	return cmp.Or(err, w.Close())
}

func copySamples(write func([]complex64) error, source iq.Source) error {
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
