package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
)

// createFile starts an output file. It overwrites a regular file only with force, and writes to a pipe or device as it is.
func createFile(path string, force bool) (*os.File, error) {
	mode := os.O_CREATE | os.O_EXCL
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		mode = 0
	} else if force {
		mode = os.O_CREATE | os.O_TRUNC
	}
	file, err := os.OpenFile(path, os.O_WRONLY|mode, 0o666)
	if errors.Is(err, fs.ErrExist) {
		return nil, existsError(path)
	}
	return file, err
}

// checkFree refuses, before any work is done, what createFile would refuse after it. It passes an empty path.
func checkFree(path string, force bool) error {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && !force {
		return existsError(path)
	}
	return nil
}

func existsError(path string) error {
	return fmt.Errorf("%q exists; choose another name, or overwrite it with --force", path)
}

// checkOutput is checkFree, and refuses to write over the input even with force.
func checkOutput(path, inputPath string, force bool) error {
	base := strings.TrimSuffix(strings.TrimSuffix(inputPath, ".sigmf-meta"), ".sigmf-data")
	if sameFile(path, inputPath) || sameFile(path, base+".sigmf-meta") || sameFile(path, base+".sigmf-data") {
		return usagef("%q is the input; choose another name for the output", path)
	}
	return checkFree(path, force)
}

func sameFile(path, other string) bool {
	a, errA := os.Stat(path)
	b, errB := os.Stat(other)
	return errA == nil && errB == nil && os.SameFile(a, b)
}
