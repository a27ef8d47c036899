package scenes

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/samples"
	"github.com/dechirp/dechirp/internal/score"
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
	recording, err := iq.Open(path, iq.Options{RateHz: r.RateHz})
	if err != nil {
		return nil, err
	}
	defer func() { _ = recording.Close() }() // only read from
	if r.samples, err = samples.ReadAll(recording); err != nil {
		return nil, err
	}
	frames, _, err := score.Receive(&samples.Source{Samples: r.samples}, r.RateHz, r.CenterHz, chirp.Search{})
	if err != nil || len(frames) != 1 || frames[0].CRC != chirp.CRCOK {
		return nil, errors.Join(err, errors.New("the recording does not hold one good frame"))
	}
	r.Frame = frames[0]
	during := r.samples[int(r.TimeS*r.RateHz):int((r.TimeS+r.DurationS)*r.RateHz)]
	for _, z := range during {
		r.power += float64(real(z)*real(z)+imag(z)*imag(z)) / float64(len(during))
	}
	return r, nil
}

// Noisy repeats the recording under white noise. Each copy starts up to a symbol later, so that it
// meets the receiver's windows differently.
func (r *Real) Noisy(seed uint64, copies int, snrDB float64) iq.Source {
	noisePower := r.power / math.Pow(10, snrDB/10) * r.RateHz / r.BandwidthHz
	return &noisyCopies{Real: r, rng: rand.New(rand.NewPCG(seed, 12)), copies: copies, deviation: math.Sqrt(noisePower / 2)}
}

type noisyCopies struct {
	*Real
	rng       *rand.Rand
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
		c.left = c.samples[c.rng.IntN(int(min(c.TimeS, float64(int(1)<<c.SF)/c.BandwidthHz)*c.RateHz)+1):]
	}
	n := copy(dst, c.left)
	c.left = c.left[n:]
	for i := range dst[:n] {
		dst[i] += complex(float32(c.deviation*c.rng.NormFloat64()), float32(c.deviation*c.rng.NormFloat64()))
	}
	return n, nil
}
