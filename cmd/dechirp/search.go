package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

// searchFlags narrow what the receiver looks for.
type searchFlags struct {
	search   chirp.Search
	freqsHz  []float64
	plan     []chirp.Channel
	implicit bool
	header   chirp.ImplicitHeader
}

func (f *searchFlags) register(cmd *cobra.Command) {
	s := &f.search
	addListFlag(cmd, &f.plan, bandplan.Find, "plan", "NAME,…", "only a network's channels: eu868, us915[-2], au915, as923, cn470, in865, meshtastic-us[-PRESET], meshcore-eu, aprs…", bandplan.Names()...)
	addListFlag(cmd, &f.freqsHz, single(units.ParseHz), "freq", "HZ,…", "only these channels (default: the whole band)")
	addListFlag(cmd, &s.BandwidthsHz, single(parseBandwidth), "bw", "HZ,…", "only these bandwidths (default: 62.5k,125k,250k,500k, and at 2.4 GHz also 203k,406k,812k,1625k)", bandwidthChoices...)
	addListFlag(cmd, &s.SFs, parseSFRange, "sf", "N,…", "only these spreading factors, like 7,9 or 7-12 (default: 5-12)", sfChoices...)
	addListFlag(cmd, &s.SyncWords, single(parseSyncWord), "sync", "HEX,…", "only these sync words (default: any)", "12", "34", "2b")
	addFlag(cmd, &s.Invert, parseMode, "invert", "MODE", "auto", "I and Q swapped: auto, on or off", modeChoices...)
	addFlag(cmd, &s.LDRO, parseMode, "ldro", "MODE", "auto", "low-data-rate optimisation: auto, on or off", modeChoices...)
	cmd.Flags().BoolVar(&f.implicit, "implicit", false, "only frames with no header, also bad ones and those with no CRC")
	cmd.Flags().IntVar(&f.header.Length, "length", 0, "payload bytes, with --implicit (default: find it)")
	addFlag(cmd, &f.header.CodingRate, parseCodingRate, "cr", "RATE", "", "coding rate, with --implicit (default: find it)", codingRateChoices...)
	cmd.Flags().BoolVar(&f.header.HasCRC, "crc", true, "frames have a CRC, with --implicit; unless it is given, that is found too")
}

func (f *searchFlags) registerRepeats(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.search.KeepRepeats, "repeats", true, "sum the bad copies of a frame that is sent again or relayed; --repeats=false turns it off")
}

func (f *searchFlags) parsed(cmd *cobra.Command) (chirp.Search, error) {
	search, given := f.search, cmd.Flags().Changed
	for _, hz := range f.freqsHz {
		search.Channels = append(search.Channels, chirp.Channel{FreqHz: hz})
	}
	switch long := f.header.CodingRate > chirp.CR48; {
	case f.implicit && (f.header.Length < 0 || f.header.Length > coding.MaxLength):
		return search, usagef("--length is from 0 to %d bytes", coding.MaxLength)
	case f.implicit && long && !given("length"):
		return search, usagef("a frame at %v does not show its length; give --length", f.header.CodingRate)
	case f.implicit:
		f.header.AnyLength, f.header.AnyCodingRate, f.header.AnyCRC = !given("length"), !given("cr"), !given("crc") && !long
		search.Implicit = &f.header
	case given("length") || given("cr") || given("crc"):
		return search, usagef("--length, --cr and --crc go with --implicit; otherwise each frame's header gives them")
	}
	return search, nil
}

// cheaperSearch names the flags that would narrow a search, the one that saves most first.
func cheaperSearch(search chirp.Search) string {
	var flags []string
	if len(search.Channels) == 0 {
		flags = append(flags, "--plan", "--freq")
	}
	if len(search.BandwidthsHz) == 0 && (len(search.Channels) == 0 || slices.ContainsFunc(search.Channels, func(c chirp.Channel) bool { return c.BandwidthHz == 0 })) {
		flags = append(flags, "--bw")
	}
	if len(search.SFs) != 1 {
		flags = append(flags, "--sf")
	}
	if len(search.Channels) > 1 {
		flags = append(flags, "fewer channels in --freq or --plan")
	}
	if len(flags) == 0 {
		return "lower --rate"
	}
	return "narrow the search with " + strings.Join(flags, ", ") + ", or lower --rate"
}

// addPlan adds the plan's channels that fit a band, and says which do not.
func (f *searchFlags) addPlan(cmd *cobra.Command, search chirp.Search, band string, fits func(chirp.Channel) bool) (chirp.Search, error) {
	leftOut := slices.DeleteFunc(slices.Clone(f.plan), fits)
	search.Channels = append(search.Channels, slices.DeleteFunc(slices.Clone(f.plan), func(c chirp.Channel) bool { return !fits(c) })...)
	if len(leftOut) > 0 && len(search.Channels) == 0 {
		return search, usagef("none of %s is in the %s; check --plan, --freq, --center and --rate", bandplan.Describe(leftOut), band)
	} else if len(leftOut) > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: these channels do not fit the %s, and are left out: %s\n", band, bandplan.Describe(leftOut))
	}
	return search, nil
}

// addPlanFor adds the plan's channels that a recording holds at any of its centres.
func (f *searchFlags) addPlanFor(cmd *cobra.Command, search chirp.Search, recording *iq.Recording) (chirp.Search, error) {
	info, starts := recording.Info(), append([]int64{0}, recording.Retunes()...)
	if len(f.plan) > 0 && !info.HasCenter {
		return search, usagef("--plan needs the recording's centre frequency; give it with --center")
	}
	return f.addPlan(cmd, search, "recording", func(c chirp.Channel) bool {
		return slices.ContainsFunc(starts, func(sample int64) bool { return bandplan.Fits(c, recording.CenterAt(sample), info.RateHz) })
	})
}
