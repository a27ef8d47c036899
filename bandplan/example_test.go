package bandplan_test

import (
	"fmt"
	"log"

	"github.com/dechirp/dechirp/bandplan"
)

// The tuning opens a radio, and the channels make the search, as the radio packages' examples show.
func Example() {
	channels, err := bandplan.Find("eu868")
	if err != nil {
		log.Fatal(err)
	}
	for _, radio := range []bandplan.Radio{bandplan.RTLSDR(), bandplan.HackRF()} {
		tuning, heard := radio.Tune(channels, 0)
		fmt.Printf("%g MS/s hears %d of %d channels\n", tuning.RateHz/1e6, len(heard), len(channels))
	}
	// Output:
	// 2 MS/s hears 9 of 10 channels
	// 4 MS/s hears 10 of 10 channels
}
