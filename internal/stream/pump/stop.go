package pump

import (
	"context"
	"io"

	"github.com/dechirp/dechirp/iq"
)

// Limit ends a source after a number of samples.
func Limit(source iq.Source, samples int64) iq.Source { return &limited{source, samples} }

type limited struct {
	iq.Source
	left int64
}

func (l *limited) Read(dst []complex64) (int, error) {
	if l.left == 0 {
		return 0, io.EOF
	}
	n, err := l.Source.Read(dst[:min(int64(len(dst)), l.left)])
	l.left -= int64(n)
	return n, err
}

type stoppable struct {
	ctx context.Context
	iq.Source
	// mayBlock is for a pipe, whose Read is left behind if it does not return.
	mayBlock bool
	block    []complex64
}

func (s *stoppable) Read(dst []complex64) (int, error) {
	if s.ctx.Err() != nil {
		return 0, io.EOF
	} else if !s.mayBlock {
		return s.Source.Read(dst)
	}
	if len(s.block) < len(dst) {
		s.block = make([]complex64, len(dst))
	}
	var n int
	block, done := s.block[:len(dst)], make(chan error, 1)
	go func() {
		var err error
		n, err = s.Source.Read(block)
		done <- err
	}()
	select {
	case err := <-done:
		return copy(dst, block[:n]), err
	case <-s.ctx.Done():
		return 0, io.EOF
	}
}

// Until ends a source that never blocks when the context ends.
func Until(ctx context.Context, source iq.Source) iq.Source {
	return &stoppable{ctx: ctx, Source: source}
}

// StopWith is Until for a recording, which may be a pipe.
func StopWith(ctx context.Context, recording *iq.Recording) iq.Source {
	_, totalBytes := recording.Progress()
	return &stoppable{ctx: ctx, Source: recording, mayBlock: totalBytes == 0}
}
