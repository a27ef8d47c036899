package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/recovery/daremodel"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/recovery/dare"
)

type adviseFlags struct {
	target          float64
	unitBytes, sf   int
	column          string
	fragments, json bool
}

// adviseOption is a setting and what it would have done. Its keys, and those of advice, are promised to users.
type adviseOption struct {
	Codec        string  `json:"codec"`
	Rate         string  `json:"rate"`
	Window       int     `json:"window"`
	Recovery     float64 `json:"recovery"`
	DelayFrames  float64 `json:"delay_frames"`
	PayloadBytes int     `json:"payload_bytes"`
	AirtimeS     float64 `json:"airtime_s"`
	EnergyJ      float64 `json:"energy_j"`
}

// advice holds the cheapest option that reaches the target, or else the one that comes closest.
type advice struct {
	adviseOption
	Target      float64        `json:"target"`
	Reached     bool           `json:"reached"`
	Sent        int64          `json:"frames_sent"`
	Received    int64          `json:"frames_received"`
	BeyondReach int64          `json:"frames_beyond_reach"`
	Loss        float64        `json:"loss"`
	Sessions    int            `json:"sessions"`
	Hurst       *float64       `json:"hurst"`
	Options     []adviseOption `json:"options"`
}

func init() { commands = append(commands, adviseCommand) }

func adviseCommand() *cobra.Command {
	var f adviseFlags
	cmd := &cobra.Command{
		Use:   "advise [FILE]",
		Short: "Choose DaRe's rate and window from the counters that were received",
		Long: `Read the frame counters that arrived from a device, replay its losses with every DaRe setting,
and name the cheapest that reaches the target: the least airtime, then the smallest window.
The counters are a list, a CSV file, or JSON Lines with fcnt, in their order of arrival.`,
		Example: "  dechirp advise counters.txt --target 99.5%",
		Args:    cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addFlag(cmd, &f.target, parseAdviseTarget, "target", "SHARE", "99%", "share of the data that must arrive, like 99% or 0.99")
	flags.IntVar(&f.unitBytes, "unit-bytes", 10, "`N` bytes of data in a frame, for airtime and energy")
	addFlag(cmd, &f.sf, parseSF, "sf", "N", "7", "spreading factor, for airtime and energy", sfChoices...)
	flags.BoolVar(&f.fragments, "fragments", false, "also try rates above 1/2, which the authors' encoder lacks")
	flags.StringVar(&f.column, "column", "", "`NAME` or number of the CSV column with the counters")
	flags.BoolVar(&f.json, "json", false, "print JSON")
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		if _, err := (dare.Params{}).FrameBytes(f.unitBytes); err != nil {
			return usagef("--unit-bytes: %w", err)
		}
		in, err := openCodecText(cmd, args)
		if err != nil {
			return err
		}
		defer in.close()
		trace, err := readAdviseTrace(in, f.column)
		if err != nil {
			return err
		}
		a, err := f.advise(trace)
		if err != nil {
			return err
		}
		if f.json {
			err = json.NewEncoder(cmd.OutOrStdout()).Encode(a)
		} else {
			_, err = io.WriteString(cmd.OutOrStdout(), f.describe(a))
		}
		return errors.Join(err, in.skippedError())
	})
	return cmd
}

func parseAdviseTarget(text string) (float64, error) {
	number, isPercent := strings.CutSuffix(text, "%")
	share, err := strconv.ParseFloat(strings.Replace(strings.TrimSpace(number), ",", ".", 1), 64)
	if isPercent || share > 1 {
		share /= 100
	}
	if err != nil || math.IsNaN(share) || share <= 0 || share > 1 {
		return 0, errors.New("a target is above 0 and up to 100%, like 99% or 0.99")
	}
	return share, nil
}

func (f adviseFlags) advise(trace daremodel.Trace) (advice, error) {
	a := advice{Target: f.target, Sessions: len(trace)}
	a.Received, a.Sent, a.BeyondReach = trace.Counts()
	a.Loss = float64(a.Sent-a.Received) / float64(a.Sent)
	if h, ok := daremodel.Hurst(trace.Pattern()); ok {
		a.Hurst = &h
	}
	cost, err := daremodel.Uplink(f.sf, f.unitBytes)
	if err != nil {
		return a, err
	}
	a.Options = []adviseOption{{"none", "1", 0, float64(a.Received) / float64(a.Sent), 0, f.unitBytes, cost.AirtimeS, cost.EnergyJ}}
	for _, rate := range daremodel.Rates(f.fragments) {
		fragments, total := rate.Fraction()
		payloadBytes := 1 + (f.unitBytes+fragments-1)/fragments*total // padded to whole fragments
		if cost, err = daremodel.Uplink(f.sf, payloadBytes); err != nil {
			continue // too long for a frame
		}
		for _, window := range daremodel.Windows {
			o := adviseOption{fmt.Sprintf("dare:%v,%d", rate, window), rate.String(), window, 0, 0, payloadBytes, cost.AirtimeS, cost.EnergyJ}
			if o.Recovery, o.DelayFrames, err = trace.Replay(dare.Params{Rate: rate, Window: window}); err != nil {
				return a, err
			}
			a.Options = append(a.Options, o)
		}
	}
	for _, o := range a.Options {
		reaches := o.Recovery >= f.target-1e-12
		if !a.Reached && o.Recovery > a.Recovery || reaches && o.PayloadBytes < a.PayloadBytes {
			a.adviseOption, a.Reached = o, reaches
		}
	}
	return a, nil
}

func (f adviseFlags) describe(a advice) string {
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
	fmt.Fprintf(&b, "\n\nData delivered, by window; cost of a LoRaWAN frame with %s of data at SF%d:\nRATE  AIRTIME ms  ENERGY mJ", text.Count(f.unitBytes, "byte"), f.sf)
	for _, window := range daremodel.Windows {
		fmt.Fprintf(&b, " %7d", window)
	}
	for _, o := range a.Options {
		if o.Window <= 1 {
			fmt.Fprintf(&b, "\n%-4s %11.1f %10.2f", o.Rate, 1e3*o.AirtimeS, 1e3*o.EnergyJ)
		}
		fmt.Fprintf(&b, " %6.2f%%", 100*o.Recovery)
	}
	return b.String() + "\n"
}
