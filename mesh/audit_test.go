package mesh

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// overheard is four cycles of Table II's network, as a perfect receiver would give them.
func overheard(change func(*Scenario)) (*Plan, []chirp.Frame) {
	sc := lasting(5 * time.Hour)
	sc.Monitor = &Monitor{Cycles: 4}
	change(&sc)
	r := must(Simulate(network(tableII), sc))
	return r.Plan, heardPerfectly(r)
}

func heardPerfectly(r *Report) (frames []chirp.Frame) {
	for _, f := range r.Scene.Frames {
		frames = append(frames, chirp.Frame{Settings: f.Settings, TimeS: f.TimeS, Payload: f.Payload, CRC: chirp.CRCOK})
	}
	return frames
}

// carrying finds the first data frame between two addresses.
func carrying(frames []chirp.Frame, sender, origin wire.Address) int {
	return slices.IndexFunc(frames, func(f chirp.Frame) bool {
		data, ok := must(wire.Decode(f.Payload)).(*wire.Data)
		return ok && data.Sender == sender && data.Origin == origin
	})
}

func TestAuditCountsRates(t *testing.T) {
	p, frames := overheard(func(*Scenario) {})
	if f := must(Audit(p, frames)); f.Total != newRates(12, 12, 0) || len(f.Offenders) > 0 || math.Abs(f.Nodes[2].WorstOffsetS) > 0.0005 {
		t.Errorf("got %+v", f)
	}
	if f := must(Audit(p, frames[:len(frames)-3])); f.Cycles != 3 || f.Total.PDR != 1 {
		t.Errorf("cut short: %+v", f)
	}
	if f := must(Audit(p, slices.DeleteFunc(slices.Clone(frames), func(f chirp.Frame) bool { return f.Payload[2] == 0 }))); f.Basis != "last_hop" || f.Total.PDR != 1 {
		t.Errorf("without the hub: %+v", f)
	}
	frames[carrying(frames, 0, 2)].CRC = chirp.CRCBad
	frames[carrying(frames, 0, 3)].Payload = []byte("someone else's")
	slices.Reverse(frames)
	if f := must(Audit(p, frames)); f.Nodes[2].Rates != newRates(4, 3, 1) || f.Nodes[3].Rates != newRates(4, 3, 0) || f.Foreign != 1 {
		t.Errorf("got %+v", f)
	}
}

func TestAuditNamesASenderOutOfTurn(t *testing.T) {
	p, frames := overheard(func(*Scenario) {})
	stray := frames[carrying(frames, 3, 3)]
	stray.TimeS += 0.125
	want := []Violation{{TimeS: stray.TimeS, Node: "4", Kind: "out_of_turn", OffsetS: 0.125}}
	got := must(Audit(p, append(frames, stray))).Violations
	for i := range got {
		got[i].OffsetS = rounded(got[i].OffsetS, 3)
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %+v", got)
	}
}

func TestAuditTellsADrifterFromItsChildren(t *testing.T) {
	p, frames := overheard(func(sc *Scenario) { sc.ClockPPM, sc.Drifts = 0, []Drift{{Moment{Node: "2"}, -10}} })
	f := must(Audit(p, frames))
	// 10 ppm over three cycles of 600 s.
	if !slices.Equal(f.Offenders, []string{"2", "3"}) || f.Nodes[1].Follows != "" || f.Nodes[2].Follows != "2" || math.Abs(f.Nodes[1].WorstOffsetS-0.018) > 0.0005 {
		t.Errorf("got %+v", f)
	}
}

func TestAuditNamesANodeOnAnOldSchedule(t *testing.T) {
	p, frames := overheard(func(*Scenario) {})
	at := carrying(frames, 3, 3)
	data := must(wire.Decode(frames[at].Payload)).(*wire.Data)
	data.Schedule++
	frames[at].Payload = wire.Encode(data)
	if f := must(Audit(p, frames)); !slices.Equal(f.Offenders, []string{"4"}) || f.Nodes[3].OutOfTurn != 1 {
		t.Errorf("got %+v", f)
	}
	if _, err := Audit(must(NewPlan(network(tableIV))), frames); err == nil || !strings.Contains(err.Error(), "another schedule") {
		t.Errorf("got %v", err)
	}
}
