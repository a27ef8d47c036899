// Package tuner finds the radios, chooses the rate and the centre that hold the wanted channels, and starts a radio there.
package tuner

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/hackrf"
	"github.com/dechirp/dechirp/iq/rtlsdr"
	"github.com/dechirp/dechirp/iq/rtltcp"
	"github.com/dechirp/dechirp/iq/soapy"
)

// Tuner sets up one radio: first Tune or Choose, then Start, and Close however they end.
type Tuner struct {
	Name Name
	// Tuning gets its rate and centre from Tune or Choose.
	Tuning iq.Tuning
	HackRF hackrf.Gains
	Gain   rtlsdr.Gain
	Soapy  soapy.Settings
	// GainIsGiven and HackRFIsGiven say that the user set those, and are refused for a radio that lacks them.
	GainIsGiven, HackRFIsGiven bool
	// Log takes warnings.
	Log io.Writer

	// A radio of SoapySDR's must be open before its rates are known.
	soapy        *soapy.Device
	soapyRatesHz []float64
}

// band is known for a radio of SoapySDR's only once it is open.
func (t *Tuner) band() bandplan.Radio {
	const soapyUsable = 0.8 // of the rate; most radios' filters pass that much
	switch {
	case t.soapy != nil:
		return bandplan.Radio{RatesHz: t.soapyRatesHz, Usable: soapyUsable}
	case t.Name.IsHackRF():
		return bandplan.HackRF()
	}
	return bandplan.RTLSDR()
}

// wholeBandRate is the rate when no channel is named: the radio's lowest from 2 MS/s up, or else its highest.
func wholeBandRate(band bandplan.Radio) float64 {
	i, _ := slices.BinarySearch(band.RatesHz, 2e6)
	return band.RatesHz[min(i, len(band.RatesHz)-1)]
}

// ErrNowhere says that neither a channel nor a centre was named.
var ErrNowhere = usage.Errorf("say where to listen: --plan eu868 (or us915-2, meshtastic-us, meshtastic-eu, meshcore-eu, aprs…), --freq 868.1M, or --center 868M for all of a band")

// Choose settles the rate and centre, where asked leaves them at 0, and checks every setting.
func (t *Tuner) Choose(asked iq.Options, channels []chirp.Channel) (iq.Info, error) {
	info := iq.Info{Format: iq.CU8, FormatFrom: "the radio", HasCenter: true, RateFrom: "the channels", CenterFrom: "the channels"}
	if err := t.openSoapy(); err != nil {
		return info, err
	}
	band := t.band()
	if asked.RateHz != 0 {
		band.RatesHz, info.RateFrom = []float64{asked.RateHz}, "--rate"
	}
	if asked.CenterHz != 0 {
		info.CenterFrom = "--center"
	}
	switch {
	case len(channels) == 0 && asked.CenterHz == 0:
		return info, ErrNowhere
	case t.Name.IsHackRF() && t.GainIsGiven:
		return info, usage.Errorf("a HackRF has no --gain; its stages are --lna, --vga and --amp")
	case !t.Name.IsHackRF() && t.HackRFIsGiven:
		return info, usage.Errorf("--lna, --vga and --amp are a HackRF's; this radio has --gain")
	case !(math.Abs(t.Tuning.PPM) <= 400):
		return info, usage.Errorf("--ppm takes -400 to 400")
	case len(channels) == 0:
		info.RateHz, info.CenterHz = cmp.Or(asked.RateHz, wholeBandRate(band)), asked.CenterHz
		if asked.RateHz == 0 {
			info.RateFrom = "the default"
		}
	default:
		tuning, _ := band.Tune(channels, asked.CenterHz)
		info.RateHz, info.CenterHz = tuning.RateHz, tuning.CenterHz
	}

	t.Tuning.RateHz, t.Tuning.CenterHz = info.RateHz, info.CenterHz
	var err error
	switch t.Name.kind {
	case "hackrf":
		info.Format, err = iq.CS8, hackrf.Check(t.Tuning, t.HackRF)
	case "rtlsdr":
		err = rtlsdr.Check(t.Tuning, t.Gain)
	case "soapy":
		err = t.tuneSoapy(&info)
	}
	if err != nil {
		return info, usage.Mark(err)
	}
	return info, nil
}

// Start starts the radio as it was chosen, and closes it when ctx ends.
func (t *Tuner) Start(ctx context.Context) (radio iq.Radio, err error) {
	switch t.Name.kind {
	case "hackrf":
		radio, err = hackrf.Open(t.Name.id, t.Tuning, t.HackRF)
	case "rtlsdr":
		radio, err = rtlsdr.Open(t.Name.id, t.Tuning, t.Gain)
	case "soapy":
		radio, err = t.soapy.Start()
	default:
		radio, err = rtltcp.Dial(ctx, t.Name.id, t.Tuning, t.Gain, func(news string) { fmt.Fprintln(t.Log, "warning:", news) })
	}
	if flawed, ok := radio.(interface{ Warning() string }); ok {
		fmt.Fprintln(t.Log, "warning:", flawed.Warning())
	}
	if err == nil {
		context.AfterFunc(ctx, func() { _ = radio.Close() }) // the caller closes it too, and sees any error
	}
	return radio, err
}

// Close frees a radio that was opened to learn its rates.
func (t *Tuner) Close() {
	if t.soapy != nil {
		_ = t.soapy.Close() // a run that used it has closed it, and said what failed
	}
}
