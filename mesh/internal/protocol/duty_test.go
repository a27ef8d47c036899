package protocol

import (
	"bytes"
	"testing"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// losesIn takes from one node the packets of a kind in some cycles.
func losesIn[P wire.Packet](receiver int, inCycle func(cycle int) bool) func(sent, int) bool {
	return func(s sent, to int) bool {
		_, isKind := s.packet.(P)
		return isKind && to == receiver && inCycle(s.cycle())
	}
}

const driftSettled, lostBeaconCycle = 3, 6

// newDriftingChain has clocks that drift by 3 to 5 ms in a cycle, which is more than half the guard. Its first
// relay misses one beacon, and so then do all below it.
func newDriftingChain(tolerancePPM float64) *air {
	a := newChain(4)
	a.boards[1].rate, a.boards[2].rate, a.boards[3].rate = 1+80e-6, 1-80e-6, 1+50e-6
	for _, b := range a.boards {
		b.node.TolerancePPM = tolerancePPM
	}
	a.loses = losesIn[*wire.Beacon](1, func(cycle int) bool { return cycle == lostBeaconCycle })
	return a.start()
}

func TestDriftingClocksKeepTheirSlotsThroughALostBeacon(t *testing.T) {
	a := newDriftingChain(100)
	deliversAll(t, a, driftSettled, 10, 1, 2, 3)
	sendsOnTime(t, a)
}

// The last relay's turn is just before the first data slot, and this tolerance makes the wait for it 12 ms longer.
func TestASlotThatBeginsInTheWaitForABeaconIsLeftEmpty(t *testing.T) {
	a := newDriftingChain(200)
	a.runTo(10)

	lost := 0
	for v := range a.boards {
		lost += 10 - driftSettled - a.delivered(v, driftSettled, 10)
	}
	if lost != 1 {
		t.Errorf("%d readings were lost", lost)
	}
	sendsOnTime(t, a)
}

// sendsOnTime checks that all data begins 2.5 ms into its slot.
func sendsOnTime(t *testing.T, a *air) {
	t.Helper()
	c := a.last(Scheduled).Cycle
	for v := range a.boards {
		var starts []time.Duration
		for i, senders := range c.Slots {
			for _, sender := range senders {
				if sender == v {
					starts = append(starts, c.Starts[i])
				}
			}
		}

		frames, packets := framesOf[*wire.Data](a, v)
		for i, s := range frames {
			if off := s.at%testCycle - starts[packets[i].Turn] - 2500*time.Microsecond; s.cycle() >= driftSettled && off.Abs() > 20*time.Microsecond {
				t.Errorf("in cycle %d, node %d sends %v from its time", s.cycle(), v, off)
			}
		}
	}
}

func TestOnlyRelaysPassTheBeaconOnAndTheyReportTheirDelay(t *testing.T) {
	a := newChain(4)
	a.start().runTo(20)

	turns := a.last(Scheduled).Cycle.Turns
	for v := range 3 {
		frames, beacons := framesOf[*wire.Beacon](a, v)
		if len(beacons) != 19 {
			t.Errorf("node %d sent %d beacons", v, len(beacons))
		}
		for i, p := range beacons {
			delay := frames[i].at%testCycle - turns[v] - phy.Guard/2
			if told := phy.Symbol(7) * time.Duration(p.Delay) / 256; (delay-told).Abs() > 5*time.Microsecond || int(p.Hops) != v {
				t.Fatalf("node %d's beacon %+v is %v late", v, p, delay)
			}
		}
	}
	if _, beacons := framesOf[*wire.Beacon](a, 3); len(beacons) > 0 {
		t.Error("the leaf sends beacons")
	}
}

func TestDataTakesTheLeastPowerThatKeepsTheMarginAndAllElseFullPower(t *testing.T) {
	a := newChain(2)
	a.start().runTo(5)
	a.link(0, 1, -110.5)
	a.runTo(50)

	// The floor and the margin ask for −115 dBm.
	data, _ := framesOf[*wire.Data](a, 1)
	if first, last := data[0].dBm, data[len(data)-1].dBm; first != 18-15 || last != 18-4 {
		t.Errorf("the data goes at %d dBm, and at %d once the link is weaker", first, last)
	}
	for _, s := range a.frames {
		if _, isData := s.packet.(*wire.Data); !isData && s.dBm != 18 {
			t.Fatalf("a %T goes at %d dBm", s.packet, s.dBm)
		}
	}
}

func TestTheUplinkCarriesEachReadingAndMarksItsLastFrame(t *testing.T) {
	a := newChain(3)
	a.start().runTo(2)

	_, uplinks := framesOf[*wire.Data](a, 0)
	if len(uplinks) != 3 {
		t.Fatalf("%d uplinks", len(uplinks))
	}
	for i, p := range uplinks {
		want := bytes.Repeat([]byte{byte(p.Origin)}, testProfile.PacketBytes-wire.DataHeaderBytes)
		if !bytes.Equal(p.Reading, want) || (p.Flags == wire.Last) != (i == 2) || p.Schedule != a.last(Scheduled).Cycle.ID {
			t.Errorf("uplink %d is %+v", i, p)
		}
	}
}

func TestAHubThatReceivedNothingSaysSo(t *testing.T) {
	a := newChain(2)
	a.boards[0].node.Packets = 0
	a.loses = losesIn[*wire.Data](0, func(cycle int) bool { return cycle == 2 })
	a.start().runTo(3)

	if _, uplinks := framesOf[*wire.Data](a, 0); len(uplinks) != 2 || uplinks[0].Index != 0 || uplinks[1].Index != 0xff {
		t.Errorf("the uplinks are %+v", uplinks)
	}
}
