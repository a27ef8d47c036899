package mesh

import (
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/mesh/internal/schedule"
)

func campus() Network {
	n := network(string(must(os.ReadFile("testdata/campus.csv"))))
	n.Settings.CycleS, n.Settings.PathLossExponent = 120, 3.9
	return n
}

func lasting(d time.Duration) Scenario {
	sc := DefaultScenario()
	sc.Duration = d
	return sc
}

func (r *Report) events(kind string) []Event {
	return slices.DeleteFunc(slices.Clone(r.Events), func(e Event) bool { return e.Kind != kind })
}

func TestEveryCampusNodeDeliversOver96Percent(t *testing.T) {
	sc := lasting(24 * time.Hour)
	for ; sc.Seed <= 6; sc.Seed++ {
		r := must(Simulate(campus(), sc))
		const dataAndUplinkS = 10
		latestS, retryS := 0.0, schedule.RetryLength(7, 64).Seconds()
		for _, e := range r.events("scheduled") {
			latestS = max(latestS, dataAndUplinkS+float64(e.RetrySlots)*retryS)
		}
		for _, n := range r.Nodes {
			if n.Mesh.PDR <= 0.96 || n.Mesh.Expected != r.Cycles || n.Mesh.MeanLatencyS <= 0 || n.Mesh.MaxLatencyS > latestS {
				t.Errorf("seed %d, node %s: %+v", sc.Seed, n.ID, n.Mesh)
			}
		}
		if r.Star.PDR > 0.8 || r.ADRStar.PDR <= r.Star.PDR || r.Cycles != 719 {
			t.Errorf("seed %d: the stars deliver %v and %v, in %d cycles", sc.Seed, r.Star.PDR, r.ADRStar.PDR, r.Cycles)
		}
	}
}

func TestASeedGivesOneReport(t *testing.T) {
	sc := lasting(time.Hour)
	sc.Failures = []Moment{{"12", 10 * time.Minute}}
	first, second := must(Simulate(campus(), sc)), must(Simulate(campus(), sc))
	if sc.Seed++; !reflect.DeepEqual(first, second) || reflect.DeepEqual(first.Nodes, must(Simulate(campus(), sc)).Nodes) {
		t.Error("the report does not follow the seed")
	}
}

func TestCampusHeals(t *testing.T) {
	for _, dead := range []string{"3", "7", "12"} { // two relays and the ANT head
		sc := lasting(4 * time.Hour)
		sc.ShadowingDB, sc.Failures = 0, []Moment{{dead, time.Hour}}
		n := campus()
		n.Settings.MaxSF = 9
		r := must(Simulate(n, sc))
		if e := r.events("failed")[0]; len(e.Nodes) > 0 || e.HealedS <= 0 || e.HealedS > 15*120 || !slices.Contains(r.events("reset")[0].Nodes, dead) {
			t.Errorf("after %s died: %+v", dead, r.Events)
		}
		if elected := r.events("elected"); dead == "12" && (len(elected) != 2 || elected[1].Node != "13" || elected[1].TimeS < 3600+4*120) {
			t.Errorf("elections: %+v", elected)
		}
	}
}

func TestCutOffNodesAreNamedAndRest(t *testing.T) {
	sc := lasting(10 * 24 * time.Hour)
	sc.Failures = []Moment{{"2", time.Hour}}
	r := must(Simulate(network(tableII), sc))
	if got := r.events("failed")[0].Nodes; !slices.Equal(got, []string{"3"}) || r.Nodes[3].Mesh.PDR < 0.99 || r.Nodes[2].Mesh.CurrentUA > 1500 {
		t.Errorf("cut off: %v; %+v", got, r.Nodes)
	}
}

func TestNodesJoin(t *testing.T) {
	for _, late := range []string{"3", "4"} { // beyond a leaf; and as a spoke
		sc := lasting(8 * time.Hour)
		sc.Joins = []Moment{{late, 2 * time.Hour}}
		r := must(Simulate(network(map[string]string{"3": tableII, "4": tableIV}[late]), sc))
		if e := r.events("joined")[0]; len(e.Nodes) > 0 || e.HealedS > 8*600 || len(r.events("reset")) != 1 || !r.KeepsToPlan {
			t.Errorf("%s: %+v", late, r.Events)
		}
	}
}

func TestHeadsHandOverWithoutLoss(t *testing.T) {
	testaid.SkipIfShort(t)
	n := network(`{"hub":"1","links":[["1","2"]],"clusters":[["2","3","4"]],"nodes":[{"id":"2","battery_percent":95}],"settings":{"battery_mah":100,"cycle_s":60}}`)
	r := must(Simulate(n, lasting(96*time.Hour)))
	heads := slices.Concat(r.events("elected"), r.events("took_over"))
	if len(heads) < 4 || heads[0].Node != "3" || heads[1].Node != "4" || heads[2].Node != "2" || r.Mesh.PDR < 0.999 {
		t.Errorf("delivered %v, under %+v", r.Mesh.PDR, heads)
	}
}

func TestAHeadWithNoReadingsIsNotTakenForDead(t *testing.T) {
	n := network(`{"hub":"1","links":[["1","2"],["2","3"]],"clusters":[["3","4"]],"packets":{"3":0}}`)
	if r := must(Simulate(n, lasting(24*time.Hour))); len(r.events("reset")) > 0 || r.Nodes[3].Mesh.PDR < 0.99 {
		t.Errorf("the spoke delivers %v: %+v", r.Nodes[3].Mesh.PDR, r.Events)
	}
}

func TestBatteriesRunOutAsPlanned(t *testing.T) {
	testaid.SkipIfShort(t)
	n := network(`{"hub":"1","links":[["1","2",-100],["2","3",-110]],"nodes":[{"id":"2","battery_percent":1}],"clusters":[["3","4"]]}`)
	sc := lasting(30 * 24 * time.Hour)
	p, r := must(NewPlan(n)), must(Simulate(n, sc))
	drained := r.events("drained")
	if len(drained) != 1 || math.Abs(drained[0].TimeS/3600/hoursPerYear/p.Nodes[1].LifeYears-1) > 0.05 {
		t.Errorf("drained: %+v, and the plan says %v years", drained, p.Nodes[1].LifeYears)
	}
}

func TestSimulatedCurrentsAreThePlans(t *testing.T) {
	testaid.SkipIfShort(t)
	n := network(`{"hub":"1","links":[["1","2",-100.5],["2","3",-110.5]],"clusters":[["3","4"]]}`)
	p, r := must(NewPlan(n)), must(Simulate(n, lasting(30*24*time.Hour)))
	for i, planned := range p.Nodes {
		if got := r.Nodes[i].Mesh.CurrentUA; math.Abs(got/planned.CurrentUA-1) > 0.03 {
			t.Errorf("node %s draws %v µA, and the plan says %v", planned.ID, got, planned.CurrentUA)
		}
	}
}

func TestEachLinkTakesItsSF(t *testing.T) {
	r := must(Simulate(network(`{"hub":"1","links":[["1","2",-100],["2","3",-121.5]],"settings":{"max_sf":10}}`), lasting(24*time.Hour)))
	if near, far := r.Plan.Nodes[1].Radio, r.Plan.Nodes[2].Radio; near.SF != 7 || near.PowerDBm > 5 || far.SF != 10 || r.Mesh.PDR < 0.99 {
		t.Errorf("%+v and %+v deliver %v", near, far, r.Mesh.PDR)
	}
}

func TestPartsCostLessThanAFlood(t *testing.T) {
	sc := lasting(2 * time.Hour)
	parts := must(Simulate(campus(), sc))
	sc.FloodSchedule = true
	if flood := must(Simulate(campus(), sc)); flood.Mesh.PDR < 0.9 || flood.SetupAirtimeS < 2*parts.SetupAirtimeS {
		t.Errorf("a flood takes %v s against %v, and delivers %v", flood.SetupAirtimeS, parts.SetupAirtimeS, flood.Mesh.PDR)
	}
}

func TestTablesAndPartsComeInFragments(t *testing.T) {
	testaid.SkipIfShort(t)
	n := Network{Hub: "0", Links: []Link{{From: "0", To: "1"}}}
	for v := 2; v < 90; v++ {
		n.Links = append(n.Links, Link{From: "1", To: fmt.Sprint(v)})
	}
	if r := must(Simulate(n, lasting(8*time.Hour))); len(r.Plan.Nodes) != 90 || r.DeliveryByCycle[r.Cycles-1] < 0.98 {
		t.Errorf("%d nodes deliver %v: %+v", len(r.Plan.Nodes), r.DeliveryByCycle, r.Events)
	}
}

func TestAnyNetworkFindsItsOwnWay(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		sc := lasting(3 * time.Hour)
		sc.Seed = rapid.Uint64().Draw(t, "seed")
		r := must(Simulate(anyLinks(t, 12, -108), sc))
		if last := r.DeliveryByCycle[r.Cycles-1]; r.Mesh.Expected > 0 && last != 1 {
			t.Fatalf("delivered %v: %+v", r.DeliveryByCycle, r.Events)
		}
	})
}

func TestPoorCrystalsWidenTheBeaconWindow(t *testing.T) {
	sc := lasting(24 * time.Hour)
	sc.ClockPPM = 150
	if r := must(Simulate(network(tableII), sc)); r.Mesh.PDR < 0.99 {
		t.Errorf("delivered %v", r.Mesh.PDR)
	}
}

func TestDyingLaterIsNotHealing(t *testing.T) {
	sc := lasting(24 * time.Hour)
	sc.Failures = []Moment{{"2", time.Hour}, {"3", 12 * time.Hour}}
	if e := must(Simulate(network(tableII), sc)).events("failed")[0]; !slices.Equal(e.Nodes, []string{"3"}) || e.HealedS != 0 {
		t.Errorf("got %+v", e)
	}
}
