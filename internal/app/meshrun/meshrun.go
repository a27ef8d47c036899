// Package meshrun does the work of the mesh commands: it reads their files, and prints plans, simulations and audits.
package meshrun

import (
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/mesh"
)

// Run is what the commands have in common.
type Run struct {
	// Changes are made to a network after it is read. HasMaxSF says that one of them sets that.
	Changes  []func(*mesh.Network)
	HasMaxSF bool
	JSON     bool

	Stdin       io.Reader
	Stdout, Log io.Writer
}

func (r Run) readNetwork(path string) (mesh.Network, error) {
	n, err := read(r, path, mesh.ReadNetwork)
	if err != nil {
		return n, err
	}
	fileIsSound := n.Settings.Check() == nil
	for _, change := range r.Changes {
		change(&n)
	}
	if s := n.Settings; r.HasMaxSF && s.MaxSF < s.SF {
		return n, usage.Errorf("--max-sf %d is under the lowest SF, %d", s.MaxSF, s.SF)
	}
	err = n.Settings.Check()
	if err != nil && fileIsSound {
		err = usage.Mark(err)
	}
	return n, err
}

// read reads a file, or standard input for "-".
func read[T any](r Run, path string, decode func(io.Reader) (T, error)) (value T, err error) {
	in, name := r.Stdin, "standard input"
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return value, err
		}
		defer func() { _ = file.Close() }() // it was only read
		in, name = file, strconv.Quote(path)
	} else if layout.IsTerminal(in) {
		return value, usage.Errorf("standard input is a terminal; pipe the text in, or name a file")
	}
	if value, err = decode(in); err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return value, err
}
