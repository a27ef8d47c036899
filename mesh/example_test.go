package mesh_test

import (
	"fmt"
	"log"
	"strings"
	"time"

	"github.com/dechirp/dechirp/mesh"
)

func ExampleNewPlan() {
	network, err := mesh.ReadNetwork(strings.NewReader(`{"hub":"1","links":[["1","2"],["2","3"],["1","4"]]}`))
	if err != nil {
		log.Fatal(err)
	}
	plan, err := mesh.NewPlan(network)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(plan.Slots)
	// Output: [[{3 2} {4 1}] [{2 1}] [{2 1}]]
}

func ExampleSimulate() {
	ring := mesh.Network{Hub: "hub", Links: []mesh.Link{
		{From: "hub", To: "barn"}, {From: "barn", To: "pond"}, {From: "pond", To: "gate"}, {From: "gate", To: "hub"},
	}}
	scenario := mesh.DefaultScenario()
	scenario.Failures = []mesh.Moment{{Node: "barn", At: 24 * time.Hour}}
	report, err := mesh.Simulate(ring, scenario)
	if err != nil {
		log.Fatal(err)
	}
	for _, event := range report.Events {
		fmt.Println(event.Node, event.Kind, event.Nodes)
	}
	// Output:
	// hub scheduled []
	// barn failed []
	// hub reset [barn pond]
	// hub scheduled []
}
