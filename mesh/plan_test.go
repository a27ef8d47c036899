package mesh

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/testaid"
)

const (
	tableII = `{"hub":"1","links":[["1","2"],["2","3"],["1","4"]]}`
	tableIV = `{"hub":"1","links":[["1","2"],["2","3"]],"clusters":[["3","4"]]}`
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func network(saved string) Network { return must(ReadNetwork(strings.NewReader(saved))) }

func TestTableII(t *testing.T) {
	for _, paper := range []bool{true, false} {
		n := network(tableII)
		n.Settings.PaperSchedule = paper
		p := must(NewPlan(n))
		if want := [][]Hop{{{"3", "2"}, {"4", "1"}}, {{"2", "1"}}, {{"2", "1"}}}; !reflect.DeepEqual(p.Slots, want) || len(p.Uplink) != 3 {
			t.Errorf("slots %v and %d of uplink", p.Slots, len(p.Uplink))
		}
		if p.SlotTimes[0].LengthS != 0.125 || p.LowerBound != 3 {
			t.Errorf("slots of %v s, and a bound of %d", p.SlotTimes[0].LengthS, p.LowerBound)
		}
	}
}

func TestTableIV(t *testing.T) {
	p := must(NewPlan(network(tableIV)))
	for i, want := range [][2]float64{{33, 9}, {74, 4}, {56, 5}, {25, 11}} {
		n := p.Nodes[i]
		// The paper gives whole years.
		if years := n.LifeYears * n.CurrentUA / n.DataUA; math.Abs(n.DataUA/want[0]-1) > 0.05 || math.Round(years) != want[1] {
			t.Errorf("node %s: %v µA and %.2f years, want %v", n.ID, n.DataUA, years, want)
		}
	}
}

// checkSlots plays a plan's slots, knowing only who hears whom, and returns the number of packets.
func checkSlots(t *rapid.T, p *Plan, hears func(a, b string) bool) (packets int) {
	held := map[string]int{}
	for _, n := range p.Nodes {
		if n.ID != p.Hub {
			held[n.ID], packets = n.Packets, packets+n.Packets
		}
	}
	for i, slot := range p.Slots {
		for j, hop := range slot {
			if held[hop.From]--; held[hop.From] < 0 || !hears(hop.From, hop.To) {
				t.Fatalf("slot %d: %v has no packet or no link", i, hop)
			}
			for k, other := range slot {
				if k != j && (other.From == hop.To || hears(other.From, hop.To)) {
					t.Fatalf("slot %d: %v spoils %v", i, other, hop)
				}
			}
		}
		for _, hop := range slot {
			held[hop.To]++
		}
	}
	if held[p.Hub] != packets || len(p.Slots) < p.LowerBound || len(p.Slots) > p.PaperSlots {
		t.Fatalf("%d of %d packets arrived, in %d slots; the bound is %d, and Algorithm 1 takes %d", held[p.Hub], packets, len(p.Slots), p.LowerBound, p.PaperSlots)
	}
	return packets
}

// anyLinks draws connected networks, from chains to bushes, with extra links across them.
func anyLinks(t *rapid.T, most int, weakestDBm float64) Network {
	size := rapid.IntRange(2, most).Draw(t, "nodes")
	reach := rapid.SampledFrom([]int{1, 2, 4, size}).Draw(t, "reach")
	n := Network{Hub: fmt.Sprint(rapid.IntRange(0, size-1).Draw(t, "hub")), Settings: DefaultSettings()}
	link := func(v int) {
		to := v - rapid.IntRange(1, min(v, reach)).Draw(t, "step")
		n.Links = append(n.Links, Link{fmt.Sprint(v), fmt.Sprint(to), rapid.Float64Range(weakestDBm, -90).Draw(t, "rssi")})
	}
	for v := 1; v < size; v++ {
		link(v)
		n.Nodes = append(n.Nodes, Node{ID: fmt.Sprint(v), Packets: new(rapid.IntRange(1, 3).Draw(t, "packets"))})
	}
	for range rapid.IntRange(0, 2*size).Draw(t, "more links") {
		link(rapid.IntRange(1, size-1).Draw(t, "from"))
	}
	return n
}

func TestAnyLinksGiveASoundSchedule(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		n, linked := anyLinks(t, 60, -120), map[Hop]bool{}
		for _, l := range n.Links {
			linked[Hop{l.From, l.To}], linked[Hop{l.To, l.From}] = true, true
		}
		n.Settings.CycleS = 3600
		for _, n.Settings.PaperSchedule = range []bool{false, true} {
			p := must(NewPlan(n))
			if packets := checkSlots(t, p, func(a, b string) bool { return linked[Hop{a, b}] }); len(p.Slots) > 3*packets && !n.Settings.PaperSchedule {
				t.Fatalf("%d slots for %d packets", len(p.Slots), packets)
			}
		}
	})
}

func TestAnyPositionsGiveASoundSchedule(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		n, at, places := Network{Hub: "0"}, Position{}, map[string]Position{}
		for v := range rapid.IntRange(1, 50).Draw(t, "nodes") {
			at = Position{at.XM + rapid.Float64Range(-750, 750).Draw(t, "east"), at.YM + rapid.Float64Range(-750, 750).Draw(t, "north")}
			n.Nodes, places[fmt.Sprint(v)] = append(n.Nodes, Node{ID: fmt.Sprint(v), Position: new(at)}), at
		}
		checkSlots(t, must(NewPlan(n)), func(a, b string) bool { return 18-31.68-35*math.Log10(places[a].distanceM(places[b])) > -124.5 })
	})
}

func TestLoadIsSpread(t *testing.T) {
	n := Network{Hub: "h", Links: []Link{{From: "h", To: "a"}, {From: "h", To: "b"}}}
	for _, leaf := range []string{"1", "2", "3", "4"} {
		n.Links = append(n.Links, Link{From: leaf, To: "a"}, Link{From: leaf, To: "b"})
	}
	if p := must(NewPlan(n)); p.Nodes[4].Sends != 3 || p.Nodes[5].Sends != 3 {
		t.Errorf("the relays send %d and %d", p.Nodes[4].Sends, p.Nodes[5].Sends)
	}
}

func TestClustersFormAndElect(t *testing.T) {
	n := network("id,x,y,battery\nhub,0,0,\n10,500,0,90\n9,510,0,90\n8,520,0,50\nfar,560,0,\n")
	n.Settings.ANTRangeM = 30
	if c := must(NewPlan(n)).Clusters; len(c) != 1 || c[0].Head != "9" || len(c[0].Members) != 3 {
		t.Errorf("got %+v", c)
	}
}

func TestFormsOfOneNetwork(t *testing.T) {
	for _, forms := range [][]string{
		{
			`{"hub":"1","links":[["1","2",-97],["2","3"]],"packets":{"3":2}}`,
			"\ufeff" + `{"hub":1,"links":[{"from":1,"to":2,"rssi_dbm":-97},[2,1,-80],[ "3", "2" ]],"nodes":[1,{"id":3,"packets":2}]}`,
		},
		{
			"id,x,y\na,0,0\nb,0,556\n", "a\t0\t0\nb\t0\t556\n", "Farm;;\r\nY (m);Name;X (m)\r\n0;a;0\r\n556,0;b;0\r\n;;\r\n",
			"id,lat,lon,role\nb,40.005,-86.9,\na,40,-86.9,Hub\n",
		},
	} {
		want := must(NewPlan(network(forms[0]))).Nodes
		for _, saved := range forms[1:] {
			if got := must(NewPlan(network(saved))).Nodes; !reflect.DeepEqual(got, want) {
				t.Errorf("%q: got %+v, want %+v", saved, got, want)
			}
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for saved, want := range map[string]string{
		`{"hub":"1","links":[["1","2"],["3","4"]]}`:                       `unreachable from the hub "1": "3", "4"`,
		`{"hub":"1","links":[["1","2",-121]]}`:                            "Settings.MaxSF",
		"id,x,y\na,0,0\nb,5000,0\n":                                       `5000 m, from "b" to "a"`,
		`{"hub":"7","links":[["1","2"]]}`:                                 `unknown hub "7"`,
		`{"links":[["1","2"]]}`:                                           "no hub",
		`{"hub":"1","nodes":["2","2"],"links":[["1","2"]]}`:               `duplicate id "2"`,
		"id,x,y\na,0,0\na,1,1\n":                                          `line 3: duplicate id "a"`,
		`{"hub":"1","links":[["1","2"]],"settings":{"cycle_s":1}}`:        "longer than the cycle",
		`{"hub":"1","links":[["1","2"]],"settings":{"packet_bytes":256}}`: "256",
		`{"hub":"1","links":[["1","2"]],"packets":{"2":-1}}`:              `node "2"`,
		`{"hub":"1","links":[["1","1"]]}`:                                 "itself",
		`{"hub":"1","links":[["1"]]}`:                                     "a link is",
		`{"hub":"1","links":[["1","2",97]]}`:                              "dBm",
		`{"hub":"1","links":[["1","\u001b[2J"]]}`:                         "control",
		`{"hub":"1","link":[]}`:                                           `unknown key "link"`,
		"{\n\"hub\":1,,}":                                                 "line 2",
		`{"version":2,"more":1}`:                                          "version 2",
		"id,x,y\na,0,0\nb,5,5\nTotal,5,5\n":                               "row of sums",
		"id,a,b\n1,2,3\n":                                                 "needs id",
		"id,lat,lon\n1,95,3\n":                                            "line 2: the latitude",
		"id,x,y,role\n1,0,0,\ng,9000,0,gateway\n":                         "gateway is unreachable",
	} {
		n, err := ReadNetwork(strings.NewReader(saved))
		if err == nil {
			_, err = NewPlan(n)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", saved, err, want)
		}
	}
}

func TestStoredPlans(t *testing.T) {
	p := must(NewPlan(network(tableIV)))
	saved := must(json.Marshal(p))
	if back := must(ReadPlan(bytes.NewReader(saved))); !reflect.DeepEqual(back, p) || !reflect.DeepEqual(must(NewPlan(network(string(saved)))), p) {
		t.Errorf("got %+v", back)
	}
	for change, want := range map[[2]string]string{
		{`"version":1`, `"version":3`}: "update dechirp", {`"format"`, `"other"`}: "not a plan", {`"to":"1"`, `"to":"3"`}: "on no route",
		{`"packet_bytes":64`, `"packet_bytes":99`}: "schedule_id", {`"address":1`, `"address":-1`}: "out of range",
	} {
		if _, err := ReadPlan(strings.NewReader(strings.Replace(string(saved), change[0], change[1], 1))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v", change, err)
		}
	}
}
