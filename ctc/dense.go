package ctc

import (
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dechirp/dechirp/rss"
)

// In dense mode a message and its CRC-32 are cut into equal segments, and each goes in a packet as
//
//	length (16 bits) │ attempts − 1 (3) │ tag (9) │ number (12) │ segment
//
// The tag is from the CRC, and tells messages apart. After the segments comes one XOR for every 16 of
// them: of g such, number j covers the segments j, j + g, j + 2g…, and restores one that is lost.
const (
	denseHeaderBytes  = 5
	segmentsForParity = 16
)

// label is what all packets of a message share.
type label struct{ length, attempts, tag int }

func (l label) header(number int) []byte {
	bits := uint64(l.length)<<24 | uint64(l.attempts-1)<<21 | uint64(l.tag)<<12 | uint64(number)
	return binary.BigEndian.AppendUint64(nil, bits)[8-denseHeaderBytes:]
}

func readLabel(h []byte) (l label, number int) {
	bits := int(h[2])<<16 | int(h[3])<<8 | int(h[4])
	return label{int(h[0])<<8 | int(h[1]), bits>>21 + 1, bits >> 12 & 0x1FF}, bits & 0xFFF
}

// cut is how a message is divided.
type cut struct{ segments, parities, blocks, bytes int }

func (b *Codebook) cut(length int) (c cut) {
	room := func(blocks int) int { return b.capacity(blocks) - denseHeaderBytes }
	c.segments = ceilDiv(length+sealBytes, room(b.maxBlocks()))
	for c.blocks = blockStep; room(c.blocks)*c.segments < length+sealBytes; {
		c.blocks += blockStep
	}
	c.parities, c.bytes = c.segments/segmentsForParity, room(c.blocks)
	return c
}

func (b *Codebook) densePayloads(message []byte, attempts int) (payloads [][]byte) {
	c, data := b.cut(len(message)), sealed(message)
	l := label{len(message), attempts, int(binary.BigEndian.Uint16(data[len(data)-2:]) & 0x1FF)}
	data = append(data, make([]byte, (c.segments+c.parities)*c.bytes-len(data))...)
	segments := slices.Collect(slices.Chunk(data, c.bytes))
	for number, segment := range segments {
		if number < c.segments && c.parities > 0 {
			parity := segments[c.segments+number%c.parities]
			subtle.XORBytes(parity, parity, segment)
		}
		payloads = append(payloads, b.densePayload(append(l.header(number), segment...), c.blocks))
	}
	return payloads
}

// assembly is a message of which some packets have come.
type assembly struct {
	label
	cut
	Message
	parts         map[int][]byte
	last, repeats int // the latest packet's number, and how often it came
	reported      bool
}

// takes reports whether a packet goes on with this message, and does not begin it anew.
func (a *assembly) takes(l label, number int) bool {
	return a != nil && l == a.label && (number > a.last || number == a.last && a.repeats < a.attempts)
}

// outstanding counts the packets that follow the latest.
func (a *assembly) outstanding() int { return (a.segments+a.parities-a.last)*a.attempts - a.repeats }

// report returns the message, the first time that it is called.
func (a *assembly) report() []Message {
	if a.reported {
		return nil
	}
	a.reported = true
	return []Message{a.finish()}
}

func (a *assembly) finish() Message {
	for group := range a.parities {
		sum, lost := slices.Clone(a.parts[a.segments+group]), []int(nil)
		for number := group; number < a.segments; number += a.parities {
			if subtle.XORBytes(sum, sum, a.parts[number]); a.parts[number] == nil {
				lost = append(lost, number)
			}
		}
		if sum != nil && len(lost) == 1 {
			a.parts[lost[0]] = sum
		}
	}
	data, lost := make([]byte, a.segments*a.bytes), 0
	for number := range a.segments {
		if copy(data[number*a.bytes:], a.parts[number]) == 0 {
			lost++
		}
	}
	var whole bool
	switch a.Data, whole = unsealed(data[:a.length+sealBytes]); {
	case whole:
		a.Damage = ""
	case lost > 0:
		a.Damage = fmt.Sprintf("it is incomplete, with %d of its %d segments missing or damaged", lost, a.segments)
	default:
		a.Damage = "it is damaged, and fails its CRC"
	}
	return a.Message
}

// denseReader decodes packets. It adds up those that fail, which may be attempts at the same one.
type denseReader struct {
	*Codebook
	headers map[int][]float64
	failed  []softPacket
}

// read returns a packet's bytes, or nil; ours is whether its LoRa header is that of a dense packet.
func (r *denseReader) read(p rss.Packet) (data []byte, ours bool) {
	accept := func(soft softPacket) bool {
		decoded, ok := r.harden(soft)
		l, number := readLabel(decoded)
		if c := r.cut(l.length); ok && l.length > 0 && c.blocks == soft.blocks && number < c.segments+c.parities {
			data, r.failed = decoded, nil
		}
		return data != nil
	}
	sizes, ours := r.sizes(p, r.headers)
	likeliest := r.soften(p, sizes[0])
	if accept(likeliest) || slices.ContainsFunc(sizes[1:], func(blocks int) bool { return accept(r.soften(p, blocks)) }) {
		return data, true
	}
	for _, moved := range alignments(p)[1:] {
		if sizes, fits := r.sizes(moved, r.headers); fits && accept(r.soften(moved, sizes[0])) {
			return data, true
		}
	}
	sum := softPacket{likeliest.blocks, slices.Clone(likeliest.logOdds)}
	for _, earlier := range slices.Backward(r.failed) {
		if earlier.blocks == sum.blocks {
			if floats.Add(sum.logOdds, earlier.logOdds); accept(sum) {
				return data, true
			}
		}
	}
	r.failed = append(r.failed[max(0, len(r.failed)-MaxAttempts+2):], likeliest)
	return nil, ours
}

// denseAssembler makes messages of packets as they come.
type denseAssembler struct {
	denseReader
	open   *assembly
	unread Message // the packets since the last that was read
}

func (b *Codebook) newDenseAssembler() *denseAssembler {
	return &denseAssembler{denseReader: denseReader{Codebook: b, headers: b.denseHeaders()}}
}

func (d *denseAssembler) add(packets []rss.Packet) (messages []Message) {
	for _, p := range packets {
		data, ours := d.read(p)
		if data == nil {
			if ours {
				if d.unread.Packets++; d.unread.Packets == 1 {
					d.unread.TimeS = p.TimeS
				}
			}
			continue
		}
		l, number := readLabel(data)
		if !d.open.takes(l, number) {
			messages = append(messages, d.close((number+1)*l.attempts-1)...)
			d.open = &assembly{label: l, cut: d.cut(l.length), Message: Message{TimeS: p.TimeS}, parts: map[int][]byte{}}
		}
		open := d.open
		if number != open.last {
			open.last, open.repeats = number, 0
		}
		open.parts[number], d.unread = data[denseHeaderBytes:], Message{}
		open.repeats++
		open.Packets++
		if open.outstanding() == 0 {
			messages = append(messages, open.report()...)
		}
	}
	return messages
}

// close ends the open message. Unread packets may be its end, or the start of the next, of which nextMissed
// were not read. Any more were another message.
func (d *denseAssembler) close(nextMissed int) (messages []Message) {
	if d.open != nil {
		messages = d.open.report()
		nextMissed += d.open.outstanding()
	}
	if d.unread.Packets > nextMissed {
		d.unread.Damage = "it is damaged, and none of its packets can be read"
		messages = append(messages, d.unread)
	}
	d.open, d.unread = nil, Message{}
	return messages
}

func (d *denseAssembler) lull() []Message {
	if a := d.open; a != nil && !a.reported && (a.outstanding() < a.attempts || a.finish().Whole()) {
		return a.report()
	}
	return nil
}

func (d *denseAssembler) end() []Message { return d.close(0) }

func (d *denseAssembler) clone() assembler {
	c := *d
	c.failed = slices.Clone(d.failed)
	if d.open != nil {
		open := *d.open
		open.parts = maps.Clone(open.parts)
		c.open = &open
	}
	return &c
}
