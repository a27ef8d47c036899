package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/meshrun"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/mesh"
)

func init() { commands = append(commands, meshCommand) }

func meshCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mesh",
		Short: "Plan, simulate and audit a hybrid LoRa and ANT mesh",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(meshPlanCommand(), meshSimulateCommand(), meshAuditCommand())
	return cmd
}

const meshFileHelp = `FILE is JSON, such as {"hub":"1","links":[["1","2"],["2","3",-97]],"packets":{"3":2}},
or a CSV with the columns id, and x and y in metres or lat and lon in degrees, or a plan.
- is standard input. Flags override what the file says.`

// meshFlag adds a flag for one of a network's fields. Its help shows the default.
func meshFlag[T any](cmd *cobra.Command, f *meshrun.Run, name, kind, usage string, read func(string) (T, error), field func(*mesh.Network) *T) {
	if preset := fmt.Sprint(*field(&mesh.Network{Settings: mesh.DefaultSettings()})); !strings.Contains(usage, "(default") {
		usage += " (default " + preset + ")"
	}
	addFlag(cmd, new(T), func(text string) (T, error) {
		parsed, err := read(text)
		f.Changes = append(f.Changes, func(n *mesh.Network) { *field(n) = parsed })
		return parsed, err
	}, name, kind, "", usage)
}

// meshParsed completes a run once the flags are parsed.
func meshParsed(cmd *cobra.Command, r meshrun.Run) meshrun.Run {
	r.Stdin, r.Stdout, r.Log = cmd.InOrStdin(), cmd.OutOrStdout(), cmd.ErrOrStderr()
	r.HasMaxSF = cmd.Flags().Changed("max-sf")
	return r
}

// addNetworkFlags adds those that change a network after it is read.
func addNetworkFlags(cmd *cobra.Command, f *meshrun.Run) {
	type network = mesh.Network
	cmd.Flags().SortFlags = false
	number := func(name, kind, usage string, field func(*network) *float64) {
		meshFlag(cmd, f, name, kind, usage, parse.Number, field)
	}
	whole := func(name, kind, usage string, field func(*network) *int) {
		meshFlag(cmd, f, name, kind, usage, parse.Whole, field)
	}
	meshFlag(cmd, f, "hub", "ID", "the hub (default: as in the file, or a CSV's first node)", asTyped,
		func(n *network) *string { return &n.Hub })
	meshFlag(cmd, f, "gateway", "X,Y", "the gateway's position in metres (default: beside the hub)", parse.Position, func(n *network) **mesh.Position { return &n.Gateway })
	meshFlag(cmd, f, "cycle", "TIME", "time between a node's readings (default 10m)", func(text string) (float64, error) {
		d, err := parse.Duration(text)
		return d.Seconds(), err
	}, func(n *network) *float64 { return &n.Settings.CycleS })
	meshFlag(cmd, f, "algorithm", "NAME", "short, or paper for Algorithm 1 (default short)", func(name string) (bool, error) {
		if name != "short" && name != "paper" {
			return false, errors.New("it is short or paper")
		}
		return name == "paper", nil
	}, func(n *network) *bool { return &n.Settings.PaperSchedule })
	whole("packet-bytes", "N", "size of a data frame, with its 13 bytes of header", func(n *network) *int { return &n.Settings.PacketBytes })
	meshFlag(cmd, f, "freq", "HZ", "carrier (default 915M)", units.ParseHz, func(n *network) *float64 { return &n.Settings.FreqHz })
	meshFlag(cmd, f, "sf", "N", "lowest spreading factor", parse.SF, func(n *network) *int { return &n.Settings.SF })
	meshFlag(cmd, f, "max-sf", "N", "highest spreading factor that a weak link may take (default: --sf)", parse.SF, func(n *network) *int { return &n.Settings.MaxSF })
	whole("power", "DBM", "highest transmit power", func(n *network) *int { return &n.Settings.PowerDBm })
	number("margin", "DB", "to keep above the weakest usable level, -120 dBm at SF7", func(n *network) *float64 { return &n.Settings.MarginDB })
	number("exponent", "N", "of the path loss: 2 in free space, about 4 among buildings", func(n *network) *float64 { return &n.Settings.PathLossExponent })
	number("ant-range", "METRES", "make ANT clusters of nodes this close, such as 30 (default: only those in the file)", func(n *network) *float64 { return &n.Settings.ANTRangeM })
	whole("handover", "PERCENT", "of a battery that a cluster's head uses before it hands over", func(n *network) *int { return &n.Settings.HandoverPercent })
	number("battery", "MAH", "capacity", func(n *network) *float64 { return &n.Settings.BatteryMAh })
	number("sleep-current", "UA", "in µA", func(n *network) *float64 { return &n.Settings.SleepUA })
	number("receive-current", "MA", "in mA", func(n *network) *float64 { return &n.Settings.ReceiveMA })
	number("send-current", "MA", "in mA, at +18 dBm", func(n *network) *float64 { return &n.Settings.SendMA })
}
