package scenes

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
)

// Real is a recording of one strong frame from a real radio.
type Real struct {
	chirp.Frame
	RateHz, CenterHz float64
	samples          []complex64
	power            float64
}

// OpenReal reads a recording at 2 MS/s around 868 MHz.
func OpenReal(path string) (*Real, error) {
	r := &Real{RateHz: 2e6, CenterHz: 868e6}
	var err error
	if r.samples, err = pump.ReadFile(path, r.RateHz); err != nil {
		return nil, err
	}
	frames, _, err := score.Receive(&pump.Source{Samples: r.samples}, r.RateHz, r.CenterHz, chirp.Search{})
	if err != nil || len(frames) != 1 || frames[0].CRC != chirp.CRCOK {
		return nil, errors.Join(err, errors.New("the recording does not hold one good frame"))
	}
	r.Frame = frames[0]
	r.power = meanPower(r.samples[int(r.TimeS*r.RateHz):int((r.TimeS+r.DurationS)*r.RateHz)])
	return r, nil
}

// Noisy repeats the recording under white noise. Each copy starts up to a symbol later, so that it
// meets the receiver's windows differently.
func (r *Real) Noisy(seed uint64, copies int, snrDB float64) iq.Source {
	return r.Moving(seed, copies, snrDB, Motion{})
}

// Motion is what else happens to each copy of a recording.
type Motion struct {
	// DopplerHz, unless 0, is that of Rayleigh fading.
	DopplerHz float64
	// GainSteps has the receiver's gain step by 6 to 20 dB, up or down, anywhere in the frame.
	GainSteps bool
}

// Moving is Noisy on a channel that does not hold still.
func (r *Real) Moving(seed uint64, copies int, snrDB float64, m Motion) iq.Source {
	noisePower := r.power / math.Pow(10, snrDB/10) * r.RateHz / r.BandwidthHz
	return &noisyCopies{Real: r, Motion: m, Dice: airsim.Dice{Rand: rand.New(rand.NewPCG(seed, 12))}, copies: copies, deviation: math.Sqrt(noisePower / 2)}
}

type noisyCopies struct {
	*Real
	Motion
	airsim.Dice
	copies    int
	left      []complex64
	deviation float64
}

func (c *noisyCopies) Read(dst []complex64) (int, error) {
	if len(c.left) == 0 {
		if c.copies == 0 {
			return 0, io.EOF
		}
		c.copies--
		c.left = c.nextCopy()
	}
	n := copy(dst, c.left)
	c.left = c.left[n:]
	return n, nil
}

func (c *noisyCopies) nextCopy() []complex64 {
	skipped := c.IntN(int(min(c.TimeS, float64(int(1)<<c.SF)/c.BandwidthHz)*c.RateHz) + 1)
	all := slices.Clone(c.samples[skipped:])
	if c.DopplerHz > 0 {
		c.Fading(c.DopplerHz, 0).Apply(all, c.RateHz)
	}
	for i := range all {
		all[i] += complex(float32(c.deviation*c.NormFloat64()), float32(c.deviation*c.NormFloat64()))
	}
	if c.GainSteps {
		step := airsim.GainStep{TimeS: c.TimeS + c.Between(0, c.DurationS), GainDB: c.Sign() * c.Between(6, 20)}
		airsim.ApplyGainSteps(all, int64(skipped), c.RateHz, []airsim.GainStep{step})
	}
	return all
}
