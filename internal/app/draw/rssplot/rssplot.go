// Package rssplot draws an RSS trace with the drops that were found in it.
package rssplot

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/dechirp/dechirp/internal/app/draw/chart"
	"github.com/dechirp/dechirp/rss"
)

// New draws the span between two times.
func New(trace rss.Trace, packets []rss.Packet, fromS, toS float64) (*plot.Plot, error) {
	const maxPoints = 4000
	index := func(timeS float64) int {
		return int(min(max(0, math.Round((timeS-trace.StartS)*trace.RateHz)), float64(len(trace.DBm))))
	}
	first, end := index(fromS), index(toS)
	if end-first < 2 {
		return nil, fmt.Errorf("there are no readings to draw; the trace runs from %.6g to %.6g s", trace.StartS, trace.StartS+float64(len(trace.DBm))/trace.RateHz)
	}
	var readings, sure, unsure plotter.XYs
	for step, i := 1+(end-first)/maxPoints, first; i < end; i += step {
		run, ms := trace.DBm[i:min(i+step, end)], 1e3*(trace.StartS+float64(i)/trace.RateHz)
		if readings = append(readings, plotter.XY{X: ms, Y: float64(slices.Max(run))}); step > 1 {
			readings = append(readings, plotter.XY{X: ms, Y: float64(slices.Min(run))})
		}
	}
	low, high := float64(slices.Min(trace.DBm[first:end])), float64(slices.Max(trace.DBm[first:end]))
	markDBm := high + 0.05*(high-low)
	p := chart.New("Signal strength, and the drop in each data chirp", "time, ms", "RSS, dBm")
	for _, packet := range packets {
		for i, d := range packet.Drops {
			startS := packet.DataS + float64(i)*packet.ChirpS
			if startS < fromS || startS+packet.ChirpS > toS {
				continue
			}
			if mark := (plotter.XY{X: 1e3 * (startS + d.Position*packet.ChirpS), Y: markDBm}); d.Confidence >= 0.9 {
				sure = append(sure, mark)
			} else {
				unsure = append(unsure, mark)
			}
			if toS-fromS < 200*packet.ChirpS {
				p.Add(&plotter.Line{
					XYs:       plotter.XYs{{X: 1e3 * startS, Y: low}, {X: 1e3 * startS, Y: markDBm}},
					LineStyle: draw.LineStyle{Color: color.Gray{Y: 210}, Width: 0.5},
				})
			}
		}
	}
	p.Add(&plotter.Line{XYs: readings, LineStyle: draw.LineStyle{Color: chart.Colors[0], Width: 0.8}})
	mark := func(name string, at plotter.XYs, shape draw.GlyphDrawer) {
		if len(at) > 0 {
			marks := &plotter.Scatter{XYs: at, GlyphStyle: draw.GlyphStyle{Color: chart.Colors[1], Radius: 2.5, Shape: shape}}
			p.Add(marks)
			p.Legend.Add(name, marks)
		}
	}
	mark("drop", sure, draw.CircleGlyph{})
	mark("drop, under 90% sure", unsure, draw.RingGlyph{})
	p.Legend.Top, p.Legend.Left, p.Y.Max = true, true, high+0.2*(high-low)+1
	return p, nil
}
