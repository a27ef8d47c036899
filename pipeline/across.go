package pipeline

import (
	"bytes"
	"slices"

	"github.com/dechirp/dechirp/recovery/dare"
)

// This file is a Device's part in DaRe, the code across frames.

// maxEmpty counters with no unit are remembered, which is further back than a check reaches.
const maxEmpty = 128

// maxStepped damaged frames are kept for a life that may have begun.
const maxStepped = 32

// dareState is what a Device knows besides its decoder.
type dareState struct {
	Judge judge `json:"judge,omitzero"`
	// EverAgreed says that its checks have held at some time. Withheld counts the frames that gave no unit because they are not DaRe.
	EverAgreed bool  `json:"ever_agreed,omitempty"`
	Withheld   int64 `json:"withheld,omitempty"`
	// Of the units that it has Given, those up to Proven have been borne out. Those after Void[0] and up to Void[1] never were.
	Given  int64    `json:"given,omitempty"`
	Proven int64    `json:"proven,omitempty"`
	Void   [2]int64 `json:"void,omitzero"`

	// Empty has the low 16 bits of counters that were heard with no unit. Blanks counts those that DaRe then took for zeros.
	Empty  []uint16 `json:"empty,omitempty"`
	Blanks int64    `json:"blanks,omitempty"`
	// Shape is that of its last whole frame, and Confirmed that of the last which was shown to be DaRe.
	Shape     shape `json:"shape,omitzero"`
	Confirmed shape `json:"confirmed,omitzero"`
	// Front is its highest counter. Stepped are the damaged frames that went back since its last whole one, and so may begin a life.
	Front   heardCounter `json:"front,omitzero"`
	Stepped []Uplink     `json:"stepped,omitempty"`

	Probation probation `json:"probation,omitzero"`
	Order     order     `json:"order,omitzero"`
}

func (d *Device) addDaRe(u *Uplink) []Unit {
	if u.MayBeCiphertext && !d.state.Probation.HasPassed {
		return d.addOnProbation(u)
	}
	return d.decode(u)
}

// addEmpty notes a frame with no unit, which counts as zeros in DaRe's checks.
func (d *Device) addEmpty(u *Uplink) {
	s := &d.state
	s.Empty = append(s.Empty[max(0, len(s.Empty)+1-maxEmpty):], uint16(u.FCnt))
	if u.Unreadable {
		s.Unreadable += 1 + int64(len(s.Probation.Waiting))
		s.Probation.Waiting, s.Probation.HasFailed = nil, true
	}
}

// decode takes a frame that dare.Split has passed, so there is no error.
func (d *Device) decode(u *Uplink) []Unit {
	s, before := &d.state, d.decoder.Stats()
	var found []dare.Unit
	if u.Short {
		found, _ = d.decoder.Decode16(uint16(u.FCnt), u.Data)
	} else {
		found, _ = d.decoder.Decode(u.FCnt, u.Data)
	}
	after := d.decoder.Stats()

	s.Judge.note(u.FCnt, before, after)
	s.EverAgreed = s.EverAgreed || s.Judge.Passes == clearingPasses
	s.Empty = slices.DeleteFunc(s.Empty, func(counter uint16) bool { return counter == uint16(u.FCnt) })
	d.advance(u, after.Restarts > before.Restarts)

	// Frames with no address are anybody's, so only a check speaks for them.
	if !u.Unconfirmed || after.Agreed > before.Agreed || u.Device != "" && u.shape() == s.Shape {
		s.Confirmed = u.shape()
	}
	s.Shape = u.shape()

	units := d.units(found, u)
	switch {
	case s.Judge.notDaRe():
		s.Withheld++
		s.Void = [2]int64{s.Proven, s.Given}
	case s.Judge.Failures == 0 && s.Judge.Passes > 0:
		s.Proven = s.Given
	}
	return units
}

func (d *Device) advance(u *Uplink, hasRestarted bool) {
	if s := &d.state; u.Heard != nil && (hasRestarted || u.FCnt > s.Front.Counter) {
		s.Front = heardCounter{u.FCnt, *u.Heard}
	}
}

func (d *Device) addDamaged(u *Uplink) (units []Unit) {
	s := &d.state
	if u.Heard != nil && u.Heard.TimeS < s.Front.TimeS-DefaultToleranceS && u.FCnt <= s.Front.Counter {
		return nil // out of its turn, as when one receiver's file follows another's, it would pass for a restart
	}
	if u.MayBeCiphertext && !s.Probation.HasPassed {
		if s.Probation.alike() < alikeToPass-1 {
			return nil
		}
		units = d.passProbation() // with this one, there are enough
	}

	if s.LastHeard.isEndedBy(u) {
		s.Stepped = append(s.Stepped[max(0, len(s.Stepped)+1-maxStepped):], *u)
	}

	before := d.decoder.Stats()
	found, _ := d.decoder.DecodeDamaged(u.damaged()) // a wrong first byte may make it no DaRe frame
	if d.decoder.Stats().Restarts > before.Restarts {
		s.LastHeard, s.Stepped = nil, nil // it has seen that for itself
	}
	s.Judge.noteMended(found)
	d.advance(u, d.decoder.Stats().Restarts > before.Restarts)
	if i := slices.IndexFunc(found, func(f dare.Unit) bool { return f.Mended && f.Counter == u.FCnt }); i >= 0 {
		own := found[i]
		found, s.LastFCnt = append(slices.Delete(found, i, i+1), own), u.FCnt
	}
	return append(units, d.units(found, u)...)
}

// units labels what the decoder found after an uplink, if there was one. It gives none while the frames are held not to be DaRe.
func (d *Device) units(found []dare.Unit, after *Uplink) (units []Unit) {
	s := &d.state
	if s.Judge.notDaRe() {
		return nil
	}
	for _, f := range found {
		if f.Recovered && slices.Contains(s.Empty, uint16(f.Counter)) && len(bytes.Trim(f.Data, "\x00")) == 0 {
			s.Blanks++
			continue
		}

		unit := Unit{How: HowDaRe}
		if !f.Recovered && after != nil && (!f.Mended || after.Damaged != nil && f.Counter == after.FCnt) {
			unit = after.origin
			unit.How = after.How
		}
		if f.Mended {
			unit.How = HowErrorMap
			s.Mended++
		}
		s.Given++
		unit.Data, unit.Device, unit.Counter, unit.HasCounter = f.Data, s.Name, f.Counter, true
		unit.Session, unit.DelayFrames, unit.serial = s.Session+f.Session, f.DelayFrames, s.Given
		unit.Unconfirmed = s.Shape != s.Confirmed
		units = append(units, unit)
	}
	return units
}

// disowns reports whether a unit has since proved to be of frames that were not DaRe.
func (d *Device) disowns(u Unit) bool {
	return u.serial > d.state.Void[0] && u.serial <= d.state.Void[1]
}
