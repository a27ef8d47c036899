package demofeed

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/replay"
)

const (
	channelHz   = 868.1e6
	bandwidthHz = 125e3
	rateHz      = 2 * bandwidthHz
	noisePower  = 0.005
	// In a round each device sends once, in a slot of its own. A real one would wait a hundred times longer.
	slotS    = 0.3
	roundS   = slotS * float64(len(devices))
	fadingDB = 1 // the deviation of a frame's SNR at an edge
	// Bursts of noise take this share of an edge's time.
	burstS, burstShare, burstDB = 0.004, 0.08, 10
)

// edge is a simulated receiver and its host.
type edge struct {
	name                     string
	clockOffsetS, crystalPPM float64
}

var edges = [...]edge{{"rooftop", 0, 0.4}, {"barn", 0.012, -1.6}, {"hilltop", -0.007, 1.1}}

// device is a simulated sensor.
type device struct {
	id         []byte
	sf         int
	crystalPPM float64
	snrDB      [len(edges)]float64
	// lossShare of its frames reach no edge, so that only DaRe can give their data.
	lossShare float64
}

var devices = [...]device{
	{[]byte{0x5e, 0x01, 0xa3, 0x10}, 7, 4, [...]float64{-12, -12.3, -12.5}, 0.1},    // too weak for any one edge
	{[]byte{0x5e, 0x02, 0x7c, 0x44}, 7, -7, [...]float64{4, -5, -10}, 0},            // beside one edge
	{[]byte{0x5e, 0x03, 0x19, 0xe2}, 8, 9, [...]float64{-15.3, -14.8, -15}, 0.15},   // weak, and often shadowed
	{[]byte{0x5e, 0x04, 0xd0, 0x6b}, 7, -2, [...]float64{-9, -2, -7}, 0.3},          // strong, and more often shadowed
	{[]byte{0x5e, 0x05, 0x42, 0x9f}, 9, 6, [...]float64{-17.8, -18.2, -17.2}, 0.05}, // far away
}

// air makes what the devices send. The same seed gives every edge the same frames.
type air struct {
	dice     *rand.Rand
	encoders [len(devices)]*pipeline.Encoder
	rounds   int
}

func newAir(seed uint64) (*air, error) {
	a := &air{dice: rand.New(rand.NewPCG(seed, 0))}
	spec, err := pipeline.ParseCodes(Codec)
	for i := 0; i < len(devices) && err == nil; i++ {
		a.encoders[i], err = pipeline.NewEncoder(spec, devices[i].id)
	}
	return a, err
}

// reading is what a device measures in a round: hundredths of a degree, and millivolts.
func reading(device, round int) []byte {
	centiC := 1500 + 200*float64(device) + 300*math.Sin(float64(round)/20+float64(device))
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, uint16(centiC)), uint16(3300-40*device-round/100%500))
}

// nextRound returns the next round as one edge hears it. The edge's own dice give its noise and fading.
func (a *air) nextRound(edge int, own *rand.Rand) (replay.Scene, error) {
	scene := replay.Scene{RateHz: rateHz, CenterHz: channelHz, DurationS: roundS, NoisePower: noisePower, Seed: own.Uint64()}
	for i, d := range devices {
		payload, _, err := a.encoders[i].Encode(reading(i, a.rounds))
		if err != nil {
			return scene, err
		}
		ppm := d.crystalPPM - edges[edge].crystalPPM
		t := replay.Transmission{
			Settings: chirp.DefaultSettings(d.sf, bandwidthHz), Payload: payload, PaddingSeed: a.dice.Uint64() | 1,
			TimeS: slotS * (float64(i) + 0.1 + 0.2*a.dice.Float64()), FreqHz: channelHz * (1 + ppm*1e-6), ClockPPM: ppm,
			SNRdB: d.snrDB[edge] + fadingDB*own.NormFloat64(), PhaseRad: 2 * math.Pi * own.Float64(),
		}
		if a.dice.Float64() >= d.lossShare {
			scene.Frames = append(scene.Frames, t)
		}
	}
	for timeS := 0.0; timeS < roundS; timeS += burstS {
		timeS += own.ExpFloat64() * burstS * (1 - burstShare) / burstShare
		scene.Bursts = append(scene.Bursts, replay.Burst{TimeS: timeS, DurationS: burstS, LevelDB: burstDB})
	}
	a.rounds++
	return scene, nil
}
