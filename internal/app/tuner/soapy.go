package tuner

import (
	"fmt"
	"math"

	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/soapy"
)

// openSoapy does nothing for another kind of radio, or a second time.
func (t *Tuner) openSoapy() (err error) {
	isSoapy := t.Name.kind == "soapy"
	if !isSoapy && (t.Soapy.Antenna != "" || t.Soapy.Others != nil || t.Soapy.StagesDB != nil) {
		return usage.Errorf("--antenna, --setting and a --gain by stage are for a radio that is named soapy:ARGS")
	}
	if !isSoapy || t.soapy != nil {
		return nil
	}

	t.soapy, err = soapy.Open(t.Name.id)
	if err == nil {
		t.soapyRatesHz = t.soapy.RatesHz()
	}
	return err
}

// tuneSoapy brings info up to date with what the radio reads back.
func (t *Tuner) tuneSoapy(info *iq.Info) error {
	const noticeable, farthestStep = 1e-3, 0.05 // of the rate
	asked := t.Tuning
	got, err := t.soapy.Tune(asked)
	if err != nil {
		return err
	}

	info.Format, info.RateHz = iq.CF32, got.RateHz
	if math.Abs(got.RateHz/asked.RateHz-1) > noticeable {
		fmt.Fprintf(t.Log, "warning: the radio runs at %s, though it was asked for %s\n", units.FormatHz(got.RateHz), units.FormatHz(asked.RateHz))
		info.RateFrom = "the radio"
	}
	if math.Abs(got.CenterHz-asked.CenterHz) <= farthestStep*got.RateHz {
		info.CenterHz = got.CenterHz
	} else {
		fmt.Fprintf(t.Log, "warning: the radio says that it is tuned to %s, so %s is probably out of its reach\n",
			units.FormatHz(got.CenterHz), units.FormatHz(asked.CenterHz))
	}

	t.Soapy.GainDB, t.Soapy.AutoGain = t.Gain.DB, t.Gain.Auto
	return t.soapy.Set(t.Soapy)
}
