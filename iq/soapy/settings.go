package soapy

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/argument"
)

// Settings are a radio's own.
type Settings struct {
	// GainDB is shared out among the stages by the driver, unless AutoGain is set or StagesDB has any.
	GainDB   float64
	AutoGain bool
	// StagesDB are by the driver's names, such as LNA.
	StagesDB map[string]float64
	// Antenna is left as it is if it is empty.
	Antenna string
	// Others are written to the driver as they are.
	Others map[string]string
}

// named returns the driver's own spelling, since most drivers ignore a name that they do not know.
func named(typed string, known []string) (name, choices string, ok bool) {
	if i := slices.IndexFunc(known, func(name string) bool { return strings.EqualFold(name, typed) }); i >= 0 {
		return known[i], "", true
	}
	return typed, cmp.Or(strings.Join(known, ", "), "none"), false
}

// Set applies the settings. Its errors are of the type [*iq.ArgumentError].
func (d *Device) Set(s Settings) error {
	if s.Antenna != "" {
		name, choices, ok := named(s.Antenna, d.names(lib.antennas))
		if !ok {
			return argument.Errorf("this radio has no antenna %q; for {Settings.Antenna} it has %s", name, choices)
		}
		if err := attempt(func() bool { return lib.setAntenna(d.handle, receive, 0, name) == 0 }); err != nil {
			return argument.Errorf("the radio refused its antenna: %w; try another {Settings.Antenna}", err)
		}
	}

	known := d.settingKeys()
	for _, typed := range slices.Sorted(maps.Keys(s.Others)) {
		key, choices, ok := named(typed, known)
		if !ok && len(known) > 0 { // some drivers take settings, and list none
			return argument.Errorf("this radio has no setting %q; for {Settings.Others} it has %s", key, choices)
		}
		if err := d.write(key, s.Others[typed]); err != nil {
			return err
		}
	}
	return d.setGain(s)
}

func (d *Device) setGain(s Settings) error {
	hasAuto, stages := lib.hasAutoGain(d.handle, receive, 0), d.names(lib.stages)
	if s.AutoGain && !hasAuto {
		return argument.Errorf("this radio has no automatic gain; give {Gain.DB} in dB")
	}
	calls := []func() int32{}
	if hasAuto {
		calls = append(calls, func() int32 { return lib.setAutoGain(d.handle, receive, 0, s.AutoGain) })
	}
	if !s.AutoGain && len(s.StagesDB) == 0 {
		calls = append(calls, func() int32 { return lib.setGain(d.handle, receive, 0, s.GainDB) })
	}
	for _, typed := range slices.Sorted(maps.Keys(s.StagesDB)) {
		name, choices, ok := named(typed, stages)
		if !ok {
			return argument.Errorf("this radio has no stage %q; for {Gain.DB} it has %s", name, choices)
		}
		calls = append(calls, func() int32 { return lib.setStage(d.handle, receive, 0, name, s.StagesDB[typed]) })
	}

	for _, call := range calls {
		if err := attempt(func() bool { return call() == 0 }); err != nil {
			return argument.Errorf("the radio refused its gain: %w; try another {Gain.DB}", err)
		}
	}
	return nil
}
