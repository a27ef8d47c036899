package samplefile

import (
	"bytes"
	"io"
	"sync"
	"time"
)

// rewindable keeps what is read of a pipe, until it is told that nobody will want it again.
type rewindable struct {
	io.Reader
	mu      sync.Mutex
	kept    []byte
	forgets bool
}

func (r *rewindable) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.forgets {
		r.kept = append(r.kept, p[:n]...)
	}
	return n, err
}

func (r *rewindable) forget() (kept []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	kept, r.kept, r.forgets = r.kept, nil, true
	return kept
}

// head returns the pipe from its start, as far as it comes in a moment.
func (r *rewindable) head() io.Reader {
	const mostBytes, patience = 64 << 20, 2 * time.Second
	done := make(chan struct{})
	go func() {
		defer close(done)
		_, _ = io.CopyN(io.Discard, r, mostBytes) // as far as it goes
	}()
	select {
	case <-done:
	case <-time.After(patience):
	}
	return bytes.NewReader(r.forget())
}
