package ecr_test

import (
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/ecr"
)

func Example() {
	code, err := ecr.New(7, 4)
	if err != nil {
		log.Fatal(err)
	}
	payload, err := code.Encode([]byte("21.5 C, 48% RH"))
	if err != nil {
		log.Fatal(err)
	}
	north, south := slices.Clone(payload), slices.Clone(payload)
	copy(north[6:], "noise")
	copy(south[17:], "static")

	result, err := code.Decode(chirp.Frame{Payload: north}, chirp.Frame{Payload: south})
	fmt.Printf("%s, by %s of %d; %v\n", result.Data, result.Method, result.Edges, err)
	// Output: 21.5 C, 48% RH, by vote of 2; <nil>
}

func ExampleCloud() {
	code, _ := ecr.New(7, 4)
	cloud := ecr.NewCloud(code)
	for i, edge := range []string{"north", "south", "east"} {
		// At the edge.
		payload, _ := code.Encode([]byte("21.5 C, 48% RH"))
		copy(payload[6+8*i:], "noise")
		report, _ := code.Check(chirp.Frame{Payload: payload})
		message, _ := report.MarshalBinary()

		// In the cloud.
		var received ecr.Report
		if err := received.UnmarshalBinary(message); err != nil {
			log.Fatal(err)
		}
		result, err := cloud.Request("frame 17", edge, received, time.Unix(0, 0))
		fmt.Printf("%s: %q, cached %t, recovered %t\n", edge, result.Data, result.Cached, err == nil)
	}
	// Output:
	// north: "", cached false, recovered false
	// south: "21.5 C, 48% RH", cached false, recovered true
	// east: "21.5 C, 48% RH", cached true, recovered true
}

func ExampleChoose() {
	for _, snrDB := range []float64{-5, -12} {
		code, _ := ecr.Choose(7, snrDB, 16)
		fmt.Println(code.Params())
	}
	// Output:
	// 16 5
	// 6 4
}
