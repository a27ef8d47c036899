package readings

import (
	"cmp"
	"io"
	"slices"

	"gonum.org/v1/plot/vg"

	"github.com/dechirp/dechirp/internal/app/draw/rssplot"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/rss"
)

func (r *Report) checkPlot() error {
	switch {
	case r.PlotPath != "" && !slices.Contains([]string{"png", "svg", "pdf"}, outfile.Format(r.PlotPath)):
		return usage.Errorf("--plot takes the name of a file that ends in .png, .svg or .pdf")
	case r.PlotSpan < 0:
		return usage.Errorf("--plot-span cannot be negative")
	}
	return nil
}

// draw writes the plot of the span that the flags ask for: by default, the start of the first packet.
func (r *Report) draw(trace rss.Trace, packets []rss.Packet) error {
	fromS, spanS := trace.StartS, float64(len(trace.DBm))/trace.RateHz
	if len(packets) > 0 {
		fromS, spanS = packets[0].TimeS-packets[0].ChirpS, 32*packets[0].ChirpS
	}
	if r.HasPlotFrom {
		fromS = r.PlotFrom.Seconds()
	}
	p, err := rssplot.New(trace, packets, fromS, fromS+cmp.Or(r.PlotSpan.Seconds(), spanS))
	if err != nil {
		return err
	}
	image, err := p.WriterTo(10*vg.Inch, 3.5*vg.Inch, outfile.Format(r.PlotPath))
	if err != nil {
		return err
	}
	return outfile.WriteOrPrint(r.Stdout, r.PlotPath, r.Force, func(w io.Writer) error {
		_, err := image.WriteTo(w)
		return err
	})
}
