package scenes

import (
	"fmt"
	"math"
	"math/cmplx"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/replay"
)

// Random is the weak scene with a channel drawn anew for each frame: one to three of the troubles
// below, each of a random size. Lengths and coding rates vary too. Each path's Notes say what it does.
func Random(seed uint64, frames, sf int, snrDB float64) airsim.Air {
	d := airsim.NewDice(seed)
	a := airsim.Air{Scene: replay.Weak(seed, frames, sf, snrDB), Paths: make([]airsim.Path, frames)}
	for i := range a.Frames {
		t := &a.Frames[i]
		t.Payload, t.CodingRate = d.Bytes(8+d.IntN(33)), chirp.CodingRate(max(1, d.IntN(7)-2))
	}
	d.Space(&a.Scene)
	for i := range a.Frames {
		f := troubled{Dice: d, air: &a, Transmission: &a.Frames[i], Path: &a.Paths[i], chirpS: airsim.SymbolS(sf)}
		for _, k := range d.Perm(len(troubles))[:1+d.IntN(3)] {
			troubles[k](f)
		}
	}
	return a
}

// troubled is a frame whose channel is being drawn.
type troubled struct {
	airsim.Dice
	*replay.Transmission
	*airsim.Path
	air    *airsim.Air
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
	sinceS = f.Between(0, f.EndS()-f.TimeS)
	return sinceS, sinceS / f.chirpS
}

// dopplerHz runs from a fade that outlasts the frame to one in every few chirps.
func (f troubled) dopplerHz() float64 { return f.LogBetween(0.002, 0.12) / f.chirpS }

func (f troubled) fade() {
	hz := f.dopplerHz()
	f.Changes = append(f.Changes, f.Fading(hz, 0))
	f.note("fading at %.3g Hz", hz)
}

func (f troubled) fadeBesideDirectPath() {
	hz, share := f.dopplerHz(), f.Between(0.4, 0.95)
	f.Changes = append(f.Changes, f.Fading(hz, share))
	f.note("fading at %.3g Hz with %.0f%% direct", hz, 100*share)
}

func (f troubled) echo() {
	hz, moving := f.dopplerHz(), f.IntN(2) == 0
	for i := range 2 + f.IntN(2) {
		ray, levelDB := airsim.Ray{Gain: airsim.SteadyGain(1)}, 0.0
		if moving {
			ray.Gain = f.Fading(hz, 0)
		}
		if i > 0 {
			ray.DelayS, levelDB = f.LogBetween(1e-6, 30e-6), f.Between(-12, -2)
			f.note("echo of %.0f dB after %.0f µs", levelDB, ray.DelayS*1e6)
		}
		ray.Gain = airsim.ScaledGain(ray.Gain, cmplx.Rect(airsim.Amplitude(levelDB), f.Between(0, 2*math.Pi)))
		f.Rays = append(f.Rays, ray)
	}
	if moving {
		f.note("each path fading at %.3g Hz", hz)
	}
}

func (f troubled) stepGain() {
	sinceS, chirps := f.moment()
	dB := f.Sign() * f.Between(3, 25)
	f.air.GainSteps = append(f.air.GainSteps, airsim.GainStep{TimeS: f.TimeS + sinceS, GainDB: dB}, airsim.GainStep{TimeS: f.EndS() + f.Between(0, 7)*f.chirpS, GainDB: 0})
	f.note("gain step of %.0f dB at chirp %.1f", dB, chirps)
}

func (f troubled) jump() {
	sinceS, chirps := f.moment()
	dB, phaseRad := float64(f.IntN(2))*f.Between(-12, 12), f.Between(-math.Pi, math.Pi)
	f.Changes = append(f.Changes, airsim.GainJump(sinceS, dB, phaseRad))
	f.note("signal jumps %.0f dB and %.1f rad at chirp %.1f", dB, phaseRad, chirps)
}

func (f troubled) stepCarrier() {
	sinceS, chirps := f.moment()
	bins := f.Sign() * f.LogBetween(0.1, 3)
	f.Changes = append(f.Changes, airsim.CarrierStep(sinceS, bins/f.chirpS))
	f.note("carrier step of %.2f bins at chirp %.1f", bins, chirps)
}

func (f troubled) drift() {
	bins := f.Sign() * f.LogBetween(0.1, 5)
	if f.IntN(2) == 0 {
		f.DriftHzPerS = bins / f.chirpS / (f.EndS() - f.TimeS)
		f.note("drift of %.2f bins over the frame", bins)
		return
	}
	chirps := f.LogBetween(3, 30)
	f.Changes = append(f.Changes, airsim.Settling(bins/f.chirpS, chirps*f.chirpS))
	f.note("carrier settles by %.2f bins in %.0f chirps", bins, chirps)
}

func (f troubled) interfere() {
	sinceS, chirps := f.moment()
	overDB := f.Between(-5, 15)
	c := replay.Carrier{
		TimeS: f.TimeS + sinceS - 5*f.chirpS, FreqHz: f.FreqHz + f.Between(-0.5, 0.5)*bandwidthHz,
		LevelDB: f.SNRdB + overDB + 10*math.Log10(bandwidthHz/f.air.RateHz),
	}
	c.DurationS = min(f.LogBetween(2, 60)*f.chirpS, f.EndS()-c.TimeS)
	kind := "tone"
	if f.IntN(2) == 0 {
		kind, c.BitRateHz = "FSK", f.LogBetween(1200, 50e3)
		c.DeviationHz = c.BitRateHz * f.Between(0.25, 1)
	}
	f.air.Carriers = append(f.air.Carriers, c)
	f.note("%s %.0f dB over it for %.0f chirps from %.1f", kind, overDB, c.DurationS/f.chirpS, chirps-5)
}

func (f troubled) burst() {
	sinceS, chirps := f.moment()
	b := replay.Burst{TimeS: f.TimeS + sinceS, DurationS: f.LogBetween(0.1, 4) * f.chirpS, LevelDB: f.Between(3, 25)}
	f.air.Bursts = append(f.air.Bursts, b)
	f.note("burst of %.0f dB for %.1f chirps from %.1f", b.LevelDB, b.DurationS/f.chirpS, chirps)
}
