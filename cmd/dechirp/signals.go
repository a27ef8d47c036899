package main

import (
	"context"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/dechirp/dechirp/iq"
)

// interruptible returns a context that ends at Ctrl-C or SIGTERM, so that a command can finish in order.
// A second signal ends the program at once.
func interruptible(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// stoppable ends a source with its context.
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

func stopWith(ctx context.Context, recording *iq.Recording) iq.Source {
	_, totalBytes := recording.Progress()
	return &stoppable{ctx: ctx, Source: recording, mayBlock: totalBytes == 0}
}
