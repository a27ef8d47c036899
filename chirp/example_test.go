package chirp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/dechirp/dechirp/chirp"
)

// A Modulator stands in for a recording from iq.Open.
func Example() {
	const rateHz, centerHz = 1e6, 868e6
	source, err := chirp.NewModulator(chirp.DefaultSettings(9, 125e3), []byte("hello"), rateHz, 300e3)
	if err != nil {
		log.Fatal(err)
	}
	receiver, err := chirp.NewReceiver(rateHz, centerHz, chirp.Search{})
	if err != nil {
		log.Fatal(err)
	}
	_, err = receiver.Run(context.Background(), source, func(f chirp.Frame) error {
		fmt.Printf("%q at %.1f MHz, SF%d, CRC %s\n", f.Payload, f.FreqHz/1e6, f.SF, f.CRC)
		fmt.Printf("its first symbol is wrong with probability %.3f\n", f.ErrorMap.Symbols[0].PError())
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// "hello" at 868.3 MHz, SF9, CRC ok
	// its first symbol is wrong with probability 0.000
}
