package main

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dechirp/dechirp/mesh"
)

func init() {
	experiments = append(experiments, []experiment{
		{"mesh/energy", meshEnergy},
		{"mesh/slots", meshSlots},
		{"mesh/campus", meshCampus},
		{"mesh/networks", meshNetworks},
		{"mesh/healing", meshHealing},
		{"mesh/setup", meshSetup},
		{"mesh/audit", meshAudit},
		{"mesh/speed", meshSpeed},
	}...)
}

const meshCampusFile = "mesh/testdata/campus.csv"

// meshCampusArgs is the campus with its documented flags.
func meshCampusArgs(more ...string) []string {
	return append([]string{meshCampusFile, "--cycle", "2m", "--exponent", "3.9"}, more...)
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

// meshJSON runs a mesh command and reads what it prints. A network, unless nil, is its standard input.
func meshJSON[T any](l *lab, n *mesh.Network, command string, args ...string) (result T, err error) {
	var saved []byte
	if n != nil {
		if saved, err = json.Marshal(n); err != nil {
			return result, err
		}
		args = append([]string{"-"}, args...)
	}
	out, err := l.runBinary(saved, slices.Concat([]string{"mesh", command, "--json"}, args)...)
	if err != nil {
		return result, err
	}
	return result, json.Unmarshal(out.stdout, &result)
}

func (l *lab) meshSimulate(n *mesh.Network, seed uint64, args ...string) (mesh.Report, error) {
	return meshJSON[mesh.Report](l, n, "simulate", slices.Concat(args, []string{"--seed", fmt.Sprint(seed)})...)
}

func meshEnergy(l *lab) error {
	n := mesh.Network{Hub: "1", Links: []mesh.Link{{From: "1", To: "2"}, {From: "2", To: "3"}}, Clusters: [][]string{{"3", "4"}}, Settings: mesh.DefaultSettings()}
	p, err := meshJSON[mesh.Plan](l, &n, "plan")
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
			p, err := meshJSON[mesh.Plan](l, new(kind.make()), "plan", "--cycle", "1h")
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

func meshHealing(l *lab) error {
	l.heading("Dies", "Highest SF", "Healed", "Median, minutes", "Longest", "Packets lost, mean")
	for _, c := range []struct{ name, id, maxSF string }{{"Relay 7", "7", "7"}, {"Relay 2", "2", "7"}, {"Relay 2", "2", "9"}, {"ANT head 12", "12", "7"}} {
		var minutes []float64
		runs, lost := l.count(40), 0
		for range runs {
			r, err := l.meshSimulate(nil, l.nextSeed(), meshCampusArgs("--duration", "6h", "--fail", c.id+"@121m", "--max-sf", c.maxSF)...)
			if err != nil {
				return err
			}
			if e := r.Events[slices.IndexFunc(r.Events, func(e mesh.Event) bool { return e.Kind == "failed" })]; len(e.Nodes) == 0 {
				minutes = append(minutes, e.HealedS/60)
			}
			lost += r.Mesh.Expected - r.Mesh.Delivered
		}
		l.row("%s | %s | %d of %d | %.0f | %.0f | %.0f", c.name, c.maxSF, len(minutes), runs, meshQuantile(minutes, 0.5), meshQuantile(minutes, 1), float64(lost)/float64(runs))
	}
	l.note("")
	return nil
}

func meshSetup(l *lab) error {
	l.heading("Nodes", "First setup, minutes", "Its airtime, s", "With --flood")
	for _, nodes := range []int{16, 49, 100, 225, 400} {
		n, seed := meshField(nodes, l.nextSeed()), l.nextSeed()
		r, err := l.meshSimulate(&n, seed, "--duration", "1h")
		if err != nil {
			return err
		}
		flood := "not run"
		if nodes <= 100 {
			flooded, err := l.meshSimulate(&n, seed, "--duration", "4h", "--flood")
			if err != nil {
				return err
			}
			flood = fmt.Sprintf("%.0f", flooded.SetupAirtimeS)
		}
		l.row("%d | %.1f | %.0f | %s", nodes, r.Events[0].TimeS/60, r.SetupAirtimeS, flood)
	}
	l.note("")
	return nil
}

func meshSpeed(l *lab) error {
	l.heading("Job", "CPU seconds, best of 3")
	for _, job := range []struct {
		name    string
		network *mesh.Network
		args    []string
	}{
		{"Plan 1,000 nodes in a field", new(meshField(1000, l.nextSeed())), []string{"plan", "-"}},
		{"Plan 1,000 nodes in a chain", new(meshLinked(1000, 1, 1, 0)), []string{"plan", "-"}},
		{"Simulate the campus for two weeks", nil, append([]string{"simulate"}, meshCampusArgs()...)},
	} {
		saved, err := json.Marshal(job.network)
		if err != nil {
			return err
		}
		best, err := l.quickestRun(saved, slices.Concat([]string{"mesh"}, job.args, []string{"--json"})...)
		if err != nil {
			return err
		}
		l.row("%s | %.2f", job.name, best.cpuS)
	}
	l.note("")
	return nil
}
