package mesh

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/protocol"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// Findings say how a network kept to its plan, as far as one receiver could hear.
type Findings struct {
	// Cycles are those heard from start to end. The rates count these, and the timing counts all.
	Cycles int `json:"cycles"`
	// Basis is where a packet had to be heard to count as delivered: uplink, in the hub's frames to the
	// gateway; or, if the hub was never heard, last_hop, in a frame to the hub.
	Basis string         `json:"basis"`
	Total Rates          `json:"total"`
	Nodes []NodeFindings `json:"nodes"`
	// Offenders are the nodes with a frame outside its receive window.
	Offenders  []string    `json:"offenders"`
	Violations []Violation `json:"violations"`

	// Frames counts all that were given. The rest count those that were not judged.
	Frames        int `json:"frames"`
	Foreign       int `json:"foreign_frames"`        // good, but not of this mesh
	Unreadable    int `json:"unreadable_frames"`     // bad, and not to be traced to a packet
	OtherSchedule int `json:"other_schedule_frames"` // data under a schedule that is not the plan's
	Setup         int `json:"setup_frames"`          // resets, hellos, tables, parts and requests to join
}

// NodeFindings are one node's. The Rates are of its own packets, and the timing of the frames that it sent.
type NodeFindings struct {
	ID string `json:"id"`
	Rates
	Heard int `json:"frames_heard"` // data and beacons
	// Offsets are from the middle of the receive window, by the hub's clock. Late is positive.
	MeanOffsetS  float64 `json:"mean_offset_s"`
	WorstOffsetS float64 `json:"worst_offset_s"`
	OutOfSlot    int     `json:"out_of_slot"`
	OutOfTurn    int     `json:"out_of_turn"`
	// Follows names the node, up its route, from which an offender has only taken a wrong time.
	Follows string `json:"follows,omitempty"`
}

// Violation is a frame outside its receive window.
type Violation struct {
	TimeS float64 `json:"time_s"`
	Node  string  `json:"node"`
	// Kind is out_of_slot for a frame that is off by more than half the guard, and out_of_turn for one
	// that is off by more than half its length, or that has no slot at all (and then no offset).
	Kind    string  `json:"kind"`
	OffsetS float64 `json:"offset_s"`
}

// sighting is a frame of the mesh.
type sighting struct {
	timeS, lengthS float64
	sender         int
	data           *wire.Data // nil for a beacon
	good           bool
	cycle          int     // of data, counted on past 65535
	dueS           float64 // from the cycle's start; NaN if it has no slot
}

type auditor struct {
	Findings
	plan      *Plan
	profile   phy.Profile
	schedule  *schedule.Cycle
	nodes     map[int]*NodeFindings // by address
	slots     map[int][]int         // of each sender
	sightings []sighting
	starts    map[int]float64 // of each cycle, on the monitor's clock

	others, stragglers []sighting // data under another schedule
}

// Audit holds frames against a plan. They come from one recording, in any order, with others among them.
func Audit(p *Plan, frames []chirp.Frame) (*Findings, error) {
	c, err := p.cycle()
	if err != nil {
		return nil, err
	}
	a := &auditor{
		Findings: Findings{Frames: len(frames), Nodes: make([]NodeFindings, len(p.Nodes)), Offenders: []string{}, Violations: []Violation{}},
		plan:     p, profile: p.Network.Settings.profile(), schedule: c, nodes: map[int]*NodeFindings{}, slots: map[int][]int{},
	}
	for i, n := range p.Nodes {
		a.Nodes[i].ID, a.nodes[n.Address] = n.ID, &a.Nodes[i]
	}
	for i, senders := range c.Slots {
		for _, v := range senders {
			a.slots[v] = append(a.slots[v], i)
		}
	}
	endS := math.Inf(-1)
	for _, f := range frames {
		a.sight(f)
		endS = max(endS, f.TimeS)
	}
	if a.findCycles(); len(a.starts) == 0 {
		if a.OtherSchedule > 0 {
			return nil, argument.Errorf("the network runs another schedule than the plan's %s, in all %s; audit against the plan that its hub built, which {Simulate} gives",
				p.ScheduleID, text.Count(a.OtherSchedule, "data frame"))
		}
		return nil, errors.New("there is no good data frame of this mesh among the " + text.Count(len(frames), "frame"))
	}
	a.findStragglers()
	a.judgeTiming()
	a.countPackets(endS)
	return &a.Findings, nil
}

// sight sorts a frame. A bad one is believed only as far as to name the packet that it spoilt.
func (a *auditor) sight(f chirp.Frame) {
	s := sighting{timeS: f.TimeS, good: f.CRC == chirp.CRCOK, dueS: math.NaN()}
	if f.Preamble > 0 && f.SF >= 7 && f.SF <= 12 { // the preamble's end is sure, and its first chirps are not
		s.timeS += float64(f.Preamble-phy.Preamble) * phy.Symbol(f.SF).Seconds()
	}
	packet, _ := wire.Decode(f.Payload) // nil for a foreign one
	unjudged := &a.Foreign
	switch p := packet.(type) {
	case *wire.Data:
		s.sender, s.data = int(p.Sender), p
		if p.Schedule != a.schedule.ID && len(f.Payload) == a.profile.PacketBytes {
			unjudged = &a.OtherSchedule
		} else if p.Schedule == a.schedule.ID && a.nodes[s.sender] != nil && a.nodes[int(p.Origin)] != nil {
			unjudged, s.lengthS = nil, phy.Airtime(max(7, a.schedule.Routes[s.sender].SF), len(f.Payload)).Seconds()
		}
		s.dueS = a.dueS(p)
	case *wire.Beacon:
		if s.sender = int(p.Source); p.Reset {
			unjudged = &a.Setup
		} else if s.good && a.nodes[s.sender] != nil {
			unjudged, s.lengthS = nil, phy.Airtime(a.profile.MaxSF, wire.BeaconBytes).Seconds()
			if turn := a.schedule.Turns[s.sender]; turn != schedule.NoTurn {
				s.dueS = (turn + phy.Guard/2 + protocol.BeaconDelay(p, a.profile.MaxSF)).Seconds()
			}
		}
	case *wire.Hello, *wire.Table, *wire.Part, *wire.Ack, *wire.Join:
		unjudged = &a.Setup
	case *wire.Invite, *wire.Nack:
		if s.good {
			return
		}
	}
	switch {
	case f.CRC == chirp.CRCNone:
		a.Foreign++
	case unjudged == nil:
		a.sightings = append(a.sightings, s)
	case s.good:
		*unjudged++
	default:
		a.Unreadable++
	}
	if s.data != nil && s.good && unjudged == &a.OtherSchedule {
		a.others = append(a.others, s)
	}
}

// dueS is when a data frame should begin, from its cycle's start, or NaN if it has no slot.
func (a *auditor) dueS(p *wire.Data) float64 {
	sender, slots := int(p.Sender), a.slots[int(p.Sender)]
	if int(p.Turn) >= len(slots) || p.Retry() > a.schedule.Routes[sender].Retries {
		return math.NaN()
	}
	start := a.schedule.Starts[slots[p.Turn]]
	if sf := a.schedule.Routes[sender].SF; p.Retry() > 0 {
		earlier := time.Duration(p.Retry()-1) * schedule.RetryLength(sf, a.profile.PacketBytes)
		start = a.schedule.RetriesStart(a.profile, slots[p.Turn], sender) + earlier + schedule.NackLength(sf)
	}
	return (start + phy.Guard/2).Seconds()
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// unwrap gives the cycle near another whose number ends in 16 given bits.
func unwrap(bits uint16, near int) int { return near + int(int16(bits-uint16(near))) }

// findCycles works out when each cycle began: by the hub's frames or, failing those, by most senders.
func (a *auditor) findCycles() {
	slices.SortStableFunc(a.sightings, func(x, y sighting) int { return cmp.Compare(x.timeS, y.timeS) })
	implied, latest := map[int]map[int][]float64{}, 0 // by cycle and sender
	if first := slices.IndexFunc(a.sightings, func(s sighting) bool { return s.good && s.data != nil }); first >= 0 {
		latest = int(a.sightings[first].data.Cycle)
	}
	for i := range a.sightings {
		s := &a.sightings[i]
		if s.cycle = latest; s.data == nil {
			continue
		}
		if s.cycle = unwrap(s.data.Cycle, latest); !s.good || math.IsNaN(s.dueS) {
			continue
		}
		if latest = s.cycle; implied[latest] == nil {
			implied[latest] = map[int][]float64{}
		}
		implied[latest][s.sender] = append(implied[latest][s.sender], s.timeS-s.dueS)
	}
	var hubBeacons []float64
	for _, s := range a.sightings {
		if s.data == nil && s.sender == a.schedule.Hub {
			hubBeacons = append(hubBeacons, s.timeS-s.dueS)
		}
	}
	a.starts = map[int]float64{}
	for cycle, senders := range implied {
		votes := senders[a.schedule.Hub]
		if votes == nil {
			for _, starts := range senders {
				votes = append(votes, median(starts))
			}
			if byBeacon := nearest(hubBeacons, median(votes)); math.Abs(byBeacon-median(votes)) < a.plan.ActiveS/2 {
				votes = []float64{byBeacon}
			}
		}
		a.starts[cycle] = median(votes)
	}
}
