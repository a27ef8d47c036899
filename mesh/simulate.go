package mesh

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/mesh/internal/protocol"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/sim"
)

const (
	maxSimulatedNodes  = 500
	maxSimulatedFrames = 500e6
	maxSimulatedDays   = 30 * 365.25
	maxDriftPPM        = 100_000
	// besideM is the distance between things that stand in the same place.
	besideM = 10
)

// Scenario is what happens to a network in a simulation. Times count from the moment that it is switched on.
type Scenario struct {
	Duration time.Duration
	Seed     uint64
	// ShadowingDB is the deviation of each path's loss from the model, and FadingDB that of each frame's.
	// Listed links have no shadowing, as their RSSI includes it.
	ShadowingDB, FadingDB float64
	// ClockPPM bounds the error of each node's crystal.
	ClockPPM float64
	// Failures switch nodes off for good. Joins keep them off until then.
	Failures, Joins []Moment
	Drifts          []Drift
	// FloodSchedule sends every node the whole schedule, as the paper does, and not only its part.
	FloodSchedule bool
	// NoRepair has the hub act on a node's silence alone, as in the paper. Otherwise it also answers
	// losses, with retry slots, more power or another parent.
	NoRepair bool
	// Monitor, unless nil, asks for Report.Scene.
	Monitor *Monitor
}

// Moment is when something happens to a node.
type Moment struct {
	Node string
	At   time.Duration
}

// Drift makes a node's clock run fast by PPM, and the node stop listening for beacons. It begins at
// the Moment, or in the first cycle if that is later.
type Drift struct {
	Moment
	PPM float64
}

// DefaultScenario is two weeks with no failures.
func DefaultScenario() Scenario {
	return Scenario{Duration: 14 * 24 * time.Hour, Seed: 1, ShadowingDB: 4, FadingDB: 2, ClockPPM: crystalPPM}
}

// Simulate runs every node's state machines, from the first hello on. The nodes are told no routes and no
// schedule. The same network and scenario give the same report.
func Simulate(n Network, scenario Scenario) (*Report, error) {
	s, err := newSite(n)
	if err != nil {
		return nil, err
	}
	if len(s.nodes) > maxSimulatedNodes {
		return nil, fmt.Errorf("the network has %d nodes, and a simulation takes up to %d", len(s.nodes), maxSimulatedNodes)
	}
	planned, err := s.schedule()
	if err != nil {
		return nil, err
	}
	setup, err := s.scenario(scenario, planned)
	if err != nil {
		return nil, err
	}
	var monitorDB []float64
	if m := scenario.Monitor; m != nil {
		if monitorDB, err = s.monitorGains(*m, setup); err != nil {
			return nil, err
		}
		setup.RecordFrom, setup.RecordCycles = m.From, m.Cycles
	}
	result, err := sim.Run(setup)
	if err != nil {
		return nil, err
	}
	report := s.report(scenario, result)
	if report.KeepsToPlan = result.Schedule.ID == planned.ID; scenario.Monitor != nil {
		report.Scene = s.scene(scenario, result, monitorDB)
	}
	return report, nil
}

func (s *site) scenario(sc Scenario, planned *schedule.Cycle) (sim.Scenario, error) {
	out := sim.Scenario{
		Hub: s.hub, GainDB: s.gains(sc, planned), FadingDB: sc.FadingDB, ClockPPM: sc.ClockPPM,
		Currents: s.currents(), BatteryMAh: s.BatteryMAh, Duration: sc.Duration, Seed: sc.Seed,
	}
	frames, profile := 0.0, s.profile()
	profile.TolerancePPM = max(profile.TolerancePPM, 2*sc.ClockPPM) // firmware knows its crystal's data sheet
	for v, node := range s.nodes {
		uplink := planned.Routes[s.hub]
		out.Nodes = append(out.Nodes, sim.Node{BatteryPercent: node.BatteryPercent, Config: protocol.Config{
			Profile: profile, Address: uint16(v), Packets: *node.Packets, HandoverPercent: s.HandoverPercent, FloodSchedule: sc.FloodSchedule,
			Hub: v == s.hub, PaperSchedule: s.PaperSchedule, NoRepair: sc.NoRepair, Uplink: schedule.Uplink{SF: uplink.SF, DBm: uplink.DBm},
		}})
		frames += float64(1+planned.Routes[v].Load) * sc.Duration.Seconds() / s.CycleS
	}
	for i, members := range s.clusters {
		for _, v := range members {
			out.Nodes[v].ANT, out.Nodes[v].Cluster = true, i+1
		}
	}
	if frames > maxSimulatedFrames {
		return out, argument.Errorf("that is %.0f million frames, and the limit is %.0f million; shorten {Scenario.Duration}", frames/1e6, maxSimulatedFrames/1e6)
	}
	return out, cmp.Or(
		within("the duration in days", sc.Duration.Hours()/24, 0, maxSimulatedDays), within("the shadowing in dB", sc.ShadowingDB, 0, 30),
		within("the fading in dB", sc.FadingDB, 0, 30), within("the crystals' error in ppm", sc.ClockPPM, 0, 1000), s.script(sc, out.Nodes),
	)
}

// script gives the nodes their failures, joins and drifts.
func (s *site) script(sc Scenario, nodes []sim.Node) (err error) {
	done := map[[2]string]bool{}
	find := func(m Moment, verb string) *sim.Node {
		v, ok := s.address[m.Node]
		switch key := [2]string{m.Node, verb}; {
		case !ok:
			err = fmt.Errorf("unknown node %.64q cannot %s", m.Node, verb)
		case v == s.hub && verb != "fail":
			err = fmt.Errorf("the hub %q keeps the network's time, so it cannot %s", m.Node, verb)
		case m.At < 0 || m.At >= sc.Duration:
			err = argument.Errorf("node %q cannot %s at %v, in a simulation of %v; lengthen {Scenario.Duration}", m.Node, verb, m.At, sc.Duration)
		case done[key]:
			err = fmt.Errorf("node %q cannot %s twice", m.Node, verb)
		default:
			done[key] = true
		}
		return &nodes[v]
	}
	for _, m := range sc.Joins {
		find(m, "join").JoinAt = m.At
	}
	for _, m := range sc.Failures {
		n := find(m, "fail")
		if n.FailAt = max(m.At, 1); n.FailAt <= n.JoinAt && err == nil {
			err = fmt.Errorf("node %q cannot fail before it joins", m.Node)
		}
	}
	for _, d := range sc.Drifts {
		n := find(d.Moment, "drift")
		n.DriftAt, n.DriftPPM = d.At, d.PPM
		err = cmp.Or(err, within("a drift in ppm", d.PPM, -maxDriftPPM, maxDriftPPM))
	}
	return err
}

// gains draws the true channel between all nodes and the gateway, which comes last.
func (s *site) gains(sc Scenario, planned *schedule.Cycle) [][]float64 {
	rng, heads, gateway := rand.New(rand.NewPCG(sc.Seed, 0)), s.heads(everyNode), len(s.nodes)
	links, directDBm, gains := s.linksOfHeads(heads), s.directRSSI(planned, heads), make([][]float64, gateway+1)
	for a := range gains {
		gains[a] = slices.Repeat([]float64{math.Inf(-1)}, gateway+1)
		for b := range a {
			rssiDBm, shadowDB := math.Inf(-1), sc.ShadowingDB*rng.NormFloat64()
			switch {
			case a == gateway:
				rssiDBm = directDBm[b] + shadowDB
			case len(s.links) == 0:
				rssiDBm = s.rssiAt(s.distanceM(a, b)) + shadowDB
			case heads[a] == heads[b]:
				rssiDBm = s.rssiAt(besideM)
			default:
				if listed, ok := links[pair(heads[a], heads[b])]; ok {
					rssiDBm = s.assumedRSSI(listed)
				}
			}
			gains[a][b] = rssiDBm - float64(s.PowerDBm)
			gains[b][a] = gains[a][b]
		}
	}
	// The hub's power is set by hand and cannot adapt, so its link is taken to have been surveyed.
	gains[s.hub][gateway] = directDBm[s.hub] - float64(s.PowerDBm)
	return gains
}
