// Package sim runs the protocol's state machines on simulated boards, one event after another. It alone
// knows the truth about the channel, and keeps the score.
package sim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/protocol"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// Node is one node and what befalls it. Its index is its address. Times count from the power-up, and 0 is never.
type Node struct {
	protocol.Config
	Cluster        int // from 1
	BatteryPercent float64
	JoinAt, FailAt time.Duration
	DriftPPM       float64
	DriftAt        time.Duration // 0 is from the first cycle
}

// Scenario is all that a run depends on.
type Scenario struct {
	Nodes []Node
	Hub   int
	// GainDB is minus the path loss between any two nodes. The gateway comes last.
	GainDB             [][]float64
	FadingDB, ClockPPM float64
	Currents           phy.Currents
	BatteryMAh         float64
	Duration           time.Duration
	Seed               uint64
	// RecordCycles are kept, from the first that begins at RecordFrom or later.
	RecordFrom   time.Duration
	RecordCycles int
}

// Tally is a node's score. A reading is expected for every cycle at whose start the node is alive.
type Tally struct {
	Expected, Delivered, Damaged int
	LatencySum, LatencyMax       time.Duration
	UsedMAs                      float64
	Alive                        time.Duration
	Died                         bool
}

func (t *Tally) deliver(latency time.Duration) {
	t.Delivered++
	t.LatencySum, t.LatencyMax = t.LatencySum+latency, max(t.LatencyMax, latency)
}

// The changes that a Note may tell of.
const (
	Failed  = "failed"
	Drained = "drained"
	Joined  = "joined"
)

// Note is an entry in the log: a change to a node, or else one of the protocol's events.
type Note struct {
	At     time.Duration
	Node   int
	Change string
	protocol.Event
	// Unheard are the living nodes that delivered nothing after a Change. If none, the last did so Healed after it.
	Unheard []int
	Healed  time.Duration
}

// Result is the score of a run.
type Result struct {
	Mesh, SF12Star, ADRStar []Tally

	Log []Note
	// Shares has the part of each cycle's expected readings that arrived.
	Shares []float64
	// SetupAirtime sums all frames up to the first schedule.
	SetupAirtime time.Duration
	// Schedule is the one in force as the recording began, or else at the end.
	Schedule *schedule.Cycle
	// Recorded are the frames from RecordStart to RecordEnd.
	Recorded               []*Frame
	RecordStart, RecordEnd time.Duration
	// RatesPPM are the clocks' errors.
	RatesPPM []float64
}

type world struct {
	air
	Scenario
	result    Result
	stations  []*station
	sendingMA []float64
	err       error

	schedule   *schedule.Cycle
	cycle      int
	cycleStart time.Duration
	expecting  []bool             // each node, in this cycle
	fates      map[[2]uint16]bool // whether each reading of this cycle, by origin and index, arrived or was damaged
	healing    []int              // entries of the log with nodes unheard
}

// Run simulates the mesh, and then the stars.
func Run(s Scenario) (*Result, error) {
	w := newWorld(s)
	w.runUntil(s.Duration)
	if w.err == nil && len(w.result.Shares) == 0 {
		w.err = argument.Errorf("no cycle was completed, for the time ran out or the hub was dead; simulate for longer with {Scenario.Duration}")
	}
	if r := &w.result; w.err == nil && s.RecordCycles > 0 && (r.RecordEnd == 0 || r.RecordEnd > s.Duration) {
		w.err = argument.Errorf("the simulation ends before %d cycles are recorded; lengthen {Scenario.Duration}, or record less", s.RecordCycles)
	}
	if w.err != nil {
		return nil, w.err
	}
	w.now = s.Duration
	for _, st := range w.stations {
		st.settle()
	}
	if s.RecordCycles == 0 {
		w.result.Schedule = w.schedule
	}
	w.result.SF12Star, w.result.ADRStar = sf12Star.run(s), adrStar.run(s)
	return &w.result, nil
}

func newAir(s Scenario, stream uint64) air {
	return air{rng: rand.New(rand.NewPCG(s.Seed, stream)), gainDB: s.GainDB, fadingDB: s.FadingDB}
}

func newWorld(s Scenario) *world {
	w := &world{air: newAir(s, 1), Scenario: s, expecting: make([]bool, len(s.Nodes)), fates: map[[2]uint16]bool{}}
	w.result.Mesh = make([]Tally, len(s.Nodes))
	for dBm := phy.MinDBm; dBm <= s.Nodes[s.Hub].MaxDBm; dBm++ {
		w.sendingMA = append(w.sendingMA, s.Currents.SendingMA(dBm))
	}
	for i, n := range s.Nodes {
		ppm := s.ClockPPM * (2*w.rng.Float64() - 1)
		st := &station{world: w, Tally: &w.result.Mesh[i], index: i, rate: 1 + ppm/1e6, listenUntil: -1, chargeMAs: s.chargeMAs(n)}
		if i != s.Hub {
			st.localAt = time.Duration(w.rng.Int64N(int64(time.Hour))) // no two clocks agree
		}
		st.node = protocol.New(n.Config, st, rand.New(rand.NewPCG(s.Seed, uint64(i)+100)), func(e protocol.Event) { w.noteEvent(i, e) })
		w.stations, w.result.RatesPPM = append(w.stations, st), append(w.result.RatesPPM, ppm)
		w.post(n.JoinAt, nil, func() {
			st.settle()
			if st.powered = true; n.JoinAt > 0 {
				w.noteChange(i, Joined)
			}
			st.node.Start()
		})
		if n.FailAt > 0 {
			w.post(n.FailAt, nil, func() { st.die(Failed) })
		}
	}
	for i, st := range w.stations {
		for j, n := range s.Nodes {
			if n.Cluster != 0 && n.Cluster == s.Nodes[i].Cluster {
				st.mates = append(st.mates, w.stations[j])
			}
		}
	}
	return w
}

func (s Scenario) chargeMAs(n Node) float64 { return s.BatteryMAh * 3600 * n.BatteryPercent / 100 }

func (w *world) profile() phy.Profile { return w.Nodes[w.Hub].Profile }

// startOf is the true time at which the hub's clock begins a cycle.
func (w *world) startOf(cycle int) time.Duration {
	return w.stations[w.Hub].trueTime(time.Duration(cycle) * w.profile().Cycle)
}

func (w *world) noteEvent(node int, e protocol.Event) {
	w.result.Log = append(w.result.Log, Note{At: w.now, Node: node, Event: e})
	switch {
	case e.Kind == protocol.Overfull && w.schedule == nil:
		w.err, w.events = fmt.Errorf("on the links that the nodes measured, %w", e.Err), nil // which ends the run
	case e.Kind == protocol.Scheduled:
		if w.schedule == nil {
			w.post(w.startOf(e.First), nil, func() { w.openCycle(e.First) })
			w.planDrifts(w.startOf(e.First))
		}
		w.schedule = e.Cycle
	}
}

func (w *world) planDrifts(firstCycle time.Duration) {
	for i, n := range w.Nodes {
		if st := w.stations[i]; n.DriftPPM != 0 {
			// Just after the beacons, so that the node starts out on time.
			w.post(max(n.DriftAt, firstCycle+time.Duration(len(w.Nodes))*schedule.TurnLength(n.Profile)), st, func() {
				st.trueAt, st.localAt, st.rate = w.now, st.Now(), st.rate+n.DriftPPM/1e6
				st.node.FreeRun()
			})
		}
	}
}

func (w *world) noteChange(node int, change string) {
	note := Note{At: w.now, Node: node, Change: change}
	for _, earlier := range w.healing {
		// A node that dies before the network could heal is not waited for.
		if change != Joined && w.now-w.result.Log[earlier].At < protocol.MissLimit*w.profile().Cycle {
			w.strike(earlier, node)
		}
	}
	for i, st := range w.stations {
		if st.powered && w.Nodes[i].Packets > 0 {
			note.Unheard = append(note.Unheard, i)
		}
	}
	w.healing, w.result.Log = append(w.healing, len(w.result.Log)), append(w.result.Log, note)
}

// strike takes a node off those that an entry of the log waits for, if it is among them.
func (w *world) strike(entry, node int) bool {
	note := &w.result.Log[entry]
	at := slices.Index(note.Unheard, node)
	if at >= 0 {
		note.Unheard = slices.Delete(note.Unheard, at, at+1)
	}
	return at >= 0
}

// openCycle begins to expect readings, if there is time for all of them to arrive.
func (w *world) openCycle(number int) {
	p := w.profile()
	active := w.schedule.Active(p)
	clear(w.expecting)
	if w.now+active >= w.Duration {
		return
	}
	w.cycle, w.cycleStart = number, w.now
	clear(w.fates)
	expected := 0
	for i, st := range w.stations {
		if w.expecting[i] = st.alive(); w.expecting[i] {
			st.Expected, expected = st.Expected+w.Nodes[i].Packets, expected+w.Nodes[i].Packets
		}
	}
	w.post(min(w.startOf(number+1)-1, w.Duration-1), nil, func() { w.closeCycle(expected) })
	w.post(w.startOf(number+1), nil, func() { w.openCycle(number + 1) })
	if r := &w.result; w.RecordCycles > 0 && r.RecordEnd == 0 && w.now >= w.RecordFrom {
		r.Schedule, r.RecordStart, r.RecordEnd = w.schedule, w.now, w.startOf(number+w.RecordCycles-1)+active
	}
}

func (w *world) closeCycle(expected int) {
	delivered := 0
	for reading, arrived := range w.fates {
		if arrived {
			delivered++
		} else {
			w.stations[reading[0]].Damaged++
		}
	}
	w.result.Shares = append(w.result.Shares, float64(delivered)/float64(max(1, expected)))
	w.healing = slices.DeleteFunc(w.healing, func(entry int) bool { return len(w.result.Log[entry].Unheard) == 0 })
}

// observe sees every frame as it begins, and plays the gateway.
func (w *world) observe(f *Frame) {
	if w.schedule == nil {
		w.result.SetupAirtime += f.End - f.Start
	}
	if f.Start < w.result.RecordEnd {
		w.result.Recorded = append(w.result.Recorded, f)
	}
	gateway := len(w.Nodes)
	if f.Sender != w.Hub {
		return
	}
	if rssiDBm := w.level(f.Sender, gateway, f.DBm); detectable(rssiDBm, f.SF) {
		w.post(f.End, nil, func() { w.noteFate(f, w.intact(f, gateway, rssiDBm)) })
	}
}

func (w *world) noteDamage(f *Frame, at int) {
	if w.schedule != nil && w.schedule.Has(f.Sender) && w.schedule.Routes[f.Sender].Parent == at {
		w.noteFate(f, false)
	}
}

func (w *world) noteFate(f *Frame, arrived bool) {
	data := dataIn(f)
	if data == nil || data.Index == wire.NoReading || data.Cycle != uint16(w.cycle) || !w.expecting[data.Origin] {
		return
	}
	reading := [2]uint16{data.Origin, uint16(data.Index)}
	if w.fates[reading] {
		return
	}
	if w.fates[reading] = arrived; !arrived {
		return
	}
	w.stations[data.Origin].deliver(w.now - w.cycleStart)
	for _, entry := range w.healing {
		if note := &w.result.Log[entry]; note.At < w.cycleStart && w.strike(entry, int(data.Origin)) {
			note.Healed = w.now - note.At
		}
	}
}
