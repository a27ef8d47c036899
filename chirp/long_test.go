package chirp_test

import (
	"bytes"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/replay"
)

const center2G4Hz = 2440e6

// scene2G4 has frames one after another near the centre, from crystals up to 30 ppm off.
func scene2G4(rng *rand.Rand, s chirp.Settings, frames, length int, snrDB float64) replay.Scene {
	scene := replay.Scene{RateHz: 2e6, CenterHz: center2G4Hz, NoisePower: 1e-3, Seed: rng.Uint64()}
	symbolS := float64(int(1)<<s.SF) / s.BandwidthHz
	for range frames {
		ppm := between(rng, -30, 30)
		sent := replay.Transmission{
			Settings: s, Payload: testaid.RandomBytes(rng, length), TimeS: scene.DurationS + between(rng, 2, 6)*symbolS,
			FreqHz: center2G4Hz * (1 + ppm*1e-6), ClockPPM: ppm, SNRdB: snrDB, PhaseRad: between(rng, 0, 2*math.Pi), PaddingSeed: rng.Uint64(),
		}
		scene.Frames, scene.DurationS = append(scene.Frames, sent), sent.EndS()+4*symbolS
	}
	return scene
}

func longSettings(sf int, rate chirp.CodingRate, hasCRC bool) chirp.Settings {
	s := chirp.DefaultSettings(sf, 812500)
	s.CodingRate, s.HasCRC, s.Implicit = rate, hasCRC, true
	return s
}

func longSearch(s chirp.Settings, length int) chirp.Search {
	return chirp.Search{
		BandwidthsHz: []float64{s.BandwidthHz}, SFs: []int{s.SF},
		Implicit: &chirp.ImplicitHeader{Length: length, CodingRate: s.CodingRate, HasCRC: s.HasCRC},
	}
}

// wantAll checks that exactly the scene's frames came, with their settings.
func wantAll(t *testing.T, scene replay.Scene, frames []chirp.Frame) {
	t.Helper()
	if len(frames) != len(scene.Frames) {
		t.Fatalf("%+v, %d bytes: %d frames, want %d", scene.Frames[0].Settings, len(scene.Frames[0].Payload), len(frames), len(scene.Frames))
	}
	for i, f := range frames {
		sent := scene.Frames[i]
		if score.Match(scene.Frames, f) != i || f.Settings != sent.Settings || !bytes.Equal(f.Payload, sent.Payload) || f.CRC == chirp.CRCBad {
			t.Errorf("sent %+v %x, got %+v %x, CRC %s", sent.Settings, sent.Payload, f.Settings, f.Payload, f.CRC)
		}
	}
}

func TestBandwidthsOf2G4AreFoundUnasked(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 24))
	for _, bandwidthHz := range append(waveform.SX128xBandwidthsHz[:], 125e3) {
		scene := scene2G4(rng, chirp.DefaultSettings(pick(rng, 5, 7, 8), bandwidthHz), 6, 12, 3)
		air := render(t, scene)
		for _, search := range []chirp.Search{{}, {Channels: []chirp.Channel{{FreqHz: center2G4Hz}}}} {
			frames, _ := receive(t, scene, air, search)
			wantAll(t, scene, frames)
		}

		scene.CenterHz = 868e6
		frames, _ := receive(t, scene, air, chirp.Search{})
		if found := len(frames) > 0; found != (bandwidthHz == 125e3) {
			t.Errorf("%d frames of %g Hz at 868 MHz", len(frames), bandwidthHz)
		}
	}
}

func TestLDROIsUsualFromSF11At2G4(t *testing.T) {
	for _, bandwidthHz := range []float64{203125, 406e3, 800e3, 1625e3} {
		if chirp.DefaultSettings(10, bandwidthHz).LDRO || !chirp.DefaultSettings(11, bandwidthHz).LDRO {
			t.Errorf("LDRO does not start at SF11 for %g Hz", bandwidthHz)
		}
	}
}

func TestLongInterleavedFramesOfEveryShape(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 24))
	for trial := range 24 {
		s := longSettings(5+trial%8, pick(rng, chirp.CR45LI, chirp.CR46LI, chirp.CR48LI), rng.IntN(2) == 0)
		length := pick(rng, 1, 3, 8, 13, 40)
		scene := scene2G4(rng, s, 2, length, between(rng, 3, 25))
		frames, _ := receive(t, scene, render(t, scene), longSearch(s, length))
		wantAll(t, scene, frames)
	}
}

// ExpressLRS sends these. The SNRs are the SX128x data sheet's limits.
func TestWeakLongInterleavedFramesWithNoCRC(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(3, 24))
	for sf := 5; sf <= 8; sf++ {
		s := longSettings(sf, chirp.CR48LI, false)
		scene := scene2G4(rng, s, 40, 8, -2.5*float64(sf-4))
		frames, _ := receive(t, scene, render(t, scene), longSearch(s, 8))
		right := 0
		for _, f := range frames {
			if i := score.Match(scene.Frames, f); i >= 0 && f.CRC == chirp.CRCNone && bytes.Equal(f.Payload, scene.Frames[i].Payload) {
				right++
			}
		}
		if right < 38 || len(frames) > right+1 {
			t.Errorf("SF%d: %d right of %d reported, and 40 sent", sf, right, len(frames))
		}
	}
}

func TestNoiseAndOrdinaryFramesAreNotLongInterleaved(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 24))
	for _, sf := range []int{5, 7} {
		scene := scene2G4(rng, chirp.DefaultSettings(sf, 812500), 30, pick(rng, 4, 20), 5)
		scene.DurationS += 0.3
		frames, _ := receive(t, scene, render(t, scene), longSearch(longSettings(sf, chirp.CR48LI, false), 8))
		if len(frames) > 0 {
			t.Errorf("SF%d: %d frames, the first %+v", sf, len(frames), frames[0])
		}
	}
}

// headerBlock returns a first block whose header has any coding rate's code, by the air interface alone.
func headerBlock(sf, code, length int) (symbols []uint16) {
	parity := func(x int) int { return bits.OnesCount(uint(x)) & 1 }
	header, check := length<<4|code<<1|1, 0
	for _, mask := range []int{0xF00, 0x8E1, 0x49A, 0x257, 0x12F} {
		check = check<<1 | parity(header&mask)
	}
	nibbles := [12]int{header >> 8, header >> 4 & 15, header & 15, check >> 4, check & 15}
	rows := sf
	if sf >= 7 {
		rows -= 2
	}
	for i, mask := range []int{1, 2, 4, 8, 0x7, 0xE, 0xB, 0xD} {
		value := 0
		for bit := rows - 1; bit >= 0; bit-- {
			value = value<<1 | (value&1 ^ parity(nibbles[(i+bit)%rows]&mask))
		}
		symbols = append(symbols, uint16(value<<(sf-rows)+1)%(1<<sf))
	}
	return symbols
}

// longHeaderAir has frames whose headers name the long interleaver, and random chirps after those.
func longHeaderAir(t *testing.T, rng *rand.Rand, sf, frames int, snrDB float64) (replay.Scene, []complex64) {
	const bandwidthHz, spacingSymbols = 250e3, 70
	spacingS := spacingSymbols * float64(int(1)<<sf) / bandwidthHz
	scene := replay.Scene{RateHz: 1e6, CenterHz: 869e6, NoisePower: 1e-3, DurationS: float64(frames) * spacingS, Seed: rng.Uint64()}
	air := render(t, scene)
	for i := range frames {
		symbols := headerBlock(sf, int(chirp.CR45LI)+i%3, 1+rng.IntN(255))
		for range rng.IntN(30) {
			symbols = append(symbols, uint16(rng.IntN(1<<sf)))
		}
		frame := waveform.NewFrame(coding.Layout{SF: sf}, 16, 0x2B, waveform.ChipLaw, symbols)
		waveform.Sender{
			BandwidthHz: bandwidthHz, StartS: (float64(i) + between(rng, 0.02, 0.08)) * spacingS, OffsetHz: between(rng, -200e3, 200e3),
			Gain: complex(math.Sqrt(math.Pow(10, snrDB/10)*scene.NoisePower*bandwidthHz/scene.RateHz), 0),
		}.Add(air, 0, scene.RateHz, &frame)
	}
	return scene, air
}

func TestHeadersThatNameTheLongInterleaverAreCounted(t *testing.T) {
	const sent = 12
	rng := rand.New(rand.NewPCG(5, 24))
	for _, c := range []struct {
		sf         int
		snrDB      float64
		keepUnread bool
	}{{5, 10, false}, {7, -5, false}, {7, 20, false}, {9, 0, false}, {8, 0, true}} {
		scene, air := longHeaderAir(t, rng, c.sf, sent, c.snrDB)
		frames, stats := receive(t, scene, air, chirp.Search{KeepUnread: c.keepUnread})
		// KeepUnread also passes on faint debris from any frame that is not cancelled.
		frames = slices.DeleteFunc(frames, func(f chirp.Frame) bool { return f.CRC == chirp.CRCUnread && f.SNRdB < c.snrDB-6 })
		if stats.LongInterleaved != sent || stats.Unread != 0 || len(frames) != 0 {
			t.Errorf("%+v: %d frames, and %+v", c, len(frames), stats)
		}
	}
}
