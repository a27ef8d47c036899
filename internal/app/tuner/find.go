package tuner

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/hackrf"
	"github.com/dechirp/dechirp/iq/rtlsdr"
	"github.com/dechirp/dechirp/iq/soapy"
)

// PluggedIn is a radio, by the name that listen takes.
type PluggedIn struct {
	Radio  string `json:"radio"`
	Model  string `json:"model"`
	Serial string `json:"serial"`
}

// Find lists the radios, with a note for each kind of which it finds none. A radio that SoapySDR finds again is left out.
func Find() (found []PluggedIn, notes []string) {
	isFound := func(d iq.Device) bool {
		driver, _, _ := strings.Cut(strings.TrimPrefix(d.ID, "driver="), ",")
		return strings.HasPrefix(d.ID, "driver=") && slices.ContainsFunc(found, func(p PluggedIn) bool { return strings.HasPrefix(p.Radio, driver) })
	}
	for _, kind := range []struct {
		name, none string
		list       func() ([]iq.Device, error)
	}{
		{"hackrf", "No HackRF is plugged in.", hackrf.List}, {"rtlsdr", "No RTL-SDR is plugged in.", rtlsdr.List},
		{"soapy", "SoapySDR finds no other radio. Each make needs its own module.", soapy.List},
	} {
		devices, err := kind.list()
		devices = slices.DeleteFunc(devices, isFound)
		if err != nil {
			notes = append(notes, fmt.Sprint("warning: ", err))
		} else if len(devices) == 0 {
			notes = append(notes, kind.none)
		}
		for _, d := range devices {
			found = append(found, PluggedIn{strings.TrimSuffix(kind.name+":"+d.ID, ":"), d.Model, d.Serial})
		}
	}
	return found, notes
}

// Only returns the name of the one radio that is plugged in.
func Only(stderr io.Writer) (string, error) {
	found, notes := Find()
	switch len(found) {
	case 0:
		fmt.Fprintln(stderr, strings.Join(notes, "\n"))
		return "", usage.Errorf("no radio was found; plug one in, or name one: %s", Names)
	case 1:
		fmt.Fprintf(stderr, "Using %s, a %s.\n", found[0].Radio, found[0].Model)
		return found[0].Radio, nil
	}
	var names []string
	for _, p := range found {
		names = append(names, p.Radio)
	}
	return "", usage.Errorf("%d radios are plugged in; name one of %s", len(found), strings.Join(names, " or "))
}

func (p PluggedIn) String() string {
	if p.Serial == "" && strings.HasPrefix(p.Radio, "soapy") {
		return p.Radio + "  " + p.Model
	}
	return fmt.Sprintf("%s  %s, serial %s", p.Radio, p.Model, cmp.Or(p.Serial, "unreadable without permission"))
}
