package main

import (
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/tuner"
	"github.com/dechirp/dechirp/internal/textio/outfile"
)

func init() { commands = append(commands, devicesCommand) }

func devicesCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{Use: "devices", Short: "List the radios that are plugged in", Args: cobra.NoArgs}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a line of JSON for each radio")
	cmd.RunE = action(func(cmd *cobra.Command, _ []string) (err error) {
		found, notes := tuner.Find()
		for _, note := range notes {
			fmt.Fprintln(cmd.ErrOrStderr(), note)
		}
		for _, p := range found {
			if asJSON {
				err = json.NewEncoder(cmd.OutOrStdout()).Encode(p)
			} else {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), p)
			}
			if err != nil {
				return outfile.WriteError("standard output", err)
			}
		}
		return nil
	})
	return cmd
}
