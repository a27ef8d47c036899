package protocol

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/dechirp/dechirp/mesh/internal/wire"
)

func TestTwoSilentCyclesAreBorneAndThreeBringAReset(t *testing.T) {
	for silent, want := range map[int][]int{2: nil, 3: {23}} {
		a := newChain(2)
		a.loses = losesIn[*wire.Data](0, func(cycle int) bool { return cycle >= 20 && cycle < 20+silent })
		deliversAll(t, a.start(), 26, 30, 1)
		if got := a.resets(); !slices.Equal(got, want) {
			t.Errorf("after %d silent cycles, the resets are in cycles %v", silent, got)
		}
	}
}

func TestADeadRelayIsRoutedRoundWhileASoundBranchGoesOn(t *testing.T) {
	a := newAir(4)
	a.link(0, 1, goodDBm)
	a.link(1, 2, goodDBm)
	a.link(0, 3, goodDBm)
	a.link(3, 2, -118)
	a.start().runTo(10)
	a.boards[1].isOn = false

	deliversAll(t, a, 10, 14, 3)
	deliversAll(t, a, 16, 30, 2, 3)
	if missing := a.last(Reset).Missing; !slices.Equal(missing, []int{1, 2}) || len(a.resets()) != 1 {
		t.Errorf("nodes %v were missed, with resets in cycles %v", missing, a.resets())
	}
}

// A run of k silent cycles has the chance loss^k, and a fixed limit of three would see 160 of them here.
func TestALossyNodeIsSeldomTakenForDeadAndADeadOneAlways(t *testing.T) {
	const cycles, loss = 25_000, 0.2
	rng, h := rand.New(rand.NewPCG(3, 0)), hub{records: make([]record, 1)}
	r, mistakes := record{last: -1}, 0
	for cycle := range cycles {
		if h.gone(r, cycle) {
			mistakes++
		}
		if rng.Float64() >= loss {
			r = record{last: cycle, heard: r.heard + 1}
		}
	}
	if float64(mistakes) > 3*falseResets*cycles {
		t.Errorf("it was taken for dead in %d cycles", mistakes)
	}

	if nearlyDeaf := (record{last: 99, heard: 1}); h.gone(nearlyDeaf, 109) || !h.gone(nearlyDeaf, 110) {
		t.Error("the longest silence is not ten cycles")
	}
}

func TestAnOrphanSearchesForSixteenCyclesAndRestsTwiceAsLongEachTime(t *testing.T) {
	const hubDies = 5
	a := newChain(2)
	a.start().runTo(hubDies)
	a.boards[0].isOn = false
	a.runTo(3500)

	searches := slices.DeleteFunc(a.boards[1].listened, func(s span) bool { return s.to-s.from < testCycle })
	if began := searches[0].from.Round(testCycle); began != (hubDies+2)*testCycle {
		t.Errorf("the search began at %v, and not at the third missed beacon", began)
	}
	var rests []time.Duration
	for i, s := range searches[1:] {
		if length := searches[i].to - searches[i].from; length != 16*testCycle {
			t.Errorf("search %d lasted %v", i, length)
		}
		rests = append(rests, (s.from-searches[i].to)/(16*testCycle))
	}
	if !slices.Equal(rests, []time.Duration{1, 2, 4, 8, 16, 32, 64, 64}) {
		t.Errorf("it rested for %d searches' time", rests)
	}
}

func TestANewNodeJoinsThroughALeafsInvitation(t *testing.T) {
	a := newChain(3)
	a.start(0, 1).runTo(20)

	invites, _ := framesOf[*wire.Invite](a, 1)
	for i := 1; i < len(invites); i++ {
		if gap := invites[i].cycle() - invites[i-1].cycle(); gap != 4 {
			t.Errorf("invitations come %d cycles apart", gap)
		}
	}
	deliversAll(t, a.start(2), 28, 32, 1, 2)
	if len(invites) < 4 || len(a.resets()) != 1 {
		t.Errorf("%d invitations, and resets in cycles %v", len(invites), a.resets())
	}
}

func TestAFlakyNodeCannotKeepTheNetworkInSetup(t *testing.T) {
	a := newChain(2)
	a.loses = losesIn[*wire.Data](0, func(int) bool { return true })
	a.start().runTo(500)

	resets := a.resets()
	if len(resets) < 8 {
		t.Fatalf("the resets are in cycles %v", resets)
	}
	const setupCycles = 2
	if gap := resets[len(resets)-1] - resets[len(resets)-2]; gap < 64 || gap > 64+setupCycles {
		t.Errorf("the resets are in cycles %v", resets)
	}
}
