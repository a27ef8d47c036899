package mesh

import (
	"fmt"
	"math"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
)

// Plan is a network's routes, schedule and energy budget. Its JSON is a stored format; see ReadPlan.
type Plan struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
	Hub     string `json:"hub"`
	// ScheduleID is the checksum that every data frame carries, in hex.
	ScheduleID string `json:"schedule_id"`
	// LowerBound is a number of slots that no schedule on these routes can beat. PaperSlots is Algorithm 1's.
	LowerBound int `json:"lower_bound"`
	PaperSlots int `json:"paper_slots"`
	// ActiveS is the part of a cycle in which anyone is awake.
	ActiveS  float64       `json:"active_s"`
	Nodes    []NodePlan    `json:"nodes"`
	Clusters []ClusterPlan `json:"clusters,omitempty"`
	// Slots bring every packet to the hub, one packet a hop. SlotTimes has an entry for each, which
	// takes in its retry slots.
	Slots     [][]Hop `json:"slots"`
	SlotTimes []Span  `json:"slot_times"`
	// Uplink has the slots in which the hub then sends them to the gateway.
	Uplink  []Span  `json:"uplink"`
	Network Network `json:"network"`
}

// Hop is one packet's step towards the hub.
type Hop struct {
	From string `json:"from"`
	To   string `json:"to"`
}

// Span is a slot's place in the cycle.
type Span struct {
	StartS  float64 `json:"start_s"`
	LengthS float64 `json:"length_s"`
}

// NodePlan is one node's part.
type NodePlan struct {
	ID      string `json:"id"`
	Address int    `json:"address"` // on the air
	// Role is hub, relay, leaf, or spoke for a node that uses ANT only.
	Role string `json:"role"`
	// Parent is the next node on the route: a spoke's is its head, and the hub has none.
	Parent string `json:"parent,omitempty"`
	Hops   int    `json:"hops"` // over LoRa
	// Packets are its own in a cycle, and Sends all that it sends over LoRa.
	Packets int `json:"packets"`
	Sends   int `json:"sends"`
	// Radio is nil for a spoke.
	Radio *LinkPlan `json:"radio,omitempty"`
	// BeaconS is the start of its turn to pass the beacon on, if it has children.
	BeaconS *float64 `json:"beacon_s,omitempty"`
	// DutyPercent is the share of the time for which it sends.
	DutyPercent float64 `json:"duty_percent"`

	Energy
	// CurrentUA is the sum of these. DataUA, for sleep and the slots, is what the paper's Table IV counts.
	DataUA   float64 `json:"data_ua"`
	SyncUA   float64 `json:"sync_ua"` // beacons and invitations
	UplinkUA float64 `json:"uplink_ua"`

	Star StarPlan `json:"star"`
}

// Energy is a mean current, and how long the battery supplies it.
type Energy struct {
	CurrentUA float64 `json:"current_ua"`
	LifeYears float64 `json:"life_years"`
}

// LinkPlan is how a node sends its data.
type LinkPlan struct {
	SF       int `json:"sf"`
	PowerDBm int `json:"power_dbm"`
	// RSSIdBm is expected at that power. Zero is unknown.
	RSSIdBm float64 `json:"rssi_dbm,omitempty"`
	// Retries are the slots to try again that follow each of its data slots. Only a hub that runs gives any.
	Retries int `json:"retries,omitempty"`
	// Weak links lack the margin even at full power.
	Weak bool `json:"weak,omitempty"`
}

// StarPlan is a node's lot in a LoRaWAN star around the gateway, with the SF and power adapted.
type StarPlan struct {
	LinkPlan
	Energy
	Reachable bool `json:"reachable"`
}

// ClusterPlan is an ANT cluster.
type ClusterPlan struct {
	Head    string   `json:"head"`
	Members []string `json:"members"`
	// LifeYears is that of all its members, once the handovers have spread the head's load.
	LifeYears float64 `json:"life_years"`
}

// NewPlan finds the routes and the schedule. Its errors name the node or the setting at fault.
func NewPlan(n Network) (*Plan, error) {
	s, err := newSite(n)
	if err != nil {
		return nil, err
	}
	c, err := s.schedule()
	if err != nil {
		return nil, err
	}
	return s.plan(c), nil
}

func (s *site) schedule() (*schedule.Cycle, error) {
	g, err := s.graph()
	if err != nil {
		return nil, err
	}
	uplink, err := s.uplink()
	if err != nil {
		return nil, err
	}
	c, err := schedule.Build(g, s.profile(), uplink, s.PaperSchedule)
	if err != nil {
		return nil, err
	}
	var lost []int
	for v, head := range s.heads(everyNode) {
		if !c.Has(head) {
			lost = append(lost, v)
		}
	}
	if lost != nil {
		return nil, s.unreachable(c, lost)
	}
	return c, c.Fit(s.profile())
}

func (s *site) unreachable(c *schedule.Cycle, lost []int) error {
	floorDBm := phy.FloorDBm(s.profile().MaxSF)
	message := fmt.Sprintf("unreachable from the hub %q: %s", s.network.Hub, s.names(lost))
	if len(s.links) > 0 {
		return argument.Errorf("%s; no chain of links of %g dBm or more leads there, so add a link or a relay, or raise {Settings.MaxSF}", message, floorDBm)
	}
	gapM, from, to := math.Inf(1), 0, 0
	for _, v := range lost {
		for w := range s.nodes {
			if d := s.distanceM(v, w); d < gapM && c.Has(w) {
				gapM, from, to = d, v, w
			}
		}
	}
	return argument.Errorf("%s; the narrowest gap is %.0f m, from %q to %q, and a link reaches %.0f m, so add a relay or raise {Settings.MaxSF}",
		message, gapM, s.nodes[from].ID, s.nodes[to].ID, s.rangeFor(floorDBm))
}

// plan describes a schedule, leaving out any nodes that it does not serve.
func (s *site) plan(c *schedule.Cycle) *Plan {
	p := &Plan{
		Format: planFormat, Version: planVersionFor(c), Hub: s.network.Hub, ScheduleID: fmt.Sprintf("%04x", c.ID), Network: s.network,
		LowerBound: c.LowerBound, PaperSlots: c.PaperSlots, ActiveS: inSeconds(c.Active(s.profile())),
		Slots: make([][]Hop, c.DataSlots), SlotTimes: []Span{}, Uplink: []Span{},
	}
	for i, senders := range c.Slots {
		span := Span{inSeconds(c.Starts[i]), inSeconds(c.Starts[i+1] - c.Starts[i])}
		if i >= c.DataSlots {
			p.Uplink = append(p.Uplink, span)
			continue
		}
		p.SlotTimes, p.Slots[i] = append(p.SlotTimes, span), make([]Hop, len(senders))
		for j, v := range senders {
			p.Slots[i][j] = Hop{s.nodes[v].ID, s.nodes[c.Routes[v].Parent].ID}
		}
	}
	heads := s.heads(c.Has)
	budgets, directDBm := s.budgets(c, heads), s.directRSSI(c, heads)
	for v, head := range heads {
		if c.Has(head) {
			node := s.nodePlan(c, v, head, budgets[v])
			node.Star = s.starPlan(v, directDBm[v])
			p.Nodes = append(p.Nodes, node)
		}
	}
	for _, members := range s.clusters {
		var percent, microamps float64
		for _, v := range members {
			percent, microamps = percent+s.nodes[v].BatteryPercent, microamps+budgets[v].totalUA()
		}
		if head := heads[members[0]]; c.Has(head) {
			p.Clusters = append(p.Clusters, ClusterPlan{s.nodes[head].ID, s.ids(members), s.energy(microamps, percent).LifeYears})
		}
	}
	return p
}

func (s *site) nodePlan(c *schedule.Cycle, v, head int, b budget) NodePlan {
	r := c.Routes[head]
	n := NodePlan{
		ID: s.nodes[v].ID, Address: v, Role: "leaf", Hops: r.Hops, Packets: *s.nodes[v].Packets,
		Energy: s.energy(b.totalUA(), s.nodes[v].BatteryPercent), DutyPercent: rounded(100*b.sendingS/s.CycleS, 3),
		DataUA: rounded(b.dataUA, 2), SyncUA: rounded(b.syncUA, 2), UplinkUA: rounded(b.uplinkUA, 2),
	}
	if v != head {
		n.Role, n.Parent = "spoke", s.nodes[head].ID
		return n
	}
	n.Sends, n.Radio = r.Load, new(s.linkPlan(r.RSSIdBm, r.SF, r.DBm))
	n.Radio.Retries = r.Retries
	if c.Turns[v] != schedule.NoTurn {
		n.Role, n.BeaconS = "relay", new(inSeconds(c.Turns[v]))
	}
	if v == s.hub {
		n.Role = "hub"
	} else {
		n.Parent = s.nodes[r.Parent].ID
	}
	return n
}

func (s *site) linkPlan(fullPowerDBm float64, sf, dBm int) LinkPlan {
	l := LinkPlan{SF: sf, PowerDBm: dBm, Weak: s.profile().SpareDB(fullPowerDBm, sf) < 0}
	if !math.IsNaN(fullPowerDBm) {
		l.RSSIdBm = rounded(fullPowerDBm+float64(dBm-s.PowerDBm), 1)
	}
	return l
}
