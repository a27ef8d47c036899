package main

import (
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/dechirp/dechirp/iq"
)

// progress draws a bar on a terminal while a file is read. The zero value draws nothing.
type progress struct {
	drawing sync.Mutex
	bar     *progressbar.ProgressBar
	done    chan struct{}
	ticking sync.WaitGroup
}

func startProgress(w io.Writer, recording *iq.Recording) *progress {
	p := &progress{}
	_, totalBytes := recording.Progress()
	if totalBytes == 0 || !isTerminal(w) {
		return p
	}
	p.bar = progressbar.NewOptions64(totalBytes, progressbar.OptionSetWriter(w), progressbar.OptionShowBytes(true), progressbar.OptionClearOnFinish())
	p.done = make(chan struct{})
	p.ticking.Go(func() {
		ticker := time.NewTicker(100 * time.Millisecond)
		defer ticker.Stop()
		for {
			select {
			case <-p.done:
				return
			case <-ticker.C:
				doneBytes, _ := recording.Progress()
				p.drawing.Lock()
				_ = p.bar.Set64(min(doneBytes, totalBytes)) // a bar that cannot be drawn harms nothing
				p.drawing.Unlock()
			}
		}
	})
	return p
}

// aside clears the bar for write, which may share its terminal.
func (p *progress) aside(write func() error) error {
	p.drawing.Lock()
	defer p.drawing.Unlock()
	if p.bar != nil {
		_ = p.bar.Clear()
	}
	return write()
}

func (p *progress) stop() {
	if p.bar != nil {
		close(p.done)
		p.ticking.Wait()
		_ = p.bar.Clear()
	}
}
