package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/textio/linefilter"
	"github.com/dechirp/dechirp/pipeline"
)

func init() { commands = append(commands, recoverCommand) }

func recoverCommand() *cobra.Command {
	var spec pipeline.Codes
	var keysPath string
	var tolerance time.Duration
	cmd := &cobra.Command{
		Use:   "recover --codec CODE [FILE]",
		Short: "Get the data back from damaged and lost frames",
		Long: `Read frames, as JSON Lines or lines of hex, and print their data as JSON Lines.
A JSON line needs payload, and may have fcnt, device, receiver, time_s, crc and error_map.
DaRe takes its counter from the prefix, a LoRaWAN header or fcnt. Failing those, frames count
as 1, 2, 3…, and a line with only a dash stands for a lost one.`,
		Example: `  dechirp decode uplinks.sigmf-meta --json --error-map | dechirp recover --codec redcos:10,4
  dechirp recover --codec dare frames.jsonl`,
		Args: cobra.MaximumNArgs(1),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addCodecFlag(cmd, &spec, codecUsage+portUsage)
	cobra.CheckErr(cmd.MarkFlagRequired("codec"))
	flags.StringVar(&keysPath, "keys", "", "`FILE` of LoRaWAN sessions (DevAddr, NwkSKey, AppSKey), to decrypt DaRe frames")
	flags.DurationVar(&tolerance, "tolerance", pipeline.DefaultToleranceS*1000*time.Millisecond, "how far apart in time_s receivers' copies of a frame can be")
	flags.Bool("json", true, "print JSON Lines, as always")
	cobra.CheckErr(flags.MarkHidden("json"))
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		if tolerance <= 0 {
			return usagef("--tolerance is above zero, like 50ms")
		}
		keys, err := readKeys(keysPath)
		if err != nil {
			return err
		}
		in, err := linefilter.Open(args, cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		if err != nil {
			return err
		}
		defer in.Close()
		return station.Recover(in, pipeline.Options{Keys: keys, Codes: spec, ToleranceS: tolerance.Seconds()})
	})
	return cmd
}
