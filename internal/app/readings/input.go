// Package readings gets an 802.15.4 radio's signal strength from a table, a recording or a radio, and shows the drops in it.
package readings

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/rss"
)

// Input reads a file that holds either a trace or I/Q samples.
type Input struct {
	// Options override what samples say of themselves. With a format, the file is taken for samples.
	Options iq.Options
	Channel Channel
	Model   rss.Model
	// RateIsGiven has the model's rate override a table's times.
	RateIsGiven bool

	Stdin io.Reader
	Log   io.Writer
}

// SampleUser does a command's work on samples from anywhere. centerHz is 0 if it is not known.
type SampleUser func(source iq.Source, rateHz, centerHz float64) error

// Read opens a file, or standard input for "-", and calls the function for what it holds.
func (in *Input) Read(path string, onTable func(table io.Reader, name string) error, onSamples SampleUser) error {
	stream, name := in.Stdin, "standard input"
	if path != "-" {
		stream, name = nil, path // iq.Open knows names that are no file, and says why others cannot be read
		if file, err := os.Open(path); err == nil {
			defer func() { _ = file.Close() }() // only read from
			if info, err := file.Stat(); err == nil && !info.IsDir() {
				stream = file
				if !info.Mode().IsRegular() {
					path = "-" // a pipe cannot be read twice
				}
			}
		}
	}
	if stream != nil && !layout.IsTerminal(stream) && in.Options.Format == "" {
		buffered := bufio.NewReader(stream)
		start, _ := buffered.Peek(512) // an error comes again on reading
		stream = buffered
		if isTrace(name, start) {
			return onTable(buffered, name)
		}
	}

	recording, err := samplefile.Open(path, stream, in.Options)
	if err != nil {
		return err
	}
	defer func() { _ = recording.Close() }() // only read from
	var source iq.Source = recording
	if retunes := recording.Retunes(); len(retunes) > 0 {
		fmt.Fprintf(in.Log, "warning: the recording retunes at sample %d, and is read only up to there; to read on, give --center\n", retunes[0])
		source = pump.Limit(recording, retunes[0])
	}
	err = onSamples(source, recording.Info().RateHz, recording.Info().CenterHz)
	usage.WriteWarnings(in.Log, recording.Warnings())
	return err
}

// isTrace tells a table from samples, by the file's name or by its first bytes.
func isTrace(name string, start []byte) bool {
	switch extension := strings.ToLower(filepath.Ext(name)); {
	case extension == ".csv" || extension == ".tsv":
		return true
	case strings.HasPrefix(extension, ".sigmf"):
		return false
	}
	decoded, _ := io.ReadAll(text.NewReader(bytes.NewReader(start))) // a character may be cut short
	runes, odd := []rune(string(decoded)), 0
	for _, r := range runes {
		if r == unicode.ReplacementChar || !unicode.IsGraphic(r) && !unicode.IsSpace(r) {
			odd++
		}
	}
	return 20*odd < len(runes) && slices.ContainsFunc(runes, func(r rune) bool { return r == '\n' || r == '\r' })
}

// TableRateHz is the rate that overrides a table's times, or 0.
func (in *Input) TableRateHz() float64 {
	if in.RateIsGiven {
		return in.Model.RateHz
	}
	return 0
}

func (in *Input) readTable(table io.Reader, name string) (rss.Trace, error) {
	trace, err := rss.ReadCSV(table, in.TableRateHz())
	return trace, in.TableEnded(name, trace.CutLine, err)
}

// TableEnded warns of a line that was cut short, and names the table in an error.
func (in *Input) TableEnded(name string, cutLine int, err error) error {
	if cutLine > 0 {
		fmt.Fprintf(in.Log, "warning: %s ends in line %d, which is cut short or is no reading; it is left out\n", name, cutLine)
	}
	if err == nil {
		return nil
	}
	err = fmt.Errorf("%s: %w", name, err)
	if errors.Is(err, rss.ErrUnknownRate) {
		err = usage.Mark(err)
	}
	return err
}

// meter starts the model on a channel that is offsetHz from the samples' centre.
func (in *Input) meter(source iq.Source, rateHz, offsetHz float64) (*rss.Meter, error) {
	meter, err := rss.NewMeter(in.Model, source, rateHz, offsetHz)
	if err != nil {
		return nil, usage.Mark(err)
	}
	if missingHz := math.Abs(offsetHz) + (in.Model.WidthHz-rateHz)/2; missingHz > 0 {
		fmt.Fprintf(in.Log, "The channel runs %s past the band of the samples; that part counts as silent.\n", units.FormatHz(missingHz))
	}
	return meter, nil
}

// UsualMeter starts the model on the channel that the flags name. Without them, that is the one at usualHz if
// the samples hold it, and else at their centre.
func (in *Input) UsualMeter(source iq.Source, rateHz, centerHz, usualHz float64) (*rss.Meter, error) {
	channelHz, given, err := in.Channel.Hz()
	if err != nil {
		return nil, err
	}
	if !given {
		channelHz = centerHz
		if centerHz != 0 && math.Abs(usualHz-centerHz) < (rateHz+in.Model.WidthHz)/2 {
			channelHz = usualHz
		}
		fmt.Fprintf(in.Log, "Taking the channel at %s; for another, give --channel or --channel-freq.\n", units.FormatHz(channelHz))
	}
	return in.meter(source, rateHz, channelHz-centerHz)
}

// Trace reads a trace, or makes one from samples.
func (in *Input) Trace(path string, usualHz float64) (trace rss.Trace, err error) {
	err = in.Read(path, func(table io.Reader, name string) (err error) {
		trace, err = in.readTable(table, name)
		return err
	}, func(source iq.Source, rateHz, centerHz float64) error {
		meter, err := in.UsualMeter(source, rateHz, centerHz, usualHz)
		if err == nil {
			trace, err = meter.Trace()
		}
		return err
	})
	return trace, err
}
