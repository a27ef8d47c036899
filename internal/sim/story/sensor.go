package story

import (
	"encoding/binary"
	"encoding/hex"
	"slices"

	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/recovery/dare"
)

const (
	privateSyncWord = 0x12
	// DaRe's prefix is a mark with the length of the device, the device, and a counter of 4 bytes.
	prefixMark, prefixDeviceBytes = 0xd0, 2
	prefixBytes                   = 1 + prefixDeviceBytes + 4
)

// sensor sends readings that change slowly or not at all, by LoRaWAN if it has a session.
type sensor struct {
	story *Story
	codes
	dice airsim.Dice

	session       *session
	port          uint8
	prefix        []byte
	own, readable bool

	value   []byte
	counter uint32 // of the last frame
	encoder dare.Encoder
}

func (d *draft) newSensor(dice airsim.Dice, c codes) *sensor {
	s := &sensor{story: d.Story, codes: c, dice: dice, port: codedPort, value: dice.Bytes(c.readingBytes)}
	s.forget()
	return s
}

// forget empties DaRe's window.
func (s *sensor) forget() {
	if s.dare != nil {
		s.encoder = dare.Encoder{Params: *s.dare}
	}
}

func (s *sensor) restart() {
	s.counter = 0
	s.forget()
}

// skipTo sends frames that nobody hears, up to a counter. Those out of any window's reach are left out.
func (s *sensor) skipTo(counter uint32) {
	const reach = 256
	s.counter = max(counter, reach) - reach
	for s.counter < counter {
		s.next()
	}
}

// newReading uses up a counter.
func (s *sensor) newReading(data []byte) *Reading {
	s.counter++
	r := &Reading{Data: data, Own: s.own, Readable: s.readable}
	switch {
	case s.session != nil:
		r.Device, r.DevEUI, r.Counter = s.session.devAddr(), s.session.devEUI(), s.counter
	case s.prefix != nil:
		r.Device, r.Counter = hex.EncodeToString(s.prefix), s.counter
	}
	s.story.Readings = append(s.story.Readings, r)
	return r
}

func (s *sensor) next() *Sent {
	if !s.story.Has(Constant) {
		s.value[len(s.value)-1] += byte(s.dice.IntN(3))
	}
	r := s.newReading(slices.Clone(s.value))

	data := r.Data
	switch {
	case s.dare != nil:
		data = must(s.encoder.Encode(s.counter, data))
	case s.inside != nil:
		data = must(s.inside(data))
	}

	if s.session != nil {
		return s.finish(s.session.uplink(s.counter, s.port, data), r)
	}
	if s.prefix != nil {
		data = slices.Concat([]byte{prefixMark + prefixDeviceBytes}, s.prefix, binary.LittleEndian.AppendUint32(nil, s.counter), data)
	}
	return s.finish(newSent(NoNetwork, privateSyncWord, data), r)
}

// macOnly answers the network, and carries no reading.
func (s *sensor) macOnly() *Sent {
	r := s.newReading(nil)
	return s.finish(s.session.macAnswer(s.counter, s.dice.IntN(2) == 0), r)
}

func (s *sensor) finish(f *Sent, r *Reading) *Sent {
	f.Own, f.Reading = s.own, r
	if s.around != nil {
		f.Inner = f.Payload
		f.Payload = must(s.around(f.Inner))
		f.HasCRC = !s.story.Has(NoCRC)
	}
	if !s.own {
		f.Uplink = nil
	}
	return f
}

func newSent(network Network, syncWord byte, payload []byte) *Sent {
	f := &Sent{Network: network}
	f.SyncWord, f.HasCRC, f.Payload = syncWord, true, payload
	return f
}
