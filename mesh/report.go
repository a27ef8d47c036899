package mesh

import (
	"github.com/dechirp/dechirp/mesh/internal/protocol"
	"github.com/dechirp/dechirp/mesh/internal/sim"
	"github.com/dechirp/dechirp/replay"
)

// Rates are the paper's Eq. 5, 7 and 8. Each expected packet is delivered, or arrives somewhere on its way
// with a bad CRC, or is missed, so the three rates add up to one. With none expected they are zero.
type Rates struct {
	Expected  int     `json:"expected"`
	Delivered int     `json:"delivered"`
	Errors    int     `json:"errors"`
	PDR       float64 `json:"delivery_rate"`
	PER       float64 `json:"error_rate"`
	PMR       float64 `json:"miss_rate"`
}

func newRates(expected, delivered, errors int) Rates {
	share := func(count int) float64 { return rounded(float64(count)/float64(max(1, expected)), 6) }
	return Rates{expected, delivered, errors, share(delivered), share(errors), share(expected - delivered - errors)}
}

func (r Rates) plus(other Rates) Rates {
	return newRates(r.Expected+other.Expected, r.Delivered+other.Delivered, r.Errors+other.Errors)
}

// Report is the outcome of a simulation. Packets are expected from the first schedule on, from living nodes.
type Report struct {
	DurationS float64 `json:"duration_s"`
	Seed      uint64  `json:"seed"`
	Cycles    int     `json:"cycles"`
	// The rates are over all nodes. In both stars each node sends straight to the gateway, at random moments.
	// Star has them all at SF12 and full power on one channel, where they collide with each other. ADRStar is
	// what a LoRaWAN operator would build: eight channels, and each node's SF and power fitted to its link.
	Mesh    Rates        `json:"mesh"`
	Star    Rates        `json:"star"`
	ADRStar Rates        `json:"adr_star"`
	Nodes   []NodeReport `json:"nodes"`
	Events  []Event      `json:"events"`
	// SetupAirtimeS sums the frames of the first setup.
	SetupAirtimeS float64 `json:"setup_airtime_s"`
	// KeepsToPlan says whether the schedule in Plan is the one that NewPlan gives.
	KeepsToPlan bool `json:"keeps_to_plan"`

	// Plan is what the hub built from the links as measured: at the Monitor's start, or else at the end.
	Plan *Plan `json:"-"`
	// DeliveryByCycle is the mesh's delivery rate in each cycle.
	DeliveryByCycle []float64 `json:"-"`
	// Scene is what the Monitor heard.
	Scene *replay.Scene `json:"-"`
}

// NodeReport is one node's outcome, in the mesh and in the two stars.
type NodeReport struct {
	ID      string  `json:"id"`
	Mesh    Outcome `json:"mesh"`
	Star    Outcome `json:"star"`
	ADRStar Outcome `json:"adr_star"`
}

// Outcome is how a node fared. Latency runs from a reading to its arrival at the gateway.
type Outcome struct {
	Rates
	MeanLatencyS float64 `json:"mean_latency_s"`
	MaxLatencyS  float64 `json:"max_latency_s"`
	UsedMAh      float64 `json:"used_mah"`
	// Energy is the mean while alive, setups included.
	Energy
	Dead bool `json:"dead"`
}

// Event is an entry in a simulation's log.
type Event struct {
	TimeS float64 `json:"time_s"`
	Node  string  `json:"node"`
	// Kind is failed, drained or joined; elected or took_over, for a cluster's head; or reset, scheduled
	// or overfull, for the hub.
	Kind string `json:"kind"`
	// Nodes are those whose silence caused a reset, or those that delivered nothing after a node failed,
	// drained or joined.
	Nodes []string `json:"nodes,omitempty"`
	// Lossy are those whose losses caused a reset.
	Lossy []string `json:"lossy,omitempty"`
	// HealedS, if there are no such nodes, is the time after which all the living had delivered again.
	HealedS float64 `json:"healed_s,omitempty"`
	// Slots is the number of data slots in a new schedule, and RetrySlots that of the slots to try again.
	Slots      int `json:"slots,omitempty"`
	RetrySlots int `json:"retry_slots,omitempty"`
}

var eventKinds = map[protocol.EventKind]string{
	protocol.Reset: "reset", protocol.Scheduled: "scheduled", protocol.Overfull: "overfull", protocol.Elected: "elected", protocol.TookOver: "took_over",
}

func (s *site) report(sc Scenario, result *sim.Result) *Report {
	r := &Report{
		DurationS: sc.Duration.Seconds(), Seed: sc.Seed, Cycles: len(result.Shares), SetupAirtimeS: inSeconds(result.SetupAirtime),
		Plan: s.plan(result.Schedule), DeliveryByCycle: result.Shares,
	}
	for v, node := range s.nodes {
		n := NodeReport{ID: node.ID, Mesh: s.outcome(node, result.Mesh[v]), Star: s.outcome(node, result.SF12Star[v]), ADRStar: s.outcome(node, result.ADRStar[v])}
		r.Nodes = append(r.Nodes, n)
		r.Mesh, r.Star, r.ADRStar = r.Mesh.plus(n.Mesh.Rates), r.Star.plus(n.Star.Rates), r.ADRStar.plus(n.ADRStar.Rates)
	}
	for _, note := range result.Log {
		e := Event{TimeS: rounded(note.At.Seconds(), 3), Node: s.nodes[note.Node].ID, Kind: eventKinds[note.Kind], Nodes: s.ids(note.Missing), Lossy: s.ids(note.Lossy)}
		if note.Change != "" {
			if e.Kind, e.Nodes = note.Change, s.ids(note.Unheard); len(e.Nodes) == 0 {
				e.HealedS = rounded(note.Healed.Seconds(), 3)
			}
		} else if note.Cycle != nil {
			e.Slots, e.RetrySlots = note.Cycle.DataSlots, note.Cycle.RetrySlots()
		}
		r.Events = append(r.Events, e)
	}
	return r
}

func (s *site) outcome(node Node, t sim.Tally) Outcome {
	o := Outcome{
		Rates: newRates(t.Expected, t.Delivered, t.Damaged), UsedMAh: rounded(t.UsedMAs/3600, 4), Dead: t.Died,
		MeanLatencyS: rounded(t.LatencySum.Seconds()/float64(max(1, t.Delivered)), 3), MaxLatencyS: rounded(t.LatencyMax.Seconds(), 3),
	}
	if t.Alive > 0 && t.UsedMAs > 0 {
		o.Energy = s.energy(1000*t.UsedMAs/t.Alive.Seconds(), node.BatteryPercent)
	}
	return o
}
