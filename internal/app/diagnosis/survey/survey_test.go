package survey

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/replay"
)

const rateHz = 1e6

func render(t *testing.T, scene replay.Scene) []complex64 {
	t.Helper()
	scene.RateHz, scene.NoisePower = rateHz, 1e-3
	source, err := scene.Source()
	if err != nil {
		t.Fatal(err)
	}
	samples, err := pump.ReadAll(source)
	if err != nil {
		t.Fatal(err)
	}
	return samples
}

func surveyed(samples []complex64) Findings {
	s := New(rateHz, math.MaxInt64)
	s.Add(samples)
	return s.Findings()
}

func frameAt(sf int, bandwidthHz, freqHz float64) replay.Transmission {
	return replay.Transmission{Settings: chirp.DefaultSettings(sf, bandwidthHz), Payload: []byte("surveyed"), TimeS: 0.05, FreqHz: freqHz, SNRdB: 10}
}

// alone leaves as much quiet air as the frames take.
func alone(frames ...replay.Transmission) replay.Scene {
	scene := replay.Scene{Frames: frames, Seed: 1}
	for _, f := range frames {
		scene.DurationS = max(scene.DurationS, 2*f.EndS())
	}
	return scene
}

// describes reports whether chirps are a frame's: the bandwidth within the tolerance that they claim, and the carrier within a tenth of it.
func describes(c Chirps, f replay.Transmission) bool {
	return c.SF == f.SF && c.Inverted == f.Inverted && math.Abs(c.Width*rateHz/f.BandwidthHz-1) <= c.Tolerance &&
		math.Abs(c.Center*rateHz-f.FreqHz) < f.BandwidthHz/10
}

func TestChirpsAreMeasuredAtEverySF(t *testing.T) {
	for sf := 5; sf <= 12; sf++ {
		t.Run(fmt.Sprint("SF", sf), func(t *testing.T) {
			f := frameAt(sf, []float64{62.5e3, 125e3, 250e3, 500e3}[(sf-5)/2], 30e3*float64(sf-9))
			f.Inverted = sf%3 == 0
			found := surveyed(render(t, alone(f)))
			if len(found.Chirps) != 1 || len(found.Others) > 0 {
				t.Fatalf("found %+v", found)
			}

			c := found.Chirps[0]
			if !describes(c, f) || c.Cut || math.Abs(c.SNRdB-f.SNRdB) > 2 {
				t.Errorf("found %+v", c)
			}
			if got := c.RateHz(f.BandwidthHz); got != rateHz {
				t.Errorf("the rate is put at %g Hz", got)
			}
		})
	}
}

func TestTheStrongerSenderComesFirst(t *testing.T) {
	weak, strong := frameAt(7, 125e3, -200e3), frameAt(8, 125e3, 200e3)
	strong.SNRdB = 20
	found := surveyed(render(t, alone(weak, strong)))
	if !slices.EqualFunc(found.Chirps, []replay.Transmission{strong, weak}, describes) {
		t.Errorf("found %+v", found)
	}
}

func TestChirpsOverTheBandsEdgeAreCut(t *testing.T) {
	f := frameAt(8, 125e3, 400e3)
	samples := render(t, alone(f))
	for i := range samples { // up by 80 kHz, so that their top comes round
		sin, cos := math.Sincos(2 * math.Pi * 0.08 * float64(i))
		samples[i] *= complex64(complex(cos, sin))
	}
	f.FreqHz += 80e3

	if found := surveyed(samples); len(found.Chirps) != 1 || !found.Chirps[0].Cut || !describes(found.Chirps[0], f) {
		t.Errorf("found %+v", found)
	}
}

func TestNoiseAndTheRadiosOwnDCAreNothing(t *testing.T) {
	for seed := range uint64(8) {
		samples := render(t, replay.Scene{DurationS: 0.02 * float64(1+seed), Seed: seed})
		for i := range samples {
			samples[i] += complex(0.05*float32(seed%2), 0)
		}
		if found := surveyed(samples); len(found.Chirps)+len(found.Others) > 0 {
			t.Errorf("seed %d: found %+v", seed, found)
		}
	}
}

// Both repeat as a preamble does, the tone at every lag.
func TestFSKAndTonesAreNotChirps(t *testing.T) {
	for name, c := range map[string]replay.Carrier{
		"a burst of FSK": {TimeS: 0.05, DurationS: 0.05, FreqHz: 150e3, DeviationHz: 10e3, BitRateHz: 9600},
		"a short tone":   {TimeS: 0.05, DurationS: 0.05, FreqHz: -320e3},
		"a steady tone":  {DurationS: 0.3, FreqHz: 70e3},
	} {
		found := surveyed(render(t, replay.Scene{DurationS: 0.3, Carriers: []replay.Carrier{c}, Seed: 2}))
		if len(found.Chirps) > 0 || len(found.Others) != 1 {
			t.Errorf("%s: found %+v", name, found)
			continue
		}

		s, isSteady := found.Others[0], c.TimeS == 0
		if math.Abs(s.Center*rateHz-c.FreqHz) > 5e3 || s.Steady != isSteady || s.Unsure != isSteady {
			t.Errorf("%s: found %+v", name, s)
		}
	}
}

func TestAPreambleAcrossTwoChunksIsFound(t *testing.T) {
	const chunkSamples = 1 << 18
	f := frameAt(10, 125e3, 100e3)
	f.Preamble, f.TimeS = 6, chunkSamples/rateHz-0.024 // three chirps in each
	s := New(rateHz, math.MaxInt64)
	s.chunkSamples = chunkSamples
	s.Add(render(t, alone(f)))

	if found := s.Findings(); len(found.Chirps) == 0 || !describes(found.Chirps[0], f) || len(found.Others) > 0 {
		t.Errorf("found %+v", found)
	}
}

func TestFindingsDoNotDependOnBlocksOrOnAnEarlierSurvey(t *testing.T) {
	samples := render(t, alone(frameAt(7, 125e3, 0)))
	want := surveyed(samples)
	s := New(rateHz, math.MaxInt64)
	for _, size := range []int{1000, 4097, 7} {
		for block := range slices.Chunk(samples, size) {
			s.Add(block)
		}
		if got := s.Findings(); !reflect.DeepEqual(got, want) || len(got.Chirps) != 1 {
			t.Errorf("blocks of %d give %+v, and one %+v", size, got, want)
		}
	}
}

func TestWhatLiesPastTheLimitIsNotSeen(t *testing.T) {
	const limit = 40_000
	s := New(rateHz, limit)
	s.Add(render(t, alone(frameAt(7, 125e3, 0))))
	if found := s.Findings(); found.Samples != limit || !found.Partial || len(found.Chirps) > 0 {
		t.Errorf("found %+v", found)
	}
}

func TestARateIsTheUsualOneThatFitsOrElseARoundOne(t *testing.T) {
	const tolerance = 1e-3
	for trueHz, want := range map[float64]float64{2.048e6 * 1.0009: 2.048e6, 300e3 * 0.9991: 300e3, 1.37e6 * 1.0002: 1.37e6, 1.3713e6: 1.371e6} {
		c := Chirps{Signal: Signal{Width: 125e3 / trueHz}, Tolerance: tolerance}
		if got := c.RateHz(125e3); got != want {
			t.Errorf("a measured %g Hz gives %g, want %g", trueHz, got, want)
		}
	}
}
