package story

import (
	"bytes"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/replay"
)

const (
	// noisePower is four steps of an 8-bit radio, which leaves room for the bursts.
	noisePower = 0.002
	// limitDB is about where half of the frames are read at SF7. Each further SF gains dBPerSF.
	limitDB, dBPerSF = -11.5, 2.7
	// mostAheadS keeps any two receivers within the 20 ms that combine allows.
	mostAheadS = 0.008
	crystalPPM = 5
	quietEndS  = 0.06
)

func (d *draft) chooseRadios(dice airsim.Dice) {
	sf, bandwidthHz := 7, 125e3
	if d.Has(SF8) {
		sf = 8
	}
	if d.Has(Wide) {
		bandwidthHz = 250e3
	}
	d.Settings = chirp.DefaultSettings(sf, bandwidthHz)
	d.RateHz, d.ChannelHz = 2*bandwidthHz, 868.3e6
	d.CenterHz = d.ChannelHz - pick(dice, -25e3, 0, 25e3)

	names := []string{"roof"}
	switch {
	case d.Has(TwoReceivers):
		names = append(names, "shed")
	case d.Has(ThreeReceivers):
		names = append(names, "shed", "field")
	}
	for _, name := range names {
		d.Receivers = append(d.Receivers, Receiver{name, dice.Between(-mostAheadS, mostAheadS), dice.Between(-crystalPPM, crystalPPM)})
	}
}

// putOnAir gives the frames their times, and has every receiver hear them well unless they collide.
func (d *draft) putOnAir(dice airsim.Dice) {
	ownPPM := dice.Between(-crystalPPM, crystalPPM)
	for i, f := range d.Frames {
		settings := d.Settings
		settings.SyncWord, settings.HasCRC, settings.Inverted = f.SyncWord, f.HasCRC, f.Inverted
		f.Settings, f.ClockPPM, f.PaddingSeed = settings, ownPPM, dice.Uint64()|1
		if !f.Own {
			f.ClockPPM = dice.Between(-crystalPPM, crystalPPM)
		}

		damage := Clear
		if f.intrudes || i+1 < len(d.Frames) && d.Frames[i+1].intrudes {
			damage = Collided
		}
		for range d.Receivers {
			f.Hearings = append(f.Hearings, Hearing{Damage: damage, SNRdB: dice.Between(0, 15)})
		}
	}

	days := [][]*Sent{d.Frames}
	if d.Has(TwoDays) {
		days = slices.Collect(slices.Chunk(d.Frames, (len(d.Frames)+1)/2))
		d.nameDays(days[0], days[1])
	}
	d.schedule(dice, days)
}

// nameDays gives both days one name if they share a payload. Under two names, that would be two receivers' copies.
func (d *draft) nameDays(first, second []*Sent) {
	isShared := func(a *Sent) bool {
		return slices.ContainsFunc(second, func(b *Sent) bool { return bytes.Equal(a.Payload, b.Payload) })
	}
	if !d.Has(OneName) && slices.ContainsFunc(first, isShared) {
		d.Traits = append(d.Traits, OneName)
	}
}

// schedule sends each day's frames at like times, as a sensor on a timer does.
func (d *draft) schedule(dice airsim.Dice, days [][]*Sent) {
	const jitterS, stepsPerS = 0.002, 100
	freeS := 0.0
	for i, first := range days[0] {
		startS := freeS + dice.Between(0.02, 0.04)
		if first.intrudes {
			before := days[0][i-1]
			startS = before.TimeS + dice.Between(0.05, 0.8)*(before.EndS()-before.TimeS)
		}
		for day, frames := range days {
			if i < len(frames) {
				frames[i].Day, frames[i].TimeS = day, startS+dice.Between(0, jitterS)
				freeS = max(freeS, frames[i].EndS())
			}
		}
	}
	for range days {
		d.DaysS = append(d.DaysS, math.Ceil((freeS+quietEndS)*stepsPerS)/stepsPerS)
	}
}

// eachClear calls harm for a share of the hearings that are still clear.
func (d *draft) eachClear(dice airsim.Dice, share float64, harm func(*Sent, *Hearing)) {
	for _, f := range d.Frames {
		for i := range f.Hearings {
			if f.Hearings[i].Damage == Clear && dice.Float64() < share {
				harm(f, &f.Hearings[i])
			}
		}
	}
}

func (d *draft) weaken(h *Hearing, overLimitDB float64) {
	h.Damage, h.SNRdB = Weak, limitDB-dBPerSF*float64(d.Settings.SF-7)+overLimitDB
}

func (d *draft) weakenAll(dice airsim.Dice) {
	d.eachClear(dice, 1, func(_ *Sent, h *Hearing) { d.weaken(h, dice.Between(0, 1)) })
}

func (d *draft) weakenSome(dice airsim.Dice) {
	d.eachClear(dice, dice.Between(0.2, 0.8), func(_ *Sent, h *Hearing) { d.weaken(h, dice.Between(-1.5, 1.5)) })
}

// weakenRepeats leaves few copies that can be read alone.
func (d *draft) weakenRepeats(dice airsim.Dice) {
	d.eachClear(dice, 1, func(f *Sent, h *Hearing) {
		if f.Own {
			d.weaken(h, dice.Between(-1.5, -0.5))
		}
	})
}

// drown puts a burst of noise on a few chirps in a row, which may be the header's.
func (d *draft) drown(dice airsim.Dice) {
	const syncChirps, mostChirps, burstDB = 4.25, 6, 25
	chirpS := float64(int(1)<<d.Settings.SF) / d.Settings.BandwidthHz
	d.eachClear(dice, dice.Between(0.2, 0.7), func(f *Sent, h *Hearing) {
		chirps := 1 + dice.IntN(mostChirps)
		first := float64(f.Preamble+dice.IntN(len(f.Symbols())-chirps+1)) + syncChirps
		h.Damage, h.SNRdB = Drowned, dice.Between(-3, 3)
		h.Burst = replay.Burst{TimeS: first * chirpS, DurationS: float64(chirps) * chirpS, LevelDB: burstDB}
	})
}

// lose takes some frames from all receivers, and some from one.
func (d *draft) lose(dice airsim.Dice) {
	share := dice.Between(0.05, 0.25)
	for _, f := range d.Frames {
		isLostToAll := dice.Float64() < share
		for i := range f.Hearings {
			if isLostToAll || dice.Float64() < share {
				f.Hearings[i] = Hearing{Damage: Lost}
			}
		}
	}
}

// Scene returns what a receiver records on a day.
func (s *Story) Scene(receiver, day int) replay.Scene {
	r := s.Receivers[receiver]
	dice := s.dice(r.Name + string(rune('1'+day)))
	scene := replay.Scene{RateHz: s.RateHz, CenterHz: s.CenterHz, DurationS: s.DaysS[day], NoisePower: noisePower, Seed: dice.Uint64()}
	for _, f := range s.Frames {
		h := f.Hearings[receiver]
		if f.Day != day || h.Damage == Lost {
			continue
		}

		t := f.Transmission
		t.TimeS += r.AheadS
		t.ClockPPM -= r.PPM
		t.FreqHz, t.SNRdB, t.PhaseRad = s.ChannelHz*(1+t.ClockPPM/1e6), h.SNRdB, dice.Between(0, 2*math.Pi)
		scene.Frames = append(scene.Frames, t)
		if h.Damage == Drowned {
			h.Burst.TimeS += t.TimeS
			scene.Bursts = append(scene.Bursts, h.Burst)
		}
	}
	return scene
}
