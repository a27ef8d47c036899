package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/outfile"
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
	name := "format"
	if cmd.Flags().Lookup(name) != nil { // that of the input
		name = "output-format"
	}
	addFlag(cmd, &f.format, iq.ParseFormat, name, "NAME", "", "sample format to write (default: by the file's extension, else the input's or cf32)", parse.FormatChoices...)
	cmd.Flags().BoolVar(&f.force, "force", false, "overwrite existing files")
}

func (f *sampleFlags) writeScene(cmd *cobra.Command, scene replay.Scene) error {
	source, err := scene.Source()
	if err != nil {
		return usage.Mark(err)
	}
	return f.write(cmd, sceneInfo(scene, f.formatOr(iq.CF32)), source)
}

func sceneInfo(scene replay.Scene, format iq.Format) iq.Info {
	return iq.Info{Format: format, RateHz: scene.RateHz, CenterHz: scene.CenterHz, HasCenter: scene.CenterHz != 0}
}

// formatOr returns the format that the flags or the file's name ask for, or else the usual one.
func (f *sampleFlags) formatOr(usual iq.Format) iq.Format {
	named, _ := iq.ParseFormat(strings.TrimPrefix(filepath.Ext(f.path), "."))
	return cmp.Or(f.format, named, usual)
}

func (f *sampleFlags) write(cmd *cobra.Command, info iq.Info, source iq.Source) (err error) {
	var w *iq.Writer
	name := "standard output"
	switch {
	case f.path != "-":
		w, err = iq.Create(f.path, info, f.force)
		name = fmt.Sprintf("%q", f.path)
	case layout.IsTerminal(cmd.OutOrStdout()):
		return usagef("samples would go to the terminal; name a file with --output, or pipe them on")
	default:
		w, err = iq.NewWriter(cmd.OutOrStdout(), info.Format)
	}
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w; choose another name, or overwrite it with --force", err)
	} else if err != nil {
		return err
	}
	err = pump.Copy(func(block []complex64) error { return outfile.WriteError(name, w.Write(block)) }, source)
	return cmp.Or(err, outfile.WriteError(name, w.Close()))
}
