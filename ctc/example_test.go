package ctc_test

import (
	"fmt"
	"log"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/rss"
)

// A message goes from a simulated LoRa radio to a simulated 802.15.4 radio. With real ones, the payloads
// go to the first, and the trace comes from the second.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	book, _, err := ctc.Plan(ctc.Options{Mode: ctc.Dense})
	check(err)
	payloads, err := book.Send([]byte("valve 7: close"), 1)
	check(err)

	const rateHz = 2e6
	air, err := book.Modulate(payloads, rateHz, book.FreqHz-book.ChannelHz)
	check(err)
	meter, err := rss.NewMeter(rss.DefaultModel(), air, rateHz, 0)
	check(err)
	trace, err := meter.Trace()
	check(err)

	messages, err := book.Receive(trace, ctc.Likeliest)
	check(err)
	for _, m := range messages {
		if m.Whole() {
			fmt.Printf("%q, in %d packet at %v\n", m.Data, m.Packets, book.Config)
		}
	}
	// Output: "valve 7: close", in 1 packet at SF7, 250 kHz, 4/5, CRC off
}
