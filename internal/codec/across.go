package codec

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"

	"github.com/dechirp/dechirp/message/lorawan"
	"github.com/dechirp/dechirp/recovery/dare"
)

// MaxDevices are followed at once. One more takes the place of the longest silent.
const MaxDevices = 1 << 16

// device is what is kept of one sender's DaRe frames.
type device struct {
	name    string
	decoder dare.Decoder
	order   order
	judge   Judge
	latestS float64
	// everAgreed says that its checks have held at some time.
	everAgreed bool
	// withheld counts the frames that gave no unit because they are not DaRe.
	withheld int64
	// With no keys, a LoRaWAN device's frames wait in probation until they are seen to be in the clear.
	probation      []Unit
	clear, refused bool
}

// device returns a device, and the units of any that had to make room for it.
func (d *Decoder) device(name string) (dev *device, evicted []Unit) {
	if e := d.devices[name]; e != nil {
		d.byUse.MoveToBack(e)
		return e.Value.(*device), nil
	}
	if len(d.devices) >= MaxDevices {
		old := d.byUse.Remove(d.byUse.Front()).(*device)
		evicted = d.flush(old)
		d.stats.add(old)
		delete(d.devices, old.name)
	}
	dev = &device{name: name}
	d.devices[name] = d.byUse.PushBack(dev)
	return dev, evicted
}

// orderOf returns a device's count of frames. Damaged frames do not push out a device.
func (d *Decoder) orderOf(name string) *order {
	if d.devices[name] == nil && len(d.devices) >= MaxDevices {
		return new(order)
	}
	dev, _ := d.device(name)
	return &dev.order
}

// readAcross finds the device, the counter and the DaRe frame in own.Data, and decodes it.
func (d *Decoder) readAcross(own Unit) ([]Unit, error) {
	payload := own.Data
	id, counter, rest, hasPrefix := cutPrefix(payload)
	if hasPrefix {
		own.Device, own.Counter, own.HasCounter, own.Data = cmp.Or(own.Device, hex.EncodeToString(id)), counter, true, rest
	}
	_, _, err := dare.Split(own.Data)
	if err != nil {
		if h, ok := lorawan.Parse(own.Data); ok && h.Type != lorawan.Proprietary {
			return d.readLoRaWAN(own, h), nil
		}
		return nil, err
	}
	if hasPrefix && d.spec.within == "" {
		d.directory.Note(Address{Device: own.Device, Counter: counter}, payload, rest, lorawan.Opened{})
	}
	dev, units := d.device(own.Device)
	if !own.HasCounter {
		return append(units, dev.decodeInOrder(own)...), nil
	}
	return append(units, dev.decode(own, false)...), nil
}

func (d *Decoder) readLoRaWAN(own Unit, h lorawan.Header) []Unit {
	if !h.Type.IsData() || h.Type.IsDownlink() || h.Port == 0 {
		d.stats.Foreign++
		return nil
	}
	payload := own.Data
	opened, hasKeys := d.keys.Open(payload, h)
	isWhole := own.HasCounter && uint16(own.Counter) == h.FCnt && own.Counter >= 1<<16
	if own.Data, own.HasCounter = h.FRMPayload, true; !isWhole {
		own.Counter = uint32(h.FCnt)
	}
	if opened.Authentic {
		own.Counter, isWhole = opened.FCnt, true
	}
	if opened.Plaintext != nil {
		own.Data = opened.Plaintext
	}
	dev, units := d.device(cmp.Or(own.Device, fmt.Sprintf("%08x", h.DevAddr)))
	if _, _, err := dare.Split(own.Data); err != nil || hasKeys && !opened.Authentic {
		d.stats.Unreadable += 1 + int64(len(dev.probation))
		dev.probation, dev.refused = nil, true
		return units
	}
	if d.spec.within == "" && (dev.clear || opened.Plaintext != nil || d.spec.Expects(own.Data)) {
		d.directory.Note(Address{dev.name, own.Counter, true, h.Port}, payload, own.Data, opened)
	}
	if dev.clear || opened.Plaintext != nil {
		return append(units, dev.decode(own, !isWhole)...)
	}
	if slices.ContainsFunc(dev.probation, func(u Unit) bool { return bytes.Equal(u.Data, own.Data) && u.Counter == own.Counter }) {
		d.stats.Duplicates++
		return units
	}
	if dev.probation = append(dev.probation, own); dev.alike() >= 3 || len(dev.probation) >= 16 {
		return append(units, dev.endProbation()...)
	}
	return units
}

// readDamaged gives DaRe the sound bytes of a frame that could not be read.
func (d *Decoder) readDamaged(own Unit) []Unit {
	p, ok := d.directory.Place(d.spec, &own.From.Frame)
	if !ok {
		p, ok = placeGiven(d.spec, own.From)
	}
	name := cmp.Or(own.Device, p.Device)
	if !ok || d.devices[name] == nil && len(d.devices) >= MaxDevices {
		return nil
	}
	dev, _ := d.device(name)
	if f := own.From; f.Receiver != "" && f.HasTime && f.TimeS < dev.latestS-d.copies.toleranceS {
		return nil // out of its turn, as when one receiver's file follows another's, it would pass for a restart
	}
	dev.latestS = max(dev.latestS, own.From.TimeS)

	var units []Unit
	if len(dev.probation) > 0 {
		if dev.alike() < 2 {
			return nil
		}
		units = dev.endProbation() // this is the third
	}

	found, _ := dev.decoder.DecodeDamaged(p.Damaged) // a wrong first byte may make it no DaRe frame
	dev.judge.NoteMended(found)
	if i := slices.IndexFunc(found, func(u dare.Unit) bool { return u.Mended && u.Counter == p.Counter }); i >= 0 {
		own.How = ErrorMap
		last := found[i]
		last.Mended = false
		found = append(slices.Delete(found, i, i+1), last)
	}
	return append(units, dev.units(found, own)...)
}

// alike returns how many frames on probation have the first byte and length of the last. About
// one ciphertext in ten looks like a DaRe frame, but few like the one before.
func (dev *device) alike() (n int) {
	last := dev.probation[len(dev.probation)-1]
	for _, u := range dev.probation {
		if u.Data[0] == last.Data[0] && len(u.Data) == len(last.Data) {
			n++
		}
	}
	return n
}

func (dev *device) endProbation() (units []Unit) {
	for _, own := range dev.probation {
		units = append(units, dev.decode(own, own.Counter < 1<<16)...)
	}
	dev.probation, dev.clear = nil, true
	return units
}

// decode takes a frame that dare.Split has passed, so there is no error.
func (dev *device) decode(own Unit, lowHalfOnly bool) []Unit {
	var found []dare.Unit
	before := dev.decoder.Stats()
	if lowHalfOnly {
		found, _ = dev.decoder.Decode16(uint16(own.Counter), own.Data)
	} else {
		found, _ = dev.decoder.Decode(own.Counter, own.Data)
	}

	dev.judge.Note(own.Counter, before, dev.decoder.Stats())
	dev.latestS = max(dev.latestS, own.From.TimeS)
	dev.everAgreed = dev.everAgreed || dev.judge.Passes == clearingPasses
	if dev.judge.NotDaRe() {
		dev.withheld++
	}
	return dev.units(found, own)
}

// Retract reports whether a unit that Decode gave has since proved to be of a device that never sent
// DaRe, and if so takes it out of the counts. It is for a caller that has not passed the unit on yet.
func (d *Decoder) Retract(u Unit) bool {
	e := d.devices[u.Device]
	if e == nil {
		return false
	}
	dev := e.Value.(*device)
	if !dev.judge.NotDaRe() || dev.everAgreed {
		return false
	}
	*d.stats.countOf(u)--
	if u.How != DaRe {
		dev.withheld++
	}
	return true
}

func (dev *device) units(found []dare.Unit, own Unit) (units []Unit) {
	if dev.judge.NotDaRe() {
		return nil
	}
	for _, f := range found {
		u := own
		if f.Recovered {
			u = Unit{How: DaRe, DelayFrames: f.DelayFrames}
		} else if f.Mended {
			u = Unit{How: ErrorMap, DelayFrames: f.DelayFrames}
		}
		u.Data, u.Device, u.Counter, u.HasCounter, u.Session = f.Data, dev.name, f.Counter, true, f.Session
		units = append(units, u)
	}
	return units
}

func (d *Decoder) flush(dev *device) (units []Unit) {
	if len(dev.probation) > 0 && !dev.refused {
		if p, _, _ := dare.Split(dev.probation[0].Data); dev.alike() >= 2 || p == *d.spec.dare {
			units = dev.endProbation()
		}
	}
	d.stats.Unreadable += int64(len(dev.probation))
	units = append(append(units, dev.order.unconfirmed...), dev.units(dev.decoder.Flush(), Unit{})...)
	dev.probation, dev.order.unconfirmed = nil, nil
	return units
}
