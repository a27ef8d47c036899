package scenes

import (
	"errors"
	"math"
	"math/cmplx"
	"path/filepath"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/replay"
)

// cutRateHz is the rate of frames that are cut out of recordings.
const cutRateHz = 1e6

// Cuts are good SF7 frames of real radios, each cut out of its recording.
type Cuts []cut

// cut starts with its frame, and has a power of 1.
type cut struct {
	chirp.Frame
	samples []complex64
}

// OpenCuts reads the recordings in a folder that have such frames.
func OpenCuts(dir string) (all Cuts, _ error) {
	for _, recording := range []struct {
		file string
		step int // the HackRF's band was filtered, so every other sample holds all of it
	}{{"lorawan-hackrf.cf32", 2}, {"six-bursts.cf32", 1}} {
		samples, err := pump.ReadFile(filepath.Join(dir, recording.file), cutRateHz*float64(recording.step))
		if err != nil {
			return nil, err
		}
		for i := range len(samples) / recording.step {
			samples[i] = samples[i*recording.step]
		}
		first, err := cutFirstGood(samples[:len(samples)/recording.step])
		if err != nil {
			return nil, err
		}
		all = append(all, first)
	}
	return all, nil
}

func cutFirstGood(samples []complex64) (cut, error) {
	frames, _, err := score.Receive(&pump.Source{Samples: samples}, cutRateHz, 0, chirp.Search{})
	for _, f := range frames {
		if f.CRC != chirp.CRCOK {
			continue
		}
		c := cut{f, samples[int(f.TimeS*cutRateHz):min(len(samples), int((f.TimeS+f.DurationS)*cutRateHz))]}
		scale := complex(float32(1/math.Sqrt(meanPower(c.samples))), 0)
		for i := range c.samples {
			c.samples[i] *= scale
		}
		return c, nil
	}
	return cut{}, errors.Join(err, errors.New("the recording holds no good frame"))
}

func meanPower(samples []complex64) (power float64) {
	for _, z := range samples {
		power += float64(real(z)*real(z)+imag(z)*imag(z)) / float64(len(samples))
	}
	return power
}

// Colliding adds the frames to each other in pairs, as the simulated scene of that name has them. The scene that
// it returns only tells what is in the samples.
func (c Cuts) Colliding(seed uint64, frames int) (replay.Scene, []complex64, error) {
	d := airsim.NewDice(seed)
	t := &trial{Dice: d, settings: c[0].Settings, Scene: replay.Scene{RateHz: cutRateHz, NoisePower: 1e-5, Seed: seed}}
	t.CenterHz = TrialChannelHz + math.Round(pick(d, 0, d.Between(-3e5, 3e5)))
	t.add()

	var cuts []cut
	draw := func(snrDB float64) replay.Transmission {
		one, sent := pick(d, c...), t.frame(snrDB)
		sent.Settings, sent.Payload = one.Settings, one.Payload
		cuts = append(cuts, one)
		return sent
	}
	for range frames / 2 {
		snrDB := t.Between(5, 25)
		first, second := draw(snrDB), draw(snrDB+t.Between(-12, 12))
		second.TimeS = t.Between(first.TimeS, first.EndS())
		t.add(first, second)
	}

	noise := t.Scene
	noise.Frames = nil
	source, err := noise.Source()
	if err != nil {
		return t.Scene, nil, err
	}
	air, err := pump.ReadAll(source)
	for i, sent := range t.Frames {
		gain := cmplx.Rect(airsim.Amplitude(sent.SNRdB)*math.Sqrt(t.NoisePower*sent.BandwidthHz/cutRateHz), sent.PhaseRad)
		turn := cmplx.Rect(1, 2*math.Pi*(sent.FreqHz-t.CenterHz-cuts[i].FreqHz)/cutRateHz)
		under := air[int(sent.TimeS*cutRateHz):]
		for k, z := range cuts[i].samples {
			under[k] += z * complex64(gain)
			gain *= turn
		}
	}
	return t.Scene, air, err
}
