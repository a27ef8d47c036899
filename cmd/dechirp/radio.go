package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/hackrf"
	"github.com/dechirp/dechirp/iq/rtlsdr"
	"github.com/dechirp/dechirp/iq/rtltcp"
)

const radioNames = "hackrf[:SERIAL], rtlsdr[:INDEX], rtl_tcp://HOST:PORT or soapy[:ARGS]"

// wholeBandRate is the rate when no channel is named: the radio's lowest from 2 MS/s up, or else its highest.
func wholeBandRate(band bandplan.Radio) float64 {
	i, _ := slices.BinarySearch(band.RatesHz, 2e6)
	return band.RatesHz[min(i, len(band.RatesHz)-1)]
}

// radioName is a kind of radio, and which one.
type radioName struct{ kind, id string }

func parseRadioName(typed string) (radioName, bool) {
	kind, id, _ := strings.Cut(typed, ":")
	kind = strings.NewReplacer("_", "", "-", "").Replace(strings.ToLower(kind))
	return radioName{kind, strings.Trim(id, "/")}, slices.Contains([]string{"hackrf", "rtlsdr", "rtltcp", "soapy"}, kind)
}

func (n radioName) isHackRF() bool { return n.kind == "hackrf" }

// radioFlags set a radio up.
type radioFlags struct {
	tuning iq.Tuning
	hackrf hackrf.Gains
	gain   rtlsdr.Gain
	soapy  soapyFlags
}

func (f *radioFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	addFlag(cmd, &f.gain, f.parseGainOrStages, "gain", "DB", "30", "the tuner's gain, or auto; through SoapySDR also by stage, like LNA=14,VGA=5", "auto")
	flags.IntVar(&f.hackrf.LNAdB, "lna", 32, "a HackRF's LNA gain: 0 to 40 `dB` in steps of 8")
	flags.IntVar(&f.hackrf.VGAdB, "vga", 24, "a HackRF's VGA gain: 0 to 62 `dB` in steps of 2")
	flags.BoolVar(&f.hackrf.Amp, "amp", false, "turn on a HackRF's RF amplifier")
	flags.BoolVar(&f.tuning.BiasTee, "bias-tee", false, "power the antenna port")
	flags.Float64Var(&f.tuning.PPM, "ppm", 0, "how fast the radio's crystal runs, in parts per million")
	f.soapy.register(cmd)
}

func (f *radioFlags) parseGainOrStages(typed string) (_ rtlsdr.Gain, err error) {
	if f.soapy.StagesDB = nil; strings.Contains(typed, "=") {
		f.soapy.StagesDB, err = parseStages(typed)
		return f.gain, err
	}
	return parseGain(typed)
}

// band is known for a radio of SoapySDR's only once it is open.
func (f *radioFlags) band(name radioName) bandplan.Radio {
	switch {
	case f.soapy.device != nil:
		return f.soapy.band
	case name.isHackRF():
		return bandplan.HackRF()
	}
	return bandplan.RTLSDR()
}

var errNowhere = usagef("say where to listen: --plan eu868 (or us915-2, meshtastic-us, meshtastic-eu, meshcore-eu, aprs…), --freq 868.1M, or --center 868M for all of a band")

func parseGain(typed string) (rtlsdr.Gain, error) {
	if strings.EqualFold(typed, "auto") {
		return rtlsdr.Gain{Auto: true}, nil
	}
	dB, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(strings.ToLower(typed), "db")), 64)
	if err != nil || !(math.Abs(dB) < 100) {
		return rtlsdr.Gain{}, errors.New("a gain is in dB, like 30, or auto")
	}
	return rtlsdr.Gain{DB: dB}, nil
}

// choose settles the rate and centre, where asked leaves them at 0, and checks every setting.
func (f *radioFlags) choose(cmd *cobra.Command, name radioName, asked iq.Options, channels []chirp.Channel) (iq.Info, error) {
	info := iq.Info{Format: iq.CU8, FormatFrom: "the radio", HasCenter: true, RateFrom: "the channels", CenterFrom: "the channels"}
	if err := f.soapy.open(cmd, name); err != nil {
		return info, err
	}
	band, given := f.band(name), cmd.Flags().Changed
	if asked.RateHz != 0 {
		band.RatesHz, info.RateFrom = []float64{asked.RateHz}, "--rate"
	}
	if asked.CenterHz != 0 {
		info.CenterFrom = "--center"
	}
	switch {
	case len(channels) == 0 && asked.CenterHz == 0:
		return info, errNowhere
	case name.isHackRF() && given("gain"):
		return info, usagef("a HackRF has no --gain; its stages are --lna, --vga and --amp")
	case !name.isHackRF() && (given("lna") || given("vga") || given("amp")):
		return info, usagef("--lna, --vga and --amp are a HackRF's; this radio has --gain")
	case !(math.Abs(f.tuning.PPM) <= 400):
		return info, usagef("--ppm takes -400 to 400")
	case len(channels) == 0:
		info.RateHz, info.CenterHz = cmp.Or(asked.RateHz, wholeBandRate(band)), asked.CenterHz
		if asked.RateHz == 0 {
			info.RateFrom = "the default"
		}
	default:
		tuning, _ := band.Tune(channels, asked.CenterHz)
		info.RateHz, info.CenterHz = tuning.RateHz, tuning.CenterHz
	}
	f.tuning.RateHz, f.tuning.CenterHz = info.RateHz, info.CenterHz
	var err error
	switch name.kind {
	case "hackrf":
		info.Format, err = iq.CS8, hackrf.Check(f.tuning, f.hackrf)
	case "rtlsdr":
		err = rtlsdr.Check(f.tuning, f.gain)
	case "soapy":
		err = f.soapy.tune(cmd, f.tuning, f.gain, &info)
	}
	if err != nil {
		return info, usageError{err}
	}
	return info, nil
}

// open starts the radio as it was chosen, and closes it when ctx ends.
func (f *radioFlags) open(ctx context.Context, cmd *cobra.Command, name radioName) (radio iq.Radio, err error) {
	switch name.kind {
	case "hackrf":
		radio, err = hackrf.Open(name.id, f.tuning, f.hackrf)
	case "rtlsdr":
		radio, err = rtlsdr.Open(name.id, f.tuning, f.gain)
	case "soapy":
		radio, err = f.soapy.device.Start()
	default:
		radio, err = rtltcp.Dial(ctx, name.id, f.tuning, f.gain, func(news string) { fmt.Fprintln(cmd.ErrOrStderr(), "warning:", news) })
	}
	if flawed, ok := radio.(interface{ Warning() string }); ok {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", flawed.Warning())
	}
	if err == nil {
		context.AfterFunc(ctx, func() { _ = radio.Close() }) // the caller closes it too, and sees any error
	}
	return radio, err
}
