package protocol

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	testCycle = time.Minute
	goodDBm   = -100
	forever   = time.Duration(math.MaxInt64)
)

var testProfile = phy.Profile{SF: 7, MaxSF: 7, MaxDBm: 18, MarginDB: 5, PacketBytes: 20, Cycle: testCycle, TolerancePPM: 200}

// sent is a LoRa frame, at the true time of its start.
type sent struct {
	at            time.Duration
	from, sf, dBm int
	packet        wire.Packet
}

func (s sent) cycle() int { return int(s.at / testCycle) }

type timer struct {
	at   time.Duration
	fire func()
}

// air has no noise and no collisions: a radio that is listening loses only what a test takes from it. So unlike
// the simulator's, its results are exact. Node 0 is the hub, and its clock is the true one.
type air struct {
	now    time.Duration
	timers []timer
	boards []*board
	links  map[[2]int]float64 // the RSSI at full power
	loses  func(s sent, to int) bool

	frames []sent
	events []Event
}

// newAir has nodes with one reading a cycle, which have yet to start.
func newAir(nodes int) *air {
	a := &air{links: map[[2]int]float64{}, loses: func(sent, int) bool { return false }}
	for i := range nodes {
		b := &board{air: a, index: i, rate: 1, battery: 100, listensUntil: -1}
		config := Config{Profile: testProfile, Address: wire.Address(i), Packets: 1, Hub: i == 0, HandoverPercent: 10, Uplink: schedule.Uplink{SF: 7, DBm: 14}}
		b.node = New(config, b, rand.New(rand.NewPCG(1, uint64(i))), func(e Event) { a.events = append(a.events, e) })
		a.boards = append(a.boards, b)
	}
	return a
}

// newChain has each node hear only the one before it and the one after.
func newChain(nodes int) *air {
	a := newAir(nodes)
	for i := 1; i < nodes; i++ {
		a.link(i-1, i, goodDBm)
	}
	return a
}

func (a *air) link(v, w int, rssiDBm float64) {
	a.links[[2]int{v, w}], a.links[[2]int{w, v}] = rssiDBm, rssiDBm
}

// start puts the batteries in some nodes, or in all.
func (a *air) start(nodes ...int) *air {
	for i, b := range a.boards {
		if nodes == nil || slices.Contains(nodes, i) {
			b.isOn = true
			b.node.Start()
		}
	}
	return a
}

func (a *air) post(at time.Duration, fire func()) {
	at = max(at, a.now)
	i := sort.Search(len(a.timers), func(i int) bool { return a.timers[i].at > at })
	a.timers = slices.Insert(a.timers, i, timer{at, fire})
}

// runTo stops in the sleep just before a cycle.
func (a *air) runTo(cycle int) {
	until := time.Duration(cycle)*testCycle - 2*schedule.Lead
	for len(a.timers) > 0 && a.timers[0].at <= until {
		next := a.timers[0]
		a.now, a.timers = next.at, a.timers[1:]
		next.fire()
	}
	a.now = until
}

// framesOf lists a node's frames of one kind.
func framesOf[P wire.Packet](a *air, from int) (frames []sent, packets []P) {
	for _, s := range a.frames {
		if p, ok := s.packet.(P); ok && s.from == from {
			frames, packets = append(frames, s), append(packets, p)
		}
	}
	return frames, packets
}

// delivered counts a node's readings that the hub sent on, in the cycles from first up to end.
func (a *air) delivered(origin, first, end int) (count int) {
	_, uplinks := framesOf[*wire.Data](a, 0)
	for _, p := range uplinks {
		if int(p.Origin) == origin && int(p.Cycle) >= first && int(p.Cycle) < end {
			count++
		}
	}
	return count
}

// resets are the cycles in which the hub sent the reset beacon.
func (a *air) resets() (cycles []int) {
	frames, beacons := framesOf[*wire.Beacon](a, 0)
	for i, p := range beacons {
		if p.Reset {
			cycles = append(cycles, frames[i].cycle())
		}
	}
	return cycles
}

// last returns the latest event of a kind.
func (a *air) last(kind EventKind) Event {
	for _, e := range slices.Backward(a.events) {
		if e.Kind == kind {
			return e
		}
	}
	return Event{}
}

// span is a stretch of true time.
type span struct{ from, to time.Duration }

// board is a Board on the air.
type board struct {
	*air
	index   int
	node    *Node
	isOn    bool
	rate    float64 // of its clock
	battery uint8

	listenSF                 int
	listensUntil, sendsUntil time.Duration
	listened                 []span // with no timeout
}

func (b *board) Now() time.Duration { return time.Duration(float64(b.now) * b.rate) }

func (b *board) whileOn(f func()) func() {
	return func() {
		if b.isOn {
			f()
		}
	}
}

func (b *board) At(t time.Duration, f func()) { b.post(time.Duration(float64(t)/b.rate), b.whileOn(f)) }

func (b *board) Send(frame []byte, sf, dBm int) {
	packet, err := wire.Decode(frame)
	if err != nil {
		panic(err)
	}
	s := sent{b.now, b.index, sf, dBm, packet}
	b.frames, b.sendsUntil = append(b.frames, s), b.now+phy.Airtime(sf, len(frame))

	for _, other := range b.boards {
		rssiDBm, isLinked := b.links[[2]int{b.index, other.index}]
		isListening := b.now <= other.listensUntil && b.now >= other.sendsUntil && other.listenSF == sf
		if !isLinked || !isListening || b.loses(s, other.index) {
			continue
		}
		b.post(b.sendsUntil, other.whileOn(func() { other.node.Receive(frame, rssiDBm+float64(dBm-testProfile.MaxDBm)) }))
	}
}

func (b *board) Listen(sf int, timeout time.Duration) {
	b.Sleep()
	b.listenSF, b.listensUntil = sf, b.now+timeout
	if timeout == 0 {
		b.listensUntil, b.listened = forever, append(b.listened, span{b.now, forever})
	}
}

func (b *board) Sleep() {
	if b.listensUntil == forever {
		b.listened[len(b.listened)-1].to = b.now
	}
	b.listensUntil = -1
}

func (b *board) Busy() bool {
	return slices.ContainsFunc(b.boards, func(other *board) bool {
		_, isLinked := b.links[[2]int{b.index, other.index}]
		return b.now < other.sendsUntil && (isLinked || other == b)
	})
}

// SendANT takes all the nodes with ANT for one cluster.
func (b *board) SendANT(message []byte) {
	for _, mate := range b.boards {
		if mate != b {
			b.post(b.now+phy.ANTAirtime(len(message)), mate.whileOn(func() { mate.node.ReceiveANT(message) }))
		}
	}
}

func (b *board) SearchANT(time.Duration) {}

func (b *board) BatteryPercent() uint8 { return b.battery }

func (b *board) Sense(reading []byte) {
	for i := range reading {
		reading[i] = byte(b.index)
	}
}
