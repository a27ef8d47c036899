package pipeline

import (
	"cmp"
	"encoding/hex"
	"fmt"

	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/recovery/combine"
	"github.com/dechirp/dechirp/recovery/dare"
)

// open finds whose a frame is, decrypts it, and gives the result its uplink and its own data.
func (r *Reader) open(result *Result, newest *Copy) {
	result.label = labelOf(result, newest)
	u, isExpected := r.uplinkOf(result)
	if u == nil {
		return
	}

	label := &result.label
	u.Device = cmp.Or(label.Device, u.Device)
	u.origin.From, u.origin.CorrectedBytes = label, max(u.origin.CorrectedBytes, result.mended.correctedBytes)
	for _, c := range result.Copies {
		if c.Receiver != "" {
			u.origin.Receivers = append(u.origin.Receivers, c.Receiver)
		}
	}
	if label.Timing != combine.Untimed && (label.SF != 0 || label.Receiver != "") {
		u.Heard = &Moment{label.TimeS - newest.AheadS(), newest.Air()}
	}

	result.Uplink = u
	if u.How != "" && isExpected {
		result.Own = new(u.Unit())
		result.Own.Unconfirmed = u.Unconfirmed || u.MayBeCiphertext
	}
}

// labelOf returns the newest copy, with what any copy says of its sender.
func labelOf(result *Result, newest *Copy) Copy {
	label := *newest
	for _, c := range result.Copies {
		label.Device = cmp.Or(label.Device, c.Device)
		if c.HasCounter && !label.HasCounter {
			label.Counter, label.HasCounter = c.Counter, true
		}
	}
	if result.Combined || !result.IsLate {
		label.Frame = result.Frame
		label.TimeS = newest.TimeS
	}
	return label
}

// uplinkOf also reports whether the frame can be taken for one of the code before others have borne that out.
func (r *Reader) uplinkOf(result *Result) (u *Uplink, isExpected bool) {
	all, label := r.codes.all, &result.label
	if result.Belief.Level == Damaged {
		return r.damagedUplink(label), false
	}

	payload, how := result.content().Payload, cmp.Or(result.mended.how, HowIntact)
	isCoded := result.Carried != nil || !all.hasCheck()
	h, isLoRaWAN := lorawan.Parse(payload)
	_, _, notDaRe := dare.Split(payload)
	isLoRaWAN = isLoRaWAN && h.Type != lorawan.Proprietary && (notDaRe != nil || all.dare == nil)
	isDataItself := all.hasCheck() && all.dare == nil && len(r.codes.byPort) == 0
	if _, isOwn, _ := r.codes.forPort(h.Port); isLoRaWAN && (isOwn && h.HasPort || isCoded && !isDataItself) {
		return r.lorawanUplink(result, payload, h, how)
	}

	u = &Uplink{FCnt: label.Counter, Uncounted: !label.HasCounter, Data: payload, How: how}
	isFromAir := label.SF != 0 && !label.HasCounter && result.Carried == nil
	switch {
	case !isCoded || !r.codes.hasAll:
		return nil, false
	case all.dare != nil:
		return r.dareUplink(result, u, isFromAir)
	case isFromAir && label.Device == "": // with no code, nothing says that it is data
		return nil, false
	}
	return u, true
}

// dareUplink is for a DaRe frame on plain LoRa, bare or behind the prefix.
func (r *Reader) dareUplink(result *Result, u *Uplink, isFromAir bool) (_ *Uplink, isExpected bool) {
	payload := u.Data
	id, counter, rest, hasPrefix := cutPrefix(payload)
	if hasPrefix {
		u.Device, u.FCnt, u.Whole, u.Uncounted, u.Data = hex.EncodeToString(id), counter, true, false, rest
	}
	if _, _, err := dare.Split(u.Data); err != nil {
		result.Foreign = err
		return nil, false
	}
	if isProven(result.Message) {
		result.Foreign = fmt.Errorf("%w: it is a message of another network", dare.ErrFormat)
		return nil, false
	}

	isNamed := r.codes.all.expects(u.Data)
	u.DaRe, u.Unconfirmed = true, isFromAir && (!hasPrefix || !isNamed)
	if hasPrefix && result.Carried == nil {
		r.senders.note(sender{Device: cmp.Or(result.label.Device, u.Device), Counter: counter}, payload, rest)
	}
	return u, hasPrefix || isNamed || !isFromAir
}

// isProven reports whether more than its shape shows a message to be of its network.
func isProven(m message.Contents) bool {
	return m.APRS != nil || m.Meshtastic != nil && m.Meshtastic.Data != nil || m.MeshCore != nil && m.MeshCore.IsProven()
}

func (r *Reader) lorawanUplink(result *Result, payload []byte, h lorawan.Header, how string) (_ *Uplink, isExpected bool) {
	if !h.Type.IsData() || h.Type.IsDownlink() {
		return nil, false
	}
	label := &result.label
	u := &Uplink{Device: cmp.Or(label.Device, fmt.Sprintf("%08x", h.DevAddr)), FCnt: uint32(h.FCnt), Short: true}
	opened, hasKeys := r.keys.LoRaWAN.Open(payload, h)
	switch {
	case opened.Authentic:
		u.FCnt, u.Short, u.Whole = opened.FCnt, false, true
	case hasKeys:
		result.isUnreadable = true
		return nil, false
	case label.HasCounter && uint16(label.Counter) == h.FCnt && label.Counter >= 1<<16:
		u.FCnt, u.Short = label.Counter, false
	}

	s, isOwn, carriesData := r.codes.forPort(h.Port)
	content, isClear := h.FRMPayload, opened.Plaintext != nil
	if isClear {
		content = opened.Plaintext
	}
	if !isOwn { // the code within was around the whole frame
		s = stack{dare: s.dare}
	}
	if carriesData && h.Port != 0 && (isClear || s.dare != nil || s.hasCheck()) {
		u.carry(s, content, how)
		u.MayBeCiphertext = u.DaRe && !isClear && !s.hasCheck()
		u.IsAsNamed = u.MayBeCiphertext && s.expects(content)
	}

	switch {
	case u.DaRe && !s.hasCheck() && result.Carried == nil:
		r.senders.note(sender{Device: u.Device, Counter: u.FCnt, LoRaWAN: true, Port: h.Port, MayBeCiphertext: u.MayBeCiphertext, keys: opened}, payload, content)
	case u.Unreadable:
		r.senders.refuse(u.Device, h.Port)
	case u.How == "" && !r.codes.hasDaRe(): // or else DaRe must learn that the counter has no unit
		return nil, false
	}
	return u, !u.MayBeCiphertext || u.IsAsNamed
}

// damagedUplink gives DaRe the sound bytes of a frame that could not be read. One inside another code is left to that.
func (r *Reader) damagedUplink(label *Copy) *Uplink {
	if r.codes.all.hasCheck() || !r.codes.hasDaRe() {
		return nil
	}
	p, ok := r.senders.place(r.codes.all, label)
	if !ok {
		return nil
	}
	return &Uplink{Device: p.from.Device, FCnt: p.Counter, Short: p.Short, Damaged: newRemains(p.Damaged), MayBeCiphertext: p.from.MayBeCiphertext}
}
