package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/hackrf"
	"github.com/dechirp/dechirp/iq/rtlsdr"
)

func init() { commands = append(commands, devicesCommand) }

func devicesCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{Use: "devices", Short: "List the radios that are plugged in", Args: cobra.NoArgs}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a line of JSON for each radio")
	cmd.RunE = action(func(cmd *cobra.Command, _ []string) error {
		for _, kind := range []struct {
			name, title string
			list        func() ([]iq.Device, error)
		}{{"hackrf", "HackRF", hackrf.List}, {"rtlsdr", "RTL-SDR", rtlsdr.List}} {
			devices, err := kind.list()
			if err != nil {
				fmt.Fprintln(cmd.ErrOrStderr(), "warning:", err)
			} else if len(devices) == 0 {
				fmt.Fprintf(cmd.ErrOrStderr(), "No %s is plugged in.\n", kind.title)
			}
			for _, d := range devices {
				name := strings.TrimSuffix(kind.name+":"+d.ID, ":")
				if asJSON {
					err = json.NewEncoder(cmd.OutOrStdout()).Encode(map[string]string{"radio": name, "model": d.Model, "serial": d.Serial})
				} else {
					_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s  %s, serial %s\n", name, d.Model, cmp.Or(d.Serial, "unreadable without permission"))
				}
				if err != nil {
					return outfile.WriteError("standard output", err)
				}
			}
		}
		return nil
	})
	return cmd
}
