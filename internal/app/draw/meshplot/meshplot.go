// Package meshplot draws a mesh's routes and schedule.
package meshplot

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/dechirp/dechirp/internal/app/draw/chart"
	"github.com/dechirp/dechirp/mesh"
)

// maxLabels is the number of nodes past which their names would hide each other.
const maxLabels = 40

var roles = []string{"relay", "hub", "leaf", "spoke"} // in the order of chart.Colors

// Write draws a plan as png, svg or pdf.
func Write(w io.Writer, format string, p *mesh.Plan) error {
	const width, height = 12 * vg.Inch, 5.5 * vg.Inch
	canvas, err := draw.NewFormattedCanvas(width, height, format)
	if err != nil {
		return err
	}
	whole := draw.Crop(draw.New(canvas), 6, -6, 6, -6)
	left := draw.Crop(whole, 0, -width*0.58, 0, 0)
	networkPlot(p, left).Draw(left)
	schedulePlot(p).Draw(draw.Crop(whole, width*0.43, 0, 0, 0))
	_, err = canvas.WriteTo(w)
	return err
}

// painter draws freely in a plot's coordinates.
type painter func(c draw.Canvas, at func(x, y float64) vg.Point)

func (paint painter) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	paint(c, func(x, y float64) vg.Point { return vg.Point{X: toX(x), Y: toY(y)} })
}

// swatch is a colour in a legend.
type swatch struct{ color.Color }

func (s swatch) Thumbnail(c *draw.Canvas) {
	c.DrawGlyph(draw.GlyphStyle{Color: s.Color, Radius: 4, Shape: draw.CircleGlyph{}}, c.Center())
}

// Positions is nil unless every node has one.
func Positions(p *mesh.Plan) map[string]mesh.Position {
	places := map[string]mesh.Position{}
	for _, n := range p.Network.Nodes {
		if n.Position != nil {
			places[n.ID] = *n.Position
		}
	}
	if len(places) < len(p.Nodes) {
		return nil
	}
	return places
}

// tree orders the nodes branch by branch, and lays them out with the hops along x.
func tree(p *mesh.Plan) (order []string, places map[string]mesh.Position) {
	children, leaves := map[string][]mesh.NodePlan{}, 0.0
	for _, n := range p.Nodes {
		children[n.Parent] = append(children[n.Parent], n)
	}
	places = map[string]mesh.Position{}
	var visit func(n mesh.NodePlan)
	visit = func(n mesh.NodePlan) {
		first, x := leaves, float64(n.Hops)
		if order = append(order, n.ID); children[n.ID] == nil {
			leaves++
		}
		for _, child := range children[n.ID] {
			visit(child)
		}
		if n.Radio == nil {
			x += 0.4
		}
		places[n.ID] = mesh.Position{XM: x, YM: -(first + leaves - 1) / 2}
	}
	visit(children[""][0])
	return order, places
}

func networkPlot(p *mesh.Plan, area draw.Canvas) *plot.Plot {
	panel, places, toScale := chart.New("Routes", "east (m)", "north (m)"), Positions(p), true
	if places == nil {
		_, places = tree(p)
		panel, toScale = chart.New("Routes", "hops", ""), false
		panel.HideY()
	}
	gateway := p.Network.Gateway
	x, y := &panel.X, &panel.Y
	for _, n := range p.Nodes {
		for _, at := range []mesh.Position{places[n.ID], *cmp.Or(gateway, new(places[n.ID]))} {
			x.Min, x.Max, y.Min, y.Max = min(x.Min, at.XM), max(x.Max, at.XM), min(y.Min, at.YM), max(y.Max, at.YM)
		}
	}
	spanX, spanY := 1.2*max(x.Max-x.Min, 1), 1.2*max(y.Max-y.Min, 1)
	if size := panel.DataCanvas(area).Size(); toScale {
		aspect := float64(size.X / size.Y)
		spanX, spanY = max(spanX, spanY*aspect), max(spanY, spanX/aspect)
	}
	x.Min, x.Max, y.Min, y.Max = (x.Min+x.Max-spanX)/2, (x.Min+x.Max+spanX)/2, (y.Min+y.Max-spanY)/2, (y.Min+y.Max+spanY)/2

	panel.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		point := func(place mesh.Position) vg.Point { return at(place.XM, place.YM) }
		line := func(a, b mesh.Position, gray uint8, dashes ...vg.Length) {
			c.StrokeLines(draw.LineStyle{Color: color.Gray{Y: gray}, Width: 1, Dashes: dashes}, []vg.Point{point(a), point(b)})
		}
		small := len(p.Nodes) <= maxLabels
		mark := func(place mesh.Position, name string, shade color.Color) {
			glyph := draw.GlyphStyle{Color: shade, Radius: 2, Shape: draw.CircleGlyph{}}
			if small {
				glyph.Radius = 4
				c.FillText(panel.Legend.TextStyle, point(place).Add(vg.Point{X: 6, Y: 3}), name)
			}
			c.DrawGlyph(glyph, point(place))
		}
		for _, l := range p.Network.Links {
			if small {
				line(places[l.From], places[l.To], 190, 1, 3)
			}
		}
		if gateway != nil {
			line(*gateway, places[p.Hub], 110, 4, 3)
			mark(*gateway, "gateway", color.Black)
		}
		for _, n := range p.Nodes {
			line(places[n.ID], places[cmp.Or(n.Parent, n.ID)], 110)
		}
		for _, n := range p.Nodes {
			name := n.ID
			if n.Radio == nil && toScale { // under its head's name
				name = strings.Repeat(" ", 2*len(n.Parent)+2) + "+ " + name
			}
			mark(places[n.ID], name, chart.Colors[slices.Index(roles, n.Role)])
		}
	}))
	for i, role := range roles {
		if slices.ContainsFunc(p.Nodes, func(n mesh.NodePlan) bool { return n.Role == role }) {
			panel.Legend.Add(role, swatch{chart.Colors[i]})
		}
	}
	panel.Legend.Top, panel.Legend.Left = true, !toScale
	return panel
}

func schedulePlot(p *mesh.Plan) *plot.Plot {
	panel := chart.New(fmt.Sprintf("Schedule: %d slots, lower bound %d", len(p.Slots), p.LowerBound), "time in the cycle (s)", "node")
	order, _ := tree(p)
	rows, ticks := map[string]float64{}, plot.ConstantTicks{}
	for i, id := range order {
		if rows[id] = -float64(i); i%(1+len(order)/maxLabels) == 0 {
			ticks = append(ticks, plot.Tick{Value: rows[id], Label: id})
		}
	}
	panel.X.Min, panel.X.Max, panel.Y.Min, panel.Y.Max, panel.Y.Tick.Marker = 0, p.ActiveS, 0.5-float64(len(order)), 0.5, ticks
	const sends, uplink, beacon, receives = 0, 1, 2, 5
	panel.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		drawn := map[[3]int]bool{} // a large schedule has many slots to a point
		box := func(id string, span mesh.Span, shade int) {
			low, high := at(span.StartS, rows[id]-0.4), at(span.StartS+0.92*span.LengthS, rows[id]+0.4)
			high.X, high.Y = max(high.X, low.X+0.7), max(high.Y, low.Y+0.7)
			if spot := [3]int{int(2 * low.X), int(2 * low.Y), shade}; !drawn[spot] {
				drawn[spot] = true
				c.FillPolygon(chart.Colors[shade], []vg.Point{low, {X: high.X, Y: low.Y}, high, {X: low.X, Y: high.Y}})
			}
		}
		for i, hops := range p.Slots {
			for _, hop := range hops {
				box(hop.To, p.SlotTimes[i], receives)
				box(hop.From, p.SlotTimes[i], sends)
			}
		}
		for _, span := range p.Uplink {
			box(p.Hub, span, uplink)
		}
		beacons := slices.DeleteFunc(slices.Clone(p.Nodes), func(n mesh.NodePlan) bool { return n.BeaconS == nil })
		for _, n := range beacons {
			if slots := slices.Concat(p.SlotTimes[:min(1, len(p.SlotTimes))], p.Uplink[:min(1, len(p.Uplink))]); len(slots) > 0 {
				box(n.ID, mesh.Span{StartS: *n.BeaconS, LengthS: slots[0].StartS / float64(len(beacons))}, beacon)
			}
		}
	}))
	for shade, name := range []string{beacon: "beacon", sends: "sends", receives: "receives", uplink: "uplink"} {
		if name != "" {
			panel.Legend.Add(name, swatch{chart.Colors[shade]})
		}
	}
	return panel
}
