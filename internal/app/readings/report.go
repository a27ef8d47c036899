package readings

import (
	"cmp"
	"fmt"
	"io"
	"time"

	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/rss"
)

// Report prints readings, or the drops in them, and draws those.
type Report struct {
	*Input
	// Drops prints those in place of the readings, as a table or as JSON.
	Drops, JSON bool
	// OutputPath is "-" for Stdout. With no PlotPath nothing is drawn.
	OutputPath, PlotPath string
	Force                bool
	Stdout               io.Writer
	// The plot begins at the first packet unless HasPlotFrom, and a PlotSpan of 0 shows its first chirps.
	PlotFrom, PlotSpan time.Duration
	HasPlotFrom        bool
}

// Check refuses outputs that cannot be written, before any work is done.
func (r *Report) Check(inputPath string) error {
	return cmp.Or(r.checkPlot(), samplefile.CheckOutput(r.PlotPath, inputPath, r.Force), samplefile.CheckOutput(r.OutputPath, inputPath, r.Force))
}

// ShowTable reports on a trace.
func (r *Report) ShowTable(table io.Reader, name string) error {
	trace, err := r.readTable(table, name)
	if err != nil {
		return err
	}
	if !r.Drops && r.PlotPath == "" {
		return usage.Errorf("this is a trace already; give --drops or --plot")
	}
	return r.showTrace(trace)
}

// ShowSamples reports on the channel in some samples.
func (r *Report) ShowSamples(source iq.Source, rateHz, centerHz float64) error {
	channelHz, given, err := r.Channel.Hz()
	if err != nil {
		return err
	} else if !given {
		return ErrNoChannel
	}
	meter, err := r.meter(source, rateHz, channelHz-centerHz)
	if err != nil {
		return err
	}
	if r.Drops {
		trace, err := meter.Trace()
		if err != nil {
			return err
		}
		return r.showTrace(trace)
	}
	trace, count := rss.Trace{RateHz: r.Model.RateHz}, 0
	err = outfile.WriteOrPrint(r.Stdout, r.OutputPath, r.Force, func(w io.Writer) error {
		return meter.WriteCSV(w, func(dBm []float32) {
			count += len(dBm)
			if r.PlotPath != "" && count <= rss.MaxReadings {
				trace.DBm = append(trace.DBm, dBm...)
			}
		})
	})
	if err != nil {
		return err
	}
	fmt.Fprintf(r.Log, "%d readings in %.2f s, of the channel at %s.\n", count, float64(count)/trace.RateHz, units.FormatHz(channelHz))
	if r.PlotPath == "" {
		return nil
	}
	return r.showTrace(trace)
}

// showTrace prints and draws the drop points, as the flags ask.
func (r *Report) showTrace(trace rss.Trace) error {
	packets := trace.Packets()
	if r.Drops {
		err := outfile.WriteOrPrint(r.Stdout, r.OutputPath, r.Force, func(w io.Writer) error { return printDrops(w, trace.RateHz, packets, r.JSON) })
		if err != nil {
			return err
		}
	}
	fmt.Fprintf(r.Log, "Found %s.\n", text.Count(len(packets), "packet"))
	if len(packets) == 0 {
		fmt.Fprintln(r.Log, WhereChirpsShow)
	}
	if r.PlotPath == "" {
		return nil
	}
	return r.draw(trace, packets)
}
