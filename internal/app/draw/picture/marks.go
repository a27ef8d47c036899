package picture

import (
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/dechirp/dechirp/chirp"
)

// mark is a box on the waterfall.
type mark struct {
	timeS, durationS, freqHz, bandwidthHz float64
	color                                 color.Color
	dashes                                []vg.Length
	labels                                []string // the longest first
}

type marks []mark

var verdictColors = map[chirp.CRCStatus]color.Color{
	chirp.CRCOK: color.RGBA{90, 255, 140, 255}, chirp.CRCBad: color.RGBA{255, 110, 110, 255},
	chirp.CRCNone: color.RGBA{110, 210, 255, 255}, chirp.CRCUnread: color.White,
}

func newMarks(frames []chirp.Frame, preambles []chirp.Preamble) (all marks) {
	for i, f := range frames {
		labels := []string{fmt.Sprintf("%d: SF%d, %.0f dB, CRC %s", i+1, f.SF, f.SNRdB, f.CRC), fmt.Sprintf("%d: SF%d", i+1, f.SF), fmt.Sprint(i + 1)}
		all = append(all, mark{f.TimeS, f.DurationS, f.FreqHz, f.BandwidthHz, verdictColors[f.CRC], nil, labels})
	}
	for _, p := range preambles {
		labels := []string{fmt.Sprintf("SF%d, no header", p.SF), "no header", "?"}
		all = append(all, mark{p.TimeS, p.DurationS, p.FreqHz, p.BandwidthHz, verdictColors[chirp.CRCUnread], []vg.Length{3, 2}, labels})
	}
	return all
}

func (all marks) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	var shown marks
	var boxes []vg.Rectangle
	for _, m := range all {
		box := vg.Rectangle{
			Min: vg.Point{X: max(c.Min.X, x(m.timeS)), Y: max(c.Min.Y, y((m.freqHz-m.bandwidthHz/2)/1e6))},
			Max: vg.Point{X: min(c.Max.X, x(m.timeS+m.durationS)), Y: min(c.Max.Y, y((m.freqHz+m.bandwidthHz/2)/1e6))},
		}
		if box.Min.X < box.Max.X && box.Min.Y < box.Max.Y {
			shown, boxes = append(shown, m), append(boxes, box)
		}
	}

	// A dark line on each side of the bright one shows on any shade.
	for _, box := range boxes {
		c.SetLineStyle(draw.LineStyle{Color: color.Black, Width: 2.2})
		c.Stroke(box.Path())
	}
	for i, box := range boxes {
		c.SetLineStyle(draw.LineStyle{Color: shown[i].color, Width: 0.9, Dashes: shown[i].dashes})
		c.Stroke(box.Path())
	}

	style := p.X.Tick.Label
	style.Font.Size, style.XAlign, style.YAlign = 8, draw.XLeft, draw.YBottom
	size := func(label string) vg.Point { return vg.Point{X: style.Width(label) + 2, Y: style.Height(label) + 1} }
	for _, l := range placeLabels(shown, boxes, c.Rectangle, size) {
		c.SetColor(color.Black)
		c.Fill(l.Path())
		style.Color = l.color
		c.FillText(style, l.Min.Add(vg.Point{X: 1}), l.text)
	}
}

type label struct {
	vg.Rectangle
	text  string
	color color.Color
}

func near(a, b vg.Rectangle, gap vg.Length) bool {
	return a.Min.X < b.Max.X+gap && b.Min.X < a.Max.X+gap && a.Min.Y < b.Max.Y+gap/4 && b.Min.Y < a.Max.Y+gap/4
}

// placeLabels gives each box the longest label that keeps clear of the other labels and boxes: above it, below it
// or in it. A box with no such room gets none.
func placeLabels(all marks, boxes []vg.Rectangle, canvas vg.Rectangle, size func(string) vg.Point) (labels []label) {
	const gap, mostTried = 3, 2000
	for i, box := range boxes[:min(len(boxes), mostTried)] {
		isClear := func(r vg.Rectangle) bool {
			return r.Min.Y >= canvas.Min.Y && r.Max.Y <= canvas.Max.Y && !slices.ContainsFunc(labels, func(l label) bool { return near(r, l.Rectangle, gap) }) &&
				!slices.ContainsFunc(boxes, func(other vg.Rectangle) bool {
					return other != box && near(r, other, 0) && (!near(box, other, 0) || len(boxes) > fewBoxes)
				})
		}
		var places []label
		for _, text := range all[i].labels {
			s := size(text)
			for _, y := range []vg.Length{box.Max.Y + 1.5, box.Min.Y - s.Y - 1.5, box.Max.Y - s.Y - 1.5} {
				at := vg.Point{X: min(box.Min.X, canvas.Max.X-s.X), Y: y}
				if len(boxes) <= fewBoxes || s.X <= box.Size().X+overhang {
					places = append(places, label{vg.Rectangle{Min: at, Max: at.Add(s)}, text, all[i].color})
				}
			}
		}
		if k := slices.IndexFunc(places, func(l label) bool { return isClear(l.Rectangle) }); k >= 0 {
			labels = append(labels, places[k])
		}
	}
	return labels
}

// Among more than fewBoxes, a label is at most overhang wider than its box, so that it is plain whose it is.
const fewBoxes, overhang = 12, 12
