package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
)

type lorabeePlanFlags struct {
	rssInput
	options         ctc.Options
	calibration     []string
	sfs             []int
	bandwidthsHz    []float64
	rates           []chirp.CodingRate
	crc, all, force bool
	output, cHeader string
}

func lorabeePlanCommand() *cobra.Command {
	var f lorabeePlanFlags
	cmd := &cobra.Command{
		Use:   "plan",
		Short: "Choose the LoRa configuration, and write a codebook for both ends",
		Long: `Profile the radios, search the LoRa configurations for the fastest, and write its codebook.

The radios are modelled, unless --calibration gives a trace of real ones. For that, have the LoRa radio
send packets of one byte as fast as it can: best the bytes 00 to FF in order, once or more.`,
		Example: `  dechirp lorabee plan --mode dense --channel 3 --output dense.json
  dechirp lorabee plan --mode paper --padding 3 --output paper.json
  dechirp lorabee plan --mode paper --calibration sweep.csv --output paper.json
  dechirp lorabee plan --mode dense --output dense.json --c-header codebook.h`,
		Args: cobra.NoArgs,
	}
	o, flags := &f.options, cmd.Flags()
	flags.SortFlags = false
	flags.StringVar((*string)(&o.Mode), "mode", string(ctc.Paper), "paper, with one byte a packet, or dense")
	flags.StringVarP(&f.output, "output", "o", "", "`FILE` for the codebook; - is standard output (default: only show the search)")
	flags.StringVar(&f.cHeader, "c-header", "", "`FILE` for the codebook as constants for the C library, which are named after it")
	flags.BoolVar(&f.force, "force", false, "overwrite existing files")
	addFlag(cmd, &o.Padding, lorabeeParseNibble, "padding", "N", "0", "the nibble with which the LoRa radio fills its last block; paper mode depends on it")
	flags.StringArrayVar(&f.calibration, "calibration", nil, "`TRACE` of real radios; may be repeated, with one configuration in each")
	addFlag(cmd, &o.GapS, parse.ShortTimeS, "gap", "TIME", "", "least time between packets (default: 8.33ms, or as calibrated)")
	flags.Float64Var(&o.Variation, "variation", 0, "how far a drop may stray, in `readings` (default: as profiled, and 2 at least)")
	addListFlag(cmd, &f.sfs, parse.SFRange, "sf", "LIST", "try only these spreading factors", parse.SFChoices[2:]...)
	addListFlag(cmd, &f.bandwidthsHz, single(lorabeeParseBandwidth), "bw", "LIST", "try only these bandwidths", "125k", "250k", "500k")
	addListFlag(cmd, &f.rates, single(lorabeeParseCodingRate), "cr", "LIST", "try only these coding rates", parse.CodingRateChoices[:chirp.CR48]...)
	flags.BoolVar(&f.crc, "crc", false, "try only with LoRa's CRC, or with --crc=false only without")
	flags.BoolVar(&f.all, "all", false, "also list the configurations that the search did not reach")
	f.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, _ []string) error {
		if err := f.gather(cmd); err != nil {
			return err
		}
		book, search, err := ctc.Plan(f.options)
		if err != nil && len(f.calibration) == 0 {
			return usage.Mark(err)
		} else if err != nil {
			return err
		}
		report := cmd.OutOrStdout()
		if f.output == "-" || f.cHeader == "-" {
			report = cmd.ErrOrStderr()
		}
		f.show(report, book, search)
		return f.write(cmd, book)
	})
	return cmd
}

func (f *lorabeePlanFlags) write(cmd *cobra.Command, book *ctc.Codebook) error {
	if f.output == "" && f.cHeader == "" {
		fmt.Fprintln(cmd.ErrOrStderr(), "No codebook was written; name a file with --output or --c-header.")
	}
	if f.output != "" {
		if err := rssWrite(cmd, f.output, f.force, book.Write); err != nil {
			return err
		}
	}
	if f.cHeader == "" {
		return nil
	}
	// The node averages a long chirp down to 48 readings or fewer, and needs 2 of those between signatures.
	const nodeDropsInChirp = 24
	if least := math.Ceil(math.Ldexp(book.RateHz/book.BandwidthHz, book.SF) / nodeDropsInChirp); book.Mode == ctc.Paper && book.Variation < least {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: the C node may mistake signatures that are so close for these long chirps; plan with --variation %g\n", least)
	}
	return rssWrite(cmd, f.cHeader, f.force, func(w io.Writer) error { return book.WriteC(w, lorabeeCName(f.cHeader)) })
}

var lorabeeWord = regexp.MustCompile(`[A-Za-z0-9]+`)

// lorabeeCName makes a name in C of a file's name: 868-dense.h gives codebook_868_dense.
func lorabeeCName(path string) string {
	words := lorabeeWord.FindAllString(strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)), -1)
	if len(words) == 0 || unicode.IsDigit(rune(words[0][0])) {
		words = slices.Insert(words, 0, "codebook")
	}
	return strings.Join(words, "_")
}

func lorabeeParseNibble(typed string) (int, error) {
	nibble, err := strconv.ParseUint(typed, 0, 4)
	if err != nil {
		return 0, errors.New("a nibble is 0 to 15")
	}
	return int(nibble), nil
}

// gather completes the options from the flags, and reads the calibration traces.
func (f *lorabeePlanFlags) gather(cmd *cobra.Command) (err error) {
	o, given := &f.options, cmd.Flags().Changed
	switch {
	case given("padding") && len(f.calibration) > 0:
		return usagef("a calibration trace shows the padding; leave out --padding")
	case given("gap") && o.GapS == 0, given("variation") && o.Variation == 0:
		return usagef("--gap and --variation are above zero")
	case f.output != "" && (filepath.Clean(f.output) == filepath.Clean(f.cHeader) || outfile.Same(f.output, f.cHeader)):
		return usagef("--output and --c-header need a file each")
	}
	if err := cmp.Or(outfile.CheckFree(f.output, f.force), outfile.CheckFree(f.cHeader, f.force)); err != nil {
		return err
	}
	if o.ChannelHz, _, err = f.channel.hz(cmd); err != nil {
		return err
	}
	o.Model = f.model
	o.Allow = func(c ctc.Config) bool {
		return (f.sfs == nil || slices.Contains(f.sfs, c.SF)) &&
			(f.bandwidthsHz == nil || slices.Contains(f.bandwidthsHz, c.BandwidthHz)) &&
			(f.rates == nil || slices.ContainsFunc(f.rates, func(r chirp.CodingRate) bool { return r.String() == c.CodingRate })) &&
			(!given("crc") || f.crc == c.CRC)
	}
	for _, path := range f.calibration {
		if err := cmp.Or(samplefile.CheckOutput(f.output, path, true), samplefile.CheckOutput(f.cHeader, path, true)); err != nil {
			return err
		}
		trace, err := f.trace(cmd, path, o.ChannelHz)
		if err != nil {
			return err
		}
		o.Calibration = append(o.Calibration, trace)
	}
	return nil
}

func (f *lorabeePlanFlags) show(w io.Writer, book *ctc.Codebook, search ctc.Search) {
	for i, p := range search.Profiles {
		name := "the model"
		if len(f.calibration) > 0 {
			name = strconv.Quote(f.calibration[i])
		}
		fmt.Fprintf(w, "Profiled %s on %d packets (%v, padding %d): drops stray by %.2f readings, and the gap is %.2f ms.\n",
			name, p.Packets, p.Config, p.Padding, p.Variation, 1e3*p.GapS)
		if p.Swept {
			fmt.Fprintln(w, "The packets run from 00 to FF, so their measured drops are the signatures.")
		}
	}
	fmt.Fprintf(w, "Searching %s, with a variation of %g readings at %s.\n\n",
		text.Count(len(search.Trials), "configuration"), book.Variation, units.FormatHz(book.RateHz))
	const row = "%4v  %-28v  %12v  %10v  %13v%s\n"
	fmt.Fprintf(w, row, "rank", "configuration", "bound, bit/s", map[ctc.Mode]string{ctc.Paper: "signatures", ctc.Dense: "positions"}[book.Mode], "actual, bit/s", "")
	var bps float64
	for i, t := range search.Trials {
		distinct, actual, note := "", "", ""
		switch {
		case !t.Tried && !f.all:
			continue
		case t.Tried && t.Distinct == 0:
			note = "  chirps too short"
		case t.Tried:
			distinct, actual = strconv.Itoa(t.Distinct), fmt.Sprintf("%.2f", t.ActualBPS)
		}
		if t.Config == book.Config {
			bps, note = t.ActualBPS, "  chosen"
		}
		fmt.Fprintf(w, row, i+1, t.Config, fmt.Sprintf("%.2f", t.BoundBPS), distinct, actual, note)
	}
	fmt.Fprintf(w, "\nIn %s mode, %s a %s give %.2f bit/s.\n", book.Mode, text.Count(book.Bits, "bit"), map[ctc.Mode]string{ctc.Paper: "packet", ctc.Dense: "chirp"}[book.Mode], bps)
	fmt.Fprintf(w, "Tune the LoRa radio to %s, the lower edge of the 802.15.4 channel at %s.\n", units.FormatHz(book.FreqHz), units.FormatHz(book.ChannelHz))
	fmt.Fprintf(w, "Set it to %v, an explicit header, a preamble of 8, and low-data-rate optimisation %s.\n", book.Config, map[bool]string{true: "on", false: "off"}[book.SF >= 11])
}

func lorabeeParseBandwidth(text string) (float64, error) {
	hz, err := parse.Bandwidth(text)
	if slices.Contains(waveform.SX128xBandwidthsHz[:], hz) {
		return 0, errors.New("LoRaBee does not use the 2.4 GHz bandwidths; it takes 125k, 250k or 500k")
	}
	return hz, err
}

func lorabeeParseCodingRate(text string) (chirp.CodingRate, error) {
	rate, err := parse.CodingRate(text)
	if rate > chirp.CR48 {
		return 0, errors.New("LoRaBee does not use the long interleaver; it takes 4/5 to 4/8")
	}
	return rate, err
}
