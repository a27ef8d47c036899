package picture

import (
	"fmt"
	"image/color"
	"io"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

const width, firstHeight, otherHeight = 11 * vg.Inch, 5 * vg.Inch, 1.25 * vg.Inch

func heightOf(plots []*plot.Plot) vg.Length { return firstHeight + otherHeight*vg.Length(len(plots)-1) }

// WritePNG stacks plots, the first four times as tall as any other, with their axes in line.
func WritePNG(w io.Writer, plots ...*plot.Plot) error {
	return write(w, vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, heightOf(plots)), vgimg.UseDPI(130))}, plots)
}

// WriteSVG does the same, with the lines and the text as vectors.
func WriteSVG(w io.Writer, plots ...*plot.Plot) error {
	return write(w, vgsvg.New(width, heightOf(plots)), plots)
}

func write(w io.Writer, canvas vg.CanvasWriterTo, plots []*plot.Plot) error {
	const margin = 8
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	page := draw.Crop(whole, margin, -margin, 0, 0)
	var axisX vg.Length
	for _, p := range plots {
		axisX = max(axisX, p.DataCanvas(page).Min.X)
	}
	top, height := page.Max.Y, firstHeight
	for _, p := range plots {
		area := page
		area.Min.X, area.Min.Y, area.Max.Y = area.Min.X+axisX-p.DataCanvas(page).Min.X, top-height+margin/2, top-margin/2
		p.Draw(area)
		top, height = top-height, otherHeight
	}
	if _, err := canvas.WriteTo(w); err != nil {
		return fmt.Errorf("cannot write the picture: %w", err)
	}
	return nil
}
