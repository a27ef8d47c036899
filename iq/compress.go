package iq

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

const (
	// maxZstdWindowBytes bounds the decoder's memory. The zstd program has the same limit by default.
	maxZstdWindowBytes = 128 << 20

	gzipMagic = "\x1f\x8b\x08" // with the only compression method there is
	zstdMagic = "\x28\xb5\x2f\xfd"
	// A skippable frame, which pzstd begins with, is a byte from 0x50 to 0x5f and then these.
	zstdSkippableMagic = "\x2a\x4d\x18"
)

// foreignMagics are recognised only to be refused: read as samples, they would pass for noise.
var foreignMagics = map[string]string{
	"\xfd7zXZ\x00":       "xz",
	"BZh91AY&SY":         "bzip2",
	"PK\x03\x04":         "zip",
	"7z\xbc\xaf\x27\x1c": "7-Zip",
}

// decompress puts a decompressor in front of the input if its first bytes call for one.
func (in *input) decompress() error {
	head := in.peek(10)
	var codec string
	var plain io.Reader
	var err error
	switch {
	case bytes.HasPrefix(head, []byte(gzipMagic)):
		if !in.namedGzip && !in.inflates() {
			return nil
		}
		codec = "gzip"
		plain, err = gzip.NewReader(in.Reader)
	case len(head) >= 4 && (string(head[:4]) == zstdMagic || head[0]>>4 == 5 && string(head[1:4]) == zstdSkippableMagic):
		// With a concurrency of 1 the decoder starts no goroutine, and so needs no closing.
		codec = "zstd"
		plain, err = zstd.NewReader(in.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderLowmem(true),
			zstd.WithDecoderMaxWindow(maxZstdWindowBytes), zstd.WithDecoderMaxMemory(maxZstdWindowBytes))
	default:
		for magic, packer := range foreignMagics {
			if bytes.HasPrefix(head, []byte(magic)) {
				return fmt.Errorf("this is packed with %s; unpack it first (only gzip and zstd are read directly)", packer)
			}
		}
		return nil
	}
	if err == nil {
		in.compressed = true
		salvaged := &salvager{r: plain, what: "the " + codec + " stream", input: in}
		in.Reader = bufio.NewReaderSize(salvaged, bufferBytes)
		if len(in.peek(1)) > 0 || errors.Is(salvaged.end, io.EOF) {
			return nil
		}
		err = salvaged.end
	}
	switch {
	case in.meter.failure != nil:
		return withoutPath(in.meter.failure)
	case errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("the zstd stream needs a window above %d MiB; unpack it first with zstd -d --long=31", maxZstdWindowBytes>>20)
	default:
		return fmt.Errorf("the %s stream is cut or damaged at its start (%w); copy the file again", codec, err)
	}
}

// inflates tries gzip on the start of the input and then puts those bytes back.
// Samples can begin with gzip's short magic by chance, but do not go on as a deflate stream.
func (in *input) inflates() bool {
	const maxTrialBytes, windowBytes = 1 << 20, 32 << 10
	const convincingBytes = 512 // chance inflates to a few dozen
	var taken bytes.Buffer
	var inflated int
	trial, err := gzip.NewReader(io.TeeReader(io.LimitReader(in.Reader, maxTrialBytes), &taken))
	if err == nil {
		trial.Multistream(false)
		inflated, err = trial.Read(make([]byte, 2*windowBytes))
	}
	isCutAtOnce := errors.Is(err, io.ErrUnexpectedEOF) && taken.Len() < convincingBytes
	in.Reader = bufio.NewReaderSize(io.MultiReader(&taken, in.Reader), bufferBytes)
	return err == nil || errors.Is(err, io.EOF) || inflated >= convincingBytes || isCutAtOnce
}

// A salvager ends a cut or damaged stream with a warning, so that the samples before the damage are used.
type salvager struct {
	r     io.Reader
	what  string
	input *input
	end   error
}

func (s *salvager) Read(p []byte) (int, error) {
	if s.end != nil {
		return 0, io.EOF
	}
	n, err := s.r.Read(p)
	s.end = err
	switch {
	case err == nil:
		return n, nil
	case errors.Is(err, io.EOF), s.input.meter.failure != nil:
	case errors.Is(err, io.ErrUnexpectedEOF):
		s.input.warn("%s is cut short; read the samples before the cut", s.what)
	default:
		s.input.warn("%s is damaged (%v); samples may be missing or wrong", s.what, err)
	}
	return n, io.EOF
}
