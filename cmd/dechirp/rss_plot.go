package main

import (
	"cmp"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"gonum.org/v1/plot/vg"

	"github.com/dechirp/dechirp/internal/app/draw/rssplot"
	"github.com/dechirp/dechirp/rss"
)

func (f *rssFlags) plotFormat() string {
	return strings.ToLower(strings.TrimPrefix(filepath.Ext(f.plot), "."))
}

func (f *rssFlags) checkPlot() error {
	switch {
	case f.plot != "" && !slices.Contains([]string{"png", "svg", "pdf"}, f.plotFormat()):
		return usagef("--plot takes the name of a file that ends in .png, .svg or .pdf")
	case f.plotSpan < 0:
		return usagef("--plot-span cannot be negative")
	}
	return nil
}

// draw writes the plot of the span that the flags ask for: by default, the start of the first packet.
func (f *rssFlags) draw(cmd *cobra.Command, trace rss.Trace, packets []rss.Packet) error {
	fromS, spanS := trace.StartS, float64(len(trace.DBm))/trace.RateHz
	if len(packets) > 0 {
		fromS, spanS = packets[0].TimeS-packets[0].ChirpS, 32*packets[0].ChirpS
	}
	if cmd.Flags().Changed("plot-from") {
		fromS = f.plotFrom.Seconds()
	}
	p, err := rssplot.New(trace, packets, fromS, fromS+cmp.Or(f.plotSpan.Seconds(), spanS))
	if err != nil {
		return err
	}
	image, err := p.WriterTo(10*vg.Inch, 3.5*vg.Inch, f.plotFormat())
	if err != nil {
		return err
	}
	return rssWrite(cmd, f.plot, f.force, func(w io.Writer) error {
		_, err := image.WriteTo(w)
		return err
	})
}
