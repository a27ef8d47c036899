// Package airsim simulates air that does not hold still: the field scenes of replay, and their parts.
package airsim

import (
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// Air is a scene whose paths change while its frames are under way.
type Air struct {
	replay.Scene
	// Paths has an entry for each frame, or none at all.
	Paths []Path
	// GainSteps are the receiver's, in order of time. They act on signal and noise alike.
	GainSteps []GainStep
}

// GainStep sets the receiver's gain from TimeS on.
type GainStep struct{ TimeS, GainDB float64 }

// Path is what happens to one frame on its way. The zero value leaves it as it is.
type Path struct {
	// Notes say in words what the path does.
	Notes []string
	// Rays add up at the receiver. With none, there is one that is steady.
	Rays []Ray
	// Changes act on the sum of the rays.
	Changes []Gain
	// MissingSamples are cut out of the frame, MissingAtS after its start, with nothing to mark the place.
	MissingSamples int
	MissingAtS     float64
}

// Ray is one way from the sender to the receiver.
type Ray struct {
	DelayS float64
	Gain   Gain
}

// Gain is a complex gain at a time since the frame's start.
type Gain func(sinceS float64) complex128

// Source returns the samples, which are made as they are read. The frames must be in order of time.
func (a Air) Source() (iq.Source, error) {
	whole, err := a.Scene.Source()
	if err != nil || len(a.Paths)+len(a.GainSteps) == 0 {
		return whole, err
	}
	background := a.Scene
	background.Frames = nil
	r := &airRenderer{Air: a}
	r.background, err = background.Source()
	return r, err
}

type airRenderer struct {
	Air
	background iq.Source
	next       int64 // sample
	begun      int   // frames
	underWay   []arrival
}

// arrival is a frame as it reaches the receiver, from sample first on.
type arrival struct {
	first   int64
	samples []complex64
}

func (r *airRenderer) Read(dst []complex64) (int, error) {
	n, err := r.background.Read(dst)
	end := r.next + int64(n)
	for ; r.begun < len(r.Frames) && r.Frames[r.begun].TimeS*r.RateHz < float64(end); r.begun++ {
		var path Path
		if len(r.Paths) > 0 {
			path = r.Paths[r.begun]
		}
		r.underWay = append(r.underWay, r.arrive(r.Frames[r.begun], path))
	}
	for _, a := range r.underWay {
		for i := max(r.next, a.first); i < min(end, a.first+int64(len(a.samples))); i++ {
			dst[i-r.next] += a.samples[i-a.first]
		}
	}
	r.underWay = slices.DeleteFunc(r.underWay, func(a arrival) bool { return a.first+int64(len(a.samples)) <= end })
	ApplyGainSteps(dst[:n], r.next, r.RateHz, r.GainSteps)
	r.next = end
	return n, err
}

func (r *airRenderer) arrive(t replay.Transmission, path Path) arrival {
	a := arrival{first: int64(t.TimeS * r.RateHz)}
	t.TimeS -= float64(a.first) / r.RateHz
	rays := path.Rays
	if len(rays) == 0 {
		rays = []Ray{{}}
	}
	longest := slices.MaxFunc(rays, func(a, b Ray) int { return cmp.Compare(a.DelayS, b.DelayS) })
	alone := replay.Scene{RateHz: r.RateHz, CenterHz: r.CenterHz, NoisePower: r.NoisePower, Noiseless: true, DurationS: t.EndS() + longest.DelayS}
	a.samples = make([]complex64, int(math.Ceil(alone.DurationS*r.RateHz)))
	part := make([]complex64, len(a.samples))
	for _, ray := range rays {
		alone.Frames = []replay.Transmission{t}
		alone.Frames[0].TimeS += ray.DelayS
		source, _ := alone.Source() // Source has checked the frame
		n, _ := source.Read(part)
		ray.Gain.Apply(part[:n], r.RateHz)
		for i, z := range part[:n] {
			a.samples[i] += z
		}
	}
	for _, change := range path.Changes {
		change.Apply(a.samples, r.RateHz)
	}
	from := min(len(a.samples), int(path.MissingAtS*r.RateHz))
	a.samples = slices.Delete(a.samples, from, min(len(a.samples), from+path.MissingSamples))
	return a
}

// Apply multiplies samples that start at time 0. A nil gain leaves them.
func (g Gain) Apply(samples []complex64, rateHz float64) {
	for i := 0; g != nil && i < len(samples); i++ {
		samples[i] *= complex64(g(float64(i) / rateHz))
	}
}

// ApplyGainSteps scales samples, of which the first has the given number. Each step holds until the next.
func ApplyGainSteps(samples []complex64, first int64, rateHz float64, steps []GainStep) {
	index := func(timeS float64) int64 { return max(0, min(int64(len(samples)), int64(timeS*rateHz)-first)) }
	for k, step := range steps {
		from, to := index(step.TimeS), int64(len(samples))
		if k+1 < len(steps) {
			to = index(steps[k+1].TimeS)
		}
		if from >= to {
			continue
		}
		gain := complex(float32(Amplitude(step.GainDB)), 0)
		for i := from; i < to; i++ {
			samples[i] *= gain
		}
	}
}

// Amplitude is 10^(dB/20).
func Amplitude(dB float64) float64 { return math.Pow(10, dB/20) }
