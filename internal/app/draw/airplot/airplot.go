// Package airplot decodes a recording, and draws its waterfall with the frames, or one frame's spectra.
package airplot

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/diagnosis"
	"github.com/dechirp/dechirp/internal/app/draw/picture"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/stream/retune"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/pipeline"
)

// View is what to draw.
type View struct {
	// Frame counts from 1. With 0, the waterfall is drawn.
	Frame int
	// The waterfall's bounds. A ToS of 0 is the recording's end.
	FromS, ToS    float64
	LowHz, HighHz float64

	preambles []chirp.Preamble
}

// NoteUnread is for the input's search, so that preambles with no frame are drawn too.
func (v *View) NoteUnread(p chirp.Preamble) { v.preambles = append(v.preambles, p) }

// Draw decodes the recording, and writes the summary to log. For one frame, it reads the recording again from reopen.
func (v *View) Draw(ctx context.Context, recording *iq.Recording, in *station.Input, reopen func() (*iq.Recording, error), log io.Writer) ([]*plot.Plot, error) {
	info, title := recording.Info(), text.Harmless(filepath.Base(in.Path))
	lowHz, highHz := max(v.LowHz, info.CenterHz-info.RateHz/2), min(v.HighHz, info.CenterHz+info.RateHz/2)
	if lowHz >= highHz {
		return nil, usage.Errorf("--low and --high go in that order, within the recording's %s to %s",
			units.FormatHz(info.CenterHz-info.RateHz/2), units.FormatHz(info.CenterHz+info.RateHz/2))
	}

	source := &watched{Source: recording, Waterfall: picture.NewWaterfall(info.RateHz, info.CenterHz, v.FromS, highHz-lowHz), from: v.FromS * info.RateHz, to: cmp.Or(v.ToS*info.RateHz, math.Inf(1))}
	var frames []chirp.Frame
	line, bar := in.Timeline, samplefile.StartProgress(log, recording)
	onPicture := func(timeS, freqHz float64) (float64, float64) { // which has no gaps, and one centre
		sample, _ := line.Place(timeS)
		return sample / info.RateHz, freqHz - recording.CenterAt(int64(sample)) + info.CenterHz
	}
	in.Survey(nil)
	err := in.Receive(ctx, source, func(frame pipeline.Copy) error {
		frame.TimeS, frame.FreqHz = onPicture(frame.TimeS, frame.FreqHz)
		if len(frames)+1 != v.Frame {
			frame.ErrorMap = chirp.ErrorMap{}
		}
		frames = append(frames, frame.Frame)
		return nil
	})
	bar.Stop()
	for i, p := range v.preambles {
		v.preambles[i].TimeS, v.preambles[i].FreqHz = onPicture(p.TimeS, p.FreqHz)
	}
	diagnosis.WriteSummary(log, in, recording.Warnings())
	switch {
	case err != nil:
		return nil, err
	case v.Frame > len(frames):
		return nil, fmt.Errorf("there is no --frame %d, as the recording holds %s", v.Frame, text.Count(len(frames), "frame"))
	case source.Empty():
		return nil, fmt.Errorf("there is nothing to draw; check --from and --to against the recording's %.3f s", source.passed/info.RateHz)
	case v.Frame == 0:
		return []*plot.Plot{source.Plot(title, lowHz, highHz, frames, v.preambles)}, nil
	}

	again, err := reopen()
	if err != nil {
		return nil, err
	}
	defer func() { _ = again.Close() }() // only read from
	frame := frames[v.Frame-1]
	spectra := picture.Dechirp(again, retune.Band{RateHz: info.RateHz, CenterHz: info.CenterHz}, frame, frame.TimeS*info.RateHz)
	title += fmt.Sprintf(", frame %d: SF%d, %.4g kHz, %.1f dB, CRC %s", v.Frame, frame.SF, frame.BandwidthHz/1e3, frame.SNRdB, frame.CRC)
	return picture.Frame(title, frame, spectra), nil
}

// Save writes SVG for a name that ends in .svg, and otherwise PNG.
func Save(path string, force bool, plots []*plot.Plot) error {
	var drawn bytes.Buffer
	write := picture.WritePNG
	if strings.EqualFold(filepath.Ext(path), ".svg") {
		write = picture.WriteSVG
	}
	if err := write(&drawn, plots...); err != nil {
		return err
	}
	file, err := outfile.Create(path, force)
	if err != nil {
		return err
	}
	_, err = drawn.WriteTo(file)
	return outfile.WriteError(fmt.Sprintf("%q", path), cmp.Or(err, file.Close()))
}

// watched shows a waterfall the samples of a stretch as they pass.
type watched struct {
	iq.Source
	*picture.Waterfall
	passed, from, to float64 // samples
}

func (w *watched) Read(dst []complex64) (int, error) {
	n, err := w.Source.Read(dst)
	index := func(sample float64) int { return int(max(0, min(float64(n), sample-w.passed))) }
	w.Add(dst[index(w.from):index(w.to)])
	w.passed += float64(n)
	return n, err
}
