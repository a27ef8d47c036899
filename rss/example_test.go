package rss_test

import (
	"fmt"
	"log"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/rss"
)

// A LoRa packet on the lower edge of an 802.15.4 channel shows its symbols in the signal strength.
func Example() {
	const rateHz = 2e6
	packet, err := chirp.NewModulator(chirp.DefaultSettings(7, 125e3), []byte("hi"), rateHz, -600e3)
	if err != nil {
		log.Fatal(err)
	}
	meter, err := rss.NewMeter(rss.DefaultModel(), packet, rateHz, 0)
	if err != nil {
		log.Fatal(err)
	}
	trace, err := meter.Trace()
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range trace.Packets() {
		fmt.Printf("%d chirps of %.3f ms; the first drops at %.1f of its length\n", len(p.Drops), 1e3*p.ChirpS, p.Drops[0].Position)
	}
	// Output: 18 chirps of 1.024 ms; the first drops at 0.2 of its length
}
