// Package chart draws curves in the project's one style.
package chart

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Colors stay apart for readers with colour blindness (Okabe and Ito).
var Colors = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {90, 90, 90, 255},
}

// Curve is a line through points. One with no name is left out of the legend.
type Curve struct {
	Name   string
	X, Y   []float64
	Color  int // in Colors
	Dashed bool
}

// Add appends a point.
func (c *Curve) Add(x, y float64) { c.X, c.Y = append(c.X, x), append(c.Y, y) }

// New returns an empty plot.
func New(title, xLabel, yLabel string) *plot.Plot {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, xLabel, yLabel
	for _, f := range []*font.Font{
		&p.Title.TextStyle.Font, &p.X.Label.TextStyle.Font, &p.Y.Label.TextStyle.Font,
		&p.X.Tick.Label.Font, &p.Y.Tick.Label.Font, &p.Legend.TextStyle.Font,
	} {
		f.Variant = "Sans"
	}
	p.Title.Padding, p.Legend.TextStyle.Font.Size = 6, 9
	return p
}

// Lines returns a plot of curves, on a grid.
func Lines(title, xLabel, yLabel string, curves ...Curve) (*plot.Plot, error) {
	p, grid := New(title, xLabel, yLabel), plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = color.Gray{Y: 225}, color.Gray{Y: 225}
	p.Add(grid)
	for _, c := range curves {
		xys := make(plotter.XYs, len(c.X))
		for i := range xys {
			xys[i] = plotter.XY{X: c.X[i], Y: c.Y[i]}
		}
		line, points, err := plotter.NewLinePoints(xys)
		if err != nil {
			return nil, err
		}
		line.Color, line.Width = Colors[c.Color%len(Colors)], 1.3
		points.Color, points.Shape, points.Radius = line.Color, draw.CircleGlyph{}, 1.6
		if c.Dashed {
			line.Dashes = []vg.Length{4, 2}
		}
		if p.Add(line, points); c.Name != "" {
			p.Legend.Add(c.Name, line)
		}
	}
	return p, nil
}
