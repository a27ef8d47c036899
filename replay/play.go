package replay

import (
	"context"
	"io"
	"math"
	"math/rand/v2"
	"time"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/iq"
)

// Pace gives a source's samples no sooner than a radio at rateHz would, from the first Read on. It ends with ctx.
func Pace(ctx context.Context, source iq.Source, rateHz float64) iq.Source {
	return &paced{ctx: ctx, source: source, rateHz: rateHz}
}

type paced struct {
	ctx    context.Context
	source iq.Source
	rateHz float64
	began  time.Time
	given  int64
}

func (p *paced) Read(dst []complex64) (int, error) {
	const blockS = 0.01
	if p.began.IsZero() {
		p.began = time.Now()
	}
	n, err := p.source.Read(dst[:int(min(float64(len(dst)), 1+blockS*p.rateHz))])
	p.given += int64(n)
	select {
	case <-p.ctx.Done():
		return 0, io.EOF
	case <-time.After(time.Until(p.began.Add(time.Duration(float64(p.given) / p.rateHz * float64(time.Second))))):
		return n, err
	}
}

// Impairments make a recording worse. The zero value leaves it as it is.
type Impairments struct {
	// NoisePower is added to each sample.
	NoisePower float64
	// OffsetHz moves all signals up, and DriftHzPerS moves them further as time passes.
	OffsetHz, DriftHzPerS float64
	// Bursts of noise, each BurstS long, come at random for BurstShare of the time.
	BurstPower, BurstS, BurstShare float64
	Seed                           uint64
}

// Apply returns the source, impaired.
func (m Impairments) Apply(source iq.Source, rateHz float64) iq.Source {
	s := &impaired{Impairments: m, source: source, rateHz: rateHz, rng: rand.New(rand.NewPCG(m.Seed, 4))}
	s.planBurst(0)
	return s
}

type impaired struct {
	Impairments
	source      iq.Source
	rateHz      float64
	rng         *rand.Rand
	given       int64
	nextBurstAt float64 // seconds
}

func (s *impaired) planBurst(afterS float64) {
	if s.nextBurstAt = math.Inf(1); s.BurstShare > 0 && s.BurstS > 0 {
		s.nextBurstAt = afterS + s.rng.ExpFloat64()*s.BurstS*(1-s.BurstShare)/s.BurstShare
	}
}

func (s *impaired) Read(dst []complex64) (int, error) {
	n, err := s.source.Read(dst)
	quiet, loud := math.Sqrt(s.NoisePower/2), math.Sqrt((s.NoisePower+s.BurstPower)/2)
	for i := range dst[:n] {
		timeS, deviation := float64(s.given+int64(i))/s.rateHz, quiet
		if s.OffsetHz != 0 || s.DriftHzPerS != 0 {
			dst[i] *= complex64(kernel.Phasor(timeS * (s.OffsetHz + s.DriftHzPerS*timeS/2)))
		}
		if timeS >= s.nextBurstAt+s.BurstS {
			s.planBurst(timeS)
		}
		if timeS >= s.nextBurstAt {
			deviation = loud
		}
		if deviation > 0 {
			dst[i] += complex(float32(deviation*s.rng.NormFloat64()), float32(deviation*s.rng.NormFloat64()))
		}
	}
	s.given += int64(n)
	return n, err
}
