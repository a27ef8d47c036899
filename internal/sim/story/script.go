package story

import (
	"slices"

	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/message/meshtastic"
)

const mostRelays = 2

// writeScript makes the frames of the user's own senders.
func (d *draft) writeScript(dice airsim.Dice) {
	count := 14 + dice.IntN(11)
	if d.Has(Repeats, Relays, SF8) { // these take longer
		count = count * 3 / 5
	}

	if isSensor(d.Story) {
		d.writeReadings(dice, count)
		return
	}

	c := newChat(dice, d.Has(KeysGiven))
	if c.known {
		d.Keys = c.keyLines()
	}
	next := c.aprs
	switch {
	case d.Has(MeshtasticNet):
		next = c.meshtastic
	case d.Has(MeshCoreNet):
		next = c.meshCore
	}
	for range count {
		f := next()
		f.Own = true
		d.Frames = append(d.Frames, f)
	}
}

func (d *draft) writeReadings(dice airsim.Dice, count int) {
	const macShare, otherPortShare = 0.15, 0.3
	s := d.firstSensor(dice)
	switch {
	case d.Has(HighCounter): // the low 16 bits may come round within the story
		s.skipTo(1<<16*(1+dice.Uint32N(3)) - dice.Uint32N(2*uint32(count)))
	case d.Has(LateStart):
		s.skipTo(1 + dice.Uint32N(600))
	}

	var other *sensor
	if d.Has(ByPort) {
		// A code around the frame may take only one length.
		other = d.newSensor(dice, codes{readingBytes: must(s.dare.FrameBytes(s.readingBytes)), around: s.around})
		other.port = plainPort
		d.enrol(other, newSession(dice, s.session.address+1, d.Has(Encrypted)))
	}

	mishapAt := count/3 + dice.IntN(count/3)
	for i := range count {
		if i == mishapAt && d.Has(DeviceRestart) {
			s.restart()
		}
		if i == mishapAt && d.Has(SensorReset) {
			s.forget()
		}

		next := s.next
		if d.Has(MACOnly) && i > 0 && dice.Float64() < macShare {
			next = s.macOnly
		}
		d.Frames = append(d.Frames, next())
		if other != nil && dice.Float64() < otherPortShare {
			d.Frames = append(d.Frames, other.next())
		}
	}
}

func (d *draft) firstSensor(dice airsim.Dice) *sensor {
	const network = 0x26000000 // The Things Network's addresses
	framingBytes := 0
	switch {
	case d.IsLoRaWAN():
		framingBytes = uplinkFramingBytes
	case d.Has(DaRe):
		framingBytes = prefixBytes
	}
	d.chooseCodes(dice, framingBytes)

	d.sensor = d.newSensor(dice, d.codes)
	if d.IsLoRaWAN() {
		d.enrol(d.sensor, newSession(dice, network|dice.Uint32N(1<<24), d.Has(Encrypted)))
		return d.sensor
	}
	d.sensor.own, d.sensor.readable = true, len(d.Codecs) > 0
	if d.Has(DaRe) {
		d.sensor.prefix = dice.Bytes(prefixDeviceBytes)
	}
	return d.sensor
}

// enrol makes a LoRaWAN sensor the user's. Only DaRe can show that a payload is in the clear.
func (d *draft) enrol(s *sensor, session *session) {
	s.session, s.own = session, true
	session.known = d.Has(KeysGiven)
	s.readable = d.Has(Encrypted) && session.known || d.Has(InTheClear) && s.dare != nil
	if session.known {
		d.Keys += session.keyLine()
	}
}

// followEach puts up to two more frames after most of them.
func (d *draft) followEach(dice airsim.Dice, following func(*Sent) *Sent) {
	var frames []*Sent
	for _, f := range d.Frames {
		frames = append(frames, f)
		for range pick(dice, 0, 1, mostRelays, mostRelays) {
			f = following(f)
			f.Own = true
			frames = append(frames, f)
		}
	}
	d.Frames = frames
}

func (d *draft) repeat(dice airsim.Dice) {
	d.followEach(dice, func(f *Sent) *Sent { return new(*f) })
}

func (d *draft) relay(dice airsim.Dice) {
	d.followEach(dice, func(f *Sent) *Sent { return f.relayed() })
}

// neighbours returns other people's senders. Most are as like the user's own as they can be.
func (d *draft) neighbours(dice airsim.Dice) []func() *Sent {
	own, c := d.Frames[0], newChat(dice, false)
	address := dice.Uint32()
	if d.IsLoRaWAN() {
		address = d.sensor.session.address ^ 1<<(1+dice.IntN(7))
	}
	stranger := d.newSensor(dice, codes{readingBytes: max(1, len(own.Payload)-uplinkFramingBytes)})
	stranger.session, stranger.counter = newSession(dice, address, true), dice.Uint32N(40)

	senders := []func() *Sent{
		stranger.next, stranger.next, c.meshtastic, c.meshCore, c.aprs,
		func() *Sent { return newSent(NoNetwork, own.SyncWord, dice.Bytes(len(own.Payload))) },
		func() *Sent {
			return newSent(NoNetwork, pick[byte](dice, privateSyncWord, meshtastic.SyncWord), dice.Bytes(8+dice.IntN(24)))
		},
	}
	if d.sensor != nil {
		twin := d.twin(dice, address^1<<8)
		senders = append(senders, twin.next, twin.next, twin.next)
	}
	if d.IsLoRaWAN() {
		var counter uint32
		senders = append(senders, func() *Sent {
			counter++
			return d.sensor.session.downlink(counter, dice.Bytes(d.codes.readingBytes))
		})
	}
	return senders
}

// twin is a neighbour's sensor of the same make as the user's, with nearly the same readings.
func (d *draft) twin(dice airsim.Dice, address uint32) *sensor {
	twin := d.newSensor(dice, d.codes)
	copy(twin.value[1:], d.sensor.value[1:])
	if d.IsLoRaWAN() {
		twin.session = newSession(dice, address, d.Has(Encrypted))
	}
	if d.sensor.prefix != nil {
		twin.prefix = slices.Clone(d.sensor.prefix)
		twin.prefix[0] ^= 1
	}
	return twin
}

// insert puts a neighbour's frame after a share of the user's own.
func (d *draft) insert(dice airsim.Dice, share float64, intrudes bool) {
	if d.others == nil {
		d.others = d.neighbours(dice)
	}
	var frames []*Sent
	for _, f := range d.Frames {
		frames = append(frames, f)
		if f.Own && dice.Float64() < share {
			other := pick(dice, d.others...)()
			other.intrudes = intrudes
			frames = append(frames, other)
		}
	}
	d.Frames = frames
}

func (d *draft) addNeighbours(dice airsim.Dice) { d.insert(dice, 0.4, false) }

func (d *draft) addIntruders(dice airsim.Dice) { d.insert(dice, 0.25, true) }
