package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/outfile"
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

// meshNetworkFlags change a network after it is read.
type meshNetworkFlags struct{ changes []func(*mesh.Network) }

// meshFlag adds a flag for one of a network's fields. Its help shows the default.
func meshFlag[T any](cmd *cobra.Command, f *meshNetworkFlags, name, kind, usage string, parse func(string) (T, error), field func(*mesh.Network) *T) {
	if preset := fmt.Sprint(*field(&mesh.Network{Settings: mesh.DefaultSettings()})); !strings.Contains(usage, "(default") {
		usage += " (default " + preset + ")"
	}
	addFlag(cmd, new(T), func(text string) (T, error) {
		parsed, err := parse(text)
		f.changes = append(f.changes, func(n *mesh.Network) { *field(n) = parsed })
		return parsed, err
	}, name, kind, "", usage)
}

func (f *meshNetworkFlags) register(cmd *cobra.Command) {
	type network = mesh.Network
	cmd.Flags().SortFlags = false
	number := func(name, kind, usage string, field func(*network) *float64) {
		meshFlag(cmd, f, name, kind, usage, parse.Number, field)
	}
	whole := func(name, kind, usage string, field func(*network) *int) {
		meshFlag(cmd, f, name, kind, usage, parse.Whole, field)
	}
	meshFlag(cmd, f, "hub", "ID", "the hub (default: as in the file, or a CSV's first node)", func(id string) (string, error) { return id, nil },
		func(n *network) *string { return &n.Hub })
	meshFlag(cmd, f, "gateway", "X,Y", "the gateway's position in metres (default: beside the hub)", meshParsePosition, func(n *network) **mesh.Position { return &n.Gateway })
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

func (f *meshNetworkFlags) read(cmd *cobra.Command, path string) (mesh.Network, error) {
	n, err := meshRead(cmd, path, mesh.ReadNetwork)
	if err != nil {
		return n, err
	}
	fileIsSound := n.Settings.Check() == nil
	for _, change := range f.changes {
		change(&n)
	}
	if s := n.Settings; cmd.Flags().Changed("max-sf") && s.MaxSF < s.SF {
		return n, usagef("--max-sf %d is under the lowest SF, %d", s.MaxSF, s.SF)
	}
	if err = n.Settings.Check(); err != nil && fileIsSound {
		err = usage.Mark(err)
	}
	return n, err
}

// meshRead reads a file, or standard input for "-".
func meshRead[T any](cmd *cobra.Command, path string, read func(io.Reader) (T, error)) (value T, err error) {
	in, name := cmd.InOrStdin(), "standard input"
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return value, err
		}
		defer func() { _ = file.Close() }() // it was only read
		in, name = file, strconv.Quote(path)
	} else if layout.IsTerminal(in) {
		return value, usagef("standard input is a terminal; pipe the text in, or name a file")
	}
	if value, err = read(in); err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return value, err
}

func meshWriteFile(path string, force bool, write func(io.Writer) error) error {
	file, err := outfile.Create(path, force)
	if err != nil {
		return err
	}
	return cmp.Or(write(file), file.Close())
}

func meshWriteJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// meshPrint writes a result as JSON, or as tables whose cells end in tabs.
func meshPrint[T any](cmd *cobra.Command, asJSON bool, value T, tables func(io.Writer, T)) error {
	if asJSON {
		return meshWriteJSON(cmd.OutOrStdout(), value)
	}
	var cells strings.Builder
	tables(&cells, value)
	_, err := io.WriteString(cmd.OutOrStdout(), layout.Tables(cells.String(), layout.Columns(cmd.OutOrStdout())))
	return err
}

// meshRates is three cells.
func meshRates(r mesh.Rates) string {
	if r.Expected == 0 {
		return "-\t-\t-"
	}
	return fmt.Sprintf("%.2f%%\t%.2f%%\t%.2f%%", 100*r.PDR, 100*r.PER, 100*r.PMR)
}

// meshList shortens a long list.
func meshList(items []string) string {
	const most = 12
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
	}
	return strings.Join(items, ", ")
}

func meshParsePosition(text string) (*mesh.Position, error) {
	east, north, _ := strings.Cut(text, ",")
	x, errX := parse.Number(east)
	y, errY := parse.Number(north)
	if errX != nil || errY != nil {
		return nil, errors.New("a position is metres east and north, like 120,-45")
	}
	return &mesh.Position{XM: x, YM: y}, nil
}
