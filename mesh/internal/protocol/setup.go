package protocol

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

const (
	hellos = 6 // from each node, so that every neighbour hears some and can average their RSSI
	// linger is how many long frames' time a node stays up for the last retries.
	linger = 10
	// luckDB is how far over the sensitivity fading may lift one hello on a link that is really under it.
	luckDB = 13
	// unheardDB is how far under it a hello that faded is taken to be.
	unheardDB = 3
)

type neighbour struct {
	cost    int // its own, to the hub
	heard   int
	rssiSum float64
}

// levelDBm estimates a link from those of its hellos that were heard. Near the sensitivity only the lucky
// ones are, so there the rest count too, as just under it. Higher up, they were lost to collisions.
func levelDBm(sf int, meanDBm float64, heard int) float64 {
	if meanDBm > phy.SensitivityDBm(sf)+luckDB/math.Sqrt(float64(heard)) {
		return meanDBm
	}
	heardShare := min(1, float64(heard)/hellos)
	return heardShare*meanDBm + (1-heardShare)*(phy.SensitivityDBm(sf)-unheardDB)
}

func (b *neighbour) rssiDBm(sf int) float64 {
	return levelDBm(sf, b.rssiSum/float64(b.heard), b.heard)
}

// setup is the paper's setup phase: hellos flood out, tables come in, and the schedule goes out.
type setup struct {
	courier
	neighbours map[wire.Address]*neighbour
	cost       int
	up         wire.Address // for all tables, so that they travel on a tree
	hellosLeft int
	greeted    bool                          // the hellos are over
	downward   map[wire.Address]wire.Address // the way back to each node whose table passed here
	flooded    map[[2]uint16]bool
	parts      map[uint16]*wire.Part // this node's own, by fragment
	lastHeard  time.Duration         // any packet of this setup
	lastWork   time.Duration         // one that this node had to handle
}

func (n *Node) beginSetup(epoch uint8) {
	n.enter(settingUp)
	n.epoch, n.hasEpoch = epoch, true
	s := &setup{
		courier:    courier{Node: n, sequences: map[wire.Address]uint8{}},
		neighbours: map[wire.Address]*neighbour{}, downward: map[wire.Address]wire.Address{},
		flooded: map[[2]uint16]bool{}, parts: map[uint16]*wire.Part{},
		cost: math.MaxUint16, up: wire.Everyone, hellosLeft: hellos, lastHeard: n.board.Now(),
	}
	if n.setup = s; n.Hub {
		s.cost = 0
	}
	n.board.Listen(n.MaxSF, 0)
	n.after(n.upTo(s.helloGap()), s.greet)
	s.watch()
}

// helloGap is the longest wait between a node's hellos. It grows with the crowd, to keep the channel free.
func (s *setup) helloGap() time.Duration {
	return phy.Airtime(s.MaxSF, wire.HelloBytes) * time.Duration(max(40, 8*len(s.neighbours)))
}

func (s *setup) greet() {
	if s.board.Busy() {
		s.after(s.upTo(s.helloGap()/4), s.greet)
		return
	}
	s.broadcast(&wire.Hello{Epoch: s.epoch, Sender: s.Address, Cost: uint16(s.cost)})
	if s.hellosLeft--; s.hellosLeft > 0 {
		s.after(s.upTo(s.helloGap()), s.greet)
	} else {
		s.after(s.helloGap()+s.upTo(s.helloGap()), s.sendTable)
	}
}

func (s *setup) costVia(b *neighbour) int {
	return b.cost + schedule.CostOfAny(s.Profile, b.rssiDBm(s.MaxSF)) // with retries, any link may carry a table
}

func (s *setup) hearHello(p *wire.Hello, rssiDBm float64) {
	b := s.neighbours[p.Sender]
	if b == nil {
		b = &neighbour{}
		s.neighbours[p.Sender] = b
	}
	b.cost, b.heard, b.rssiSum = int(p.Cost), b.heard+1, b.rssiSum+rssiDBm
	s.cost = min(s.cost, s.costVia(b))
}

// upward is the next hop to the hub. A node's cost only falls, so keeping to cheaper nodes rules out loops.
func (s *setup) upward() wire.Address {
	best, bestCost := wire.Everyone, math.MaxInt
	for address, b := range s.neighbours {
		if cost := s.costVia(b); b.cost < s.cost && (cost < bestCost || cost == bestCost && address < best) {
			best, bestCost = address, cost
		}
	}
	return best
}

func loss(rssiDBm float64) uint8 { return uint8(min(max(math.Round(-rssiDBm), 0), 255)) }

func (s *setup) sendTable() {
	s.greeted, s.lastWork = true, s.board.Now()
	var all []wire.Neighbour
	for _, address := range slices.Sorted(maps.Keys(s.neighbours)) {
		all = append(all, wire.Neighbour{Address: address, Loss: loss(s.neighbours[address].rssiDBm(s.MaxSF))})
	}
	packets := s.Packets
	if s.cluster != nil {
		packets += s.cluster.promise()
	}
	fragments := fragment(all, wire.MaxNeighbours)
	for i, some := range fragments {
		s.passTable(&wire.Table{
			Origin: s.Address, Packets: uint16(packets),
			Fragment: uint8(i), Fragments: uint8(len(fragments)), Neighbours: some,
		})
	}
}

// fragment gives at least one piece, so that an empty list is sent too.
func fragment[T any](all []T, size int) [][]T {
	if len(all) == 0 {
		return [][]T{nil}
	}
	return slices.Collect(slices.Chunk(all, size))
}

func (s *setup) passTable(p *wire.Table) {
	if s.Hub {
		s.hub.gather(p)
		return
	}
	if s.up == wire.Everyone {
		s.up = s.upward()
	}
	p.Hops++
	s.post(p, &p.Hop, s.up)
}

func (s *setup) passPart(p *wire.Part) {
	if s.FloodSchedule {
		s.flooded[[2]uint16{p.Owner, p.Fragment}] = true
		s.post(p, &p.Hop, wire.Everyone)
	} else if next, ok := s.downward[p.Owner]; ok {
		s.post(p, &p.Hop, next)
	}
}

// receive takes a packet whose frame began at the given time.
func (s *setup) receive(packet wire.Packet, rssiDBm float64, began time.Duration) {
	now := s.board.Now()
	switch p := packet.(type) {
	case *wire.Hello:
		if p.Epoch == s.epoch {
			s.hearHello(p, rssiDBm)
		}
	case *wire.Ack:
		s.acknowledged(p.Hop)
	case *wire.Table:
		if s.accept(p.Hop) {
			s.downward[p.Origin], s.lastWork = p.Sender, now
			s.passTable(p)
		}
	case *wire.Part:
		if !s.accept(p.Hop) || s.Hub || s.flooded[[2]uint16{p.Owner, p.Fragment}] {
			break
		}
		s.lastWork = now
		s.grid.number, s.grid.start = int(p.Cycle), began-s.onOwnClock(time.Duration(p.ElapsedUS)*time.Microsecond)
		if p.Owner == s.Address {
			s.parts[p.Fragment] = p
		}
		s.passPart(p)
	case *wire.Invite:
		if !s.Hub && !s.hasPart() && now-s.lastHeard > s.longFrames(5*linger) { // the network runs, without this node
			s.search()
		}
		return
	default:
		return
	}
	s.lastHeard = now
}

func (s *setup) hasPart() bool {
	if s.parts[0] == nil {
		return false
	}
	for i := range s.parts[0].Fragments {
		if s.parts[i] == nil {
			return false
		}
	}
	return true
}

// watch ends the setup. The hub serves the farthest nodes first, so a relay's own part is the last to reach it.
func (s *setup) watch() {
	s.after(s.longFrames(1), s.watch)
	now := s.board.Now()
	if len(s.queue) > 0 {
		s.lastWork = now
	}
	switch {
	case s.Hub:
		s.hub.watch(s)
	case s.hasPart() && now-s.lastWork > s.longFrames(linger):
		duties := s.parts[0].Duties
		if duties.Parent == wire.Everyone {
			s.search()
			return
		}
		var actions []wire.Action
		for i := range s.parts[0].Fragments {
			actions = append(actions, s.parts[i].Actions...)
		}
		s.run(duties, actions, len(s.neighbours))
	case now-s.lastHeard > 8*s.patience(): // a far branch hears nothing while the hub serves the others
		s.search()
	}
}
