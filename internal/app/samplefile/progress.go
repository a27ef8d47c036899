package samplefile

import (
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/iq"
)

// Progress draws a bar on a terminal while a file is read. The zero value draws nothing.
type Progress struct {
	drawing sync.Mutex
	bar     *progressbar.ProgressBar
	done    chan struct{}
	ticking sync.WaitGroup
}

// StartProgress draws nothing unless w is a terminal and the recording is a file.
func StartProgress(w io.Writer, recording *iq.Recording) *Progress {
	p := &Progress{}
	_, totalBytes := recording.Progress()
	if totalBytes == 0 || !layout.IsTerminal(w) {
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

// Aside clears the bar for write, which may share its terminal.
func (p *Progress) Aside(write func() error) error {
	p.drawing.Lock()
	defer p.drawing.Unlock()
	if p.bar != nil {
		_ = p.bar.Clear()
	}
	return write()
}

// Stop takes the bar away.
func (p *Progress) Stop() {
	if p.bar != nil {
		close(p.done)
		p.ticking.Wait()
		_ = p.bar.Clear()
	}
}
