package main

import (
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/tuner"
	"github.com/dechirp/dechirp/iq/rtlsdr"
)

// radioFlags set a radio up.
type radioFlags struct{ tuner.Tuner }

func (f *radioFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	addFlag(cmd, &f.Gain, f.parseGainOrStages, "gain", "DB", "30", "the tuner's gain, or auto; through SoapySDR also by stage, like LNA=14,VGA=5", "auto")
	flags.IntVar(&f.HackRF.LNAdB, "lna", 32, "a HackRF's LNA gain: 0 to 40 `dB` in steps of 8")
	flags.IntVar(&f.HackRF.VGAdB, "vga", 24, "a HackRF's VGA gain: 0 to 62 `dB` in steps of 2")
	flags.BoolVar(&f.HackRF.Amp, "amp", false, "turn on a HackRF's RF amplifier")
	flags.BoolVar(&f.Tuning.BiasTee, "bias-tee", false, "power the antenna port")
	flags.Float64Var(&f.Tuning.PPM, "ppm", 0, "how fast the radio's crystal runs, in parts per million")
	flags.StringVar(&f.Soapy.Antenna, "antenna", "", "through SoapySDR, the antenna port's `NAME`")
	flags.Func("setting", "through SoapySDR, a `KEY=VALUE` for the driver; may be repeated", f.addSetting)
}

// named returns the tuner of a radio, which the caller closes.
func (f *radioFlags) named(cmd *cobra.Command, name tuner.Name) *tuner.Tuner {
	given := cmd.Flags().Changed
	f.Name, f.Log = name, cmd.ErrOrStderr()
	f.GainIsGiven, f.HackRFIsGiven = given("gain"), given("lna") || given("vga") || given("amp")
	return &f.Tuner
}

func (f *radioFlags) addSetting(typed string) error {
	key, value, ok := strings.Cut(typed, "=")
	if !ok || key == "" {
		return errors.New("a setting is like biastee=true")
	}
	if f.Soapy.Others == nil {
		f.Soapy.Others = map[string]string{}
	}
	f.Soapy.Others[strings.TrimSpace(key)] = strings.TrimSpace(value)
	return nil
}

func (f *radioFlags) parseGainOrStages(typed string) (_ rtlsdr.Gain, err error) {
	f.Soapy.StagesDB = nil
	if strings.Contains(typed, "=") {
		f.Soapy.StagesDB, err = parse.Stages(typed)
		return f.Gain, err
	}
	return parse.Gain(typed)
}
