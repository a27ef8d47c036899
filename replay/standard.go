package replay

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dechirp/dechirp/chirp"
)

// The standard scenes share these. Each frame has its own fractional start, phase and crystal error.
const (
	bandwidthHz  = 125e3
	channelHz    = 868.1e6
	narrowRateHz = 500e3
	payloadBytes = 16
	crystalPPM   = 10
	noisePower   = 0.005 // leaves room in an integer format for the strongest frames
)

type dice struct{ *rand.Rand }

func newDice(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 2))} }

func (d dice) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

func symbolS(sf int) float64 { return float64(int(1)<<sf) / bandwidthHz }

func (d dice) frame(sf int, timeS, freqHz, snrDB float64) Transmission {
	t := Transmission{
		Settings: chirp.DefaultSettings(sf, bandwidthHz), Payload: make([]byte, payloadBytes),
		TimeS: timeS, FreqHz: freqHz, SNRdB: snrDB, PhaseRad: d.between(0, 2*math.Pi), PaddingSeed: d.Uint64() | 1,
	}
	t.SyncWord = 0x34
	for i := range t.Payload {
		t.Payload[i] = byte(d.Uint32())
	}
	t.detune(d.between(-crystalPPM, crystalPPM))
	return t
}

// detune applies a crystal's error, which moves the carrier and the chip clock together.
func (t *Transmission) detune(ppm float64) {
	t.FreqHz *= 1 + ppm*1e-6
	t.ClockPPM += ppm
}

// Weak is frames of one SF at one SNR, 8 to 12 symbols apart, on 868.1 MHz at 500 kS/s.
func Weak(seed uint64, frames, sf int, snrDB float64) Scene {
	d := newDice(seed)
	s := Scene{RateHz: narrowRateHz, CenterHz: channelHz, NoisePower: noisePower, Seed: seed}
	s.DurationS = d.between(8, 12) * symbolS(sf)
	for range frames {
		t := d.frame(sf, s.DurationS, channelHz, snrDB)
		s.Frames, s.DurationS = append(s.Frames, t), t.EndS()+d.between(8, 12)*symbolS(sf)
	}
	return s
}

// Collide is pairs of SF8 frames at 0 to 10 dB on one channel. The second starts 5% to 80% of the way into the first.
func Collide(seed uint64, pairs int) Scene {
	const sf = 8
	d := newDice(seed)
	s := Scene{RateHz: narrowRateHz, CenterHz: channelHz, NoisePower: noisePower, Seed: seed}
	s.DurationS = d.between(8, 12) * symbolS(sf)
	for range pairs {
		first := d.frame(sf, s.DurationS, channelHz, d.between(0, 10))
		second := d.frame(sf, first.TimeS+d.between(0.05, 0.8)*(first.EndS()-first.TimeS), channelHz, d.between(0, 10))
		s.Frames, s.DurationS = append(s.Frames, first, second), second.EndS()+d.between(8, 12)*symbolS(sf)
	}
	return s
}

// Gateway is the eight EU868 channels at 2 MS/s, each busy a fifth of the time, with equal airtime for
// SF7 to SF12. The SNR is −5 to 10 dB, less 2.5 dB for each SF above 7. The standard length is 20 s.
func Gateway(seed uint64, durationS float64) Scene {
	const busy = 0.2
	d := newDice(seed)
	s := Scene{RateHz: 2e6, CenterHz: 867.8e6, DurationS: durationS, NoisePower: noisePower, Seed: seed}
	var perS [6]float64 // frames in a second of airtime, summed up to each SF
	total := 0.0
	for i := range perS {
		total += 1 / d.frame(7+i, 0, channelHz, 0).EndS()
		perS[i] = total
	}
	meanGapS := float64(len(perS)) / total * (1 - busy) / busy
	for channel := range 8 {
		for timeS := 0.0; timeS < durationS; {
			above7, _ := slices.BinarySearch(perS[:], d.between(0, total))
			t := d.frame(7+above7, timeS+d.ExpFloat64()*meanGapS, 867.1e6+200e3*float64(channel), d.between(-5, 10)-2.5*float64(above7))
			if timeS = t.EndS(); timeS < durationS {
				s.Frames = append(s.Frames, t)
			}
		}
	}
	slices.SortFunc(s.Frames, func(a, b Transmission) int { return cmp.Compare(a.TimeS, b.TimeS) })
	return s
}

// Edges is the same SF7 frames at three receivers; the standard SNR is −12 dB. Each has its own noise
// and phase, ±2 ppm, up to 2 ms of clock offset, and bursts 10 dB over the noise, 3 symbols long, a
// tenth of the time.
func Edges(seed uint64, frames int, snrDB float64) (receivers [3]Scene) {
	const sf, burstShare = 7, 0.1
	sent, d := Weak(seed, frames, sf, snrDB), newDice(^seed)
	for i := range receivers {
		s := sent
		s.Seed, s.Frames = d.Uint64(), slices.Clone(sent.Frames)
		ppm, offsetS := d.between(-2, 2), d.between(0, 2e-3)
		for k := range s.Frames {
			t := &s.Frames[k]
			t.detune(ppm)
			t.TimeS, t.PhaseRad = t.TimeS/(1+ppm*1e-6)+offsetS, d.between(0, 2*math.Pi)
		}
		burstS := 3 * symbolS(sf)
		for timeS := 0.0; timeS < s.DurationS; timeS += burstS {
			timeS += d.ExpFloat64() * burstS * (1 - burstShare) / burstShare
			s.Bursts = append(s.Bursts, Burst{timeS, burstS, 10})
		}
		receivers[i] = s
	}
	return receivers
}
