package main

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/rtlsdr"
	"github.com/dechirp/dechirp/iq/soapy"
)

// soapyFlags set up a radio through SoapySDR, which must be open before its rates are known.
type soapyFlags struct {
	soapy.Settings
	device *soapy.Device
	band   bandplan.Radio
}

func (f *soapyFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.Antenna, "antenna", "", "through SoapySDR, the antenna port's `NAME`")
	cmd.Flags().Func("setting", "through SoapySDR, a `KEY=VALUE` for the driver; may be repeated", func(typed string) error {
		key, value, ok := strings.Cut(typed, "=")
		if !ok || key == "" {
			return errors.New("a setting is like biastee=true")
		}
		if f.Others == nil {
			f.Others = map[string]string{}
		}
		f.Others[strings.TrimSpace(key)] = strings.TrimSpace(value)
		return nil
	})
}

func parseStages(typed string) (map[string]float64, error) {
	stages := map[string]float64{}
	for stage := range strings.SplitSeq(typed, ",") {
		name, dB, _ := strings.Cut(stage, "=")
		gain, err := parseGain(dB)
		if err != nil || gain.Auto {
			return nil, errors.New("stages are like LNA=14,VGA=5, in dB")
		}
		stages[strings.TrimSpace(name)] = gain.DB
	}
	return stages, nil
}

// open does nothing for another kind of radio, or a second time.
func (f *soapyFlags) open(cmd *cobra.Command, name radioName) (err error) {
	const usable = 0.8 // of the rate; most radios' filters pass that much
	if name.kind != "soapy" && (f.Antenna != "" || f.Others != nil || f.StagesDB != nil) {
		return usagef("--antenna, --setting and a --gain by stage are for a radio that is named soapy:ARGS")
	} else if name.kind != "soapy" || f.device != nil {
		return nil
	}
	if f.device, err = soapy.Open(name.id); err != nil {
		return err
	}
	f.band = bandplan.Radio{RatesHz: f.device.RatesHz(), Usable: usable}
	closeAtEnd(cmd, f.device)
	return nil
}

// tune brings info up to date with what the radio reads back.
func (f *soapyFlags) tune(cmd *cobra.Command, asked iq.Tuning, gain rtlsdr.Gain, info *iq.Info) error {
	const noticeable, farthestStep = 1e-3, 0.05 // of the rate
	got, err := f.device.Tune(asked)
	if err != nil {
		return err
	}
	if info.Format, info.RateHz = iq.CF32, got.RateHz; math.Abs(got.RateHz/asked.RateHz-1) > noticeable {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: the radio runs at %s, though it was asked for %s\n", units.FormatHz(got.RateHz), units.FormatHz(asked.RateHz))
		info.RateFrom = "the radio"
	}
	if math.Abs(got.CenterHz-asked.CenterHz) <= farthestStep*got.RateHz {
		info.CenterHz = got.CenterHz
	} else {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: the radio says that it is tuned to %s, so %s is probably out of its reach\n",
			units.FormatHz(got.CenterHz), units.FormatHz(asked.CenterHz))
	}

	f.GainDB, f.AutoGain = gain.DB, gain.Auto
	return f.device.Set(f.Settings)
}
