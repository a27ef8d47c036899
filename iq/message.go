package iq

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
)

// warnFunc records a flaw that does not stop the reading.
type warnFunc func(format string, args ...any)

// printable returns a file's name as it is, or quoted if it could upset a terminal.
func printable(name string) string {
	for _, c := range name {
		if !strconv.IsPrint(c) || c == '\uFFFD' {
			return strconv.Quote(name)
		}
	}
	return name
}

// withoutPath drops the system call and the unquoted path from a file error.
func withoutPath(err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return pathErr.Err
	}
	return err
}

func count(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
