package protocol

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/mesh/internal/phy"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// losesFirstTries takes a node's data from its parent in some cycles, and leaves it the retries.
func losesFirstTries(sender int, inCycle func(cycle int) bool) func(sent, int) bool {
	return func(s sent, _ int) bool {
		p, isData := s.packet.(*wire.Data)
		return isData && s.from == sender && p.Retry() == 0 && inCycle(s.cycle())
	}
}

func every(cycles int) func(int) bool { return func(cycle int) bool { return cycle%cycles == 0 } }

func TestSixLossesIn256CyclesCallARepair(t *testing.T) {
	for _, c := range []struct {
		lossEvery int
		noRepair  bool
		want      []int
	}{{50, false, []int{302}}, {52, false, nil}, {50, true, nil}} {
		a := newChain(2)
		a.boards[0].node.NoRepair = c.noRepair
		a.loses = losesFirstTries(1, every(c.lossEvery))
		a.start().runTo(700)
		if got := a.resets(); !slices.Equal(got, c.want) {
			t.Errorf("%+v: the resets are in cycles %v", c, got)
		}
	}
}

func TestAScheduleStandsForFiftySetupsBeforeARepair(t *testing.T) {
	a := newChain(2)
	a.loses = losesFirstTries(1, every(2))
	a.start().runTo(2)
	stood := 50 * a.boards[0].node.hub.shortestSetup.Seconds() / testCycle.Seconds()

	a.runTo(40)
	if resets := a.resets(); len(resets) != 1 || resets[0] != 1+int(math.Ceil(stood)) || stood < 14 {
		t.Errorf("fifty setups take %.1f cycles, and the resets are in cycles %v", stood, resets)
	}
}

func TestARetryIsAskedForOnlyAfterALossAndComesAtFullPower(t *testing.T) {
	const repaired, end = 150, 250
	a := newChain(3)
	a.loses = losesFirstTries(2, every(20))
	deliversAll(t, a.start(), repaired, end, 1, 2)

	var asked, resent []int
	for _, s := range a.frames {
		switch p := s.packet.(type) {
		case *wire.Nack:
			asked = append(asked, s.cycle())
		case *wire.Data:
			if p.Retry() > 0 && s.from == 2 && s.dBm == 18 {
				resent = append(resent, s.cycle())
			} else if p.Retry() > 0 || s.dBm == 18 {
				t.Errorf("node %d sends %+v at %d dBm", s.from, p, s.dBm)
			}
		}
	}
	if want := []int{140, 160, 180, 200, 220, 240}; !slices.Equal(asked, want) || !slices.Equal(resent, want) {
		t.Errorf("nacks in cycles %v, and retries in %v", asked, resent)
	}
}

func TestAHeavyLossBringsFullPowerAndThenAnotherParent(t *testing.T) {
	a := newChain(3)
	a.link(0, 2, -105)
	rng := rand.New(rand.NewPCG(4, 0))
	a.loses = func(s sent, to int) bool {
		switch s.packet.(type) {
		case *wire.Data, *wire.Nack:
			return (s.from == 2 && to == 0 || s.from == 0 && to == 2) && rng.Float64() < 0.6
		}
		return false
	}
	a.start().runTo(1000)

	var steps [][2]int
	for _, e := range a.events {
		if e.Kind == Scheduled {
			steps = append(steps, [2]int{e.Cycle.Routes[2].Parent, e.Cycle.Routes[2].DBm})
		}
	}
	if want := [][2]int{{0, 8}, {0, 18}, {1, 3}}; len(steps) < 3 || !slices.Equal(slices.Compact(steps)[:3], want) {
		t.Errorf("node 2's parent and power were %v, want %v", steps, want)
	}
}

func TestOnlyTheLinkThatLosesIsBlamedAndItsLossIsMeasured(t *testing.T) {
	const cycles, loss, trials = 256, 0.15, 50
	rng := rand.New(rand.NewPCG(5, 0))
	c := &schedule.Cycle{Routes: []schedule.Route{{Parent: schedule.None}, {Parent: 0}, {Parent: 1}, {Parent: 2}}}
	meanLoss := 0.0
	for range trials {
		l := newLedger(c)
		for cycle := range cycles {
			l.enter(&wire.Data{Origin: 1}, cycle)
			if rng.Float64() >= loss { // on the link from 2 to 1
				l.enter(&wire.Data{Origin: 2}, cycle)
				l.enter(&wire.Data{Origin: 3}, cycle)
			}
		}

		got := l.complaints(cycles, alarmLosses)
		if len(got) != 2 || !slices.Equal(got[0].blamed, []int{2}) || got[1].origin != 3 || got[1].blamed != nil {
			t.Fatalf("the complaints are %+v", got)
		}
		meanLoss += got[0].loss / trials
	}
	if deviation := math.Sqrt(loss * (1 - loss) / cycles / trials); math.Abs(meanLoss-loss) > 3*deviation {
		t.Errorf("the loss is put at %.3f", meanLoss)
	}
}

// A retry needs both the nack and the frame, so n of them leave p·(1 − (1 − p)²)ⁿ.
func TestABlamedLinkGetsTheFewestRetriesThatLeaveATenthOfAPercent(t *testing.T) {
	for loss, want := range map[float64]int{0.02: 1, 0.05: 2, 0.09: 3, 0.5: 7} {
		g := schedule.Graph{Edges: make([][]schedule.Edge, 2), Packets: []int{0, 1}}
		g.Connect(0, 1, goodDBm)
		c, err := schedule.Build(g, testProfile, schedule.Uplink{SF: 7}, false)
		if err != nil {
			t.Fatal(err)
		}

		r := newRepairs(testProfile)
		r.learn(c, []complaint{{origin: 1, blamed: []int{1}, loss: loss}})
		fullPower := r.apply(c)
		if got := c.Routes[1].Retries; got != want || fullPower[1] != (loss >= 0.1) {
			t.Errorf("a loss of %g gets %d retries, want %d; full power: %v", loss, got, want, fullPower[1])
		}
	}
}

func TestBlameFadesByAQuarterAtEachSetup(t *testing.T) {
	r := newRepairs(testProfile)
	r.blame(1, schedule.Route{Parent: 0, SF: 7, DBm: 18}, 0.4)
	for _, want := range []float64{0.4, 0.3, 0.225} {
		if got := phy.LossAt(r.level(0, 1, goodDBm), 7); math.Abs(got-want) > 1e-6 {
			t.Errorf("the link is routed as one that loses %.3f, want %g", got, want)
		}
		r.learn(nil, nil)
	}

	for range 12 {
		r.learn(nil, nil)
	}
	if got := r.level(0, 1, goodDBm); got != goodDBm {
		t.Errorf("in the end it is still put at %g dBm", got)
	}
}
