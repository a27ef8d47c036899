package meshrun

import (
	"cmp"
	"fmt"
	"io"

	"github.com/dechirp/dechirp/internal/app/parse"
	"github.com/dechirp/dechirp/internal/app/samplefile"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/mesh"
)

// maxSamples bounds a recording.
const maxSamples = 1e9

// Simulation is a scenario, and what to keep of it.
type Simulation struct {
	Scenario mesh.Scenario
	// Record, if it has a path, takes what the Monitor hears At a node's id or at X,Y.
	Record  samplefile.Output
	Monitor mesh.Monitor
	At      string
	RateHz  float64
	// PlanPath, if set, takes the plan that the hub built.
	PlanPath string
}

func (s *Simulation) check() error {
	switch {
	case s.Record.Path == "-":
		return usage.Errorf("--record takes a file, as the report goes to standard output")
	case s.Record.Path != "" && s.Record.Path == s.PlanPath:
		return usage.Errorf("--record and --save-plan name the same file")
	case s.RateHz < 200e3:
		return usage.Errorf("--rate is at least 200k, to hold the channel and the crystals' errors")
	}
	return cmp.Or(outfile.CheckFree(s.Record.Path, s.Record.Force), outfile.CheckFree(s.PlanPath, s.Record.Force))
}

// Simulate runs the network in a file.
func (r Run) Simulate(path string, s *Simulation) error {
	if err := s.check(); err != nil {
		return err
	}
	n, err := r.readNetwork(path)
	if err != nil {
		return err
	}
	if s.Record.Path != "" {
		s.Monitor.Position, err = parse.Position(s.At)
		if err != nil {
			s.Monitor.Node = s.At
		}
		s.Scenario.Monitor = &s.Monitor
	}
	report, err := mesh.Simulate(n, s.Scenario)
	if err != nil {
		return err
	}
	stderr := r.Log
	if scene := report.Scene; scene != nil {
		scene.RateHz = s.RateHz
		if scene.DurationS*scene.RateHz > maxSamples {
			return usage.Errorf("the recording would have %.1f billion samples, and the limit is one billion; shorten --cycle, or lower --record-cycles or --rate", scene.DurationS*scene.RateHz/1e9)
		}
		fmt.Fprintf(stderr, "Recording %s in %.1f s, at a rate of %s around %s.\n",
			text.Count(len(scene.Frames), "frame"), scene.DurationS, units.FormatHz(scene.RateHz), units.FormatHz(scene.CenterHz))
		if err := s.Record.WriteScene(r.Stdout, *scene); err != nil {
			return err
		}
		if !report.KeepsToPlan && s.PlanPath == "" {
			fmt.Fprintln(stderr, "On the links as the nodes measured them, the hub built another schedule than 'mesh plan' does. To audit this recording, add --save-plan.")
		}
	}
	if s.PlanPath != "" {
		if err := outfile.Write(s.PlanPath, s.Record.Force, func(w io.Writer) error { return writeJSON(w, report.Plan) }); err != nil {
			return err
		}
	}
	defer fmt.Fprintf(stderr, "Simulated %s with seed %d: the mesh delivered %.2f%% of %s.\n"+
		"An operator's star, with ADR on eight channels, delivered %.2f%%, and a star at SF12 on one channel %.2f%%.\n",
		text.Count(report.Cycles, "cycle"), report.Seed, 100*report.Mesh.PDR, text.Count(report.Mesh.Expected, "packet"), 100*report.ADRStar.PDR, 100*report.Star.PDR)
	return printResult(r, report, reportTables)
}
