package picture

import (
	"image"
	"image/color"
	"math"
	"slices"

	xdraw "golang.org/x/image/draw"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/draw/chart"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/stream/retune"
	"github.com/dechirp/dechirp/iq"
)

// Dechirp returns the power at each value of each data symbol of a frame. The source starts with the
// recording, in which the frame starts at the given sample.
func Dechirp(source iq.Source, band retune.Band, f chirp.Frame, sample float64) [][]float32 {
	n, count := 1<<f.SF, len(f.ErrorMap.Symbols)
	// The frame's length in time and in chips gives the sender's clock.
	chipRateHz := (math.Round(4*f.DurationS*f.BandwidthHz/float64(n))*float64(n)/4 - 1) / f.DurationS
	if math.Abs(chipRateHz/f.BandwidthHz-1) > 100e-6 {
		chipRateHz = f.BandwidthHz
	}
	first := sample + (f.DurationS-float64(count*n)/chipRateHz)*band.RateHz
	chips := retune.New(source, band, retune.Band{RateHz: chipRateHz, CenterHz: f.FreqHz}, max(0, first))
	columns, symbol, x, scratch := make([][]float32, count), make([]complex64, n), kernel.NewVec(n), kernel.NewVec(n)
	for i := range columns {
		clear(symbol)
		for filled, err := 0, error(nil); filled < n && err == nil; { // the recording has been read once already
			var got int
			got, err = chips.Read(symbol[filled:])
			filled += got
		}
		for k, z := range symbol {
			if f.Inverted {
				z = complex(real(z), -imag(z))
			}
			x.Set(k, z*complex64(kernel.Phasor(float64(k)/float64(n)-waveform.Phase(float64(k), n)))) // a symbol is its shift plus one
		}
		spectrum, _ := kernel.PlanFFT(n).Forward(x, scratch)
		columns[i] = make([]float32, n)
		kernel.Power(columns[i], spectrum)
	}
	return columns
}

// Frame draws a frame's dechirped spectra with its first choices ringed, and its error map.
func Frame(title string, f chirp.Frame, spectra [][]float32) []*plot.Plot {
	const maxRows = 128
	n := 1 << f.SF
	for i, column := range spectra {
		var rows []float32
		for bins := range slices.Chunk(column, max(1, n/maxRows)) {
			rows = append(rows, slices.Max(bins))
		}
		spectra[i] = rows
	}
	small, _ := heat(spectra, 0.6)
	sharp := image.NewRGBA(image.Rect(0, 0, max(1, 2400/len(spectra))*len(spectra), 1024))
	xdraw.NearestNeighbor.Scale(sharp, sharp.Bounds(), small, small.Bounds(), xdraw.Src, nil)

	var choices plotter.XYs
	var doubts []float64
	for i, s := range f.ErrorMap.Symbols {
		choices, doubts = append(choices, plotter.XY{X: float64(i), Y: float64(s.Candidates[0].Value)}), append(doubts, s.PError())
	}
	top := chart.New(title, "", "Symbol value")
	top.Add(plotter.NewImage(sharp, -0.5, -0.5, float64(len(spectra))-0.5, float64(n)-0.5), rings(choices))
	return []*plot.Plot{top, bars("Symbol", doubts), bars("Payload byte, after decoding", f.ErrorMap.BytePError)}
}

type rings plotter.XYs

func (r rings) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for _, at := range r {
		c.DrawGlyph(draw.GlyphStyle{Color: color.RGBA{90, 255, 140, 255}, Radius: min(5, max(2, (x(1)-x(0))/2)), Shape: draw.RingGlyph{}}, vg.Point{X: x(at.X), Y: y(at.Y)})
	}
}

func bars(xLabel string, probabilities []float64) *plot.Plot {
	p, h := chart.New("", xLabel, "P(wrong)"), &plotter.Histogram{FillColor: chart.Colors[1], LineStyle: draw.LineStyle{Color: color.Transparent}}
	for i, probability := range probabilities {
		h.Bins = append(h.Bins, plotter.HistogramBin{Min: float64(i) - 0.4, Max: float64(i) + 0.4, Weight: probability})
	}
	p.Add(h)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = -0.5, float64(max(1, len(probabilities)))-0.5, 0, 1
	return p
}
