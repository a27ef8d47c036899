package scenes

import (
	"math"
	"math/bits"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/replay"
)

// TrialChannelHz is the one channel of a trial. It is in the EU868 plan.
const TrialChannelHz = 868.1e6

// trialCrystalPPM is how far each sender's crystal may be off.
const trialCrystalPPM = 10

// Clean is strong frames of one kind, each with the air to itself.
func Clean(seed uint64, frames int) replay.Scene {
	t := newTrial(seed)
	for range frames {
		t.add(t.frame(t.Between(5, 40)))
	}
	return t.Scene
}

// Faint is frames of one kind at about the limit of decoding.
func Faint(seed uint64, frames int) replay.Scene {
	t := newTrial(seed)
	for range frames {
		t.add(t.frame(airsim.LimitDB(t.settings.SF) - t.Between(2, 5)))
	}
	return t.Scene
}

// Colliding is pairs of frames of one kind, up to 12 dB apart. The second starts anywhere in the first.
func Colliding(seed uint64, frames int) replay.Scene {
	t := newTrial(seed)
	for range frames / 2 {
		snrDB := t.Between(5, 25)
		first, second := t.frame(snrDB), t.frame(snrDB+t.Between(-12, 12))
		second.TimeS = t.Between(first.TimeS, first.EndS())
		t.add(first, second)
	}
	return t.Scene
}

// trial is a scene that is being drawn. Its frames share their settings, so that any flag can narrow the search for them.
type trial struct {
	airsim.Dice
	replay.Scene
	settings chirp.Settings
}

func pick[T any](d airsim.Dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func newTrial(seed uint64) *trial {
	d := airsim.NewDice(seed)
	s := chirp.DefaultSettings(pick(d, 5, 6, 7, 7, 7, 7, 8, 8, 9, 9, 10, 11), pick(d, 62.5e3, 125e3, 125e3, 125e3, 250e3, 250e3, 500e3))
	s.CodingRate = pick(d, chirp.CR45, chirp.CR45, chirp.CR45, chirp.CR46, chirp.CR47, chirp.CR48)
	s.Preamble = pick(d, s.Preamble, s.Preamble, s.Preamble, 16, 6+d.IntN(27))
	s.SyncWord = pick[byte](d, 0x12, 0x34, 0x2B)
	s.Inverted = d.IntN(5) == 0

	rateHz := s.BandwidthHz * pick(d, 2, 4, 4, 4.096, 8)
	roomHz := rateHz/2 - 0.75*s.BandwidthHz
	centerHz := TrialChannelHz + math.Round(pick(d, 0, d.Between(-roomHz, roomHz)))
	t := &trial{Dice: d, settings: s, Scene: replay.Scene{RateHz: rateHz, CenterHz: centerHz, NoisePower: 1e-5, Seed: seed}}
	t.add()
	return t
}

// frame draws one that starts where the scene now ends.
func (t *trial) frame(snrDB float64) replay.Transmission {
	ppm := t.Between(-trialCrystalPPM, trialCrystalPPM)
	return replay.Transmission{
		Settings: t.settings, Payload: t.payload(), TimeS: t.DurationS, FreqHz: TrialChannelHz * (1 + ppm*1e-6),
		SNRdB: snrDB, PhaseRad: t.Between(0, 2*math.Pi), ClockPPM: ppm, PaddingSeed: pick(t.Dice, 0, t.Uint64()),
	}
}

// payload is random, but one in four has a stretch that is sent as a run of equal chirps, like a preamble.
func (t *trial) payload() []byte {
	const shortest, longest = 8, 70
	payload := t.Bytes(shortest + t.IntN(longest-shortest+1))
	if t.IntN(4) == 0 {
		from := t.IntN(len(payload))
		run := payload[from:min(len(payload), from+4+t.IntN(20))]
		copy(run, whitening(len(payload))[from:])
	}
	return payload
}

// whitening returns the payload that is all zeros once it is whitened, so that its chirps are all alike.
func whitening(length int) []byte {
	const taps = 0xB8
	payload, state := make([]byte, length), byte(0xFF)
	for i := range payload {
		payload[i] = state
		state = state<<1 | byte(bits.OnesCount8(state&taps)&1)
	}
	return payload
}

// add appends frames, and 4 to 30 symbols of quiet after them.
func (t *trial) add(frames ...replay.Transmission) {
	t.Frames = slices.Concat(t.Frames, frames)
	for _, f := range frames {
		t.DurationS = max(t.DurationS, f.EndS())
	}
	t.DurationS += t.Between(4, 30) * float64(int(1)<<t.settings.SF) / t.settings.BandwidthHz
}
