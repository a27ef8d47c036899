// Package picture draws recordings and frames.
package picture

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"

	"github.com/mjibson/go-dsp/window"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/draw/chart"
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

// NewWaterfall starts with the sample at fromS.
func NewWaterfall(rateHz, centerHz, fromS float64) *Waterfall {
	// Bins about 4 kHz wide resolve a fast chirp equally in time and frequency.
	n := 1 << max(6, min(10, int(math.Round(math.Log2(rateHz/4e3)))))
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

// Plot draws the spectrogram, with each frame boxed and labelled by its number, from 1, and its settings.
func (w *Waterfall) Plot(title string, frames []chirp.Frame) *plot.Plot {
	columns := w.columns[:max(1, w.spectra/w.perColumn)]
	toS := w.fromS + float64(len(columns)*w.perColumn*w.hop())/w.rateHz
	yLabel := "Frequency, MHz"
	if w.centerHz == 0 {
		yLabel = "Offset from the centre, MHz"
	}
	p := chart.New(title, "Time, s", yLabel)
	p.Add(plotter.NewImage(heat(columns, 0.3), w.fromS, (w.centerHz-w.rateHz/2)/1e6, toS, (w.centerHz+w.rateHz/2)/1e6), boxes(frames))
	return p
}

// heat draws columns of powers in dB, from the given quantile up to the strongest, over at most 60 dB.
func heat(columns [][]float32, floorQuantile float64) image.Image {
	all := slices.Concat(columns...)
	slices.Sort(all)
	dB := func(power float32) float64 { return 10 * math.Log10(float64(min(power, math.MaxFloat32))+1e-44) }
	top := dB(all[len(all)-1-len(all)/5000])
	floor := max(dB(all[int(floorQuantile*float64(len(all)-1))]), top-60)
	colors := moreland.ExtendedBlackBody().Palette(256).Colors()
	img := image.NewRGBA(image.Rect(0, 0, len(columns), len(columns[0])))
	for x, column := range columns {
		for y, power := range column {
			level := (dB(power) - floor) / max(top-floor, 8)
			if !(level > 0) {
				level = 0
			}
			img.Set(x, len(column)-1-y, colors[int(245*min(1, level))])
		}
	}
	return img
}

type boxes []chirp.Frame

var verdictColors = map[chirp.CRCStatus]color.Color{
	chirp.CRCOK: color.RGBA{90, 255, 140, 255}, chirp.CRCBad: color.RGBA{255, 90, 90, 255}, chirp.CRCNone: color.RGBA{110, 210, 255, 255},
}

func (b boxes) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	style := p.X.Tick.Label
	style.Font.Size, style.XAlign, style.YAlign = 8, draw.XLeft, draw.YBottom
	var taken []vg.Rectangle
	for i, f := range b {
		if f.TimeS > p.X.Max || f.TimeS+f.DurationS < p.X.Min {
			continue
		}
		left, right := max(c.Min.X, x(f.TimeS)), x(f.TimeS+f.DurationS)
		low, high := y((f.FreqHz-f.BandwidthHz/2)/1e6), y((f.FreqHz+f.BandwidthHz/2)/1e6)
		style.Color = verdictColors[f.CRC]
		outline := []vg.Point{{X: left, Y: low}, {X: right, Y: low}, {X: right, Y: high}, {X: left, Y: high}, {X: left, Y: low}}
		c.StrokeLines(draw.LineStyle{Color: style.Color, Width: 0.7}, c.ClipLinesXY(outline)...)

		// Take the longest label that covers no other, or else put the number inside the box.
		labels := []string{fmt.Sprintf("%d: SF%d, %.0f dB, CRC %s", i+1, f.SF, f.SNRdB, f.CRC), fmt.Sprintf("%d: SF%d", i+1, f.SF), fmt.Sprint(i + 1), fmt.Sprint(i + 1)}
		for k, label := range labels {
			size := vg.Point{X: style.Width(label) + 2, Y: style.Height(label)}
			at := vg.Point{X: min(left, c.Max.X-size.X), Y: min(high+1, c.Max.Y-size.Y)}
			if k == len(labels)-1 {
				at = vg.Point{X: at.X + 1, Y: max(low+1, c.Min.Y)}
			}
			place := vg.Rectangle{Min: at, Max: at.Add(size)}
			if (size.X < right-left+30 || len(b) < 8) && !slices.ContainsFunc(taken, func(r vg.Rectangle) bool {
				return r.Min.X < place.Max.X && place.Min.X < r.Max.X && r.Min.Y < place.Max.Y && place.Min.Y < r.Max.Y
			}) {
				c.SetColor(color.RGBA{A: 170})
				c.Fill(place.Path())
				c.FillText(style, at, label)
				taken = append(taken, place)
				break
			}
		}
	}
}
