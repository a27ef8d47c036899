// Package feed passes a radio's bytes to its reader, and never makes the radio wait.
package feed

import (
	"sync"
	"unsafe"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/iq"
)

const (
	heldS        = 3
	maxHeldBytes = 64 << 20
	floatBytes   = 8 // of a sample
)

// Feed is a ring of samples, with one writer and one reader.
type Feed struct {
	format      iq.Format
	sampleBytes int

	mu            sync.Mutex
	changed       sync.Cond
	ring          []byte
	written, read int64 // bytes
	gaps          []iq.Gap
	lost          int64 // samples, since the last that was kept
	end           error
}

// New returns a feed of samples in iq.CS8, iq.CU8 or the machine's own iq.CF32.
func New(rateHz float64, format iq.Format) *Feed {
	f := &Feed{format: format, sampleBytes: 2}
	if format == iq.CF32 {
		f.sampleBytes = floatBytes
	}
	f.ring = make([]byte, min(maxHeldBytes, f.sampleBytes*int(max(1e6, heldS*rateHz))))
	f.changed.L = &f.mu
	return f
}

// Push copies whole samples in. Once the ring is full it drops them until the ring is half empty, so
// that a reader that is too slow gets long runs, and not scraps.
func (f *Feed) Push(data []byte) {
	data = data[:len(data)&-f.sampleBytes]
	f.mu.Lock()
	defer f.mu.Unlock()
	held := int(f.written - f.read)
	switch {
	case f.end != nil:
		return
	case held+len(data) > len(f.ring) || f.lost > 0 && held > len(f.ring)/2:
		f.lost += int64(len(data) / f.sampleBytes)
		return
	}
	f.markGap()
	n := copy(f.ring[f.written%int64(len(f.ring)):], data)
	copy(f.ring, data[n:])
	f.written += int64(len(data))
	f.changed.Signal()
}

func (f *Feed) markGap() {
	if f.lost > 0 {
		f.gaps, f.lost = append(f.gaps, iq.Gap{Sample: f.written / int64(f.sampleBytes), Lost: f.lost}), 0
		f.changed.Signal()
	}
}

// Lose notes samples that never arrived.
func (f *Feed) Lose(samples int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.lost += samples
	f.markGap()
}

// End has Read return err after the samples that are held. The first call counts.
func (f *Feed) End(err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.end == nil {
		f.end = err
		f.markGap()
		f.changed.Signal()
	}
}

// Arrived returns a count that grows whenever the radio gives samples, kept or not.
func (f *Feed) Arrived() int64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.written + f.lost
}

func (f *Feed) Read(dst []complex64) (int, error) {
	data, err := f.next(len(dst))
	// The scales are those of recordings, so that a saved stream reads back the same.
	switch f.format {
	case iq.CS8:
		kernel.ConvertInt8(kernel.Floats(dst)[:len(data)], data, 1.0/128)
	case iq.CU8:
		kernel.ConvertUint8(kernel.Floats(dst)[:len(data)], data, 1/127.5)
	default:
		copy(Bytes(dst), data)
	}
	f.mu.Lock()
	f.read += int64(len(data))
	f.mu.Unlock()
	return len(data) / f.sampleBytes, err
}

// Bytes returns the memory of samples.
func Bytes(samples []complex64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), floatBytes*len(samples))
}

// next waits for bytes that the writer will leave alone until read has passed them.
func (f *Feed) next(samples int) ([]byte, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for f.read == f.written && len(f.gaps) == 0 {
		if f.end != nil {
			return nil, f.end
		}
		f.changed.Wait()
	}
	end := f.written
	if len(f.gaps) > 0 {
		gap := f.gaps[0]
		if end = gap.Sample * int64(f.sampleBytes); end == f.read {
			f.gaps = f.gaps[1:]
			return nil, gap
		}
	}
	data := f.ring[f.read%int64(len(f.ring)):]
	return data[:min(len(data), int(end-f.read), samples*f.sampleBytes)], nil
}
