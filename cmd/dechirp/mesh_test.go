package main

import (
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/mesh"
)

const (
	meshSmall  = `{"hub":"1","links":[["1","2"],["2","3"],["1","4"]]}`
	meshCampus = "../../mesh/testdata/campus.csv"
)

func TestMeshPlan(t *testing.T) {
	r := succeed(t, meshSmall, "mesh", "plan", "-")
	mentions(t, r.stdout, "3→2  4→1", "1→gateway", "STAR")
	mentions(t, r.stderr, "3 slots (lower bound 3")
	mentions(t, succeed(t, meshSmall, "mesh", "plan", "-", "--json").stdout, `"version":1`, `"slots":[[{"from":"3","to":"2"},{"from":"4","to":"1"}],`)
	mentions(t, succeed(t, meshSmall, "mesh", "plan", "-", "--hub", "3", "--algorithm", "paper").stdout, "3→gateway")
}

func TestMeshPlots(t *testing.T) {
	for _, input := range []string{"-", meshCampus} {
		path := filepath.Join(t.TempDir(), "plan.png")
		succeed(t, meshSmall, "mesh", "plan", input, "--plot", path)
		file, err := os.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		if size, err := png.DecodeConfig(file); err != nil || size.Width < 1000 || file.Close() != nil {
			t.Errorf("got %+v, %v", size, err)
		}
		refuse(t, exitFailure, []string{"--force"}, "mesh", "plan", meshCampus, "--plot", path)
	}
}

func TestMeshSimulate(t *testing.T) {
	r := succeed(t, meshSmall, "mesh", "simulate", "-", "--duration", "1d", "--fail", "2@6h")
	mentions(t, r.stdout, "dead", "0d 06:00:00", "nothing came after that from 3", "reset beacon, having lost 2, 3", "ADR STAR", "SF12 STAR")
	mentions(t, r.stderr, "An operator's star")
}

func TestMeshHubMendsLossesUnlessToldNotTo(t *testing.T) {
	const weak = `{"hub":"1","links":[["1","2"],["2","3",-119.5]]}`
	args := []string{"mesh", "simulate", "-", "--fading", "4"}
	mentions(t, succeed(t, weak, args...).stdout, "to mend the losses of", "to try again")
	if out := succeed(t, weak, append(args, "--no-repair")...).stdout; strings.Contains(out, "to try again") {
		t.Errorf("got %s", out)
	}
}

func TestMeshRefusals(t *testing.T) {
	record := filepath.Join(t.TempDir(), "air.cs8")
	for word, args := range map[string][]string{
		"plann": {"plann"}, ".png": {"plan", meshCampus, "--plot", "x.txt"}, "the SF is 5": {"plan", meshCampus, "--sf", "5"},
		"7@3d": {"simulate", meshCampus, "--fail", "7"}, "needs --record": {"simulate", meshCampus, "--at", "3"}, "both": {"audit", "-"},
		"billion": {"simulate", meshCampus, "--duration", "1d", "--record", record, "--record-cycles", "20"},
	} {
		refuse(t, exitUsage, []string{word}, append([]string{"mesh"}, args...)...)
	}
	for word, args := range map[string][]string{
		`unknown hub "x"`: {"plan", meshCampus, "--hub", "x"}, "longer than the cycle": {"plan", meshCampus, "--cycle", "2"},
		`unknown node "99"`: {"simulate", meshCampus, "--fail", "99@1d"}, "simulate for longer": {"simulate", meshCampus, "--duration", "1m"},
		"not a plan": {"audit", meshCampus},
	} {
		refuse(t, exitFailure, []string{word}, append([]string{"mesh"}, args...)...)
	}
}

func TestMeshAuditNamesADriftingNodeFromIQ(t *testing.T) {
	dir := t.TempDir()
	plan, air := filepath.Join(dir, "plan.json"), filepath.Join(dir, "air.sigmf-meta")
	if err := os.WriteFile(plan, []byte(succeed(t, meshSmall, "mesh", "plan", "-", "--cycle", "2.5s", "--json").stdout), 0o666); err != nil {
		t.Fatal(err)
	}
	succeed(t, "", "mesh", "simulate", plan, "--duration", "2m", "--drift", "3:-3000", "--record", air, "--record-cycles", "2", "--format", "cs8", "--at", "2")
	frames := succeed(t, "", "decode", air, "--json", "--sf", "7", "--bw", "125k", "--freq", "915M").stdout
	f := jsonLines[mesh.Findings](t, succeed(t, frames, "mesh", "audit", plan, "--json").stdout)[0]
	if !slices.Equal(f.Offenders, []string{"3"}) || f.Cycles != 2 || f.Nodes[1].PDR != 1 || f.Nodes[2].PDR != 0.5 || f.Nodes[3].Heard != 0 {
		t.Errorf("got %+v", f)
	}
	r := succeed(t, frames+`{"time_s":9`, "mesh", "audit", plan)
	mentions(t, r.stdout, "OUT OF SLOT")
	mentions(t, r.stderr, "last line is left out", "Not keeping to the plan: node 3.")
	mentions(t, dechirp("TIME FREQ\n"+frames, "mesh", "audit", plan).stderr, "line 1 is not a frame")
}
