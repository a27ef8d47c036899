// Package atomicfile replaces a file so that a full disk or a crash leaves the old one whole.
package atomicfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Check reports, before any work is done, what would keep Write from starting.
func Check(path string) error {
	if file, err := os.OpenFile(path, os.O_WRONLY, 0); err == nil {
		_ = file.Close()
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	temporary, err := os.CreateTemp(filepath.Dir(path), ".dechirp-*")
	if err != nil {
		return fmt.Errorf("cannot write in its folder: %w", errors.Unwrap(err))
	}
	return cmp.Or(temporary.Close(), os.Remove(temporary.Name()))
}

// Write replaces or creates a file. It follows a link, and keeps the file's permissions.
func Write(path string, data []byte) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	mode := os.FileMode(0o644)
	if info, err := os.Stat(path); err == nil {
		mode = info.Mode().Perm()
	}
	temporary, err := os.CreateTemp(filepath.Dir(path), ".dechirp-*")
	if err != nil {
		return err
	}
	_, err = temporary.Write(data)
	if err = cmp.Or(err, temporary.Sync(), temporary.Close(), os.Chmod(temporary.Name(), mode)); err == nil {
		err = os.Rename(temporary.Name(), path)
	}
	if err != nil {
		_ = os.Remove(temporary.Name())
	}
	return err
}
