package protocol

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// deliversAll checks that each node's reading reached the gateway once in each of the cycles from first up to end.
func deliversAll(t *testing.T, a *air, first, end int, nodes ...int) {
	t.Helper()
	a.runTo(end)
	for _, v := range nodes {
		for cycle := first; cycle < end; cycle++ {
			if count := a.delivered(v, cycle, cycle+1); count != 1 {
				t.Fatalf("node %d's reading of cycle %d came %d times", v, cycle, count)
			}
		}
	}
}

func TestEachNodeSendsSixHellosAndATableOfWhatItHeard(t *testing.T) {
	a := newChain(3)
	a.link(1, 2, -107)
	deliversAll(t, a.start(), 1, 4, 0, 1, 2)

	for v := range a.boards {
		if _, hellos := framesOf[*wire.Hello](a, v); len(hellos) != 6 {
			t.Errorf("node %d sent %d hellos", v, len(hellos))
		}
	}
	_, tables := framesOf[*wire.Table](a, 1)
	own := tables[slices.IndexFunc(tables, func(p *wire.Table) bool { return p.Origin == 1 })]
	if want := []wire.Neighbour{{Address: 0, Loss: 100}, {Address: 2, Loss: 107}}; !slices.Equal(own.Neighbours, want) {
		t.Errorf("the table has %v, want %v", own.Neighbours, want)
	}
}

func TestPartsGoToTheFarthestFirst(t *testing.T) {
	a := newAir(4)
	a.link(0, 2, goodDBm)
	a.link(2, 3, goodDBm)
	a.link(3, 1, goodDBm)
	a.start().runTo(2)

	var owners []wire.Address
	_, parts := framesOf[*wire.Part](a, 0)
	for _, p := range parts {
		owners = append(owners, p.Owner)
	}
	if !slices.Equal(slices.Compact(owners), []wire.Address{1, 3, 2}) {
		t.Errorf("the parts went to %v", owners)
	}
}

func TestWithFloodingEveryNodeRepeatsEveryPartTwice(t *testing.T) {
	a := newChain(3)
	for _, b := range a.boards {
		b.node.FloodSchedule = true
	}
	deliversAll(t, a.start(), 2, 4, 1, 2)

	for v := range a.boards {
		times := map[wire.Address]int{}
		_, parts := framesOf[*wire.Part](a, v)
		for _, p := range parts {
			times[p.Owner]++
		}
		if times[1] != 2 || times[2] != 2 {
			t.Errorf("node %d sent the parts, by their owners, %v times", v, times)
		}
	}
}

func TestAHopIsRepeatedUntilAcknowledgedAndPassedOnOnce(t *testing.T) {
	const lostAcks = 5
	a, acks := newChain(3), 0
	a.loses = func(s sent, to int) bool {
		if p, ok := s.packet.(*wire.Ack); ok && p.To == 2 && to == 2 {
			acks++
			return acks <= lostAcks
		}
		return false
	}
	deliversAll(t, a.start(), 2, 4, 1, 2)

	_, tries := framesOf[*wire.Table](a, 2)
	_, passed := framesOf[*wire.Table](a, 1)
	passed = slices.DeleteFunc(passed, func(p *wire.Table) bool { return p.Origin != 2 })
	if len(tries) != lostAcks+1 || len(passed) != 1 {
		t.Errorf("the table was sent %d times, and passed on %d times", len(tries), len(passed))
	}
}

func TestALinkUnderTheFloorIsUsedOnlyWhereThereIsNoOtherWay(t *testing.T) {
	underDBm := phy.FloorDBm(7) - 2
	a := newChain(3)
	a.link(0, 2, underDBm)
	a.start().runTo(2)
	if r := a.last(Scheduled).Cycle.Routes[2]; r.Parent != 1 {
		t.Errorf("with a good way round, the route is %+v", r)
	}

	a = newAir(2)
	a.link(0, 1, underDBm)
	deliversAll(t, a.start(), 2, 4, 1)
	if r := a.last(Scheduled).Cycle.Routes[1]; r.Retries == 0 {
		t.Errorf("with none, the route is %+v", r)
	}
}

func TestTheHubGoesOnWithoutATableThatNeverComes(t *testing.T) {
	a := newChain(3)
	a.loses = func(s sent, _ int) bool {
		_, isTable := s.packet.(*wire.Table)
		return isTable && s.from == 2
	}
	a.start().runTo(3)

	tables, _ := framesOf[*wire.Table](a, 1)
	parts, _ := framesOf[*wire.Part](a, 0)
	if len(parts) == 0 {
		t.Fatal("the hub still waits")
	}
	if frames := (parts[0].at - tables[0].at) / phy.Airtime(7, wire.MaxBytes); frames < 150 || frames > 160 {
		t.Errorf("the hub waited for %d full frames", frames)
	}
}

// Only the hellos that fading lifts over the sensitivity are heard, so their mean flatters a faint link.
func TestUnheardHellosCountOnAFaintLinkAlone(t *testing.T) {
	const fadingDB, trials = 2, 2000
	rng := rand.New(rand.NewPCG(2, 0))
	trueDBm := phy.SensitivityDBm(7) - 1
	var plainErrorDB, errorDB, links float64
	for range trials {
		var b neighbour
		for range hellos {
			if dBm := trueDBm + fadingDB*rng.NormFloat64(); dBm > phy.SensitivityDBm(7) {
				b.heard, b.rssiSum = b.heard+1, b.rssiSum+dBm
			}
		}
		if b.heard > 0 {
			plainErrorDB, errorDB, links = plainErrorDB+b.rssiSum/float64(b.heard)-trueDBm, errorDB+b.rssiDBm(7)-trueDBm, links+1
		}
	}
	if math.Abs(errorDB/links) > 1 || plainErrorDB/links < 2 {
		t.Errorf("the estimate is off by %.1f dB, and the plain mean by %.1f", errorDB/links, plainErrorDB/links)
	}

	if got := levelDBm(7, goodDBm, 1); got != goodDBm {
		t.Errorf("a strong link that lost five hellos to collisions is put at %g dBm", got)
	}
}
