package pipeline

import (
	"bytes"
	"slices"

	"github.com/dechirp/dechirp/recovery/dare"
)

const maxUnconfirmed = 1024

// order numbers bare DaRe frames 1, 2, 3… as they come, for as long as their checks bear that out.
type order struct {
	Last uint32 `json:"last,omitempty"`
	// Missed counts unreadable things since the last frame, which may or may not have been frames.
	Missed  uint32 `json:"missed,omitempty"`
	Payload []byte `json:"payload,omitempty"`
	// Unconfirmed units rest on that guess, and wait for a spare check.
	Unconfirmed []Unit `json:"unconfirmed,omitempty"`
	// Stray is the shape of the last frame, if that was taken for someone else's.
	Stray shape `json:"stray,omitzero"`
	// Once a check has failed, the order IsGivenUp, and frames only give their own unit, Uncounted. HasAgreed says that some had held.
	IsGivenUp bool  `json:"is_given_up,omitempty"`
	HasAgreed bool  `json:"has_agreed,omitempty"`
	Uncounted int64 `json:"uncounted,omitempty"`
}

// try reports what the decoder would make of a frame with a given counter.
func (d *Device) try(counter uint32, payload []byte) (agrees, contradicts bool) {
	var trial dare.Decoder
	if state, err := d.decoder.MarshalBinary(); err != nil || trial.UnmarshalBinary(state) != nil {
		return false, false
	}
	_, _ = trial.Decode(counter, payload) // dare.Split has passed it
	before, after := d.decoder.Stats(), trial.Stats()
	contradicts = after.Contradictions > before.Contradictions
	return !contradicts && (after.Agreed > before.Agreed || before.Frames == 0), contradicts
}

func (d *Device) addInOrder(u *Uplink) []Unit {
	s, o := &d.state, &d.state.Order
	if u.Unconfirmed && s.EverAgreed && u.shape() != s.Confirmed && u.shape() != s.Shape && u.shape() != o.Stray {
		o.Stray = u.shape() // a neighbour's, unless the next is like it
		o.Missed++
		return nil
	}
	o.Stray = shape{}

	if !o.IsGivenUp {
		if units, holds := d.number(*u); holds {
			return units
		}
	}
	own := u.Unit()
	own.Unconfirmed = u.Unconfirmed && u.shape() != s.Confirmed
	o.Uncounted, s.Shape = o.Uncounted+1, u.shape()
	return []Unit{own}
}

// number decodes a frame as the next, and reports whether the checks allow that. If not, the order is given up.
func (d *Device) number(u Uplink) (units []Unit, holds bool) {
	s, o := &d.state, &d.state.Order
	u.FCnt, u.Uncounted = o.Last+1, false
	if isRepeat := bytes.Equal(u.Data, o.Payload); isRepeat || o.Missed > 0 {
		agrees, contradicts := d.try(u.FCnt, u.Data)
		if isRepeat && contradicts {
			s.Repeated++
			return nil, true
		}
		if !agrees {
			u.FCnt += o.Missed
		}
	}
	o.Last, o.Missed, o.Payload = u.FCnt, 0, u.Data

	before := d.decoder.Stats()
	units = d.decode(&u)
	if after := d.decoder.Stats(); after.Contradictions == before.Contradictions {
		return o.confirm(units, after.Agreed > before.Agreed), true
	}
	o.IsGivenUp, o.HasAgreed, o.Unconfirmed = true, before.Agreed > 0, nil
	s.Earlier, d.decoder = s.Earlier.plus(before), dare.Decoder{}
	return nil, false
}

// confirm holds recovered units back until a spare check has agreed.
func (o *order) confirm(units []Unit, agreed bool) []Unit {
	if agreed {
		units, o.Unconfirmed = append(o.Unconfirmed, units...), nil
		return units
	}
	return slices.DeleteFunc(units, func(u Unit) bool {
		if u.How == HowDaRe && len(o.Unconfirmed) < maxUnconfirmed {
			o.Unconfirmed = append(o.Unconfirmed, u)
		}
		return u.How == HowDaRe
	})
}
