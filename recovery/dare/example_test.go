package dare_test

import (
	"fmt"
	"log"

	"github.com/dechirp/dechirp/recovery/dare"
)

func Example() {
	sender := dare.Encoder{Params: dare.Params{Rate: dare.Rate1of2, Window: 2}}
	var receiver dare.Decoder
	for i, reading := range []string{"18.5", "18.9", "19.4", "19.6"} {
		counter := uint32(i + 1)
		payload, err := sender.Encode(counter, []byte(reading))
		if err != nil {
			log.Fatal(err)
		}
		if counter == 2 {
			continue // lost
		}
		units, err := receiver.Decode(counter, payload)
		if err != nil {
			log.Fatal(err)
		}
		for _, u := range units {
			fmt.Println(u.Counter, string(u.Data), u.Recovered)
		}
	}
	// Output:
	// 1 18.5 false
	// 3 19.4 false
	// 2 18.9 true
	// 4 19.6 false
}
