package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/dechirp/dechirp/mesh"
)

// meshPaperShare is what the paper asks of each node.
const meshPaperShare = 0.96

// meshQuantile is NaN for no values.
func meshQuantile(values []float64, share float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return stat.Quantile(share, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
}

// meshSpread has one value for each run, of the mesh or of one of the stars.
type meshSpread struct {
	delivered, worstNode, meanUA, highestUA, latencyS []float64

	nodes, nodesUnder, runsUnder int
}

func inMesh(n mesh.NodeReport) mesh.Outcome     { return n.Mesh }
func inADRStar(n mesh.NodeReport) mesh.Outcome  { return n.ADRStar }
func inSF12Star(n mesh.NodeReport) mesh.Outcome { return n.Star }

func meshSpreadOf(reports []mesh.Report, of func(mesh.NodeReport) mesh.Outcome) (s meshSpread) {
	for _, r := range reports {
		var shares, microamps, latenciesS []float64
		for _, n := range r.Nodes {
			o := of(n)
			microamps = append(microamps, o.CurrentUA)
			if o.Expected == 0 {
				continue
			}
			shares, latenciesS = append(shares, o.PDR), append(latenciesS, o.MeanLatencyS)
			if o.PDR < meshPaperShare {
				s.nodesUnder++
			}
		}
		if slices.Min(shares) < meshPaperShare {
			s.runsUnder++
		}
		s.nodes += len(shares)
		s.delivered, s.worstNode = append(s.delivered, stat.Mean(shares, nil)), append(s.worstNode, slices.Min(shares))
		s.meanUA, s.highestUA = append(s.meanUA, stat.Mean(microamps, nil)), append(s.highestUA, slices.Max(microamps))
		s.latencyS = append(s.latencyS, stat.Mean(latenciesS, nil))
	}
	return s
}

// meshPairs are runs on the same sites and seeds, with the hub's repairs and without.
type meshPairs struct{ mended, left []mesh.Report }

func (l *lab) meshRunPairs(runs int, network func() *mesh.Network, args []string) (p meshPairs, _ error) {
	for range l.count(runs) {
		n, seed := network(), l.nextSeed()
		mended, err := l.meshSimulate(n, seed, args...)
		if err != nil {
			return p, err
		}
		// With one schedule and no retry slots the hub has repaired nothing, and the run would be the same.
		left := mended
		if slices.ContainsFunc(mended.Events, func(e mesh.Event) bool { return e.Kind == "reset" || e.RetrySlots > 0 }) {
			if left, err = l.meshSimulate(n, seed, slices.Concat(args, []string{"--no-repair"})...); err != nil {
				return p, err
			}
		}
		p.mended, p.left = append(p.mended, mended), append(p.left, left)
	}
	return p, nil
}

func meshFromFile() *mesh.Network { return nil }

func meshCampus(l *lab) error {
	const sets, campuses = 3, 200
	var all meshPairs
	l.heading("Set", "Hub", "Campuses with a node under 96%", "Worst node: lowest", "5th percentile", "Median", "Mean µA")
	for set := range sets {
		p, err := l.meshRunPairs(campuses, meshFromFile, meshCampusArgs())
		if err != nil {
			return err
		}
		for i, reports := range [][]mesh.Report{p.mended, p.left} {
			s := meshSpreadOf(reports, inMesh)
			l.row("%d | %s | %d of %d | %.1f%% | %.1f%% | %.2f%% | %.1f", set+1, []string{"Default", "`--no-repair`"}[i], s.runsUnder, len(reports),
				100*meshQuantile(s.worstNode, 0), 100*meshQuantile(s.worstNode, 0.05), 100*meshQuantile(s.worstNode, 0.5), stat.Mean(s.meanUA, nil))
		}
		all.mended, all.left = append(all.mended, p.mended...), append(all.left, p.left...)
	}
	l.meshNoteCosts(all)
	if err := l.meshStars(all.mended); err != nil || l.plotDir == "" {
		return err
	}
	_, err := l.runBinary(nil, append([]string{"mesh", "plan"}, meshCampusArgs("--force", "--plot", filepath.Join(l.plotDir, "mesh-plan.png"))...)...)
	return err
}

// meshNoteCosts says what the repairs cost where the hub made any.
func (l *lab) meshNoteCosts(p meshPairs) {
	mended, left := meshSpreadOf(p.mended, inMesh), meshSpreadOf(p.left, inMesh)
	var morePercent, latencyS, plainLatencyS []float64
	for i, r := range p.mended {
		if slices.ContainsFunc(r.Events, func(e mesh.Event) bool { return e.RetrySlots > 0 }) {
			morePercent = append(morePercent, 100*(mended.meanUA[i]/left.meanUA[i]-1))
			latencyS, plainLatencyS = append(latencyS, mended.latencyS[i]), append(plainLatencyS, left.latencyS[i])
		}
	}
	l.note("Repairs change the mean current by %+.1f%%. The hub made some on %d of %d campuses. There the current changed by %+.1f%% to %+.1f%% (median %+.1f%%), "+
		"and the median latency from %.1f s to %.1f s.", 100*(stat.Mean(mended.meanUA, nil)/stat.Mean(left.meanUA, nil)-1), len(morePercent), len(p.mended),
		meshQuantile(morePercent, 0), meshQuantile(morePercent, 1), meshQuantile(morePercent, 0.5), meshQuantile(plainLatencyS, 0.5), meshQuantile(latencyS, 0.5))
}

func (l *lab) meshStars(campuses []mesh.Report) error {
	plan, err := meshJSON[mesh.Plan](l, nil, "plan", meshCampusArgs()...)
	if err != nil {
		return err
	}
	references := plan.Network
	for i, n := range references.Nodes {
		if !slices.Contains([]string{"6", "9", "13"}, n.ID) {
			references.Nodes[i].Packets = new(0)
		}
	}
	var central, few []mesh.Report
	for range l.count(30) {
		middle, err := l.meshSimulate(nil, l.nextSeed(), meshCampusArgs("--gateway", "0,430")...)
		if err != nil {
			return err
		}
		alone, err := l.meshSimulate(&references, l.nextSeed())
		if err != nil {
			return err
		}
		central, few = append(central, middle), append(few, alone)
	}

	l.heading("Network", "Runs", "Delivered", "Worst node, median", "Nodes under 96%", "Mean µA", "Hungriest node's µA")
	for _, row := range []struct {
		name string
		meshSpread
	}{
		{"Mesh", meshSpreadOf(campuses, inMesh)},
		{"ADR star", meshSpreadOf(campuses, inADRStar)},
		{"ADR star, gateway in the middle", meshSpreadOf(central, inADRStar)},
		{"SF12 star", meshSpreadOf(campuses, inSF12Star)},
		{"SF12, from nodes 6, 9 and 13 alone", meshSpreadOf(few, inSF12Star)},
	} {
		l.row("%s | %d | %.2f%% | %.1f%% | %s | %.0f | %.0f", row.name, len(row.delivered), 100*stat.Mean(row.delivered, nil), 100*meshQuantile(row.worstNode, 0.5),
			percent(row.nodesUnder, row.nodes), stat.Mean(row.meanUA, nil), stat.Mean(row.highestUA, nil))
	}
	l.note("")
	return nil
}

// meshFarm is the paper's other trial: four hops of 750 m in a line.
func meshFarm() *mesh.Network {
	n := mesh.Network{Hub: "0", Settings: mesh.DefaultSettings()}
	for i := range 5 {
		n.Nodes = append(n.Nodes, mesh.Node{ID: strconv.Itoa(i), Position: &mesh.Position{XM: 750 * float64(i)}})
	}
	return &n
}

// meshNetworks tries other layouts and harsher sites. Each cell is with repairs, and then without.
func meshNetworks(l *lab) error {
	field := func(nodes int) func() *mesh.Network {
		return func() *mesh.Network { return new(meshField(nodes, l.nextSeed())) }
	}
	l.heading("Network", "Runs", "Delivered", "Runs with a node under 96%", "Nodes under 96%", "Worst node", "Current")
	for _, c := range []struct {
		name    string
		runs    int
		network func() *mesh.Network
		args    []string
	}{
		{"Farm", 200, meshFarm, nil},
		{"Field of 16", 50, field(16), nil},
		{"Field of 49", 20, field(49), nil},
		{"Field of 100", 6, field(100), nil},
		{"Field of 225", 1, field(225), nil},
		{"Field of 400", 1, field(400), nil},
		{"Campus, `--max-sf 9`", 10, meshFromFile, meshCampusArgs("--max-sf", "9")},
		{"Campus, `--shadowing 8`", 40, meshFromFile, meshCampusArgs("--shadowing", "8")},
		{"Campus, `--fading 4`", 20, meshFromFile, meshCampusArgs("--fading", "4")},
		{"Campus, `--fading 6`", 10, meshFromFile, meshCampusArgs("--fading", "6")},
		{"Farm, `--max-sf 9`", 200, meshFarm, []string{"--max-sf", "9"}},
	} {
		p, err := l.meshRunPairs(c.runs, c.network, c.args)
		if err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
		with, without := meshSpreadOf(p.mended, inMesh), meshSpreadOf(p.left, inMesh)
		l.row("%s | %d | %.2f%% / %.2f%% | %d / %d | %d / %d | %.1f%% / %.1f%% | %+.1f%%", c.name, len(p.mended),
			100*stat.Mean(with.delivered, nil), 100*stat.Mean(without.delivered, nil), with.runsUnder, without.runsUnder, with.nodesUnder, without.nodesUnder,
			100*slices.Min(with.worstNode), 100*slices.Min(without.worstNode), 100*(stat.Mean(with.meanUA, nil)/stat.Mean(without.meanUA, nil)-1))
	}
	l.note("Each cell is the default, and then `--no-repair`.")
	return nil
}
