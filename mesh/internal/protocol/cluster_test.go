package protocol

import (
	"slices"
	"testing"
)

// newCluster has a hub, and within its hearing a member for each battery level, from address 1 on.
func newCluster(batteries ...uint8) *air {
	a := newAir(1 + len(batteries))
	for i, battery := range batteries {
		b := a.boards[1+i]
		b.node.ANT, b.battery = true, battery
		a.link(0, b.index, goodDBm)
	}
	return a.start()
}

// onLoRa lists the members that have sent a LoRa frame, or listened for one, since a cycle began.
func (a *air) onLoRa(cycle int) (members []int) {
	for _, b := range a.boards[1:] {
		sends := slices.ContainsFunc(a.frames, func(s sent) bool { return s.from == b.index && s.cycle() >= cycle })
		listens := slices.ContainsFunc(b.listened, func(s span) bool { return int(s.to/testCycle) >= cycle })
		if b.isOn && (sends || listens) {
			members = append(members, b.index)
		}
	}
	return members
}

func TestTheFullestBatteryAndThenTheLowestAddressLeads(t *testing.T) {
	for head, batteries := range map[int][]uint8{1: {90, 90, 90}, 2: {80, 90, 90}, 3: {80, 70, 81}} {
		a := newCluster(batteries...)
		deliversAll(t, a, 1, 5, 1, 2, 3)
		if got := a.onLoRa(0); !slices.Equal(got, []int{head}) {
			t.Errorf("with batteries of %v, nodes %v use LoRa", batteries, got)
		}
	}
}

func TestAHeadHandsOverOnceItHasUsedItsShareAndASpokeHasMore(t *testing.T) {
	for _, c := range []struct {
		battery, spokes uint8
		head            int
	}{{91, 95, 1}, {90, 95, 3}, {90, 85, 1}} {
		a := newCluster(100, 50, c.spokes)
		a.runTo(5)
		a.boards[1].battery = c.battery

		deliversAll(t, a, 1, 15, 1, 2, 3)
		if got := a.onLoRa(10); !slices.Equal(got, []int{c.head}) {
			t.Errorf("%+v: nodes %v use LoRa", c, got)
		}
	}
}

func TestSpokesElectAgainAfterFiveCyclesWithNoPoll(t *testing.T) {
	const lastPolled = 9
	a := newCluster(100, 80, 90)
	a.runTo(lastPolled + 1)
	a.boards[1].isOn = false

	a.runTo(lastPolled + 5)
	if got := a.onLoRa(0); got != nil {
		t.Errorf("nodes %v gave their head up too soon", got)
	}
	a.runTo(lastPolled + 6)
	if got := a.onLoRa(0); !slices.Equal(got, []int{3}) {
		t.Errorf("nodes %v use LoRa", got)
	}
	deliversAll(t, a, 25, 30, 2, 3)
}
