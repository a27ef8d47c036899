// Package outfile creates the files that commands write, and explains why a write failed.
package outfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/dechirp/dechirp/internal/textio/argument"
)

// Create starts an output file. It overwrites a regular file only with overwrite, and writes to a pipe or device as it is.
func Create(path string, overwrite bool) (*os.File, error) {
	mode := os.O_CREATE | os.O_EXCL
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		mode = 0
	} else if overwrite {
		mode = os.O_CREATE | os.O_TRUNC
	}
	file, err := os.OpenFile(path, os.O_WRONLY|mode, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return nil, existsError(path)
	}
	return file, err
}

// Write creates a file as Create does, gives it to write, and closes it.
func Write(path string, overwrite bool, write func(io.Writer) error) error {
	file, err := Create(path, overwrite)
	if err != nil {
		return err
	}
	err = write(file)
	return cmp.Or(err, file.Close())
}

// WriteOrPrint is Write, or writes to stdout for "-".
func WriteOrPrint(stdout io.Writer, path string, overwrite bool, write func(io.Writer) error) error {
	if path == "-" {
		return write(stdout)
	}
	return Write(path, overwrite, write)
}

// Format returns a name's extension, in lower case and without its dot.
func Format(path string) string { return strings.ToLower(strings.TrimPrefix(filepath.Ext(path), ".")) }

// CheckFree refuses, before any work is done, what Create would refuse after it. It passes an empty path.
func CheckFree(path string, overwrite bool) error {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && !overwrite {
		return existsError(path)
	}
	return nil
}

func existsError(path string) error {
	return argument.Errorf("%q exists; choose another name, or overwrite it with {overwrite}", path)
}

// Same reports whether two paths name one file that exists.
func Same(path, other string) bool {
	a, errA := os.Stat(path)
	b, errB := os.Stat(other)
	return errA == nil && errB == nil && os.SameFile(a, b)
}

// WriteError says what could not be written to, and why, in plain words. It passes nil.
func WriteError(name string, err error) error {
	if pathErr, ok := errors.AsType[*os.PathError](err); ok {
		err = pathErr.Err
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, syscall.EPIPE):
		return fmt.Errorf("cannot write to %s: its reader has closed the pipe", name)
	case errors.Is(err, syscall.ENOSPC):
		return fmt.Errorf("cannot write to %s: %w; the disk is full, so free some space or write elsewhere", name, err)
	}
	return fmt.Errorf("cannot write to %s: %w", name, err)
}
