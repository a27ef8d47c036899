package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/meshrun"
	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/mesh"
)

func meshSimulateCommand() *cobra.Command {
	var r meshrun.Run
	f := meshrun.Simulation{Scenario: mesh.DefaultScenario()}
	cmd := &cobra.Command{
		Use:   "simulate FILE",
		Short: "Run the mesh's protocol on simulated nodes",
		Long: `Run the mesh's protocol on simulated nodes, beside two stars in which they send straight to the gateway.
The ADR star is what a LoRaWAN operator would build: eight channels, and the SF and power fitted to each link.
In the SF12 star all nodes share one channel at SF12, and so collide with each other.

` + meshFileHelp,
		Example: `  dechirp mesh simulate campus.csv --cycle 2m --fail 2@3d
  dechirp mesh simulate campus.csv --cycle 10s --duration 10m --drift 8:500 --record air.sigmf-meta --save-plan plan.json`,
		Args: cobra.ExactArgs(1),
	}
	sc, flags := &f.Scenario, cmd.Flags()
	flags.BoolVar(&r.JSON, "json", false, "print the report as one JSON object")
	addFlag(cmd, &sc.Duration, parse.Duration, "duration", "TIME", "2w", "to simulate")
	flags.Uint64Var(&sc.Seed, "seed", sc.Seed, "of everything random")
	addListFlag(cmd, &sc.Failures, single(parse.Moment), "fail", "ID@TIME", "switch a node off, like 7@3d; may be repeated")
	addListFlag(cmd, &sc.Joins, single(parse.Moment), "join", "ID@TIME", "switch a node on late; may be repeated")
	addListFlag(cmd, &sc.Drifts, single(parse.Drift), "drift", "ID:PPM[@TIME]", "make a node's clock run fast (slow if negative), and ignore the beacons; may be repeated")
	addFlag(cmd, &sc.ShadowingDB, parse.NumberUpTo(30), "shadowing", "dB", fmt.Sprint(sc.ShadowingDB), "deviation of each path's loss from the model")
	addFlag(cmd, &sc.FadingDB, parse.NumberUpTo(30), "fading", "dB", fmt.Sprint(sc.FadingDB), "deviation of each frame's level")
	addFlag(cmd, &sc.ClockPPM, parse.NumberUpTo(1000), "clock", "ppm", fmt.Sprint(sc.ClockPPM), "largest error of a crystal")
	flags.BoolVar(&sc.FloodSchedule, "flood", false, "flood the whole schedule to every node, as the paper does")
	flags.BoolVar(&sc.NoRepair, "no-repair", false, "the hub acts only on a node's silence, as in the paper, and not on its losses")
	flags.StringVar(&f.PlanPath, "save-plan", "", "write the plan that the hub built to a `FILE`, for audit")
	flags.StringVar(&f.Record.Path, "record", "", "write what a receiver hears to an I/Q `FILE`: raw, or SigMF for .sigmf-meta and .sigmf")
	flags.StringVar(&f.At, "at", "", "the receiver's `PLACE`: a node's id, or X,Y (default: the gateway; with no positions, it hears all)")
	flags.IntVar(&f.Monitor.Cycles, "record-cycles", 3, "cycles to record")
	addFlag(cmd, &f.Monitor.From, parse.Duration, "record-from", "TIME", "", "when to begin (default: the first cycle)")
	addFlag(cmd, &f.RateHz, parse.Rate, "rate", "HZ", "250k", "the recording's sample rate")
	addFlag(cmd, &f.Record.Format, iq.ParseFormat, "format", "NAME", "", "its sample format (default: by the file's extension, else cf32)", parse.FormatChoices...)
	flags.BoolVar(&f.Record.Force, "force", false, "overwrite existing files")
	addNetworkFlags(cmd, &r)
	cmd.RunE = action(func(cmd *cobra.Command, args []string) error {
		for _, name := range []string{"at", "record-cycles", "record-from", "rate", "format"} {
			if cmd.Flags().Changed(name) && f.Record.Path == "" {
				return usagef("--%s needs --record", name)
			}
		}
		return meshParsed(cmd, r).Simulate(args[0], &f)
	})
	return cmd
}
