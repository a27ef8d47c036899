// Command gen writes the captures.
package main

import (
	"log"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/recovery/redcos"
	"github.com/dechirp/dechirp/replay"
)

const rateHz, centerHz = 250e3, 868.1e6

func frame(sf int, bandwidthHz, timeS, offsetHz, snrDB float64, payload string) replay.Transmission {
	return replay.Transmission{
		Settings: chirp.DefaultSettings(sf, bandwidthHz), Payload: []byte(payload),
		TimeS: timeS, FreqHz: centerHz + offsetHz, SNRdB: snrDB, ClockPPM: 7, PaddingSeed: 1,
	}
}

func write(name string, bursts []replay.Burst, frames ...replay.Transmission) {
	scene := replay.Scene{RateHz: rateHz, CenterHz: centerHz, Frames: frames, Bursts: bursts, NoisePower: 0.004, Seed: 1}
	for _, t := range frames {
		scene.DurationS = max(scene.DurationS, t.EndS()+0.005)
	}
	source, err := scene.Source()
	check(err)
	w, err := iq.Create(name+"_868.1M_250k.cs8", iq.Info{}, true)
	check(err)
	check(pump.Copy(w.Write, source))
	check(w.Close())
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	uplink := frame(7, 125e3, 0.01, -48e3, 6, "\x40\xda\x1b\x01\x26\x80\x2a\x00\x01\x95\x43\x78\x76\x2b\x11\xff\x0d")
	uplink.SyncWord = 0x34
	mirrored := frame(5, 250e3, 0.17, 0, 8, "inverted SF5")
	mirrored.Inverted = true
	write("band", nil, uplink, frame(8, 62.5e3, 0.005, 75e3, 2, "narrow"), mirrored)

	write("weak", nil, frame(7, 125e3, 0.01, 3e3, -11.5, "under the noise"))
	write("collision", nil, frame(8, 125e3, 0.005, -4e3, 6, "first to speak"), frame(8, 125e3, 0.0312, 5e3, 2, "talked over"))
	write("burst", []replay.Burst{{TimeS: 0.041, DurationS: 0.0035, LevelDB: 20}}, frame(7, 125e3, 0.005, 1e3, -3, "a burst hits this frame"))

	code, err := redcos.New(10, 8, redcos.DefaultH)
	check(err)
	payload, err := code.Encode([]byte("21.5 C 48%"))
	check(err)
	protected := frame(7, 125e3, 0.005, 1e3, -3, string(payload))
	protected.HasCRC = false
	write("protected", []replay.Burst{{TimeS: 0.032, DurationS: 0.0035, LevelDB: 20}}, protected)
}
