package iq

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
)

// bufferBytes is small so that ordinary reads bypass the buffer and land in the caller's memory.
const bufferBytes = 4096

// An input is the content of a file or a stream, decompressed, with room to look ahead.
type input struct {
	*bufio.Reader
	meter      meter
	file       *os.File // nil unless the source is a regular file, which can be read twice
	compressed bool
	namedGzip  bool
	warn       warnFunc
}

// A meter counts the bytes taken from the source, and remembers if the source itself failed,
// which a decompressor would pass on as if it were damage.
type meter struct {
	source     io.Reader
	doneBytes  atomic.Int64
	totalBytes int64
	failure    error
}

func (m *meter) Read(p []byte) (int, error) {
	if m.failure != nil {
		return 0, m.failure
	}
	n, err := m.source.Read(p)
	m.doneBytes.Add(int64(n))
	if err != nil && !errors.Is(err, io.EOF) {
		m.failure = err
	}
	return n, err
}

// finish counts what follows the samples as read.
func (m *meter) finish() { m.doneBytes.Store(max(m.doneBytes.Load(), m.totalBytes)) }

func newInput(source io.Reader, name fileName, warn warnFunc) (*input, error) {
	in := &input{meter: meter{source: source}, namedGzip: name.compression == ".gz", warn: warn}
	if file, ok := source.(*os.File); ok {
		if stat, err := file.Stat(); err == nil && stat.Mode().IsRegular() {
			if offset, err := file.Seek(0, io.SeekCurrent); err == nil && offset == 0 {
				in.file, in.meter.totalBytes = file, stat.Size()
			}
		}
	}
	in.Reader = bufio.NewReaderSize(&in.meter, bufferBytes)
	return in, in.decompress()
}

// section gives random access to the content from an offset on, or nil if there can be none.
func (in *input) section(offset int64) *io.SectionReader {
	if in.file == nil || in.compressed {
		return nil
	}
	return io.NewSectionReader(in.file, offset, max(0, in.meter.totalBytes-offset))
}

// rewind goes back to the start of a regular file.
func (in *input) rewind() error {
	if _, err := in.file.Seek(0, io.SeekStart); err != nil {
		return withoutPath(err)
	}
	in.meter.doneBytes.Store(0)
	in.Reader = bufio.NewReaderSize(&in.meter, bufferBytes)
	return in.decompress()
}

// peek returns the next n bytes, or as many as there are.
func (in *input) peek(n int) []byte {
	head, _ := in.Peek(n) // the meter keeps any failure
	return head
}

// openFile opens a file, a named pipe or a device, with errors that say what to do.
func openFile(path string) (*os.File, error) {
	file, err := os.Open(path)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return nil, fmt.Errorf("%w; check the path", withoutPath(err))
	case errors.Is(err, os.ErrPermission):
		return nil, fmt.Errorf("%w; make the file readable to this user", withoutPath(err))
	case err != nil:
		return nil, withoutPath(err)
	}
	if stat, err := file.Stat(); err == nil && stat.IsDir() {
		_ = file.Close()
		return nil, errors.New("this is a directory; name a recording inside it")
	}
	return file, nil
}
