package iq

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sort"
	"sync"
	"sync/atomic"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// scratchBytes bounds one read of a format that needs converting, and keeps it in the cache.
const scratchBytes = 256 << 10

// A Recording is a [Source] that reads a file or a stream. Only one goroutine may call Read at a
// time; the other methods may be called from any.
type Recording struct {
	name      string // as messages show it
	info      Info
	retunes   []retune
	gaps      []Gap
	encoding  encoding
	fullScale float64

	input   *input
	body    io.Reader // the samples' bytes and nothing else
	survey  *survey   // non-nil while the stated format is still being checked
	scratch []byte
	partial []byte // the start of a sample whose end has not arrived
	readErr error  // what ended the body

	nonFiniteSamples atomic.Int64
	closed           atomic.Bool
	cleanUps         []func() error

	mu       sync.Mutex
	warnings []string
}

var _ Source = (*Recording)(nil)

// Info returns the recording's settings and where they came from.
func (r *Recording) Info() Info { return r.info }

// Read stores the next samples in dst. It waits for one sample, not for all of dst. Integer
// formats are scaled to ±1, and a sample that holds NaN or Inf becomes zero.
func (r *Recording) Read(dst []complex64) (int, error) {
	if r.closed.Load() {
		return 0, fmt.Errorf("%s: %w", r.name, os.ErrClosed)
	}
	if r.readErr != nil || len(dst) == 0 {
		return 0, r.readErr
	}
	sampleBytes := r.encoding.sampleBytes()
	raw := bytesOf(dst)
	if !r.encoding.isNative() {
		raw = r.scratch[:min(len(dst), len(r.scratch)/sampleBytes)*sampleBytes]
	}

	held := copy(raw, r.partial)
	got, err := io.ReadAtLeast(r.body, raw[held:], sampleBytes-held)
	n := (held + got) / sampleBytes
	r.partial = append(r.partial[:0], raw[n*sampleBytes:held+got]...)
	if r.survey != nil {
		if r.survey.add(raw[held : held+got]); r.survey.isFull() || err != nil {
			r.checkFormat()
		}
	}
	if err != nil {
		r.readErr = r.finish(err)
		return 0, r.readErr
	}

	if !r.encoding.isNative() {
		r.encoding.decode(valuesOf(dst[:n]), raw[:n*sampleBytes], 1/r.fullScale)
	}
	if r.encoding.kind == floating && !isFinite(float64(kernel.MaxAbs(valuesOf(dst[:n])))) {
		r.nonFiniteSamples.Add(zeroNonFinite(dst[:n]))
	}
	return n, nil
}

func zeroNonFinite(samples []complex64) (count int64) {
	for i, s := range samples {
		if !isFinite(float64(real(s))) || !isFinite(float64(imag(s))) {
			samples[i] = 0
			count++
		}
	}
	return count
}

// finish turns what ended the body into the error that Read returns from then on.
func (r *Recording) finish(err error) error {
	if failure := r.input.meter.failure; failure != nil {
		return fmt.Errorf("%s: %w", r.name, withoutPath(failure))
	}
	if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%s: %w", r.name, withoutPath(err))
	}
	if len(r.partial) > 0 {
		r.warn("the recording ends in the middle of a sample; dropped its last %s", count(int64(len(r.partial)), "byte"))
	}
	r.input.meter.finish()
	return io.EOF
}

// Progress returns how many bytes of the file on disk have been read, and its size.
// The size is 0 for a stream.
func (r *Recording) Progress() (doneBytes, totalBytes int64) {
	doneBytes, totalBytes = r.input.meter.doneBytes.Load(), r.input.meter.totalBytes
	if totalBytes > 0 {
		totalBytes = max(totalBytes, doneBytes) // the file may still be growing
	}
	return doneBytes, totalBytes
}

// Warnings returns a sentence for each flaw that did not stop the reading.
// The list is complete once Read has returned io.EOF.
func (r *Recording) Warnings() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	warnings := slices.Clone(r.warnings)
	if n := r.nonFiniteSamples.Load(); n > 0 {
		warnings = append(warnings, fmt.Sprintf("replaced %s holding NaN or Inf by zero", count(n, "sample")))
	}
	return warnings
}

func (r *Recording) warn(format string, args ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.warnings, warning) {
		r.warnings = append(r.warnings, warning)
	}
}

// CenterAt returns the centre frequency in Hz at a sample, counted from 0.
// It differs from Info().CenterHz only in a SigMF recording that retunes.
func (r *Recording) CenterAt(sample int64) float64 {
	passed := sort.Search(len(r.retunes), func(i int) bool { return r.retunes[i].sample > sample })
	if passed == 0 {
		return r.info.CenterHz
	}
	return r.retunes[passed-1].centerHz
}

// Gaps returns where a SigMF recording says that its radio lost samples, in ascending order. Read passes over them.
func (r *Recording) Gaps() []Gap { return slices.Clone(r.gaps) }

// Retunes returns the samples at which the centre frequency changes, in ascending order.
// It is empty when the options gave the centre.
func (r *Recording) Retunes() []int64 {
	var samples []int64
	for _, t := range r.retunes {
		samples = append(samples, t.sample)
	}
	return samples
}

// Close releases the files that the recording opened. It does not close the reader given to
// [NewRecording]. Calling it again does nothing.
func (r *Recording) Close() error {
	if r.closed.Swap(true) {
		return nil
	}
	var err error
	for _, cleanUp := range r.cleanUps {
		err = cmp.Or(err, cleanUp())
	}
	return err
}
