package mesh

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/mesh/internal/wire"
)

// weakMiddle loses about a tenth on the link from 3 to 2, under the fading of rough.
const weakMiddle = `{"hub":"1","links":[["1","2",-100],["2","3",-119.5],["3","4",-100],["1","5",-100]],"settings":{"cycle_s":60,"margin_db":12}}`

func rough(d time.Duration) Scenario {
	sc := lasting(d)
	sc.FadingDB = 4
	return sc
}

func TestRepairsMendAWeakLinkAndCostCurrent(t *testing.T) {
	sc := rough(48 * time.Hour)
	mended := must(Simulate(network(weakMiddle), sc))
	sc.NoRepair = true
	left := must(Simulate(network(weakMiddle), sc))
	for _, v := range []int{2, 3} {
		if with, without := mended.Nodes[v].Mesh.PDR, left.Nodes[v].Mesh.PDR; with < 0.98 || without > 0.92 {
			t.Errorf("node %s delivers %v, and %v with no repairs", mended.Nodes[v].ID, with, without)
		}
	}
	if with, without := mended.Nodes[1].Mesh.CurrentUA, left.Nodes[1].Mesh.CurrentUA; with < 1.02*without {
		t.Errorf("the node that sends the nacks draws %v µA, and %v with no repairs", with, without)
	}
	if weak, sound := mended.Plan.Nodes[2].Radio, mended.Plan.Nodes[4].Radio; weak.Retries <= sound.Retries {
		t.Errorf("the weak link has %+v, and a sound one %+v", weak, sound)
	}
}

func TestADeadRelayIsNoReasonForRetries(t *testing.T) {
	sc := lasting(24 * time.Hour)
	sc.Failures = []Moment{{"2", 6 * time.Hour}}
	r := must(Simulate(network(`{"hub":"1","links":[["1","2"],["2","3"],["3","4"],["4","1"]]}`), sc))
	if scheduled := r.events("scheduled"); len(scheduled) != 2 || scheduled[1].RetrySlots > 0 || r.Plan.Version != 1 {
		t.Errorf("got %+v", r.Events)
	}
}

func TestRepairsStopWhenTheCycleIsFull(t *testing.T) {
	n := network(weakMiddle)
	n.Settings.CycleS = 3.1 // with room for two retry slots
	r := must(Simulate(n, rough(2*time.Hour)))
	mending := slices.DeleteFunc(r.events("reset"), func(e Event) bool { return len(e.Lossy) == 0 })
	if len(r.events("overfull")) > 0 || r.Plan.ActiveS+1 > n.Settings.CycleS || r.Plan.Nodes[2].Radio.Retries != 1 || len(mending) > 3 {
		t.Errorf("active for %v s, with %+v, after %+v", r.Plan.ActiveS, r.Plan.Nodes[2].Radio, r.Events)
	}
}

// A perfect monitor hears every frame of a mended network, and the audit holds each to its slot.
func TestRetriesKeepToTheStoredPlan(t *testing.T) {
	retries := 0
	testaid.Check(t, func(t *rapid.T) {
		n, sc := anyLinks(t, 6, -119), rough(2*time.Hour)
		n.Settings.CycleS, n.Settings.MaxSF = 60, rapid.IntRange(7, 8).Draw(t, "highest SF")
		sc.Seed, sc.FadingDB, sc.Monitor = rapid.Uint64().Draw(t, "seed"), 5, &Monitor{From: 100 * time.Minute, Cycles: 3}
		r := must(Simulate(n, sc))
		if r.Events[len(r.Events)-1].TimeS > (sc.Monitor.From - 3*time.Minute).Seconds() {
			return // the schedule changed about then
		}
		frames := heardPerfectly(r)
		f := must(Audit(must(ReadPlan(bytes.NewReader(must(json.Marshal(r.Plan))))), frames))
		if len(f.Violations) > 0 || f.Foreign+f.Unreadable+f.OtherSchedule > 0 {
			t.Fatalf("got %+v", f)
		}
		if slices.ContainsFunc(frames, isRetry) {
			retries++
		}
	})
	if retries == 0 {
		t.Error("no recording had a retry")
	}
}

func isRetry(f chirp.Frame) bool {
	data, ok := must(wire.Decode(f.Payload)).(*wire.Data)
	return ok && data.Retry() > 0
}

func mendedRecording() (*Plan, []chirp.Frame) {
	sc := rough(12 * time.Hour)
	sc.Monitor = &Monitor{From: 10 * time.Hour, Cycles: 50}
	r := must(Simulate(network(weakMiddle), sc))
	return r.Plan, heardPerfectly(r)
}

func TestAuditNamesARetryOutOfTurn(t *testing.T) {
	p, frames := mendedRecording()
	frames[slices.IndexFunc(frames, isRetry)].TimeS += 0.165
	if f := must(Audit(p, frames)); len(f.Violations) != 1 || f.Violations[0].Kind != "out_of_turn" {
		t.Errorf("got %+v", f.Violations)
	}
}

func TestPlansWithRetriesAreVersion2(t *testing.T) {
	p, _ := mendedRecording()
	if p.Version != 2 {
		t.Errorf("got version %d", p.Version)
	}
	for retries, want := range map[int]string{0: "schedule_id", 8: "out of range", -1: "out of range"} {
		p.Nodes[2].Radio.Retries = retries
		if _, err := ReadPlan(bytes.NewReader(must(json.Marshal(p)))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%d retries: got %v", retries, err)
		}
	}
}
