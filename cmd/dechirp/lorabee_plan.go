package main

import (
	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/app/lorabee"
	"github.com/dechirp/dechirp/internal/app/parse"
)

func lorabeePlanCommand() *cobra.Command {
	var f lorabee.Planner
	var input rssInput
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
	o, flags := &f.Settings, cmd.Flags()
	flags.SortFlags = false
	flags.StringVar((*string)(&o.Mode), "mode", string(ctc.Paper), "paper, with one byte a packet, or dense")
	flags.StringVarP(&f.OutputPath, "output", "o", "", "`FILE` for the codebook; - is standard output (default: only show the search)")
	flags.StringVar(&f.CHeaderPath, "c-header", "", "`FILE` for the codebook as constants for the C library, which are named after it")
	flags.BoolVar(&f.Force, "force", false, "overwrite existing files")
	addFlag(cmd, &o.Padding, parse.Nibble, "padding", "N", "0", "the nibble with which the LoRa radio fills its last block; paper mode depends on it")
	flags.StringArrayVar(&f.Calibration, "calibration", nil, "`TRACE` of real radios; may be repeated, with one configuration in each")
	addFlag(cmd, &o.GapS, parse.ShortTimeS, "gap", "TIME", "", "least time between packets (default: 8.33ms, or as calibrated)")
	flags.Float64Var(&o.Variation, "variation", 0, "how far a drop may stray, in `readings` (default: as profiled, and 2 at least)")
	addListFlag(cmd, &f.SFs, parse.SFRange, "sf", "LIST", "try only these spreading factors", parse.SFChoices[2:]...)
	addListFlag(cmd, &f.BandwidthsHz, single(parse.LoRaBeeBandwidth), "bw", "LIST", "try only these bandwidths", "125k", "250k", "500k")
	addListFlag(cmd, &f.Rates, single(parse.LoRaBeeCodingRate), "cr", "LIST", "try only these coding rates", parse.CodingRateChoices[:chirp.CR48]...)
	flags.BoolVar(&f.CRC, "crc", false, "try only with LoRa's CRC, or with --crc=false only without")
	flags.BoolVar(&f.ListAll, "all", false, "also list the configurations that the search did not reach")
	input.register(cmd)
	cmd.RunE = action(func(cmd *cobra.Command, _ []string) error {
		given := flags.Changed
		f.Input, f.Stdout = input.parsed(cmd), cmd.OutOrStdout()
		f.HasCRC = given("crc")
		switch {
		case given("padding") && len(f.Calibration) > 0:
			return usagef("a calibration trace shows the padding; leave out --padding")
		case given("gap") && o.GapS == 0, given("variation") && o.Variation == 0:
			return usagef("--gap and --variation are above zero")
		}
		return f.Plan()
	})
	return cmd
}
