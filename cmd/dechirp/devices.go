package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/hackrf"
	"github.com/dechirp/dechirp/iq/rtlsdr"
	"github.com/dechirp/dechirp/iq/soapy"
)

func init() { commands = append(commands, devicesCommand) }

// pluggedIn is a radio, by the name that listen takes.
type pluggedIn struct {
	Radio  string `json:"radio"`
	Model  string `json:"model"`
	Serial string `json:"serial"`
}

// findRadios also returns a line for each kind of which it finds none. A radio that SoapySDR finds again is left out.
func findRadios() (found []pluggedIn, notes []string) {
	isFound := func(d iq.Device) bool {
		driver, _, _ := strings.Cut(strings.TrimPrefix(d.ID, "driver="), ",")
		return strings.HasPrefix(d.ID, "driver=") && slices.ContainsFunc(found, func(p pluggedIn) bool { return strings.HasPrefix(p.Radio, driver) })
	}
	for _, kind := range []struct {
		name, none string
		list       func() ([]iq.Device, error)
	}{
		{"hackrf", "No HackRF is plugged in.", hackrf.List}, {"rtlsdr", "No RTL-SDR is plugged in.", rtlsdr.List},
		{"soapy", "SoapySDR finds no other radio. Each make needs its own module.", soapy.List},
	} {
		devices, err := kind.list()
		if devices = slices.DeleteFunc(devices, isFound); err != nil {
			notes = append(notes, fmt.Sprint("warning: ", err))
		} else if len(devices) == 0 {
			notes = append(notes, kind.none)
		}
		for _, d := range devices {
			found = append(found, pluggedIn{strings.TrimSuffix(kind.name+":"+d.ID, ":"), d.Model, d.Serial})
		}
	}
	return found, notes
}

// onlyRadio returns the name of the one radio that is plugged in.
func onlyRadio(stderr io.Writer) (string, error) {
	found, notes := findRadios()
	switch len(found) {
	case 0:
		fmt.Fprintln(stderr, strings.Join(notes, "\n"))
		return "", usagef("no radio was found; plug one in, or name one: %s", radioNames)
	case 1:
		fmt.Fprintf(stderr, "Using %s, a %s.\n", found[0].Radio, found[0].Model)
		return found[0].Radio, nil
	}
	var names []string
	for _, p := range found {
		names = append(names, p.Radio)
	}
	return "", usagef("%d radios are plugged in; name one of %s", len(found), strings.Join(names, " or "))
}

func devicesCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{Use: "devices", Short: "List the radios that are plugged in", Args: cobra.NoArgs}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a line of JSON for each radio")
	cmd.RunE = action(func(cmd *cobra.Command, _ []string) (err error) {
		found, notes := findRadios()
		for _, note := range notes {
			fmt.Fprintln(cmd.ErrOrStderr(), note)
		}
		for _, p := range found {
			switch {
			case asJSON:
				err = json.NewEncoder(cmd.OutOrStdout()).Encode(p)
			case p.Serial == "" && strings.HasPrefix(p.Radio, "soapy"):
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s  %s\n", p.Radio, p.Model)
			default:
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s  %s, serial %s\n", p.Radio, p.Model, cmp.Or(p.Serial, "unreadable without permission"))
			}
			if err != nil {
				return outfile.WriteError("standard output", err)
			}
		}
		return nil
	})
	return cmd
}
