package hackrf_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq/hackrf"
)

// Listen to LoRaWAN for a minute, on the first HackRF that is plugged in.
func Example() {
	channels, err := bandplan.Find("eu868")
	if err != nil {
		log.Fatal(err)
	}
	tuning, heard := bandplan.HackRF().Tune(channels, 0)
	receiver, err := chirp.NewReceiver(tuning.RateHz, tuning.CenterHz, chirp.Search{Channels: heard})
	if err != nil {
		log.Fatal(err)
	}

	radio, err := hackrf.Open("", tuning, hackrf.Gains{LNAdB: 32, VGAdB: 24})
	if err != nil {
		log.Fatal(err)
	}
	time.AfterFunc(time.Minute, func() { _ = radio.Close() }) // which ends the run
	_, err = receiver.Run(context.Background(), radio, func(f chirp.Frame) error {
		fmt.Printf("%x at %.1f MHz, SF%d, CRC %s\n", f.Payload, f.FreqHz/1e6, f.SF, f.CRC)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
}
