package rtltcp_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"net"

	"github.com/dechirp/dechirp/bandplan"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/stream/retune"
	"github.com/dechirp/dechirp/internal/stream/rtlwire"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/rtlsdr"
	"github.com/dechirp/dechirp/iq/rtltcp"
	"github.com/dechirp/dechirp/replay"
)

// Listen until the first frame comes.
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

	ctx, stop := context.WithCancel(context.Background())
	address := standIn(ctx) // in place of "pi.local:1234"
	radio, err := rtltcp.Dial(ctx, address, tuning, rtlsdr.Gain{DB: 30}, nil)
	if err != nil {
		log.Fatal(err)
	}
	enough := errors.New("enough")
	_, err = receiver.Run(ctx, radio, func(f chirp.Frame) error {
		fmt.Printf("%q at %.3f MHz, SF%d, CRC %s\n", f.Payload, f.FreqHz/1e6, f.SF, f.CRC)
		return enough
	})
	fmt.Println(err, radio.Close())
	stop()
	// Output:
	// "hello" at 906.875 MHz, SF11, CRC ok
	// enough <nil>
}

// standIn plays one frame as an rtl_tcp server on loopback would, and returns its address.
func standIn(ctx context.Context) string {
	scene := replay.Scene{RateHz: 1e6, CenterHz: 907e6, DurationS: 1.5, NoisePower: 0.01, Frames: []replay.Transmission{
		{Settings: chirp.DefaultSettings(11, 250e3), Payload: []byte("hello"), TimeS: 0.1, FreqHz: 906.875e6},
	}}
	source, err := scene.Source()
	if err != nil {
		log.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	server := rtlwire.Server{
		Source: source, Band: retune.Band{RateHz: scene.RateHz, CenterHz: scene.CenterHz},
		Pace: func(s iq.Source) iq.Source { return s }, Notify: func(string) {},
	}
	go func() { _ = server.Serve(ctx, listener) }() // a failure shows as a missing frame
	return listener.Addr().String()
}
