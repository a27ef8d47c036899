package samplefile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// Output says where a command writes its samples.
type Output struct {
	// Path is "-" for standard output.
	Path   string
	Format iq.Format
	Force  bool
}

// WriteScene writes all of a scene.
func (o *Output) WriteScene(stdout io.Writer, scene replay.Scene) error {
	source, err := scene.Source()
	if err != nil {
		return usage.Mark(err)
	}
	return o.Write(stdout, SceneInfo(scene, o.FormatOr(iq.CF32)), source)
}

// SceneInfo describes a scene's samples.
func SceneInfo(scene replay.Scene, format iq.Format) iq.Info {
	return iq.Info{Format: format, RateHz: scene.RateHz, CenterHz: scene.CenterHz, HasCenter: scene.CenterHz != 0}
}

// FormatOr returns the format that the flags or the file's name ask for, or else the usual one.
func (o *Output) FormatOr(usual iq.Format) iq.Format {
	named, _ := iq.ParseFormat(strings.TrimPrefix(filepath.Ext(o.Path), "."))
	return cmp.Or(o.Format, named, usual)
}

// Write writes a source to its end.
func (o *Output) Write(stdout io.Writer, info iq.Info, source iq.Source) (err error) {
	var w *iq.Writer
	name := "standard output"
	switch {
	case o.Path != "-":
		w, err = iq.Create(o.Path, info, o.Force)
		name = fmt.Sprintf("%q", o.Path)
	case layout.IsTerminal(stdout):
		return usage.Errorf("samples would go to the terminal; name a file with --output, or pipe them on")
	default:
		w, err = iq.NewWriter(stdout, info.Format)
	}
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w; choose another name, or overwrite it with --force", err)
	} else if err != nil {
		return err
	}
	err = pump.Copy(func(block []complex64) error { return outfile.WriteError(name, w.Write(block)) }, source)
	return cmp.Or(err, outfile.WriteError(name, w.Close()))
}
