package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"

	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// lab is what all experiments share.
type lab struct {
	out                  io.Writer
	dir, plotDir, binary string
	keepDir              string
	npmDir               string
	seed                 uint64
	effort               float64
	alone                bool
	ours                 receiver
	peers                []receiver
}

// count scales a usual number of trials by the effort.
func (l *lab) count(usual int) int { return max(1, int(math.Round(float64(usual)*l.effort))) }

// nextSeed gives each scene its own seed.
func (l *lab) nextSeed() uint64 {
	l.seed = l.seed*6364136223846793005 + 1442695040888963407
	return l.seed
}

// heading starts a table.
func (l *lab) heading(columns ...string) {
	fmt.Fprintf(l.out, "| %s |\n%s|\n", strings.Join(columns, " | "), strings.Repeat("|---", len(columns)))
}

// row prints a row of a table; the format separates its cells with " | ".
func (l *lab) row(format string, args ...any) { fmt.Fprintf(l.out, "| "+format+" |\n", args...) }

// note ends a table, with a paragraph if the format is not empty.
func (l *lab) note(format string, args ...any) {
	if fmt.Fprintln(l.out); format != "" {
		fmt.Fprintf(l.out, format+"\n\n", args...)
	}
}

func percent(part, whole int) string { return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(whole)) }

// save writes a plot, if plots were asked for.
func (l *lab) save(name string, p *plot.Plot) error {
	if l.plotDir == "" {
		return nil
	}
	if err := os.MkdirAll(l.plotDir, 0o777); err != nil {
		return err
	}
	return p.Save(8*vg.Inch, 4*vg.Inch, filepath.Join(l.plotDir, name))
}

// write stores samples in a scratch file, whose extension gives the format, and returns its path.
func (l *lab) write(name string, source iq.Source) (string, error) {
	path := filepath.Join(l.dir, name)
	w, err := iq.Create(path, iq.Info{}, true)
	if err != nil {
		return "", err
	}
	return path, cmp.Or(pump.Copy(w.Write, source), w.Close())
}

func (l *lab) writeScene(name string, scene replay.Scene) (string, error) {
	source, err := scene.Source()
	if err != nil {
		return "", err
	}
	return l.write(name, source)
}
