package pipeline_test

import (
	"context"
	"encoding/hex"
	"fmt"
	"log"
	"strings"

	"github.com/dechirp/dechirp/captures"
	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/replay"
)

// From a recording to messages.
func Example() {
	// For a file of your own, call iq.Open.
	file, err := captures.Files.Open("band_868.1M_250k.cs8")
	if err != nil {
		log.Fatal(err)
	}
	recording, err := iq.NewRecording(file, iq.Options{Format: iq.CS8, RateHz: 250e3})
	if err != nil {
		log.Fatal(err)
	}

	p := pipeline.New(pipeline.Options{})
	err = p.Receive(context.Background(), recording, 250e3, 868.1e6, chirp.Search{}, func(r *pipeline.Result) error {
		switch m := r.Message; {
		case m.LoRaWAN != nil:
			fmt.Printf("SF%d, %s: LoRaWAN from %s\n", r.SF, r.Belief.Level, m.LoRaWAN.DevAddr)
		case m.Meshtastic != nil && m.Meshtastic.Data != nil:
			fmt.Printf("SF%d, %s: %s says %s\n", r.SF, r.Belief.Level, m.Meshtastic.From, m.Meshtastic.Text)
		default:
			fmt.Printf("SF%d, %s: %s\n", r.SF, r.Belief.Level, m.Text)
		}
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// SF7, sure: LoRaWAN from 26011bda
	// SF8, sure: narrow
	// SF5, sure: inverted SF5
}

// onAir stands for a recording at 250 kS/s of some LoRaWAN uplinks.
func onAir(uplinks ...string) iq.Source {
	scene := replay.Scene{RateHz: 250e3, CenterHz: 868.1e6, NoisePower: 0.01, DurationS: 0.1 * float64(len(uplinks))}
	for i, digits := range uplinks {
		t := replay.Transmission{Settings: chirp.DefaultSettings(7, 125e3), TimeS: 0.01 + 0.1*float64(i), FreqHz: 868.1e6}
		t.Payload, _ = hex.DecodeString(digits)
		t.SyncWord = lorawan.SyncWord
		scene.Frames = append(scene.Frames, t)
	}
	source, err := scene.Source()
	if err != nil {
		log.Fatal(err)
	}
	return source
}

// From a recording to a sensor's readings, which it sent in DaRe and encrypted. Its second frame was lost.
func Example_sensor() {
	recording := onAir(
		"40da1b01260001000101d2d0bc0ecf7a40397cc610eb",
		"40da1b0126000300010b05cf2a07813ba775f8132ae9",
		"40da1b012600040001987848d42fb95b675b4f905229",
	)
	keys, err := message.ReadKeys(strings.NewReader("26011bda 30313233343536373839616263646566 30313233343536373839616263646566"))
	if err != nil {
		log.Fatal(err)
	}
	codes, err := pipeline.ParseCodes("dare")
	if err != nil {
		log.Fatal(err)
	}

	var units []pipeline.Unit
	p := pipeline.New(pipeline.Options{Keys: keys, Codes: codes})
	err = p.Receive(context.Background(), recording, 250e3, 868.1e6, chirp.Search{}, func(r *pipeline.Result) error {
		units = append(units, r.Units()...)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	for _, u := range append(units, p.Flush()...) {
		fmt.Printf("%s, frame %d: %s (%s)\n", u.Device, u.Counter, u.Data, u.How)
	}
	// Output:
	// 26011bda, frame 1: 20 C (intact)
	// 26011bda, frame 3: 22 C (intact)
	// 26011bda, frame 2: 21 C (dare)
	// 26011bda, frame 4: 23 C (intact)
}

// From three receivers, of which none can read the frame, to one frame.
func ExamplePipeline_Combine() {
	var copies []pipeline.Copy
	for i, name := range []string{"roof", "shed", "field"} {
		// A simulated recording, with noise of its own.
		sent := replay.Transmission{Settings: chirp.DefaultSettings(7, 125e3), TimeS: 0.01, FreqHz: 868.1e6, SNRdB: -13.5}
		sent.Preamble, sent.Payload = 16, []byte("The river is at 2.4 m and rising by 10 cm an hour")
		recording, err := replay.Scene{RateHz: 250e3, CenterHz: 868.1e6, DurationS: 0.2, NoisePower: 1, Seed: uint64(i), Frames: []replay.Transmission{sent}}.Source()
		if err != nil {
			log.Fatal(err)
		}

		receiver, err := chirp.NewReceiver(250e3, 868.1e6, chirp.Search{KeepUnread: true})
		if err != nil {
			log.Fatal(err)
		}
		_, err = receiver.Run(context.Background(), recording, func(f chirp.Frame) error {
			copies = append(copies, pipeline.Copy{Frame: f, Receiver: name})
			return nil
		})
		if err != nil {
			log.Fatal(err)
		}
	}

	for r := range pipeline.New(pipeline.Options{}).Combine(copies) {
		fmt.Printf("%s (from %d copies, combined: %v)\n", r.Message.Text, len(r.Copies), r.Combined)
	}
	// Output: The river is at 2.4 m and rising by 10 cm an hour (from 3 copies, combined: true)
}

// A sender stacks the codes, here for plain LoRa, and a pipeline takes them apart.
func ExampleEncoder() {
	codes, err := pipeline.ParseCodes("dare:1/2,8+redcos:15,6")
	if err != nil {
		log.Fatal(err)
	}
	encoder, err := pipeline.NewEncoder(codes, []byte{0x2a})
	if err != nil {
		log.Fatal(err)
	}
	payload, _, err := encoder.Encode([]byte("20 C"))
	if err != nil {
		log.Fatal(err)
	}

	payload[8] ^= 0xff
	r := pipeline.New(pipeline.Options{Codes: codes}).Add(pipeline.Copy{Frame: chirp.Frame{Payload: payload, CRC: chirp.CRCBad}})
	fmt.Printf("%s from %s, %s by its %s\n", r.Own.Data, r.Own.Device, r.Belief.Level, r.Belief.Reason)
	// Output: 20 C from 2a, likely by its code
}
