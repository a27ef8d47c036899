package iq

import (
	"bytes"
	"errors"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const maxMetadataBytes = 64 << 20

var errMetadataTooLarge = errors.New("metadata above 64 MiB is refused; trim it, or give the bare samples with --format and --rate")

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
	text, err := io.ReadAll(io.LimitReader(r, maxMetadataBytes+1))
	if err != nil {
		return nil, withoutPath(err)
	}
	if len(text) > maxMetadataBytes {
		return nil, errMetadataTooLarge
	}
	return toUTF8(text), nil
}

// toUTF8 undoes what editors do on saving. Metadata begins with ASCII, so where the zero bytes
// fall reveals UTF-16 even without a byte-order mark.
func toUTF8(text []byte) []byte {
	startsWith := func(mark string) bool { return bytes.HasPrefix(text, []byte(mark)) }
	// The decoders replace what they cannot read, and do not fail.
	switch {
	case len(text) < 2:
	case startsWith("\xff\xfe\x00\x00"), startsWith("\x00\x00\xfe\xff"):
		text, _ = utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Bytes(text)
	case startsWith("\xff\xfe"), startsWith("\xfe\xff"), text[0] != 0 && text[1] == 0:
		text, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(text)
	case text[0] == 0 && text[1] != 0:
		text, _ = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Bytes(text)
	}
	// Files from memory cards and DOS can end in padding or Ctrl-Z.
	return bytes.TrimRight(bytes.TrimLeft(text, "\ufeff"), "\x00\x1a")
}
