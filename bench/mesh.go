package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/dechirp/dechirp/internal/draw/chart"
	"github.com/dechirp/dechirp/mesh"
)

func init() {
	experiments = append(experiments, []experiment{
		{"mesh/energy", meshEnergy},
		{"mesh/slots", meshSlots},
		{"mesh/campus", meshCampus},
		{"mesh/healing", meshHealing},
		{"mesh/size", meshSize},
		{"mesh/audit", meshAudit},
		{"mesh/speed", meshSpeed},
	}...)
}

const meshCampusFile = "mesh/testdata/campus.csv"

func meshCampusNetwork() (mesh.Network, error) {
	saved, err := os.ReadFile(meshCampusFile)
	if err != nil {
		return mesh.Network{}, fmt.Errorf("%w; run bench from the top of the checkout", err)
	}
	n, err := mesh.ReadNetwork(bytes.NewReader(saved))
	n.Settings.CycleS, n.Settings.PathLossExponent = 120, 3.9
	return n, err
}

// meshField is a square of nodes some 400 m apart, with the hub in the middle.
func meshField(nodes int, seed uint64) mesh.Network {
	rng, side := rand.New(rand.NewPCG(seed, 0)), int(math.Ceil(math.Sqrt(float64(nodes))))
	n := mesh.Network{Hub: fmt.Sprint(side/2*side + side/2), Settings: mesh.DefaultSettings()}
	for i := range nodes {
		at := mesh.Position{XM: 400*float64(i%side) + 240*rng.Float64(), YM: 400*float64(i/side) + 240*rng.Float64()}
		n.Nodes = append(n.Nodes, mesh.Node{ID: fmt.Sprint(i), Position: &at})
	}
	return n
}

// meshLinked joins each node to some of the reach nodes before it.
func meshLinked(nodes, reach, links int, seed uint64) mesh.Network {
	rng, n := rand.New(rand.NewPCG(seed, 0)), mesh.Network{Hub: "0", Settings: mesh.DefaultSettings()}
	for i := 1; i < nodes; i++ {
		for range links {
			n.Links = append(n.Links, mesh.Link{From: fmt.Sprint(i), To: fmt.Sprint(i - 1 - rng.IntN(min(i, reach)))})
		}
	}
	return n
}

func (l *lab) meshScenario(d time.Duration) mesh.Scenario {
	sc := mesh.DefaultScenario()
	sc.Duration, sc.Seed = d, l.nextSeed()
	return sc
}

// meshCommand runs the binary.
func (l *lab) meshCommand(stdin []byte, args ...string) ([]byte, error) {
	cmd, stderr := exec.Command(l.binary, args...), &strings.Builder{}
	cmd.Stdin, cmd.Stderr = bytes.NewReader(stdin), stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%q: %w\n%s", args, err, stderr)
	}
	return out, nil
}

func meshEnergy(l *lab) error {
	p, err := mesh.NewPlan(mesh.Network{Hub: "1", Links: []mesh.Link{{From: "1", To: "2"}, {From: "2", To: "3"}}, Clusters: [][]string{{"3", "4"}}})
	if err != nil {
		return err
	}
	l.heading("Node", "Table IV", "Sleep and slots", "Off by", "With beacons and uplink")
	for i, paper := range [][2]float64{{33, 9}, {74, 4}, {56, 5}, {25, 11}} {
		n := p.Nodes[i]
		l.row("%s | %g µA, %g years | %.1f µA, %.1f years | %+.1f%% | %.1f µA, %.1f years",
			n.ID, paper[0], paper[1], n.DataUA, n.LifeYears*n.CurrentUA/n.DataUA, 100*(n.DataUA/paper[0]-1), n.CurrentUA, n.LifeYears)
	}
	l.note("")
	return nil
}

func meshSlots(l *lab) error {
	l.heading("100 nodes", "Lower bound", "Default", "Algorithm 1")
	for _, kind := range []struct {
		name string
		make func() mesh.Network
	}{
		{"Chain", func() mesh.Network { return meshLinked(100, 1, 1, 0) }},
		{"Random tree", func() mesh.Network { return meshLinked(100, 100, 1, l.nextSeed()) }},
		{"Random strip", func() mesh.Network { return meshLinked(100, 8, 3, l.nextSeed()) }},
		{"Field, by positions", func() mesh.Network { return meshField(100, l.nextSeed()) }},
	} {
		var bound, slots, paper int
		runs := l.count(20)
		for range runs {
			n := kind.make()
			n.Settings.CycleS = 3600
			p, err := mesh.NewPlan(n)
			if err != nil {
				return err
			}
			bound, slots, paper = bound+p.LowerBound, slots+len(p.Slots), paper+p.PaperSlots
		}
		l.row("%s | %d | %d | %d", kind.name, bound/runs, slots/runs, paper/runs)
	}
	l.note("")
	return nil
}

func meshCampus(l *lab) error {
	n, err := meshCampusNetwork()
	if err != nil {
		return err
	}
	l.heading("Highest SF", "Mesh, mean", "Worst run", "Nodes over 96%", "Worst node", "SF12 star")
	for _, n.Settings.MaxSF = range []int{7, 9} {
		var runs, nodes []float64
		var sum, star float64
		for range l.count(10) {
			r, err := mesh.Simulate(n, l.meshScenario(14*24*time.Hour))
			if err != nil {
				return err
			}
			runs, sum, star = append(runs, r.Mesh.PDR), sum+r.Mesh.PDR, star+r.Star.PDR
			for _, node := range r.Nodes {
				nodes = append(nodes, node.Mesh.PDR)
			}
		}
		worst, all := slices.Min(nodes), len(nodes)
		l.row("%d | %.2f%% | %.2f%% | %d of %d | %.1f%% | %.1f%%", n.Settings.MaxSF, 100*sum/float64(len(runs)), 100*slices.Min(runs),
			len(slices.DeleteFunc(nodes, func(pdr float64) bool { return pdr <= 0.96 })), all, 100*worst, 100*star/float64(len(runs)))
	}
	if l.note(""); l.plotDir == "" {
		return nil
	}
	_, err = l.meshCommand(nil, "mesh", "plan", meshCampusFile, "--cycle", "2m", "--exponent", "3.9", "--force", "--plot", filepath.Join(l.plotDir, "mesh-plan.png"))
	return err
}

func meshHealing(l *lab) error {
	n, err := meshCampusNetwork()
	if err != nil {
		return err
	}
	const before, shown, failAt = 3, 20, 2 * time.Hour
	var curves []chart.Curve
	l.heading("Dies", "Highest SF", "Healed", "Median, minutes", "Longest")
	for i, c := range []struct {
		name, id string
		maxSF    int
	}{{"Relay 7", "7", 7}, {"Relay 2", "2", 7}, {"Relay 2", "2", 9}, {"ANT head 12", "12", 7}} {
		var minutes []float64
		runs, curve := l.count(40), chart.Curve{Name: fmt.Sprintf("%s, up to SF%d", c.name, c.maxSF), Color: i, X: make([]float64, shown), Y: make([]float64, shown)}
		for range runs {
			sc := l.meshScenario(3 * failAt)
			sc.Failures, n.Settings.MaxSF = []mesh.Moment{{Node: c.id, At: failAt + time.Minute}}, c.maxSF
			r, err := mesh.Simulate(n, sc)
			if err != nil {
				return err
			}
			if e := r.Events[slices.IndexFunc(r.Events, func(e mesh.Event) bool { return e.Kind == "failed" })]; len(e.Nodes) == 0 {
				minutes = append(minutes, e.HealedS/60)
			}
			first := slices.IndexFunc(r.Events, func(e mesh.Event) bool { return e.Kind == "scheduled" })
			offset := int(failAt.Seconds()/n.Settings.CycleS) - int((r.Events[first].TimeS+1)/n.Settings.CycleS) - before
			for j := range shown {
				curve.X[j], curve.Y[j] = float64(2*(j-before)+1), curve.Y[j]+100*r.DeliveryByCycle[offset+j]/float64(runs)
			}
		}
		if slices.Sort(minutes); len(minutes) == 0 {
			minutes = append(minutes, math.NaN())
			runs = 0
		}
		l.row("%s | %d | %d of %d | %.0f | %.0f", c.name, c.maxSF, min(len(minutes), runs), l.count(40), minutes[len(minutes)/2], minutes[len(minutes)-1])
		curves = append(curves, curve)
	}
	l.note("")
	p, err := chart.Lines("The campus after a node dies (simulated, mean of the runs)", "minutes since the failure", "living nodes' packets delivered (%)", curves...)
	if err != nil {
		return err
	}
	return l.save("mesh-healing.png", p)
}

func meshSize(l *lab) error {
	l.heading("Nodes", "Delivered", "First setup, minutes", "Its airtime, s", "With --flood")
	for _, nodes := range []int{16, 49, 100, 225, 400} {
		n, sc := meshField(nodes, l.nextSeed()), l.meshScenario(48*time.Hour)
		r, err := mesh.Simulate(n, sc)
		if err != nil {
			return err
		}
		flood := "not run"
		if sc.FloodSchedule, sc.Duration = true, 4*time.Hour; nodes <= 100 {
			flooded, err := mesh.Simulate(n, sc)
			if err != nil {
				return err
			}
			flood = fmt.Sprintf("%.0f", flooded.SetupAirtimeS)
		}
		l.row("%d | %.1f%% | %.1f | %.0f | %s", nodes, 100*r.Mesh.PDR, r.Events[0].TimeS/60, r.SetupAirtimeS, flood)
	}
	l.note("")
	return nil
}

// meshAudit goes from the simulation through I/Q and decode to the audit, by the binary alone.
func meshAudit(l *lab) error {
	air, plan := filepath.Join(l.dir, "mesh.sigmf-meta"), filepath.Join(l.dir, "mesh.json")
	l.heading("Drifting", "Runs", "Heard and named", "Not heard", "Others blamed")
	for _, drifter := range []string{"", "2", "8", "11"} {
		var named, unheard, blamed int
		runs := l.count(5)
		for range runs {
			args := []string{"mesh", "simulate", meshCampusFile, "--exponent", "3.9", "--cycle", "10s", "--duration", "5m",
				"--seed", fmt.Sprint(l.nextSeed()), "--record", air, "--format", "cs8", "--save-plan", plan, "--force"}
			if drifter != "" {
				args = append(args, "--drift", drifter+":500")
			}
			var out []byte
			var err error
			for _, step := range [][]string{args, {"decode", air, "--json"}, {"mesh", "audit", plan, "--json"}} {
				if out, err = l.meshCommand(out, step...); err != nil {
					return err
				}
			}
			var f mesh.Findings
			if err := json.Unmarshal(out, &f); err != nil {
				return err
			}
			for _, n := range f.Nodes {
				switch culprit := n.OutOfSlot+n.OutOfTurn > 0 && n.Follows == ""; {
				case culprit && n.ID == drifter:
					named++
				case culprit:
					blamed++
				case n.ID == drifter && n.Heard == 0:
					unheard++
				}
			}
		}
		l.row("%s | %d | %d | %d | %d", cmp.Or(drifter, "None"), runs, named, unheard, blamed)
	}
	l.note("")
	return nil
}

func meshSpeed(l *lab) error {
	campus, err := meshCampusNetwork()
	if err != nil {
		return err
	}
	l.heading("Job", "Seconds, best of 3")
	for _, job := range []struct {
		name, command string
		network       mesh.Network
	}{
		{"Plan 1,000 nodes in a field", "plan", meshField(1000, l.nextSeed())},
		{"Plan 1,000 nodes in a chain", "plan", meshLinked(1000, 1, 1, 0)},
		{"Simulate the campus for two weeks", "simulate", campus},
	} {
		saved, err := json.Marshal(job.network)
		best := time.Hour
		for i := 0; i < 3 && err == nil; i++ {
			began := time.Now()
			_, err = l.meshCommand(saved, "mesh", job.command, "-", "--json")
			best = min(best, time.Since(began))
		}
		if err != nil {
			return err
		}
		l.row("%s | %.2f", job.name, best.Seconds())
	}
	l.note("")
	return nil
}
