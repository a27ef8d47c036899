// Package scenes holds the hard cases that tests and benchmarks add to the standard scenes of replay.
package scenes

import (
	"math"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/replay"
)

const bandwidthHz = 125e3

// Under is frames at 0 dB, each wholly under a frame of another SF that is 25 dB stronger. The weak
// frames are the even ones.
func Under(seed uint64, pairs int) replay.Scene {
	d, s := airsim.NewDice(seed), replay.Weak(seed, 0, 7, 0)
	one := func(sf int, snrDB float64) replay.Transmission {
		return replay.Weak(d.Uint64(), 1, sf, snrDB).Frames[0]
	}
	for range pairs {
		weakSF := 7 + d.IntN(4)
		weak, strong := one(weakSF, 0), one(7+(weakSF-7+1+d.IntN(3))%4, 25)
		airS := func(t replay.Transmission) float64 { return t.EndS() - t.TimeS }
		for airS(strong) < 1.05*airS(weak) && len(strong.Payload) < 255 {
			strong.Payload = append(strong.Payload, byte(d.Uint32()))
		}
		spareS := airS(strong) - airS(weak)
		strong.TimeS = s.DurationS
		weak.TimeS = strong.TimeS + d.Between(0, spareS)
		s.Frames, s.DurationS = append(s.Frames, weak, strong), max(weak.EndS(), strong.EndS())+d.Between(0.05, 0.1)
	}
	return s
}

// Impairment is a way in which a channel departs from white noise.
type Impairment struct {
	Name string
	add  func(airsim.Dice, *replay.Scene)
}

// On returns a scene of frames at 125 kHz with the impairment added.
func (i Impairment) On(s replay.Scene) replay.Scene {
	i.add(airsim.NewDice(s.Seed), &s)
	return s
}

func eachFrame(change func(airsim.Dice, *replay.Scene, *replay.Transmission)) func(airsim.Dice, *replay.Scene) {
	return func(d airsim.Dice, s *replay.Scene) {
		for i := range s.Frames {
			change(d, s, &s.Frames[i])
		}
	}
}

func echoes(count int, longestS float64) func(airsim.Dice, *replay.Scene) {
	return eachFrame(func(d airsim.Dice, _ *replay.Scene, t *replay.Transmission) {
		for range count {
			t.Echoes = append(t.Echoes, replay.Echo{DelayS: d.Between(0, longestS), LevelDB: d.Between(-10, -2), PhaseRad: d.Between(0, 2*math.Pi)})
		}
	})
}

func carrier(overFrameDB, deviationHz, bitRateHz float64) func(airsim.Dice, *replay.Scene) {
	return eachFrame(func(d airsim.Dice, s *replay.Scene, t *replay.Transmission) {
		s.Carriers = append(s.Carriers, replay.Carrier{
			TimeS: t.TimeS - 0.003, DurationS: t.EndS() - t.TimeS + 0.006, FreqHz: t.FreqHz + d.Between(-0.45, 0.45)*bandwidthHz,
			LevelDB: t.SNRdB + overFrameDB + 10*math.Log10(bandwidthHz/s.RateHz), DeviationHz: deviationHz, BitRateHz: bitRateHz,
		})
	})
}

// Impairments are those under which soft decoding could do worse than hard decisions.
var Impairments = []Impairment{
	{"two echoes within 5 µs", echoes(2, 5e-6)},
	{"two echoes within 30 µs", echoes(2, 30e-6)},
	{"drift to ±300 Hz/s", eachFrame(func(d airsim.Dice, _ *replay.Scene, t *replay.Transmission) { t.DriftHzPerS = d.Between(-300, 300) })},
	{"a tone 10 dB over the frame", carrier(10, 0, 0)},
	{"a tone 30 dB over the frame", carrier(30, 0, 0)},
	{"FSK 8 dB over the frame", carrier(8, 5e3, 4800)},
	{"bursts of +15 dB, half a symbol long", eachFrame(func(d airsim.Dice, s *replay.Scene, t *replay.Transmission) {
		for range 3 {
			s.Bursts = append(s.Bursts, replay.Burst{TimeS: d.Between(t.TimeS, t.EndS()), DurationS: float64(int(1)<<t.SF) / bandwidthHz / 2, LevelDB: 15})
		}
	})},
}

// Clutter is a band with no LoRa in it: noise, with steady and keyed tones and FSK from 20 dB under
// the noise to 30 dB over it.
func Clutter(seed uint64, rateHz, durationS float64) replay.Scene {
	d := airsim.NewDice(seed)
	s := replay.Scene{RateHz: rateHz, CenterHz: 868.1e6, DurationS: durationS, NoisePower: 1e-5, Seed: seed}
	for timeS := 0.0; timeS < durationS; timeS += d.ExpFloat64() * 0.4 {
		c := replay.Carrier{TimeS: timeS, DurationS: math.Pow(10, d.Between(-2.5, 0.5)), FreqHz: s.CenterHz + d.Between(-0.5, 0.5)*rateHz, LevelDB: d.Between(-20, 30)}
		if d.IntN(3) > 0 {
			c.BitRateHz = []float64{1200, 4800, 9600, 38400, 50e3, 100e3}[d.IntN(6)]
			c.DeviationHz = min(50e3, c.BitRateHz*d.Between(0.25, 2))
		}
		s.Carriers = append(s.Carriers, c)
	}
	return s
}

// Flood is a band full of preambles: the shortest frames, half of them with no header, on any carrier
// and on top of each other.
func Flood(seed uint64, durationS, framesPerS float64) replay.Scene {
	d := airsim.NewDice(seed)
	s := replay.Scene{RateHz: 1e6, CenterHz: 868.1e6, DurationS: durationS, NoisePower: 1e-4, Seed: seed}
	for timeS := d.ExpFloat64() / framesPerS; timeS < durationS; timeS += d.ExpFloat64() / framesPerS {
		t := replay.Transmission{Settings: chirp.DefaultSettings(5+d.IntN(5), bandwidthHz), TimeS: timeS, SNRdB: d.Between(0, 10)}
		t.FreqHz, t.Preamble, t.Implicit, t.HasCRC = s.CenterHz+d.Between(-4e5, 4e5), 6+d.IntN(20), d.IntN(2) == 0, false
		t.Payload = []byte{byte(d.Uint32())}
		s.Frames = append(s.Frames, t)
	}
	return s
}

// US915 is the 64 narrow uplink channels at 20 MS/s, each busy for the given share of the time, with
// equal airtime for SF7 to SF10 at the SNRs of the gateway scene.
func US915(seed uint64, durationS, busy float64) replay.Scene {
	d := airsim.NewDice(seed)
	s := replay.Scene{RateHz: 20e6, CenterHz: 908.6e6, DurationS: durationS, NoisePower: 0.02, Seed: seed}
	const meanFrameS = 0.104
	for channel := range 64 {
		for timeS := 0.0; ; {
			sf := 7 + []int{0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 3}[d.IntN(15)]
			t := replay.Weak(d.Uint64(), 1, sf, d.Between(-5, 10)-2.5*float64(sf-7)).Frames[0]
			t.TimeS = timeS + d.ExpFloat64()*meanFrameS*(1-busy)/busy
			t.FreqHz = (902.3e6 + 200e3*float64(channel)) * (1 + t.ClockPPM*1e-6)
			if timeS = t.EndS(); timeS > durationS {
				break
			}
			s.Frames = append(s.Frames, t)
		}
	}
	return s
}
