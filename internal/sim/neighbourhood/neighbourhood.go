// Package neighbourhood simulates a town's air, with Meshtastic, MeshCore, APRS and LoRaWAN in one band.
// Its senders and their words are made up.
package neighbourhood

import (
	"cmp"
	"errors"
	"io"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// The band holds Meshtastic's US default and three US915 channels where they really are. MeshCore and APRS are moved into it.
const (
	RateHz   = 2e6
	CenterHz = 906.5e6

	meshtasticHz, meshcoreHz, aprsHz = 906.875e6, 907.2e6, 906.35e6
	firstLoRaWANHz, loRaWANStepHz    = 905.7e6, 200e3
)

// noisePower leaves an 8-bit radio both fine enough steps and room for the strongest senders.
const noisePower = 0.002

// place is east and north of the receiver, which stands in the middle of a lake.
type place struct{ eastM, northM float64 }

func (p place) degrees() (lat, lon float64) {
	const originLat, originLon, metresPerDeg = 39.09, -120.04, 111_195
	return originLat + p.northM/metresPerDeg, originLon + p.eastM/(metresPerDeg*math.Cos(originLat*math.Pi/180))
}

// channel puts one network's frames on the air in turn, as its senders listen before they talk.
type channel struct {
	airsim.Dice
	settings chirp.Settings
	freqHz   float64
	freeS    float64
	frames   []replay.Transmission
}

func newChannel(seed uint64, freqHz float64, sf int, bandwidthHz float64, sync byte, preamble int) *channel {
	c := &channel{Dice: airsim.NewDice(seed ^ math.Float64bits(freqHz)), settings: chirp.DefaultSettings(sf, bandwidthHz), freqHz: freqHz}
	c.settings.SyncWord, c.settings.Preamble = sync, preamble
	return c
}

func (c *channel) send(payload []byte, snrDB float64) {
	const crystalPPM = 5
	ppm := c.Between(-crystalPPM, crystalPPM)
	t := replay.Transmission{
		Settings: c.settings, Payload: payload, TimeS: c.freeS + c.Between(0.1, 0.4), FreqHz: c.freqHz * (1 + ppm/1e6), ClockPPM: ppm,
		SNRdB: snrDB + c.Between(-2, 2), PhaseRad: c.Between(0, 2*math.Pi), PaddingSeed: c.Uint64() | 1,
	}
	c.frames, c.freeS = append(c.frames, t), t.EndS()
}

func (c *channel) pause(lowS, highS float64) { c.freeS += c.Between(lowS, highS) }

// Scene draws so many seconds.
func Scene(seed uint64, durationS float64) replay.Scene {
	const quietEndS = 0.3
	s := replay.Scene{RateHz: RateHz, CenterHz: CenterHz, DurationS: durationS, NoisePower: noisePower, Seed: seed}
	s.Frames = slices.Concat(meshtasticFrames(seed, durationS), meshcoreFrames(seed, durationS), aprsFrames(seed, durationS), loRaWANFrames(seed, durationS))
	s.Frames = slices.DeleteFunc(s.Frames, func(t replay.Transmission) bool { return t.EndS() > durationS-quietEndS })
	slices.SortFunc(s.Frames, func(a, b replay.Transmission) int { return cmp.Compare(a.TimeS, b.TimeS) })

	// A meter that is not LoRa, to show what that looks like.
	for timeS := 4.0; timeS < durationS; timeS += 11 {
		s.Carriers = append(s.Carriers, replay.Carrier{TimeS: timeS, DurationS: 0.2, FreqHz: 906.6e6, LevelDB: -3, DeviationHz: 10e3, BitRateHz: 9600})
	}
	return s
}

// Forever plays one scene after another.
func Forever() iq.Source { return &forever{} }

type forever struct {
	scene iq.Source
	seed  uint64
}

func (f *forever) Read(dst []complex64) (n int, err error) {
	const sceneS = 120
	if f.scene != nil {
		if n, err = f.scene.Read(dst); !errors.Is(err, io.EOF) {
			return n, err
		}
	}
	f.seed++
	f.scene, err = Scene(f.seed, sceneS).Source()
	return n, err
}
