package main

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
)

// warnOfMissingUnits catches the likes of --center 868, which is legal and almost never meant.
func warnOfMissingUnits(cmd *cobra.Command, _ []string) {
	const highestMHz = 7250 // that any of our radios tunes to
	for _, name := range []string{"center", "freq", "channel-freq", "rate"} {
		flag := cmd.Flags().Lookup(name)
		if flag == nil || !flag.Changed {
			continue
		}
		first, _, _ := strings.Cut(flag.Value.String(), ",")
		if number, err := strconv.ParseFloat(first, 64); err == nil && number >= 1 && number <= highestMHz {
			fmt.Fprintf(cmd.ErrOrStderr(), "warning: --%s %s means %[2]s Hz; for megahertz, write %[2]sM\n", name, first)
		}
	}
}
