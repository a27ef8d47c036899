package scenes

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/replay"
)

// Random is the weak scene with a channel drawn anew for each frame: one to three of the troubles
// below, each of a random size. Lengths and coding rates vary too. Each path's Notes say what it does.
func Random(seed uint64, frames, sf int, snrDB float64) Air {
	d := newDice(seed)
	a := Air{Scene: replay.Weak(seed, frames, sf, snrDB), Paths: make([]Path, frames)}
	for i := range a.Frames {
		t := &a.Frames[i]
		t.Payload, t.CodingRate = d.bytes(8+d.IntN(33)), chirp.CodingRate(max(1, d.IntN(7)-2))
	}
	d.space(&a.Scene)
	for i := range a.Frames {
		f := troubled{dice: d, air: &a, Transmission: &a.Frames[i], Path: &a.Paths[i], chirpS: symbolS(sf)}
		for _, k := range d.Perm(len(troubles))[:1+d.IntN(3)] {
			troubles[k](f)
		}
	}
	return a
}

// troubled is a frame whose channel is being drawn.
type troubled struct {
	dice
	*replay.Transmission
	*Path
	air    *Air
	chirpS float64
}

var troubles = []func(troubled){
	troubled.fade, troubled.fadeBesideDirectPath, troubled.echo, troubled.stepGain, troubled.jump,
	troubled.stepCarrier, troubled.drift, troubled.interfere, troubled.burst,
}

func (f troubled) note(format string, args ...any) {
	f.Notes = append(f.Notes, fmt.Sprintf(format, args...))
}

// moment returns a time since the frame's start, and the same in chirps.
func (f troubled) moment() (sinceS, chirps float64) {
	sinceS = f.between(0, f.EndS()-f.TimeS)
	return sinceS, sinceS / f.chirpS
}

func (d dice) logBetween(low, high float64) float64 { return low * math.Pow(high/low, d.Float64()) }

// dopplerHz runs from a fade that outlasts the frame to one in every few chirps.
func (f troubled) dopplerHz() float64 { return f.logBetween(0.002, 0.12) / f.chirpS }

func (f troubled) fade() {
	hz := f.dopplerHz()
	f.Changes = append(f.Changes, f.fading(hz, 0))
	f.note("fading at %.3g Hz", hz)
}

func (f troubled) fadeBesideDirectPath() {
	hz, share := f.dopplerHz(), f.between(0.4, 0.95)
	f.Changes = append(f.Changes, f.fading(hz, share))
	f.note("fading at %.3g Hz with %.0f%% direct", hz, 100*share)
}

func (f troubled) echo() {
	hz, moving := f.dopplerHz(), f.IntN(2) == 0
	for i := range 2 + f.IntN(2) {
		ray, levelDB := Ray{Gain: steadyGain(1)}, 0.0
		if moving {
			ray.Gain = f.fading(hz, 0)
		}
		if i > 0 {
			ray.DelayS, levelDB = f.logBetween(1e-6, 30e-6), f.between(-12, -2)
			f.note("echo of %.0f dB after %.0f µs", levelDB, ray.DelayS*1e6)
		}
		ray.Gain = scaledGain(ray.Gain, cmplx.Rect(amplitude(levelDB), f.between(0, 2*math.Pi)))
		f.Rays = append(f.Rays, ray)
	}
	if moving {
		f.note("each path fading at %.3g Hz", hz)
	}
}

func (f troubled) stepGain() {
	sinceS, chirps := f.moment()
	dB := f.sign() * f.between(3, 25)
	f.air.GainSteps = append(f.air.GainSteps, GainStep{f.TimeS + sinceS, dB}, GainStep{f.EndS() + f.between(0, 7)*f.chirpS, 0})
	f.note("gain step of %.0f dB at chirp %.1f", dB, chirps)
}

func (f troubled) jump() {
	sinceS, chirps := f.moment()
	dB, phaseRad := float64(f.IntN(2))*f.between(-12, 12), f.between(-math.Pi, math.Pi)
	f.Changes = append(f.Changes, gainJump(sinceS, dB, phaseRad))
	f.note("signal jumps %.0f dB and %.1f rad at chirp %.1f", dB, phaseRad, chirps)
}

func (f troubled) stepCarrier() {
	sinceS, chirps := f.moment()
	bins := f.sign() * f.logBetween(0.1, 3)
	f.Changes = append(f.Changes, carrierStep(sinceS, bins/f.chirpS))
	f.note("carrier step of %.2f bins at chirp %.1f", bins, chirps)
}

func (f troubled) drift() {
	bins := f.sign() * f.logBetween(0.1, 5)
	if f.IntN(2) == 0 {
		f.DriftHzPerS = bins / f.chirpS / (f.EndS() - f.TimeS)
		f.note("drift of %.2f bins over the frame", bins)
		return
	}
	chirps := f.logBetween(3, 30)
	f.Changes = append(f.Changes, settling(bins/f.chirpS, chirps*f.chirpS))
	f.note("carrier settles by %.2f bins in %.0f chirps", bins, chirps)
}

func (f troubled) interfere() {
	sinceS, chirps := f.moment()
	overDB := f.between(-5, 15)
	c := replay.Carrier{
		TimeS: f.TimeS + sinceS - 5*f.chirpS, FreqHz: f.FreqHz + f.between(-0.5, 0.5)*bandwidthHz,
		LevelDB: f.SNRdB + overDB + 10*math.Log10(bandwidthHz/f.air.RateHz),
	}
	c.DurationS = min(f.logBetween(2, 60)*f.chirpS, f.EndS()-c.TimeS)
	kind := "tone"
	if f.IntN(2) == 0 {
		kind, c.BitRateHz = "FSK", f.logBetween(1200, 50e3)
		c.DeviationHz = c.BitRateHz * f.between(0.25, 1)
	}
	f.air.Carriers = append(f.air.Carriers, c)
	f.note("%s %.0f dB over it for %.0f chirps from %.1f", kind, overDB, c.DurationS/f.chirpS, chirps-5)
}

func (f troubled) burst() {
	sinceS, chirps := f.moment()
	b := replay.Burst{TimeS: f.TimeS + sinceS, DurationS: f.logBetween(0.1, 4) * f.chirpS, LevelDB: f.between(3, 25)}
	f.air.Bursts = append(f.air.Bursts, b)
	f.note("burst of %.0f dB for %.1f chirps from %.1f", b.LevelDB, b.DurationS/f.chirpS, chirps)
}
