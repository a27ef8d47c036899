package pipeline

import (
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/recovery/combine"
)

// Copy is what one receiver heard of a frame. Only its Payload is needed. Copies with a Receiver are matched
// with other receivers'. Its slices may be kept, so they must not be reused.
type Copy = combine.Heard

// Result is one transmission, and what it means.
type Result struct {
	// Frame is what its copies show together. Its CRC is chirp.CRCUnread if they have no header, and then
	// there is nothing to show.
	chirp.Frame
	// Copies are in order of merit, the best first. Combined says that none gave the result alone, and Repeats
	// how many of one receiver's were summed for it, if any were.
	Copies   []*Copy
	Combined bool
	Repeats  int

	// ID names it. Replaces is the ID of the same transmission if that was given damaged or wrong, and a late
	// copy has now made it good. IsLate says that the copy was late and changed nothing; ID is then the earlier one.
	ID, Replaces string
	IsLate       bool

	Belief Belief
	// Carried is what ReDCoS or ECRLoRa around the payload held, or nil.
	Carried []byte
	// Message is read from that, or else from the payload.
	Message message.Contents

	// Uplink is what the frame has for its sender's Device, if anything.
	Uplink *Uplink
	// Own is the frame's own data. Others is that of other frames which it made known, and comes only from a Pipeline.
	Own    *Unit
	Others []Unit
	// Foreign, if set, says why the frame cannot be of the codes that were named.
	Foreign error

	gathered *combine.Gathered
	codes    stack
	mended   mended
	// label is the copy that speaks for the frame, with what any of them says of its sender.
	label Copy
	// earlier is set for a late copy, and isUnreadable for an uplink that fails its MIC.
	earlier      *combine.Memo
	isUnreadable bool
}

// wasRead reports whether a late copy's frame had been given before, and not as damaged.
func (r *Result) wasRead() bool { return r.earlier != nil && Level(r.earlier.Verdict) != Damaged }

// IsNew reports whether there is a frame to show: one with a header, that is not merely a late copy.
func (r *Result) IsNew() bool { return r.CRC != chirp.CRCUnread && !r.IsLate }

// Units returns Others and Own together.
func (r *Result) Units() []Unit {
	if r.Own == nil {
		return r.Others
	}
	return append(slices.Clip(r.Others), *r.Own)
}

// Sent returns the payload as it was sent, as far as that is known.
func (r *Result) Sent() []byte {
	if r.Carried == nil {
		return r.Payload
	}
	return r.codes.wrap(r.Carried, r.Payload)
}

// ToForward returns what a gateway should give a network server: the LoRaWAN frame that a code carried, or
// else the payload as it was sent. It is nil unless the belief is good.
func (r *Result) ToForward() []byte {
	if _, isLoRaWAN := lorawan.Parse(r.Carried); isLoRaWAN {
		return r.Carried
	}
	if !r.Belief.IsGood() {
		return nil
	}
	return append([]byte{}, r.Sent()...)
}

// content returns the frame that there would have been with no code around it.
func (r *Result) content() chirp.Frame {
	f := r.Frame
	if r.Carried != nil {
		f.Payload, f.CRC, f.ErrorMap = r.Carried, chirp.CRCOK, chirp.ErrorMap{}
	}
	return f
}
