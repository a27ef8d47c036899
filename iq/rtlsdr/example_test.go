package rtlsdr_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq/rtlsdr"
)

// Listen to Meshtastic for a minute, on the first dongle that is plugged in.
func Example() {
	channels, err := bandplan.Find("meshtastic-us")
	if err != nil {
		log.Fatal(err)
	}
	tuning, heard := bandplan.RTLSDR().Tune(channels, 0)
	receiver, err := chirp.NewReceiver(tuning.RateHz, tuning.CenterHz, chirp.Search{Channels: heard})
	if err != nil {
		log.Fatal(err)
	}

	radio, err := rtlsdr.Open("", tuning, rtlsdr.Gain{DB: 30})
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
