package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"gonum.org/v1/gonum/floats/scalar"

	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/tuner"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/rss"
)

func init() { commands = append(commands, rssCommand) }

type rssFlags struct {
	rssInput
	drops, asJSON, force bool
	output, plot         string
	radio                rssRadio
	plotFrom, plotSpan   time.Duration
}

func rssCommand() *cobra.Command {
	var f rssFlags
	cmd := &cobra.Command{
		Use:   "rss FILE|RADIO",
		Short: "Show I/Q samples as an 802.15.4 radio's signal strength",
		Long: `Turn I/Q samples into the readings of an 802.15.4 radio's RSS register, as CSV; - is standard input,
and RADIO is as for listen.

With --drops or --plot, it finds the LoRa packets in the readings, and the drop in each data chirp.
FILE may then be a CSV trace from any radio.`,
		Example: `  dechirp rss capture.sigmf-meta --channel 6 > trace.csv
  dechirp rss uplink.cf32 --rate 2M --center 868M --channel-freq 868.7M --plot trace.png -o trace.csv
  dechirp rss trace.csv --drops`,
		Args: oneFile,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	f.register(cmd)
	flags.BoolVar(&f.drops, "drops", false, "print each packet's drop points, and not the readings")
	flags.BoolVar(&f.asJSON, "json", false, "print the drop points as a line of JSON for each packet")
	flags.StringVar(&f.plot, "plot", "", "draw the trace with its drop points in `FILE`: .png, .svg or .pdf")
	flags.DurationVar(&f.plotFrom, "plot-from", 0, "the time at which the plot begins (default: at the first packet)")
	flags.DurationVar(&f.plotSpan, "plot-span", 0, "the time that the plot shows (default: 32 chirps)")
	flags.StringVarP(&f.output, "output", "o", "-", "`FILE` to write; - is standard output")
	flags.BoolVar(&f.force, "force", false, "overwrite existing files")
	f.radio.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		f.drops = f.drops || f.asJSON
		if err := cmp.Or(f.checkPlot(), samplefile.CheckOutput(f.plot, args[0], f.force), samplefile.CheckOutput(f.output, args[0], f.force)); err != nil {
			return err
		}
		onSamples := func(source iq.Source, rateHz, centerHz float64) error {
			return f.showSamples(cmd, source, rateHz, centerHz)
		}
		if name, isRadio := tuner.ParseName(args[0]); isRadio {
			channelHz, given, err := f.channel.hz(cmd)
			if err != nil || !given {
				return cmp.Or(err, errNoRSSChannel)
			}
			return f.radio.listen(cmd, name, &f.rssInput, channelHz, onSamples)
		}
		return f.read(cmd, args[0], func(table io.Reader, name string) error {
			trace, err := f.readTable(cmd, table, name)
			if err != nil {
				return err
			} else if !f.drops && f.plot == "" {
				return usagef("this is a trace already; give --drops or --plot")
			}
			return f.showTrace(cmd, trace)
		}, onSamples)
	})
	return cmd
}

var errNoRSSChannel = usagef("name the 802.15.4 channel with --channel N or --channel-freq HZ")

func (f *rssFlags) showSamples(cmd *cobra.Command, source iq.Source, rateHz, centerHz float64) error {
	channelHz, given, err := f.channel.hz(cmd)
	if err != nil {
		return err
	} else if !given {
		return errNoRSSChannel
	}
	meter, err := f.meter(cmd, source, rateHz, channelHz-centerHz)
	if err != nil {
		return err
	}
	if f.drops {
		trace, err := meter.Trace()
		if err != nil {
			return err
		}
		return f.showTrace(cmd, trace)
	}
	trace, count := rss.Trace{RateHz: f.model.RateHz}, 0
	err = rssWrite(cmd, f.output, f.force, func(w io.Writer) error {
		return meter.WriteCSV(w, func(dBm []float32) {
			if count += len(dBm); f.plot != "" && count <= rss.MaxReadings {
				trace.DBm = append(trace.DBm, dBm...)
			}
		})
	})
	if err != nil {
		return err
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "%d readings in %.2f s, of the channel at %s.\n", count, float64(count)/trace.RateHz, units.FormatHz(channelHz))
	if f.plot == "" {
		return nil
	}
	return f.showTrace(cmd, trace)
}

// showTrace prints and draws the drop points, as the flags ask.
func (f *rssFlags) showTrace(cmd *cobra.Command, trace rss.Trace) error {
	packets := trace.Packets()
	if f.drops {
		err := rssWrite(cmd, f.output, f.force, func(w io.Writer) error { return rssPrintDrops(w, trace.RateHz, packets, f.asJSON) })
		if err != nil {
			return err
		}
	}
	fmt.Fprintf(cmd.ErrOrStderr(), "Found %s.\n", text.Count(len(packets), "packet"))
	if len(packets) == 0 {
		fmt.Fprintln(cmd.ErrOrStderr(), rssNoPackets)
	}
	if f.plot == "" {
		return nil
	}
	return f.draw(cmd, trace, packets)
}

const rssNoPackets = "Chirps show only where the LoRa carrier is on the channel's edge: 600 kHz below its centre, for a filter of 1.2 MHz."

// rssPacket is a packet as a line of JSON. Its keys are promised to users.
type rssPacket struct {
	TimeS         float64   `json:"time_s"`
	DataS         float64   `json:"data_s"`
	ChirpS        float64   `json:"chirp_s"`
	ChirpReadings float64   `json:"chirp_readings"`
	SwingDB       float64   `json:"swing_db"`
	Drops         []float64 `json:"drops"` // in readings, from the start of each chirp
	Confidence    []float64 `json:"confidence"`
}

func rssPrintDrops(w io.Writer, rateHz float64, packets []rss.Packet, asJSON bool) error {
	const row = "%10v  %10v  %9v  %6v  %10v  %v\n"
	for i, p := range packets {
		r := rssPacket{
			TimeS: scalar.Round(p.TimeS, 7), DataS: scalar.Round(p.DataS, 7), ChirpS: scalar.Round(p.ChirpS, 9),
			ChirpReadings: scalar.Round(p.ChirpS*rateHz, 3), SwingDB: scalar.Round(p.SwingDB, 1),
		}
		for _, d := range p.Drops {
			r.Drops, r.Confidence = append(r.Drops, scalar.Round(d.Position*p.ChirpS*rateHz, 2)), append(r.Confidence, scalar.Round(d.Confidence, 3))
		}
		var err error
		if asJSON {
			err = json.NewEncoder(w).Encode(r)
		} else {
			if i == 0 {
				fmt.Fprintf(w, row, "time, s", "chirp, ms", "swing, dB", "chirps", "least sure", "drops, in readings")
			}
			_, err = fmt.Fprintf(w, row, fmt.Sprintf("%.6f", r.TimeS), fmt.Sprintf("%.3f", 1e3*r.ChirpS), math.Round(r.SwingDB), len(r.Drops),
				fmt.Sprintf("%.2f", slices.Min(r.Confidence)), strings.Trim(fmt.Sprintf("%.1f", r.Drops), "[]"))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// rssWrite gives write a new file, or standard output for "-".
func rssWrite(cmd *cobra.Command, path string, force bool, write func(io.Writer) error) error {
	if path == "-" {
		return write(cmd.OutOrStdout())
	}
	file, err := outfile.Create(path, force)
	if err != nil {
		return err
	}
	err = write(file)
	return cmp.Or(err, file.Close())
}
