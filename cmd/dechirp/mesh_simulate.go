package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/mesh"
)

const (
	meshMaxSamples = 1e9
	meshMaxEvents  = 40 // in the table
)

type meshSimulateFlags struct {
	network      meshNetworkFlags
	scenario     mesh.Scenario
	monitor      mesh.Monitor
	record       sampleFlags
	rateHz       float64
	at, planPath string
	asJSON       bool
}

func meshSimulateCommand() *cobra.Command {
	f := meshSimulateFlags{scenario: mesh.DefaultScenario()}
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
		RunE: action(f.run),
	}
	sc, flags := &f.scenario, cmd.Flags()
	flags.BoolVar(&f.asJSON, "json", false, "print the report as one JSON object")
	addFlag(cmd, &sc.Duration, parse.Duration, "duration", "TIME", "2w", "to simulate")
	flags.Uint64Var(&sc.Seed, "seed", sc.Seed, "of everything random")
	addListFlag(cmd, &sc.Failures, single(meshParseMoment), "fail", "ID@TIME", "switch a node off, like 7@3d; may be repeated")
	addListFlag(cmd, &sc.Joins, single(meshParseMoment), "join", "ID@TIME", "switch a node on late; may be repeated")
	addListFlag(cmd, &sc.Drifts, single(meshParseDrift), "drift", "ID:PPM[@TIME]", "make a node's clock run fast (slow if negative), and ignore the beacons; may be repeated")
	addFlag(cmd, &sc.ShadowingDB, parse.NumberUpTo(30), "shadowing", "dB", fmt.Sprint(sc.ShadowingDB), "deviation of each path's loss from the model")
	addFlag(cmd, &sc.FadingDB, parse.NumberUpTo(30), "fading", "dB", fmt.Sprint(sc.FadingDB), "deviation of each frame's level")
	addFlag(cmd, &sc.ClockPPM, parse.NumberUpTo(1000), "clock", "ppm", fmt.Sprint(sc.ClockPPM), "largest error of a crystal")
	flags.BoolVar(&sc.FloodSchedule, "flood", false, "flood the whole schedule to every node, as the paper does")
	flags.BoolVar(&sc.NoRepair, "no-repair", false, "the hub acts only on a node's silence, as in the paper, and not on its losses")
	flags.StringVar(&f.planPath, "save-plan", "", "write the plan that the hub built to a `FILE`, for audit")
	flags.StringVar(&f.record.path, "record", "", "write what a receiver hears to an I/Q `FILE`: raw, or SigMF for .sigmf-meta and .sigmf")
	flags.StringVar(&f.at, "at", "", "the receiver's `PLACE`: a node's id, or X,Y (default: the gateway; with no positions, it hears all)")
	flags.IntVar(&f.monitor.Cycles, "record-cycles", 3, "cycles to record")
	addFlag(cmd, &f.monitor.From, parse.Duration, "record-from", "TIME", "", "when to begin (default: the first cycle)")
	addFlag(cmd, &f.rateHz, parse.Rate, "rate", "HZ", "250k", "the recording's sample rate")
	addFlag(cmd, &f.record.format, iq.ParseFormat, "format", "NAME", "", "its sample format (default: by the file's extension, else cf32)", parse.FormatChoices...)
	flags.BoolVar(&f.record.force, "force", false, "overwrite existing files")
	f.network.register(cmd)
	return cmd
}

func meshParseMoment(text string) (m mesh.Moment, err error) {
	at := strings.LastIndex(text, "@")
	if at < 0 {
		return m, errors.New("give a node and a time, like 7@3d")
	}
	m.Node = text[:at]
	m.At, err = parse.Duration(text[at+1:])
	return m, err
}

func meshParseDrift(text string) (d mesh.Drift, err error) {
	at := strings.LastIndex(text, ":")
	if at < 0 {
		return d, errors.New("give a node and its clock's error in ppm, like 7:500 or 7:-80@3d")
	}
	if !strings.Contains(text[at:], "@") {
		text += "@0"
	}
	if d.Moment, err = meshParseMoment(text[at+1:]); err == nil {
		d.PPM, err = parse.Number(strings.TrimSuffix(d.Node, "ppm"))
	}
	d.Node = text[:at]
	return d, err
}

func (f *meshSimulateFlags) check(cmd *cobra.Command) error {
	for _, name := range []string{"at", "record-cycles", "record-from", "rate", "format"} {
		if cmd.Flags().Changed(name) && f.record.path == "" {
			return usagef("--%s needs --record", name)
		}
	}
	switch {
	case f.record.path == "-":
		return usagef("--record takes a file, as the report goes to standard output")
	case f.record.path != "" && f.record.path == f.planPath:
		return usagef("--record and --save-plan name the same file")
	case f.rateHz < 200e3:
		return usagef("--rate is at least 200k, to hold the channel and the crystals' errors")
	}
	return cmp.Or(outfile.CheckFree(f.record.path, f.record.force), outfile.CheckFree(f.planPath, f.record.force))
}

func (f *meshSimulateFlags) run(cmd *cobra.Command, args []string) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	n, err := f.network.read(cmd, args[0])
	if err != nil {
		return err
	}
	if f.record.path != "" {
		if f.monitor.Position, err = meshParsePosition(f.at); err != nil {
			f.monitor.Node = f.at
		}
		f.scenario.Monitor = &f.monitor
	}
	report, err := mesh.Simulate(n, f.scenario)
	if err != nil {
		return err
	}
	stderr := cmd.ErrOrStderr()
	if scene := report.Scene; scene != nil {
		if scene.RateHz = f.rateHz; scene.DurationS*scene.RateHz > meshMaxSamples {
			return usagef("the recording would have %.1f billion samples, and the limit is one billion; shorten --cycle, or lower --record-cycles or --rate", scene.DurationS*scene.RateHz/1e9)
		}
		fmt.Fprintf(stderr, "Recording %s in %.1f s, at a rate of %s around %s.\n",
			text.Count(len(scene.Frames), "frame"), scene.DurationS, units.FormatHz(scene.RateHz), units.FormatHz(scene.CenterHz))
		if err := f.record.writeScene(cmd, *scene); err != nil {
			return err
		}
		if !report.KeepsToPlan && f.planPath == "" {
			fmt.Fprintln(stderr, "On the links as the nodes measured them, the hub built another schedule than 'mesh plan' does. To audit this recording, add --save-plan.")
		}
	}
	if f.planPath != "" {
		if err := meshWriteFile(f.planPath, f.record.force, func(w io.Writer) error { return meshWriteJSON(w, report.Plan) }); err != nil {
			return err
		}
	}
	defer fmt.Fprintf(stderr, "Simulated %s with seed %d: the mesh delivered %.2f%% of %s.\n"+
		"An operator's star, with ADR on eight channels, delivered %.2f%%, and a star at SF12 on one channel %.2f%%.\n",
		text.Count(report.Cycles, "cycle"), report.Seed, 100*report.Mesh.PDR, text.Count(report.Mesh.Expected, "packet"), 100*report.ADRStar.PDR, 100*report.Star.PDR)
	return meshPrint(cmd, f.asJSON, report, meshReportTables)
}

func meshReportTables(w io.Writer, r *mesh.Report) {
	energy := func(o mesh.Outcome) string {
		if o.Dead {
			return fmt.Sprintf("%.1f\tdead", o.CurrentUA)
		}
		return fmt.Sprintf("%.1f\t%.2f", o.CurrentUA, o.LifeYears)
	}
	star := func(o mesh.Outcome) string {
		delivered, _, _ := strings.Cut(meshRates(o.Rates), "\t")
		return delivered + "\t" + energy(o)
	}
	fmt.Fprintln(w, "NODE\tDELIVERED\tERRORS\tMISSED\tLATENCY s\tµA\tYEARS\t| ADR STAR\tµA\tYEARS\t| SF12 STAR\tµA\tYEARS")
	for _, n := range r.Nodes {
		fmt.Fprintf(w, "%s\t%s\t%.2f\t%s\t| %s\t| %s\n", n.ID, meshRates(n.Mesh.Rates), n.Mesh.MeanLatencyS, energy(n.Mesh), star(n.ADRStar), star(n.Star))
	}
	fmt.Fprintln(w, "\nTIME\tNODE\tEVENT")
	hidden := 0
	for i, e := range r.Events {
		if i < meshMaxEvents || slices.Contains([]string{"failed", "drained", "joined"}, e.Kind) {
			fmt.Fprintf(w, "%s\t%s\t%s\n", meshClock(e.TimeS), e.Node, meshEventText(e))
		} else {
			hidden++
		}
	}
	if hidden > 0 {
		fmt.Fprintf(w, "… and %d more, which --json lists\n", hidden)
	}
}

func meshClock(seconds float64) string {
	whole := int(seconds)
	return fmt.Sprintf("%dd %02d:%02d:%02d", whole/86400, whole/3600%24, whole/60%60, whole%60)
}

func meshEventText(e mesh.Event) string {
	switch {
	case e.Kind == "scheduled" && e.RetrySlots > 0:
		return fmt.Sprintf("spread a schedule of %s, and %d to try again", text.Count(e.Slots, "slot"), e.RetrySlots)
	case e.Kind == "scheduled":
		return "spread a schedule of " + text.Count(e.Slots, "slot")
	case e.Kind == "overfull":
		return "could not fit the schedule in the cycle"
	case e.Kind == "elected":
		return "was elected head of its cluster"
	case e.Kind == "took_over":
		return "took over as head of its cluster"
	case e.Kind == "reset" && len(e.Nodes) == 0 && len(e.Lossy) > 0:
		return "sent the reset beacon, to mend the losses of " + meshList(e.Lossy)
	case e.Kind == "reset" && len(e.Nodes) == 0:
		return "sent the reset beacon, on request"
	case e.Kind == "reset":
		return "sent the reset beacon, having lost " + meshList(e.Nodes)
	case len(e.Nodes) > 0:
		return e.Kind + "; nothing came after that from " + meshList(e.Nodes)
	case e.HealedS == 0:
		return e.Kind
	}
	return fmt.Sprintf("%s; all living nodes had delivered again after %v", e.Kind, time.Duration(e.HealedS)*time.Second)
}
