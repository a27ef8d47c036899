package airsim

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/replay"
)

const bandwidthHz = 125e3

// Field is the weak scene on a channel that does not hold still.
type Field struct {
	Name  string
	SF    int
	SNRdB float64
	Bytes int
	// DopplerHz is that of the fading, and DriftHzPerS that of the carrier, in the scenes that have them.
	DopplerHz, DriftHzPerS float64
	// Least is the share of frames that the receiver is held to. It is 0 where the frames are broken,
	// and need only not be misread.
	Least float64
}

// LimitDB returns the least SNR at which a LoRa chip reads frames, by its data sheet.
func LimitDB(sf int) float64 { return -7.5 - 2.5*float64(sf-7) }

// Fields are the field scenes. The first of each name is its usual form.
var Fields = []Field{
	{Name: "fade", SF: 7, SNRdB: 20, Bytes: 16, DopplerHz: 40, Least: 0.98},
	{Name: "fade", SF: 9, SNRdB: 20, Bytes: 16, DopplerHz: 4, Least: 0.98},
	{Name: "fade", SF: 9, SNRdB: 20, Bytes: 16, DopplerHz: 20, Least: 0.98},
	{Name: "fade", SF: 11, SNRdB: 20, Bytes: 16, DopplerHz: 2, Least: 0.98},
	{Name: "weak-fade", SF: 7, SNRdB: LimitDB(7) + 10, Bytes: 16, DopplerHz: 40, Least: 0.85},
	{Name: "weak-fade", SF: 9, SNRdB: LimitDB(9) + 10, Bytes: 16, DopplerHz: 4, Least: 0.85},
	{Name: "weak-fade", SF: 9, SNRdB: LimitDB(9) + 10, Bytes: 16, DopplerHz: 20, Least: 0.85},
	{Name: "weak-fade", SF: 11, SNRdB: LimitDB(11) + 10, Bytes: 16, DopplerHz: 2, Least: 0.85},
	{Name: "gain", SF: 8, SNRdB: 10, Bytes: 16, Least: 0.99},
	{Name: "gain", SF: 8, SNRdB: -5, Bytes: 16, Least: 0.99},
	{Name: "steps", SF: 10, SNRdB: -10, Bytes: 40, DriftHzPerS: 130, Least: 0.9},
	{Name: "steps", SF: 11, SNRdB: -10, Bytes: 40, DriftHzPerS: 130, Least: 0.9},
	{Name: "drift", SF: 10, SNRdB: -15, Bytes: 60, DriftHzPerS: 300, Least: 0.95},
	{Name: "drift", SF: 12, SNRdB: -10, Bytes: 30, DriftHzPerS: 700, Least: 0.95},
	{Name: "warm-up", SF: 12, SNRdB: -10, Bytes: 30, Least: 0.9},
	{Name: "crowd", SF: 8, SNRdB: 10, Bytes: 28, Least: 0.79},
	{Name: "headerless", SF: 7, SNRdB: LimitDB(7), Bytes: 16, Least: 0.95},
	{Name: "dropout", SF: 7, SNRdB: 10, Bytes: 24},
	{Name: "retune", SF: 7, SNRdB: 10, Bytes: 24},
}

// FieldNames returns the name of each field scene once.
func FieldNames() (names []string) {
	for _, f := range Fields {
		names = append(names, f.Name)
	}
	return slices.Compact(names)
}

// FindField returns the scene of the given name at an SF, or its usual form if the SF is 0. At an SF for
// which it has no form of its own, a scene below 0 dB keeps its distance from the chips' limit.
func FindField(name string, sf int) (Field, bool) {
	if i := slices.IndexFunc(Fields, func(f Field) bool { return f.Name == name && (sf == 0 || f.SF == sf) }); i >= 0 {
		return Fields[i], true
	}
	i := slices.IndexFunc(Fields, func(f Field) bool { return f.Name == name })
	if i < 0 {
		return Field{}, false
	}
	f := Fields[i]
	if f.SNRdB < 0 || name == "weak-fade" {
		f.SNRdB += LimitDB(sf) - LimitDB(f.SF)
	}
	f.DopplerHz *= SymbolS(f.SF) / SymbolS(sf)
	f.SF = sf
	return f, true
}

func (f Field) String() string {
	text := fmt.Sprintf("%s, SF%d, %g dB", f.Name, f.SF, f.SNRdB)
	switch {
	case f.DopplerHz > 0:
		text += fmt.Sprintf(", %g Hz", f.DopplerHz)
	case f.DriftHzPerS > 0:
		text += fmt.Sprintf(", %g Hz/s", f.DriftHzPerS)
	}
	return text
}

// SymbolS returns the length of a chirp at the scenes' bandwidth.
func SymbolS(sf int) float64 { return float64(int(1)<<sf) / bandwidthHz }

// headerEndSymbols is where the first block of a frame with the usual preamble ends.
const headerEndSymbols = 8 + 4.25 + 8

// Air draws the scene.
func (f Field) Air(seed uint64, frames int) Air {
	d := NewDice(seed)
	a := Air{Scene: replay.Weak(seed, frames, f.SF, f.SNRdB), Paths: make([]Path, frames)}
	if f.Name == "gain" || f.Name == "crowd" {
		a.NoisePower /= 100 // leaves room in an integer format for 20 dB more
	}
	for i := range a.Frames {
		t := &a.Frames[i]
		t.Payload = d.Bytes(f.Bytes)
		t.LDRO = t.LDRO || f.DriftHzPerS > 0
		if f.Name == "headerless" {
			t.Implicit, t.CodingRate = true, chirp.CodingRate(1+d.IntN(4))
		}
	}
	if f.Name == "crowd" {
		return Air{Scene: d.crowd(a.Scene)}
	}
	d.Space(&a.Scene)
	for i := range a.Frames {
		f.disturb(d, &a, i)
	}
	return a
}

// WrongRate is 16-byte SF7 frames at 10 dB with no header, sent at 4/6 to 4/8, for a receiver that is told 4/5.
func WrongRate(seed uint64, frames int) Air {
	d, s := NewDice(seed), replay.Weak(seed, frames, 7, 10)
	for i := range s.Frames {
		s.Frames[i].Implicit, s.Frames[i].CodingRate = true, chirp.CodingRate(2+d.IntN(3))
	}
	d.Space(&s)
	return Air{Scene: s}
}

func (f Field) disturb(d Dice, a *Air, i int) {
	t, path, chirpS := &a.Frames[i], &a.Paths[i], SymbolS(f.SF)
	afterHeaderS := func() float64 { return d.Between(headerEndSymbols*chirpS, t.EndS()-t.TimeS) }
	switch f.Name {
	case "fade", "weak-fade":
		path.Changes = []Gain{d.Fading(f.DopplerHz, 0)}
	case "gain":
		a.GainSteps = append(a.GainSteps, GainStep{t.TimeS + d.Between(0, 14)*chirpS, d.Sign() * d.Between(6, 20)}, GainStep{t.EndS() + 4*chirpS, 0})
	case "steps":
		path.Changes = []Gain{sawtooth(d.Sign()*f.DriftHzPerS, d.Float64())}
	case "drift":
		t.DriftHzPerS = d.Sign() * f.DriftHzPerS
	case "warm-up":
		path.Changes = []Gain{Settling(-300, 0.2)}
	case "dropout":
		path.MissingAtS, path.MissingSamples = afterHeaderS(), int(6*math.Pow(300, d.Float64()))
	case "retune":
		path.Changes = []Gain{CarrierStep(afterHeaderS(), d.Sign()*d.Between(0.5, 4)/chirpS)}
	}
}

// Space sets the frames 8 to 12 symbols apart.
func (d Dice) Space(s *replay.Scene) {
	for i := range s.Frames {
		t := &s.Frames[i]
		if i > 0 {
			t.TimeS = s.DurationS
		}
		s.DurationS = t.EndS() + d.Between(8, 12)*SymbolS(t.SF)
	}
}

// crowd has the frames come at random, up to 20 dB over or under their SNR, with 8 on the air on average.
func (d Dice) crowd(s replay.Scene) replay.Scene {
	const onAir, spreadDB = 8, 20
	timeS := 0.0
	for i := range s.Frames {
		t := &s.Frames[i]
		timeS += d.ExpFloat64() * (t.EndS() - t.TimeS) / onAir
		t.TimeS, t.SNRdB = timeS, t.SNRdB+d.Between(-spreadDB, spreadDB)
	}
	last := slices.MaxFunc(s.Frames, func(a, b replay.Transmission) int { return cmp.Compare(a.EndS(), b.EndS()) })
	s.DurationS = last.EndS() + 10*SymbolS(last.SF)
	return s
}
