package main

import (
	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/textio/units"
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
	addListFlag(cmd, &s.BandwidthsHz, single(parse.Bandwidth), "bw", "HZ,…", "only these bandwidths (default: 62.5k,125k,250k,500k, and at 2.4 GHz also 203k,406k,812k,1625k)", parse.BandwidthChoices...)
	addListFlag(cmd, &s.SFs, parse.SFRange, "sf", "N,…", "only these spreading factors, like 7,9 or 7-12 (default: 5-12)", parse.SFChoices...)
	addListFlag(cmd, &s.SyncWords, single(parse.SyncWord), "sync", "HEX,…", "only these sync words (default: any)", "12", "34", "2b")
	addFlag(cmd, &s.Invert, parse.Mode, "invert", "MODE", "auto", "I and Q swapped: auto, on or off", parse.ModeChoices...)
	addFlag(cmd, &s.LDRO, parse.Mode, "ldro", "MODE", "auto", "low-data-rate optimisation: auto, on or off", parse.ModeChoices...)
	cmd.Flags().BoolVar(&f.implicit, "implicit", false, "only frames with no header, also bad ones and those with no CRC")
	cmd.Flags().IntVar(&f.header.Length, "length", 0, "payload bytes, with --implicit (default: find it)")
	addFlag(cmd, &f.header.CodingRate, parse.CodingRate, "cr", "RATE", "", "coding rate, with --implicit (default: find it)", parse.CodingRateChoices...)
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
