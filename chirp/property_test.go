package chirp_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/replay"
)

var trials = flag.Int("trials", 120, "random scenes for TestAnyFrameIsReadOnce")

// trial is a random scene, all of whose frames are well above the limit of decoding.
type trial struct {
	scene   replay.Scene
	search  chirp.Search
	dc      float32 // over the signal's amplitude
	clipped bool
	scale   float32
}

func randomSettings(rng *rand.Rand) chirp.Settings {
	s := chirp.DefaultSettings(5+rng.IntN(8), pick(rng, 62.5e3, 125e3, 125e3, 250e3, 500e3, 500e3/float64(pick(rng, 12, 16, 24, 32, 48, 64))))
	s.CodingRate, s.Preamble = chirp.CodingRate(1+rng.IntN(4)), pick(rng, 6, 7, 8, 8, 12, 16, 32, 6+rng.IntN(60))
	s.SyncWord = pick(rng, 0x12, 0x34, 0x2B, 0, byte(rng.Uint32()), byte(rng.Uint32()))
	s.HasCRC, s.Inverted, s.Implicit = rng.IntN(4) > 0, rng.IntN(3) == 0, rng.IntN(6) == 0
	s.LDRO = s.LDRO != (rng.IntN(4) == 0)
	s.SX127x = s.SF <= 6 && s.Implicit && rng.IntN(2) == 0
	return s
}

func randomTrial(rng *rand.Rand) (x trial) {
	s := randomSettings(rng)
	bw, symbolS := s.BandwidthHz, float64(int(1)<<s.SF)/s.BandwidthHz
	x.scene = replay.Scene{RateHz: bw * pick(rng, 1, 2, 4, 4, 4.096, 8, between(rng, 1, 8)), NoisePower: 1, Seed: rng.Uint64()}
	x.scene.Noiseless = rng.IntN(10) == 0
	length := pick(rng, 0, 1, 2, 5+rng.IntN(20), 5+rng.IntN(20), rng.IntN(256>>max(0, s.SF-8)))
	if !s.HasCRC && s.LDRO != chirp.DefaultSettings(s.SF, bw).LDRO {
		length = max(length, 12) // a few symbols alone cannot show that the custom is broken
	}
	if s.Implicit && !s.HasCRC {
		length = max(length, 2) // else it has nothing but padding
	}

	room := max(0, x.scene.RateHz/2-0.55*bw)
	freqHz := between(rng, -room, room)
	if rng.IntN(2) == 0 {
		x.search.Channels = []chirp.Channel{{FreqHz: freqHz + pick(rng, -0.25, 0.25, between(rng, -0.25, 0.25))*bw}}
	}
	if bw < 62.5e3 || rng.IntN(4) == 0 {
		x.search.BandwidthsHz = []float64{bw}
	}
	if s.Implicit {
		x.search.Implicit = &chirp.ImplicitHeader{Length: length, CodingRate: s.CodingRate, HasCRC: s.HasCRC}
	}

	limitDB := -7.5 - 2.6*float64(s.SF-7)
	gapS := pick(rng, 0, between(rng, 0, 12)*symbolS)
	x.scene.DurationS = gapS
	snrDB, ppm := pick(rng, limitDB+2, between(rng, limitDB+2, 20), between(rng, 20, 55), 55), pick(rng, 0, -50, 50, between(rng, -50, 50))
	drift := pick(rng, 0, 0, between(rng, -1, 1)*min(100, 0.03/(symbolS*symbolS)))
	for range 1 + rng.IntN(3) {
		t := replay.Transmission{
			Settings: s, Payload: testaid.RandomBytes(rng, length), TimeS: x.scene.DurationS, FreqHz: freqHz, SNRdB: snrDB, ClockPPM: ppm,
			DriftHzPerS: drift, PhaseRad: between(rng, 0, 2*math.Pi), PaddingSeed: pick(rng, 0, rng.Uint64()), SoftwarePhase: rng.IntN(4) == 0,
		}
		x.scene.Frames, x.scene.DurationS = append(x.scene.Frames, t), t.EndS()+gapS
	}
	x.dc, x.clipped, x.scale = pick[float32](rng, 0, 0, 0.3, 30), rng.IntN(6) == 0, pick[float32](rng, 1, 1, 1e-25, 1e25)
	return x
}

func (x trial) samples(t *testing.T) []complex64 {
	samples, sent := render(t, x.scene), x.scene.Frames[0]
	amplitude := float32(math.Sqrt(math.Pow(10, sent.SNRdB/10) * sent.BandwidthHz / x.scene.RateHz))
	limit := 0.4 * max(amplitude, 2)
	for i, z := range samples {
		if x.clipped {
			z = complex(max(-limit, min(limit, real(z))), max(-limit, min(limit, imag(z))))
		}
		samples[i] = (z + complex(x.dc*amplitude, -x.dc*amplitude/2)) * complex(x.scale, 0)
	}
	return samples
}

// faults lists how a frame's report differs from what was sent.
func faults(sent replay.Transmission, got chirp.Frame) (all []string) {
	want := sent.Settings
	if waveform.SyncShifts(got.SyncWord, got.SF, waveform.ChipLaw) == waveform.SyncShifts(want.SyncWord, want.SF, waveform.ChipLaw) ||
		sent.SF == 7 && waveform.SyncShifts(got.SyncWord, 7, waveform.SoftwareLaw) == waveform.SyncShifts(want.SyncWord, 7, waveform.SoftwareLaw) {
		want.SyncWord = got.SyncWord
	}
	if len(sent.Payload) <= 2 && sent.LDRO != chirp.DefaultSettings(sent.SF, sent.BandwidthHz).LDRO { // its CRC may hold either way
		want.LDRO = got.LDRO
	}
	if got.Settings != want {
		all = append(all, fmt.Sprintf("settings %+v", got.Settings))
	}
	if chips := (got.TimeS - sent.TimeS) * sent.BandwidthHz; math.Abs(chips) > 2.5 {
		all = append(all, fmt.Sprintf("%.1f chips late", chips))
	}
	carrierHz := sent.FreqHz + sent.DriftHzPerS*float64((sent.Preamble+2)<<sent.SF)/sent.BandwidthHz
	if bins := (got.FreqHz - carrierHz) / sent.BandwidthHz * float64(int(1)<<sent.SF); math.Abs(bins) > 1.5 {
		all = append(all, fmt.Sprintf("%.1f bins high", bins))
	}
	return all
}

func TestAnyFrameIsReadOnce(t *testing.T) {
	for seed := range *trials {
		if testing.Short() && seed%10 > 0 {
			continue
		}
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			x := randomTrial(rand.New(rand.NewPCG(uint64(seed), 7)))
			frames, stats := receive(t, x.scene, x.samples(t), x.search)
			var all []string
			if got := score.Frames(x.scene.Frames, frames); got != (score.Tally{Sent: got.Sent, Right: got.Sent}) || stats.Shed+stats.Unread > 0 {
				all = append(all, fmt.Sprintf("%+v, %+v", got, stats))
			}
			for _, f := range frames {
				if i := score.Match(x.scene.Frames, f); i >= 0 {
					all = append(all, faults(x.scene.Frames[i], f)...)
				} else {
					all = append(all, fmt.Sprintf("ghost at %.4f s, %.0f Hz, %.0f dB: %+v", f.TimeS, f.FreqHz, f.SNRdB, f.Settings))
				}
			}
			if sent := x.scene.Frames[0]; len(all) > 0 {
				t.Errorf("%q\nsent %+v, %d bytes from %.4f s at %.0f Hz, %.0f dB, %.0f ppm, %.1f Hz/s; %.3f samples a chip, noiseless %v, DC %v, clipped %v, channels %v",
					all, sent.Settings, len(sent.Payload), sent.TimeS, sent.FreqHz, sent.SNRdB, sent.ClockPPM, sent.DriftHzPerS,
					x.scene.RateHz/sent.BandwidthHz, x.scene.Noiseless, x.dc, x.clipped, x.search.Channels)
			}
		})
	}
}
