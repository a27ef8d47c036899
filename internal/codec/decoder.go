package codec

import (
	"cmp"
	"container/list"
	"errors"
	"fmt"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/recovery/ecr"
	"github.com/dechirp/dechirp/recovery/redcos"
)

// Frame is one receiver's copy of a frame. Only its Payload is needed; an empty CRC is unknown.
type Frame struct {
	chirp.Frame
	// HasTime says that TimeS is known. Copies from several Receivers are matched by it.
	HasTime  bool
	Receiver string
	// Device and Counter are for a DaRe frame that has no prefix or LoRaWAN header to give them.
	Device     string
	Counter    uint32
	HasCounter bool
	// Tag is the caller's, and comes back in the frame's own unit.
	Tag any
}

// How a unit came, besides the methods of packages redcos and ecr.
const (
	Intact = "intact"
	DaRe   = "dare"
)

// Unit is the application's data from one frame.
type Unit struct {
	Data []byte
	// How is Intact, DaRe, ErrorMap, or the method by which the code within the frame mended it.
	How        string
	Device     string
	Counter    uint32
	HasCounter bool
	// Session rises when a device restarts, and DelayFrames is how late DaRe recovered the unit.
	Session     uint32
	DelayFrames int
	// CorrectedBytes comes from ReDCoS. Receivers are those whose copies had come when the data was found.
	CorrectedBytes int
	Receivers      []string
	// From is the frame that carried the unit, or nil if the unit became known later.
	From *Frame
}

// Options are a decoder's settings. The zero value is the usual one.
type Options struct {
	// Keys decrypt LoRaWAN frames. Without a device's keys, its FRMPayload must be in the clear.
	Keys *lorawan.Keyring
	// ToleranceS is how far apart in time the copies of a frame can be; 0 means DefaultToleranceS.
	ToleranceS float64
}

// DefaultToleranceS allows for receivers whose clocks are set over the network.
const DefaultToleranceS = 0.2

// Decoder recovers data from a stream of frames, in bounded memory. It serves one goroutine.
type Decoder struct {
	spec      Spec
	keys      *lorawan.Keyring
	copies    copies
	devices   map[string]*list.Element
	byUse     list.List // of *device, the longest silent first
	stats     Stats
	directory Directory
}

// NewDecoder returns a decoder for a stack. DaRe's parameters come from the frames.
func NewDecoder(spec Spec, o Options) *Decoder {
	return &Decoder{
		spec: spec, keys: o.Keys, devices: map[string]*list.Element{},
		copies: copies{toleranceS: cmp.Or(o.ToleranceS, DefaultToleranceS), index: map[slot][]*group{}},
	}
}

// Decode takes a frame, good or bad, and returns the units that it makes known, each once. Its own
// unit, if there, is the last. The frame may be kept, so its slices must not be reused.
//
// A damaged frame with an error map may give its unit later. An error says that it is not of this code; decoding can go on.
func (d *Decoder) Decode(f Frame) ([]Unit, error) {
	own, ok, err := d.readWithin(&f)
	var units []Unit
	switch {
	case !ok && err == nil && d.spec.dare != nil && d.spec.within == "" && !isBelieved(&f.Frame):
		units = d.readDamaged(own)
	case !ok:
	case d.spec.dare == nil:
		units = []Unit{own}
	default:
		units, err = d.readAcross(own)
	}
	if err != nil {
		d.stats.Foreign++
		d.Missed(f.Device)
	}
	return d.counted(units), err
}

// Missed notes that something unreadable came, which may have been one of a device's frames. That
// matters only where DaRe's counters come from the order of the frames.
func (d *Decoder) Missed(device string) {
	if d.spec.dare != nil {
		d.orderOf(device).missed++
	}
}

// Lost is Missed for what is known to have been a frame.
func (d *Decoder) Lost(device string) {
	if d.spec.dare != nil {
		d.orderOf(device).last++
	}
}

// Flush returns the units that were waiting for more frames. Call it at the end of the stream.
func (d *Decoder) Flush() (units []Unit) {
	for e := d.byUse.Front(); e != nil; e = e.Next() {
		units = append(units, d.flush(e.Value.(*device))...)
	}
	return d.counted(units)
}

func (d *Decoder) counted(units []Unit) []Unit {
	for _, u := range units {
		if *d.stats.countOf(u)++; u.How == ErrorMap {
			d.stats.Damaged = max(0, d.stats.Damaged-1)
		}
	}
	return units
}

// readWithin undoes the code within a frame. It reports false for a frame that is damaged, or was read already.
func (d *Decoder) readWithin(f *Frame) (own Unit, ok bool, err error) {
	own = Unit{Data: f.Payload, How: Intact, Device: f.Device, Counter: f.Counter, HasCounter: f.HasCounter, From: f}
	c := heardCopy{Frame: f}
	switch {
	case d.spec.redcos != nil:
		var r redcos.Result
		if r, err = d.spec.redcos.Decode(f.Frame); errors.Is(err, redcos.ErrUnrecoverable) {
			err = nil
		} else {
			c.read, c.data, own.How, own.CorrectedBytes = err == nil, r.Data, string(r.Method), r.Corrected
		}
	case d.spec.ecr != nil:
		var r ecr.Result
		r, err = d.spec.ecr.decode(f.Frame)
		if c.read, c.data, own.How = err == nil, r.Data, string(r.Method); errors.Is(err, ecr.ErrUnrecoverable) {
			err = nil
		}
	default:
		c.read, c.data, c.doubt = isBelieved(&f.Frame), f.Payload, doubtOf(&f.Frame)
	}
	if err != nil && f.CRC != chirp.CRCBad { // a bad frame's length may be wrong too
		return own, false, fmt.Errorf("not a frame of %s: %w", d.spec.within, err)
	}
	if f.Receiver != "" && err == nil {
		return d.readTogether(own, c)
	}
	d.stats.Frames++
	if own.Data = c.data; !c.read {
		d.stats.Damaged++
		d.Missed(f.Device)
	}
	return own, c.read, nil
}

// readTogether joins a copy to other receivers' copies of the same frame.
func (d *Decoder) readTogether(own Unit, c heardCopy) (Unit, bool, error) {
	g, isNew := d.copies.join(c)
	if isNew {
		d.stats.Frames++
	}
	if g.read {
		d.stats.Duplicates++
		return own, false, nil
	}
	if !c.read && d.spec.ecr != nil {
		if g.frames = append(g.frames, c.Frame.Frame); !isNew {
			r, err := d.spec.ecr.decode(g.frames...)
			c.read, c.data, own.How = err == nil, r.Data, string(r.Method)
		}
	}
	switch {
	case !c.read && isNew:
		d.stats.Damaged++
		d.Missed(g.device)
	case c.read && !isNew:
		if d.stats.Damaged--; d.spec.dare != nil {
			o := d.orderOf(g.device)
			o.missed = max(o.missed, 1) - 1
		}
	}
	if c.read {
		g.read, g.data, g.doubt, g.frames = true, c.data, c.doubt, nil
	}
	own.Data, own.Receivers = c.data, slices.Clone(g.receivers)
	own.Device, own.Counter, own.HasCounter = g.device, g.counter, g.hasCounter
	return own, c.read, nil
}
