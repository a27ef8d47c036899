package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/samples"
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
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w; choose another name, or overwrite it with --force", err)
	} else if err != nil {
		return err
	}
	err = samples.Copy(w.Write, source)
	return cmp.Or(err, w.Close())
}
