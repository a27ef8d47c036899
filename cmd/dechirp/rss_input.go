package main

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

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/rss"
)

// rssChannel is the flags that name an 802.15.4 channel.
type rssChannel struct {
	number int
	freqHz float64
}

func (c *rssChannel) register(cmd *cobra.Command) {
	cmd.Flags().IntVar(&c.number, "channel", 0, "802.15.4 channel `N` in the 915 MHz band, 1 to 10")
	addFlag(cmd, &c.freqHz, units.ParseHz, "channel-freq", "HZ", "", "centre of any other channel")
}

func (c *rssChannel) hz(cmd *cobra.Command) (hz float64, given bool, err error) {
	switch byNumber, byFreq := cmd.Flags().Changed("channel"), cmd.Flags().Changed("channel-freq"); {
	case byNumber && byFreq:
		return 0, true, usagef("give --channel or --channel-freq, not both")
	case !byNumber:
		return c.freqHz, byFreq, nil
	}
	if hz, err = rss.ChannelHz(c.number); err != nil {
		err = usage.Mark(err)
	}
	return hz, true, err
}

// rssRegisterModel adds a flag for each part of the model.
func rssRegisterModel(cmd *cobra.Command, m *rss.Model) {
	*m = rss.DefaultModel()
	flags := cmd.Flags()
	addFlag(cmd, &m.RateHz, parse.Rate, "rss-rate", "HZ", "", "readings a second (default: 43.2k, or by a trace's times)")
	addFlag(cmd, &m.WidthHz, units.ParseHz, "width", "HZ", "1.2M", "width of the channel filter")
	addFlag(cmd, &m.AverageS, parse.ShortTimeS, "average", "TIME", "", "time over which a reading is averaged, like 128us (default: since the last)")
	addFlag(cmd, &m.JitterS, parse.ShortTimeS, "jitter", "TIME", "1us", "deviation of a reading's time")
	flags.Float64Var(&m.StepDB, "step", m.StepDB, "step of the readings in `dB`; 0 does not round")
	flags.Float64Var(&m.FloorDBm, "noise-floor", m.FloorDBm, "the radio's own noise in `dBm`")
	flags.Float64Var(&m.NoiseDB, "reading-noise", m.NoiseDB, "deviation of each reading's error in `dB`")
	flags.Float64Var(&m.FullScaleDBm, "full-scale", m.FullScaleDBm, "power of full-scale samples in `dBm`")
	flags.Uint64Var(&m.Seed, "seed", m.Seed, "of the jitter and the errors")
}

// rssInput is a file that holds either a trace or I/Q samples.
type rssInput struct {
	input   inputFlags
	channel rssChannel
	model   rss.Model
}

func (f *rssInput) register(cmd *cobra.Command) {
	f.input.register(cmd)
	f.channel.register(cmd)
	rssRegisterModel(cmd, &f.model)
}

// rssSampleUser does a command's work on samples from anywhere. centerHz is 0 if it is not known.
type rssSampleUser func(source iq.Source, rateHz, centerHz float64) error

// read opens a file, or standard input for "-", and calls the function for what it holds.
func (f *rssInput) read(cmd *cobra.Command, path string, onTable func(table io.Reader, name string) error, onSamples rssSampleUser) error {
	stream, name := cmd.InOrStdin(), "standard input"
	if path != "-" {
		stream, name = nil, path // iq.Open knows names that are no file, and says why others cannot be read
		if file, err := os.Open(path); err == nil {
			defer func() { _ = file.Close() }() // only read from
			if info, err := file.Stat(); err == nil && !info.IsDir() {
				if stream = file; !info.Mode().IsRegular() {
					path = "-" // a pipe cannot be read twice
				}
			}
		}
	}
	if stream != nil && !layout.IsTerminal(stream) && !cmd.Flags().Changed("format") {
		buffered := bufio.NewReader(stream)
		start, _ := buffered.Peek(512) // an error comes again on reading
		if stream = buffered; rssIsTrace(name, start) {
			return onTable(buffered, name)
		}
	}
	cmd.SetIn(stream)
	recording, err := f.input.open(cmd, path)
	if err != nil {
		return err
	}
	defer func() { _ = recording.Close() }() // only read from
	var source iq.Source = recording
	if retunes := recording.Retunes(); len(retunes) > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: the recording retunes at sample %d, and is read only up to there; to read on, give --center\n", retunes[0])
		source = pump.Limit(recording, retunes[0])
	}
	err = onSamples(source, recording.Info().RateHz, recording.Info().CenterHz)
	usage.WriteWarnings(cmd.ErrOrStderr(), recording.Warnings())
	return err
}

// rssIsTrace tells a table from samples, by the file's name or by its first bytes.
func rssIsTrace(name string, start []byte) bool {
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

// tableRateHz is the rate that overrides a table's times, or 0.
func (f *rssInput) tableRateHz(cmd *cobra.Command) float64 {
	if cmd.Flags().Changed("rss-rate") {
		return f.model.RateHz
	}
	return 0
}

func (f *rssInput) readTable(cmd *cobra.Command, table io.Reader, name string) (rss.Trace, error) {
	trace, err := rss.ReadCSV(table, f.tableRateHz(cmd))
	return trace, rssTableEnded(cmd, name, trace.CutLine, err)
}

// rssTableEnded warns of a line that was cut short, and names the table in an error.
func rssTableEnded(cmd *cobra.Command, name string, cutLine int, err error) error {
	if cutLine > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: %s ends in line %d, which is cut short or is no reading; it is left out\n", name, cutLine)
	}
	if err == nil {
		return nil
	}
	if err = fmt.Errorf("%s: %w", name, err); errors.Is(err, rss.ErrUnknownRate) {
		err = usage.Mark(err)
	}
	return err
}

// meter starts the model on a channel that is offsetHz from the samples' centre.
func (f *rssInput) meter(cmd *cobra.Command, source iq.Source, rateHz, offsetHz float64) (*rss.Meter, error) {
	meter, err := rss.NewMeter(f.model, source, rateHz, offsetHz)
	if err != nil {
		return nil, usage.Mark(err)
	}
	if missingHz := math.Abs(offsetHz) + (f.model.WidthHz-rateHz)/2; missingHz > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "The channel runs %s past the band of the samples; that part counts as silent.\n", units.FormatHz(missingHz))
	}
	return meter, nil
}

// usualMeter starts the model on the channel that the flags name. Without them, that is the one at usualHz if
// the samples hold it, and else at their centre.
func (f *rssInput) usualMeter(cmd *cobra.Command, source iq.Source, rateHz, centerHz, usualHz float64) (*rss.Meter, error) {
	channelHz, given, err := f.channel.hz(cmd)
	if err != nil {
		return nil, err
	}
	if !given {
		if channelHz = centerHz; centerHz != 0 && math.Abs(usualHz-centerHz) < (rateHz+f.model.WidthHz)/2 {
			channelHz = usualHz
		}
		fmt.Fprintf(cmd.ErrOrStderr(), "Taking the channel at %s; for another, give --channel or --channel-freq.\n", units.FormatHz(channelHz))
	}
	return f.meter(cmd, source, rateHz, channelHz-centerHz)
}

// trace reads a trace, or makes one from samples.
func (f *rssInput) trace(cmd *cobra.Command, path string, usualHz float64) (trace rss.Trace, err error) {
	err = f.read(cmd, path, func(table io.Reader, name string) (err error) {
		trace, err = f.readTable(cmd, table, name)
		return err
	}, func(source iq.Source, rateHz, centerHz float64) error {
		meter, err := f.usualMeter(cmd, source, rateHz, centerHz, usualHz)
		if err == nil {
			trace, err = meter.Trace()
		}
		return err
	})
	return trace, err
}
