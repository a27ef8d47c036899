package soapy_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq/soapy"
)

func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	channels, err := bandplan.Find("eu868")
	check(err)
	device, err := soapy.Open("driver=airspy")
	check(err)
	tuning, heard := bandplan.Radio{RatesHz: device.RatesHz(), Usable: 0.8}.Tune(channels, 0)
	tuning, err = device.Tune(tuning)
	check(err)
	check(device.Set(soapy.Settings{GainDB: 30}))

	receiver, err := chirp.NewReceiver(tuning.RateHz, tuning.CenterHz, chirp.Search{Channels: heard})
	check(err)
	radio, err := device.Start()
	check(err)
	_, err = receiver.Run(context.Background(), radio, func(f chirp.Frame) error {
		fmt.Printf("%x\n", f.Payload)
		return nil
	})
	check(errors.Join(err, radio.Close()))
}
