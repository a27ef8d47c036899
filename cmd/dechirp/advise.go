package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/advice/daremodel"
	"github.com/dechirp/dechirp/internal/app/advice/linkmodel"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/linefilter"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/recovery/dare"
)

type linkAdvice = linkmodel.Advice

type adviseFlags struct {
	daremodel.Goal
	column, deviceColumn string
	json                 bool
}

func init() { commands = append(commands, adviseCommand) }

func adviseCommand() *cobra.Command {
	var f adviseFlags
	cmd := &cobra.Command{
		Use:   "advise [FILE]",
		Short: "Choose a code from the counters and the SNRs of frames that were received",
		Long: `Read the frame counters that arrived from a device, replay its losses with every DaRe setting,
and name the cheapest that reaches the target: the least airtime, then the smallest window.
The counters are a list, a CSV file, or JSON Lines from decode, recover or a network server, in their order of arrival.

From the SNRs in the JSON of decode or listen, also choose ECRLoRa's M and R, and ReDCoS's T. That needs no counters.`,
		Example: "  dechirp advise counters.txt --target 99.5%\n  dechirp decode site.cu8 --json | dechirp advise --unit-bytes 16",
		Args:    cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addFlag(cmd, &f.Target, parse.Target, "target", "SHARE", "99%", "share of the data that must arrive, like 99% or 0.99")
	flags.IntVar(&f.UnitBytes, "unit-bytes", 10, "`N` bytes of data in a frame")
	addFlag(cmd, &f.SF, parse.SF, "sf", "N", "7", "spreading factor, for airtime and energy", parse.SFChoices...)
	flags.BoolVar(&f.Fragments, "fragments", false, "also try rates above 1/2, which the authors' encoder lacks")
	flags.StringVar(&f.column, "column", "", "`NAME` or number of the CSV column with the counters")
	flags.StringVar(&f.deviceColumn, "device-column", "", "`NAME` or number of the one that tells devices apart (default: find it)")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		if f.UnitBytes < 1 || f.UnitBytes > coding.MaxLength {
			return usagef("--unit-bytes: %w", f.checkDaReFits())
		}
		in, err := linefilter.Open(args, cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		defer in.Close()
		return errors.Join(f.advise(cmd, in), in.SkippedError())
	})
	return cmd
}

func (f adviseFlags) checkDaReFits() error {
	_, err := dare.Params{}.FrameBytes(f.UnitBytes)
	return err
}

func (f adviseFlags) advise(cmd *cobra.Command, in *linefilter.Input) error {
	var advice struct {
		*daremodel.Advice
		linkAdvice
	}
	snrs, linkSF := linkmodel.SNRs{}, 0
	if cmd.Flags().Changed("sf") {
		linkSF = f.SF
	}
	trace, err := readAdviseTrace(in, f.column, f.deviceColumn, snrs)
	if tooLong := f.checkDaReFits(); tooLong != nil && len(snrs) == 0 {
		return usagef("--unit-bytes: %w", tooLong)
	} else if err == nil && tooLong == nil {
		a, adviseErr := daremodel.Advise(f.Goal, trace)
		advice.Advice, err = &a, adviseErr
	}
	if err != nil && (!errors.Is(err, errNoCounters) || len(snrs) == 0) {
		return err
	}
	advice.linkAdvice = linkmodel.Advise(snrs, linkSF, f.UnitBytes)

	out := cmd.OutOrStdout()
	if f.json {
		return json.NewEncoder(out).Encode(advice)
	}
	var parts []string
	columns := layout.Columns(out)
	if advice.Advice != nil {
		parts = append(parts, f.describe(*advice.Advice)+f.tabulate(*advice.Advice, columns > 0))
	}
	if advice.Link != nil {
		parts = append(parts, f.describeLink(advice.linkAdvice))
	}
	_, err = io.WriteString(out, layout.Tables(strings.Join(parts, "\n"), columns))
	return err
}

func (f adviseFlags) describe(a daremodel.Advice) string {
	var b strings.Builder
	switch {
	case !a.Reached:
		fmt.Fprintf(&b, "No setting reaches %.6g%%. The closest is %s, which delivers %.2f%%.\n", 100*a.Target, a.Codec, 100*a.Recovery)
	case a.Window == 0:
		fmt.Fprintf(&b, "No code is needed: %.2f%% of the data arrives, for a target of %.6g%%.\n", 100*a.Recovery, 100*a.Target)
	default:
		fmt.Fprintf(&b, "Use --codec %s: rate %s, window %d delivers %.2f%% of the data, for a target of %.6g%%.\n",
			a.Codec, a.Rate, a.Window, 100*a.Recovery, 100*a.Target)
	}
	fmt.Fprintf(&b, "%d of %s arrived (%.1f%% lost), in %s.", a.Received, text.Count(int(a.Sent), "frame"), 100*a.Loss, text.Count(a.Sessions, "session"))
	if a.Hurst != nil {
		fmt.Fprintf(&b, " Hurst exponent %.2f: %s.", *a.Hurst, map[bool]string{true: "bursty", false: "not bursty"}[*a.Hurst > daremodel.BurstyHurst])
	}
	if a.BeyondReach > 0 {
		fmt.Fprintf(&b, "\n%.1f%% of the frames fell in outages too long for any window.", 100*float64(a.BeyondReach)/float64(a.Sent))
	}
	if a.Target < 1 && float64(a.Sent)*(1-a.Target) < 10 {
		fmt.Fprintf(&b, "\nThat is few frames for this target; about %.0f would give firm advice.", 10/(1-a.Target))
	}
	if a.Window > 0 {
		fmt.Fprintf(&b, "\nRecovered data comes %.1f frames late on average.", a.DelayFrames)
	}
	if a.TooLong > 0 {
		fmt.Fprintf(&b, "\nLeft out: %s whose payload is over the %d bytes that LoRaWAN allows at SF%d in Europe.", text.Count(a.TooLong, "rate"), a.MaxPayloadBytes, f.SF)
	}
	if a.PayloadBytes > daremodel.MaxPayloadBytesUS(f.SF) && f.SF <= 10 {
		fmt.Fprintf(&b, "\nUS915 allows only %d bytes at SF%d, and this payload has %d.", daremodel.MaxPayloadBytesUS(f.SF), f.SF, a.PayloadBytes)
	}
	return b.String()
}

// tabulate lines its cells up itself, unless they are to be fitted to a window.
func (f adviseFlags) tabulate(a daremodel.Advice, fitted bool) string {
	var b strings.Builder
	cell := func(width int, format string, value any) {
		if fitted {
			fmt.Fprintf(&b, "\t"+format, value)
		} else {
			fmt.Fprintf(&b, " %*s", width, fmt.Sprintf(format, value))
		}
	}
	fmt.Fprintf(&b, "\n\nData delivered, by window; cost of a LoRaWAN frame with %s of data at SF%d:\nRATE", text.Count(f.UnitBytes, "byte"), f.SF)
	cell(11, "%s", "AIRTIME ms")
	cell(10, "%s", "ENERGY mJ")
	for _, window := range daremodel.Windows {
		cell(7, "%d", window)
	}
	for _, o := range a.Options {
		if o.Window <= 1 {
			fmt.Fprintf(&b, "\n%-4s", o.Rate)
			cell(11, "%.1f", 1e3*o.AirtimeS)
			cell(10, "%.2f", 1e3*o.EnergyJ)
		}
		cell(7, "%.2f%%", 100*o.Recovery)
	}
	return b.String() + "\n"
}
