package iq

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/atomicfile"
)

// unwrittenExts promise a container or a compression that Create does not write.
var unwrittenExts = []string{extWAV, extSDRIQ, ".rf64", ".tar", ".tgz", ".zip", ".7z", ".xz", ".bz2", ".lz4", ".flac", ".mat", ".npy"}

// A Writer stores samples. It does not buffer them, so give it blocks and not single samples.
type Writer struct {
	w         io.Writer
	encoding  encoding
	scratch   []byte
	doneBytes int64
	err       error        // the first failure, or fs.ErrClosed
	finish    func() error // completes and closes what Create opened
	gaps      []Gap
	marksGaps bool
}

// NewWriter returns a Writer of raw samples in the given format.
func NewWriter(w io.Writer, f Format) (*Writer, error) {
	_, e, err := lookUpFormat(string(f))
	if err != nil {
		return nil, err
	}
	writer := &Writer{w: w, encoding: e}
	if !e.isNative() {
		writer.scratch = make([]byte, scratchBytes)
	}
	return writer, nil
}

// Write stores src. In an integer format ±1 is full scale; values are rounded and saturate.
func (w *Writer) Write(src []complex64) error {
	for len(src) > 0 && w.err == nil {
		n, raw := len(src), bytesOf(src)
		if !w.encoding.isNative() {
			n = min(n, len(w.scratch)/w.encoding.sampleBytes())
			raw = w.scratch[:n*w.encoding.sampleBytes()]
			w.encoding.encode(raw, valuesOf(src[:n]))
		}
		var written int
		written, w.err = w.w.Write(raw)
		w.doneBytes += int64(written)
		src = src[n:]
	}
	return w.err
}

// Skip notes that samples were lost here. A SigMF pair marks up to 65,536 such gaps when it is closed.
// Elsewhere silence takes their place, up to 2^24 samples of it for each.
func (w *Writer) Skip(lost int64) error {
	const maxGaps, maxSilence = 1 << 16, 1 << 24
	if w.marksGaps && len(w.gaps) < maxGaps {
		if last := len(w.gaps) - 1; last >= 0 && w.gaps[last].Sample == w.samples() {
			w.gaps[last].Lost += lost
		} else {
			w.gaps = append(w.gaps, Gap{Sample: w.samples(), Lost: lost})
		}
		return w.err
	}
	silence := make([]complex64, 1<<12)
	for left := int(min(lost, maxSilence)); left > 0 && w.Write(silence[:min(left, len(silence))]) == nil; {
		left -= len(silence)
	}
	return w.err
}

func (w *Writer) samples() int64 { return w.doneBytes / int64(w.encoding.sampleBytes()) }

// Close completes and closes the files that [Create] opened, and reports any failure to write them.
// It does not close the writer given to [NewWriter]. Calling it again does nothing.
func (w *Writer) Close() error {
	if errors.Is(w.err, fs.ErrClosed) {
		return nil
	}
	err := w.err
	if w.finish != nil {
		err = cmp.Or(err, w.finish())
	}
	w.err = fs.ErrClosed
	return err
}

// Create starts a recording that [Open] reads back. The extension chooses the container: a SigMF
// pair for .sigmf-meta or .sigmf-data, a SigMF archive for .sigmf, and otherwise raw samples, which
// keep neither rate nor centre. The format is info.Format, or else the extension's, or else cf32.
//
// Unless overwrite is set, an existing file is refused with an error that wraps [fs.ErrExist].
func Create(path string, info Info, overwrite bool) (*Writer, error) {
	w, err := create(path, info, overwrite)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", printable(path), err)
	}
	return w, nil
}

func create(path string, info Info, overwrite bool) (*Writer, error) {
	name := splitName(path)
	stated, err := Options{RateHz: info.RateHz, CenterHz: info.CenterHz, Format: info.Format}.claim()
	if err != nil {
		return nil, err
	}
	named := name.claim().format
	info.Format = cmp.Or(stated.format, named, CF32)
	switch {
	case name.compression != "" || slices.Contains(unwrittenExts, name.ext):
		return nil, fmt.Errorf("%s files are not written; use .cf32, .cs16, .cs8, .cu8, .sigmf-meta or .sigmf", cmp.Or(name.compression, name.ext))
	case named != "" && named != info.Format:
		return nil, argument.Errorf("the name says %s but the format is %s; change the name or {Info.Format}", named, info.Format)
	}
	w, err := NewWriter(nil, info.Format)
	if err != nil {
		return nil, err
	}

	switch name.ext {
	case extSigMFMeta:
		err = w.createPair(path, name.stem+extSigMFData, info, overwrite)
	case extSigMFData:
		err = w.createPair(name.stem+extSigMFMeta, path, info, overwrite)
	case extSigMFArchive:
		err = w.createArchive(path, info, overwrite)
	default:
		err = w.createRaw(path, overwrite)
	}
	return w, err
}

func (w *Writer) createRaw(path string, overwrite bool) error {
	file, err := createFile(path, overwrite)
	if err == nil {
		w.w, w.finish = file, file.Close
	}
	return err
}

func (w *Writer) createPair(metaPath, dataPath string, info Info, overwrite bool) error {
	meta, err := marshalSigMF(info)
	if err != nil {
		return err
	}
	metaFile, err := createFile(metaPath, overwrite)
	if err != nil {
		return fmt.Errorf("its metadata: %w", err)
	}
	_, err = metaFile.Write(meta)
	if err = withoutPath(cmp.Or(err, metaFile.Close())); err == nil {
		if err = w.createRaw(dataPath, overwrite); err != nil {
			err = fmt.Errorf("its samples: %w", err)
		}
	}
	if err != nil {
		_ = os.Remove(metaPath) // it would describe samples that are not ours
		return err
	}
	closeData := w.finish
	w.marksGaps, w.finish = true, func() error {
		err := closeData()
		if w.gaps = slices.DeleteFunc(w.gaps, func(g Gap) bool { return g.Sample == w.samples() }); len(w.gaps) > 0 {
			meta, _ := marshalSigMF(info, w.gaps...) // it did not fail before
			err = cmp.Or(err, atomicfile.Write(metaPath, meta))
		}
		return err
	}
	return nil
}

func (w *Writer) createArchive(path string, info Info, overwrite bool) error {
	meta, err := marshalSigMF(info)
	if err != nil {
		return err
	}
	base := filepath.Base(splitName(path).stem)
	// Until Close the size is more than there will be, so that an interrupted archive reads as cut, not empty.
	start, err := archiveStart(base, meta, maxCount)
	if err != nil {
		return err
	}
	file, err := createFile(path, overwrite)
	if err != nil {
		return err
	}
	if _, err := file.WriteAt(start, 0); err != nil {
		_ = file.Close()
		return fmt.Errorf("%w; a SigMF archive must be written to a regular file", withoutPath(err))
	}
	w.w = io.NewOffsetWriter(file, int64(len(start)))
	w.finish = func() error {
		_, endErr := w.w.Write(archiveEnd(w.doneBytes))
		start, err := archiveStart(base, meta, w.doneBytes)
		if err == nil {
			_, err = file.WriteAt(start, 0)
		}
		return cmp.Or(endErr, err, file.Close())
	}
	return nil
}

func createFile(path string, overwrite bool) (*os.File, error) {
	mode := os.O_EXCL
	stat, err := os.Stat(path)
	switch {
	case err == nil && stat.IsDir():
		return nil, errors.New("this is a directory; name a file inside it")
	case overwrite, err == nil && !stat.Mode().IsRegular(): // a pipe or a device has nothing to lose
		mode = os.O_TRUNC
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	return file, withoutPath(err)
}
