// Package soapy receives from any radio that has a SoapySDR module, such as an Airspy, an SDRplay, a LimeSDR,
// a Pluto, a bladeRF or a USRP. It loads SoapySDR 0.8 at run time, and uses a radio's first channel.
package soapy

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"sync"
	"unsafe"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

// List returns the radios that the installed modules find, but no sound cards. Some modules search the network.
func List() (all []iq.Device, err error) {
	if err := load(); err != nil {
		return nil, err
	}
	var length uintptr
	first := lib.enumerate("", &length)
	defer lib.clearKwargs(first, length)
	for _, found := range unsafe.Slice(first, length) {
		args, values := map[string]string{}, texts(found.values, found.size)
		for i, key := range texts(found.keys, found.size) {
			args[key] = values[i]
		}
		if args["driver"] == "audio" {
			continue
		}

		d := iq.Device{ID: "driver=" + args["driver"], Model: cmp.Or(args["label"], args["driver"]), Serial: args["serial"]}
		for _, key := range []string{"serial", "uri", "addr", "remote", "remote:driver"} {
			if args[key] != "" {
				d.ID += "," + key + "=" + args[key]
			}
		}
		all = append(all, d)
	}
	return all, nil
}

// Device is a radio that is open, and not yet started.
type Device struct {
	handle  uintptr
	rateHz  float64
	biasKey string
	closing sync.Once
}

// Open takes SoapySDR's arguments, such as "driver=airspy". With none it takes the first radio that List finds.
func Open(args string) (*Device, error) {
	if err := load(); err != nil {
		return nil, err
	}
	if args == "" {
		found, _ := List() // the library is loaded
		if len(found) == 0 {
			return nil, argument.Errorf("SoapySDR finds no radio; check the cable, install the radio's SoapySDR module, and see {List}")
		}
		args = found[0].ID
	} else if !strings.Contains(args, "=") {
		args = "driver=" + args
	}

	d := &Device{}
	if err := attempt(func() bool {
		d.handle = lib.open(args)
		return d.handle != 0
	}); err != nil {
		return nil, argument.Errorf("SoapySDR cannot open %q: %w; check that the radio's module is installed, and see {List}", args, err)
	}
	return d, nil
}

// Close turns the bias tee off again, and lets go of the radio. Closing a radio that was started does this too.
func (d *Device) Close() error {
	d.closing.Do(func() {
		if d.biasKey != "" {
			lib.writeSetting(d.handle, d.biasKey, "false")
		}
		lib.close(d.handle)
	})
	return nil
}

func (s span) holds(x float64) bool {
	return x >= s.low-0.5 && x <= s.high+0.5 && (s.step <= 0 || math.Abs(math.Remainder(x-s.low, s.step)) <= max(1, x/1e6))
}

// RatesHz returns rates that the radio has and that suit LoRa, the lowest first.
func (d *Device) RatesHz() []float64 { return suitableRates(d.spans(lib.rateSpans)) }

// suitableRates takes round rates from a span, and else its end that is nearest to them.
func suitableRates(spans []span) (rates []float64) {
	const lowestHz, highestHz = 1e6, 20e6 // below, the DC spike is hard to avoid; above, few computers keep up
	round := []float64{lowestHz, 2e6, 4e6, 8e6, 16e6, highestHz}
	if len(spans) == 0 {
		return round
	}
	for _, s := range spans {
		inside := slices.DeleteFunc(slices.Clone(round), func(hz float64) bool { return !s.holds(hz) })
		if rates = append(rates, inside...); s.high < lowestHz || s.high < highestHz && len(inside) > 0 {
			rates = append(rates, s.high)
		} else if len(inside) == 0 {
			rates = append(rates, s.low)
		}
	}

	rates = slices.Compact(slices.Sorted(slices.Values(rates)))
	if usual := slices.DeleteFunc(slices.Clone(rates), func(hz float64) bool { return hz < lowestHz || hz > highestHz }); len(usual) > 0 {
		return usual
	}
	return rates
}

// Tune sets the rate, the centre and the bias tee, and returns the first two as the radio reads them back,
// corrected by t.PPM. Its errors are of the type [*iq.ArgumentError].
func (d *Device) Tune(t iq.Tuning) (iq.Tuning, error) {
	spans := d.spans(lib.rateSpans)
	if len(spans) > 0 && !slices.ContainsFunc(spans, func(s span) bool { return span{s.low, s.high, 0}.holds(t.RateHz) }) {
		return t, argument.Errorf("this radio cannot sample at %s; {Tuning.RateHz} takes %s", units.FormatHz(t.RateHz), describe(spans))
	}
	if err := attempt(func() bool { return lib.setRate(d.handle, receive, 0, t.RateHz) == 0 }); err != nil {
		return t, argument.Errorf("the radio refused a rate of %s: %w; try another {Tuning.RateHz}", units.FormatHz(t.RateHz), err)
	}
	fast := 1 + t.PPM/1e6
	if err := attempt(func() bool { return lib.setFrequency(d.handle, receive, 0, t.CenterHz/fast, new(kwargs)) == 0 }); err != nil {
		return t, argument.Errorf("the radio cannot tune to %s: %w; check {Tuning.CenterHz}", units.FormatHz(t.CenterHz), err)
	}

	// A driver that cannot read a value back gives 0.
	t.RateHz = fast * cmp.Or(lib.rate(d.handle, receive, 0), t.RateHz)
	t.CenterHz = math.Round(cmp.Or(fast*lib.frequency(d.handle, receive, 0), t.CenterHz))
	d.rateHz = t.RateHz
	d.narrowFilter()
	if t.BiasTee {
		return t, d.powerAntenna()
	}
	return t, nil
}

func describe(spans []span) string {
	var all []string
	for _, s := range spans {
		if all = append(all, units.FormatHz(s.low)); s.high > s.low {
			all[len(all)-1] += " to " + units.FormatHz(s.high)
		}
	}
	return strings.Join(all, ", ")
}

// narrowFilter takes the narrowest analogue filter that passes the band. Some drivers leave it wide open, and others shut.
func (d *Device) narrowFilter() {
	const passed = 0.85 // of the rate
	bestHz := math.Inf(1)
	for _, s := range d.spans(lib.filterSpans) {
		if s.high >= passed*d.rateHz {
			bestHz = min(bestHz, max(s.low, min(s.high, d.rateHz)))
		}
	}
	if !math.IsInf(bestHz, 1) {
		lib.setFilter(d.handle, receive, 0, bestHz) // or else it keeps its own
	}
}

func (d *Device) powerAntenna() error {
	keys := d.settingKeys()
	i := slices.IndexFunc(keys, func(key string) bool {
		return slices.Contains([]string{"biastee", "bias_tx", "biast_ctrl", "biastee_rx"}, strings.ToLower(key))
	})
	if i < 0 {
		return argument.Errorf("this radio's driver names no bias tee; leave out {Tuning.BiasTee}, or try {Settings.Others}")
	}
	d.biasKey = keys[i]
	return d.write(d.biasKey, "true")
}

func (d *Device) write(key, value string) error {
	if err := attempt(func() bool { return lib.writeSetting(d.handle, key, value) == 0 }); err != nil {
		return argument.Errorf("the radio refused %s=%s: %w; check {Settings.Others}", key, value, err)
	}
	return nil
}
