package iq

import (
	"bufio"
	"io"
)

// A layout says which bytes of a SigMF dataset are not the samples we want.
// The zero layout is a file of nothing but samples.
type layout struct {
	gaps          []gap // in order
	trailingBytes int
	channels      int
}

// A gap is a run of other bytes just before a sample.
type gap struct{ sample, bytes int64 }

// apply narrows raw content to the samples of the first channel.
// The format is needed only to step over gaps within the samples, and other channels.
func (l layout) apply(raw content, format Format) content {
	if len(l.gaps) == 0 && l.trailingBytes == 0 && l.channels <= 1 {
		return raw
	}
	raw.section = nil
	if l.trailingBytes > 0 {
		raw.body = &trailerDropper{r: bufio.NewReaderSize(raw.body, 2*l.trailingBytes+scratchBytes), trailingBytes: l.trailingBytes}
	}
	sampleBytes := format.encoding().sampleBytes()
	frameBytes := sampleBytes * max(1, l.channels)
	if len(l.gaps) > 0 {
		raw.body = &gapSkipper{r: raw.body, gaps: l.gaps, frameBytes: int64(frameBytes)}
	}
	if l.channels > 1 {
		raw.body = &firstChannel{r: bufio.NewReaderSize(raw.body, scratchBytes), sampleBytes: sampleBytes, frameBytes: frameBytes}
	}
	return raw
}

// A trailerDropper stays behind its reader, so it drops the end even of a stream of unknown length.
type trailerDropper struct {
	r             *bufio.Reader
	trailingBytes int
}

func (t *trailerDropper) Read(p []byte) (int, error) {
	if _, err := t.r.Peek(t.trailingBytes + 1); err != nil {
		return 0, err
	}
	return t.r.Read(p[:min(len(p), t.r.Buffered()-t.trailingBytes)])
}

// A gapSkipper steps over each capture's header.
type gapSkipper struct {
	r          io.Reader
	gaps       []gap
	frameBytes int64 // one sample of every channel
	doneBytes  int64 // not counting gaps
}

func (g *gapSkipper) Read(p []byte) (int, error) {
	for len(g.gaps) > 0 {
		if untilGap := g.gaps[0].sample*g.frameBytes - g.doneBytes; untilGap > 0 {
			p = p[:min(int64(len(p)), untilGap)]
			break
		}
		if _, err := io.CopyN(io.Discard, g.r, g.gaps[0].bytes); err != nil {
			return 0, err
		}
		g.gaps = g.gaps[1:]
	}
	n, err := g.r.Read(p)
	g.doneBytes += int64(n)
	return n, err
}

// firstChannel keeps the first sample of every frame of interleaved channels.
type firstChannel struct {
	r                       *bufio.Reader
	sampleBytes, frameBytes int
	position                int // within the frame
}

func (f *firstChannel) Read(p []byte) (n int, err error) {
	for n < len(p) && (n == 0 || f.r.Buffered() > 0) && err == nil {
		var step int
		if f.position < f.sampleBytes {
			step, err = f.r.Read(p[n:min(len(p), n+f.sampleBytes-f.position)])
			n += step
		} else {
			step, err = f.r.Discard(min(f.frameBytes-f.position, max(1, f.r.Buffered())))
		}
		f.position = (f.position + step) % f.frameBytes
	}
	return n, err
}
