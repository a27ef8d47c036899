package iq

import (
	"bytes"
	"errors"
	"io"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/text"
)

const maxMetadataBytes = 64 << 20

var errMetadataTooLarge = argument.Errorf("metadata above 64 MiB is refused; trim it, or give the bare samples with {Options.Format} and {Options.RateHz}")

// readTextFile returns a metadata file as UTF-8.
func readTextFile(path string) ([]byte, error) {
	file, err := openFile(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = file.Close() }()
	in, err := newInput(file, splitName(path), func(string, ...any) {}) // cut text fails to parse
	if err != nil {
		return nil, err
	}
	return readText(in, in.meter.totalBytes)
}

// readText reads metadata as UTF-8. It refuses without reading if leastBytes is already too much.
func readText(r io.Reader, leastBytes int64) ([]byte, error) {
	if leastBytes > maxMetadataBytes {
		return nil, errMetadataTooLarge
	}
	all, err := text.ReadAll(r, maxMetadataBytes)
	if errors.Is(err, text.ErrTooLarge) {
		return nil, errMetadataTooLarge
	} else if err != nil {
		return nil, withoutPath(err)
	}
	return all, nil
}

// toUTF8 decodes text that is already in memory, and so can neither fail nor pass its own length.
func toUTF8(saved []byte) []byte {
	all, _ := text.ReadAll(bytes.NewReader(saved), int64(len(saved)))
	return all
}
