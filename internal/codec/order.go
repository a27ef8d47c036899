package codec

import (
	"bytes"
	"slices"

	"github.com/dechirp/dechirp/recovery/dare"
)

const maxUnconfirmed = 1024

// order numbers bare DaRe frames 1, 2, 3… as they come, for as long as their checks bear that out.
type order struct {
	last uint32
	// missed counts unreadable things since the last frame, which may or may not have been frames.
	missed  uint32
	payload []byte
	// unconfirmed units rest on that guess, and wait for a spare check.
	unconfirmed []Unit
	// before is the decoder's count when a check failed. From then on, frames only give their own unit.
	before             *dare.Stats
	uncounted, repeats int64
}

// try reports what the decoder would make of a frame with a given counter.
func (dev *device) try(counter uint32, payload []byte) (agrees, contradicts bool) {
	var trial dare.Decoder
	if state, err := dev.decoder.MarshalBinary(); err != nil || trial.UnmarshalBinary(state) != nil {
		return false, false
	}
	_, _ = trial.Decode(counter, payload) // dare.Split has passed it
	before, after := dev.decoder.Stats(), trial.Stats()
	contradicts = after.Contradictions > before.Contradictions
	return !contradicts && (after.Agreed > before.Agreed || before.Frames == 0), contradicts
}

func (dev *device) decodeInOrder(own Unit) (units []Unit) {
	o := &dev.order
	if o.before == nil {
		own.Counter = o.last + 1
		if isRepeat := bytes.Equal(own.Data, o.payload); isRepeat || o.missed > 0 {
			agrees, contradicts := dev.try(own.Counter, own.Data)
			if isRepeat && contradicts {
				o.repeats++
				return nil
			}
			if !agrees {
				own.Counter += o.missed
			}
		}
		o.last, o.missed, o.payload = own.Counter, 0, own.Data
		before := dev.decoder.Stats()
		units = dev.decode(own, false)
		if after := dev.decoder.Stats(); after.Contradictions == before.Contradictions {
			return o.confirm(units, after.Agreed > before.Agreed)
		}
		o.before, o.unconfirmed, dev.decoder = &before, nil, dare.Decoder{}
	}
	o.uncounted++
	_, own.Data, _ = dare.Split(own.Data)
	own.Counter = 0
	return []Unit{own}
}

// confirm holds recovered units back until a spare check has agreed.
func (o *order) confirm(units []Unit, agreed bool) []Unit {
	if agreed {
		units, o.unconfirmed = append(o.unconfirmed, units...), nil
		return units
	}
	return slices.DeleteFunc(units, func(u Unit) bool {
		if u.How == DaRe && len(o.unconfirmed) < maxUnconfirmed {
			o.unconfirmed = append(o.unconfirmed, u)
		}
		return u.How == DaRe
	})
}
