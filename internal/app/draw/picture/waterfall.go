// Package picture draws recordings and frames.
package picture

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"
	"sync"

	"github.com/mjibson/go-dsp/window"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/draw/chart"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

const maxColumns = 2400

// Waterfall gathers a spectrogram of any length in bounded memory, by merging columns as it grows.
type Waterfall struct {
	rateHz, centerHz, fromS float64
	taper, x, scratch       kernel.Vec
	pending                 []complex64
	powers                  []float32
	columns                 [][]float32
	perColumn, spectra      int
}

// NewWaterfall starts with the sample at fromS. Its bins are fine enough to show a band of shownHz.
func NewWaterfall(rateHz, centerHz, fromS, shownHz float64) *Waterfall {
	// Bins about 4 kHz wide resolve a fast chirp equally in time and frequency.
	const usualBinHz, leastShown, mostShown = 4e3, 64, 1024
	binHz := max(shownHz/mostShown, min(usualBinHz, shownHz/leastShown))
	n := 1 << max(6, min(13, int(math.Round(math.Log2(rateHz/binHz)))))
	w := &Waterfall{rateHz: rateHz, centerHz: centerHz, fromS: fromS, taper: kernel.NewVec(n), x: kernel.NewVec(n), scratch: kernel.NewVec(n), powers: kernel.NewFloats(n), perColumn: 1}
	for i, gain := range window.Hann(n) {
		w.taper.Set(i, complex(float32(gain), 0))
	}
	return w
}

func (w *Waterfall) hop() int { return w.taper.Len() / 2 }

// Add takes the next samples.
func (w *Waterfall) Add(samples []complex64) {
	w.pending = append(w.pending, samples...)
	rest, n := w.pending, w.taper.Len()
	for ; len(rest) >= n; rest = rest[w.hop():] {
		if w.spectra == maxColumns*w.perColumn {
			w.halve()
		}
		if w.spectra%w.perColumn == 0 {
			w.columns = append(w.columns, make([]float32, n))
		}
		kernel.Split(w.x, rest, 1)
		kernel.Mul(w.x, w.x, w.taper)
		spectrum, _ := kernel.PlanFFT(n).Forward(w.x, w.scratch)
		kernel.Power(w.powers, spectrum)
		for k, column := 0, w.columns[len(w.columns)-1]; k < n; k++ {
			column[k^n/2] += w.powers[k]
		}
		w.spectra++
	}
	w.pending = append(w.pending[:0], rest...)
}

func (w *Waterfall) halve() {
	for i := range maxColumns / 2 {
		w.columns[i] = w.columns[2*i]
		for k, p := range w.columns[2*i+1] {
			w.columns[i][k] += p
		}
	}
	w.columns, w.perColumn = w.columns[:maxColumns/2], 2*w.perColumn
}

// Empty reports whether there were too few samples to draw.
func (w *Waterfall) Empty() bool { return w.spectra == 0 }

// Plot draws the spectrogram between two frequencies, with its scale. Each frame is boxed, and labelled
// by its number, from 1, and its settings.
func (w *Waterfall) Plot(title string, lowHz, highHz float64, frames []chirp.Frame, preambles []chirp.Preamble) *plot.Plot {
	n := w.taper.Len()
	binHz := w.rateHz / float64(n)
	bin := func(hz float64) int { return max(0, min(n-1, n/2+int(math.Round((hz-w.centerHz)/binHz)))) }
	edgeMHz := func(bin int) float64 { return (w.centerHz + (float64(bin-n/2)-0.5)*binHz) / 1e6 }
	low, high := bin(lowHz), bin(highHz)+1
	var columns [][]float32
	for _, column := range w.columns[:max(1, w.spectra/w.perColumn)] {
		columns = append(columns, column[low:high])
	}

	toS := w.fromS + float64(len(columns)*w.perColumn*w.hop())/w.rateHz
	yLabel := "Frequency, MHz"
	if w.centerHz == 0 {
		yLabel = "Offset from the centre, MHz"
	}
	p := chart.New(title, "Time, s", yLabel)
	img, spanDB := heat(columns, 0.3)
	p.Add(plotter.NewImage(img, w.fromS, edgeMHz(low), toS, edgeMHz(high)), newMarks(frames, preambles), scale{spanDB})
	return p
}

// shades run from the floor to the strongest.
var shades = sync.OnceValue(func() []color.Color { return moreland.ExtendedBlackBody().Palette(256).Colors()[:246] })

// heat draws columns of powers in dB, from the given quantile up to the strongest, and returns that span: 8 to 60 dB.
func heat(columns [][]float32, floorQuantile float64) (image.Image, float64) {
	all := slices.Concat(columns...)
	slices.Sort(all)
	dB := func(power float32) float64 { return 10 * math.Log10(float64(min(power, math.MaxFloat32))+1e-44) }
	top := dB(all[len(all)-1-len(all)/5000])
	floor := max(dB(all[int(floorQuantile*float64(len(all)-1))]), top-60)
	spanDB := 8.0
	if top-floor > spanDB {
		spanDB = top - floor
	}

	colors, img := shades(), image.NewRGBA(image.Rect(0, 0, len(columns), len(columns[0])))
	for x, column := range columns {
		for y, power := range column {
			level := (dB(power) - floor) / spanDB
			if !(level > 0) {
				level = 0
			}
			img.Set(x, len(column)-1-y, colors[int(float64(len(colors)-1)*min(1, level))])
		}
	}
	return img, spanDB
}

// scale is the key to the shades, right of the picture.
type scale struct{ spanDB float64 }

const scaleGap, scaleBar, scaleWidth = 8, 10, 58

// GlyphBoxes makes room for it.
func (scale) GlyphBoxes(*plot.Plot) []plot.GlyphBox {
	return []plot.GlyphBox{{X: 1, Y: 0.5, Rectangle: vg.Rectangle{Max: vg.Point{X: scaleWidth, Y: 1}}}}
}

func (s scale) Plot(c draw.Canvas, p *plot.Plot) {
	colors, left, height := shades(), c.Max.X+scaleGap, c.Max.Y-c.Min.Y
	ramp := image.NewRGBA(image.Rect(0, 0, 1, len(colors)))
	for i, shade := range colors {
		ramp.Set(0, len(colors)-1-i, shade)
	}
	c.DrawImage(vg.Rectangle{Min: vg.Point{X: left, Y: c.Min.Y}, Max: vg.Point{X: left + scaleBar, Y: c.Max.Y}}, ramp)

	style := p.Y.Tick.Label
	style.XAlign, style.YAlign = draw.XLeft, draw.YCenter
	for dB, step := 0.0, 5*math.Ceil(s.spanDB/30); dB <= s.spanDB; dB += step {
		c.FillText(style, vg.Point{X: left + scaleBar + 3, Y: c.Min.Y + height*vg.Length(dB/s.spanDB)}, fmt.Sprint(dB))
	}
	style.Rotation, style.XAlign = math.Pi/2, draw.XCenter
	c.FillText(style, vg.Point{X: c.Max.X + scaleWidth - 12, Y: c.Center().Y}, "dB over the darkest")
}
