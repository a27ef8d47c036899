package native

import (
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"unicode"
	"unsafe"

	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/internal/feed"
)

// Stream is an iq.Radio whose samples come from a C callback.
type Stream struct {
	*feed.Feed
	// Context stands for the stream in C, which may not keep a Go pointer.
	Context uintptr

	halt     func() error
	stop     chan struct{}
	watching sync.WaitGroup
	closing  sync.Once
}

var (
	streams     sync.Map
	lastContext atomic.Uintptr
)

// NewStream returns a stream that calls halt, once, when it is closed.
func NewStream(rateHz float64, format iq.Format, halt func() error) *Stream {
	s := &Stream{Feed: feed.New(rateHz, format), Context: lastContext.Add(1), halt: halt, stop: make(chan struct{})}
	streams.Store(s.Context, s)
	return s
}

// Deliver copies the library's buffer to the stream with the given context.
func Deliver(context uintptr, buffer *byte, length int) {
	if s, open := streams.Load(context); open && buffer != nil && length > 0 {
		s.(*Stream).Push(unsafe.Slice(buffer, length))
	}
}

// Watch ends the stream with gone when the radio is no longer alive, or falls silent.
func (s *Stream) Watch(alive func() bool, gone error) {
	s.watching.Go(func() { s.Feed.Watch(s.stop, alive, gone) })
}

// Close stops the radio.
func (s *Stream) Close() (err error) {
	s.closing.Do(func() {
		s.End(io.EOF)
		close(s.stop)
		s.watching.Wait()
		err = s.halt()
		streams.Delete(s.Context)
	})
	return err
}

// String copies a C string that a device gave, without what a terminal would act on.
func String(text *byte) string {
	if text == nil {
		return ""
	}
	n := 0
	for *(*byte)(unsafe.Add(unsafe.Pointer(text), n)) != 0 {
		n++
	}
	return strings.Clone(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return '?'
		}
		return r
	}, unsafe.String(text, n)))
}
