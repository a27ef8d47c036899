package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/dechirp/dechirp/mesh"
)

// meshAudit goes from the simulation through I/Q and decode to the audit.
func meshAudit(l *lab) error {
	l.heading("Fault", "Runs", "Plans with retry slots", "Named", "Not heard", "Others blamed")
	// Deep fades make the hub add retry slots within the first hour, and the nodes use them.
	mended := []string{"--fading", "4", "--cycle", "15s", "--duration", "190m", "--record-from", "3h", "--record-cycles", "2"}
	for _, c := range []struct {
		name, drifter string
		args          []string
	}{
		{"None", "", nil},
		{"Node 2 drifts", "2", []string{"--drift", "2:500"}},
		{"Node 8 drifts", "8", []string{"--drift", "8:500"}},
		{"Node 11 drifts", "11", []string{"--drift", "11:500"}},
		{"None, after repairs", "", mended},
		{"Node 2 drifts, after repairs", "2", slices.Concat(mended, []string{"--drift", "2:500@3h"})},
	} {
		var withRetries, named, unheard, blamed int
		runs := l.count(5)
		for range runs {
			plan, f, err := l.meshOverhear(c.args)
			if err != nil {
				return err
			}
			if slices.ContainsFunc(plan.Nodes, func(n mesh.NodePlan) bool { return n.Radio != nil && n.Radio.Retries > 0 }) {
				withRetries++
			}
			for _, n := range f.Nodes {
				switch culprit := n.OutOfSlot+n.OutOfTurn > 0 && n.Follows == ""; {
				case culprit && n.ID == c.drifter:
					named++
				case culprit:
					blamed++
				case n.ID == c.drifter && n.Heard == 0:
					unheard++
				}
			}
		}
		l.row("%s | %d | %d | %d | %d | %d", c.name, runs, withRetries, named, unheard, blamed)
	}
	l.note("")
	return nil
}

// meshOverhear records the campus at its gateway, and returns the hub's plan and the audit's findings.
func (l *lab) meshOverhear(more []string) (plan mesh.Plan, f mesh.Findings, err error) {
	air, planPath := filepath.Join(l.dir, "mesh.sigmf-meta"), filepath.Join(l.dir, "mesh.json")
	simulate := []string{"mesh", "simulate", meshCampusFile, "--exponent", "3.9", "--cycle", "10s", "--duration", "5m",
		"--seed", fmt.Sprint(l.nextSeed()), "--record", air, "--format", "cs8", "--save-plan", planPath, "--force"}
	var out binaryRun
	for _, step := range [][]string{slices.Concat(simulate, more), {"decode", air, "--json"}, {"mesh", "audit", planPath, "--json"}} {
		if out, err = l.runBinary(out.stdout, step...); err != nil {
			return plan, f, err
		}
	}
	saved, err := os.ReadFile(planPath)
	if err != nil {
		return plan, f, err
	}
	err = cmp.Or(json.Unmarshal(saved, &plan), json.Unmarshal(out.stdout, &f))
	return plan, f, err
}
