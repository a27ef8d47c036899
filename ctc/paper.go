package ctc

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/dechirp/dechirp/rss"
)

// In paper mode a message is framed as below, and cut into pieces of Bits bits, high bit first. Each piece
// is the number of a signature, and goes out as that signature's byte.
//
//	length (16 bits) │ check of the length and the attempts (16) │ message │ CRC-32 │ zeros
const paperHeaderBytes = 4

func paperHeader(length, attempts int) []byte {
	header := binary.BigEndian.AppendUint16(nil, uint16(length))
	return binary.BigEndian.AppendUint16(header, check16(header[0], header[1], byte(attempts)))
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func (b *Codebook) paperPayloads(message []byte, attempts int) (payloads [][]byte) {
	frame := append(paperHeader(len(message), attempts), sealed(message)...)
	for piece := range ceilDiv(8*len(frame), b.Bits) {
		value := 0
		for bit := piece * b.Bits; bit < (piece+1)*b.Bits; bit++ {
			if value <<= 1; bit < 8*len(frame) {
				value |= int(frame[bit/8] >> (7 - bit%8) & 1)
			}
		}
		payloads = append(payloads, b.Signatures[value].payload())
	}
	return payloads
}

// votes leaves out the packets with another header.
func (b *Codebook) votes(packets []rss.Packet, rule Rule) (votes []*vote) {
	for _, p := range packets {
		if v := b.vote(p, rule); v != nil {
			votes = append(votes, v)
		}
	}
	return votes
}

// reading is what some votes say.
type reading struct {
	messages []Message
	ends     []ending // of each message
	// Of the messages whose header was found and whose end is still to come, openS is the earliest start,
	// and missing the fewest slots that one lacks. With no such message, missing is 0.
	openS   float64
	missing int
}

// ending is where a message stops.
type ending struct {
	votes   int // up to there
	missing int // slots of the message that are still to come
	slack   int // attempts of it that may follow
}

func (r *reading) noteOpen(startS float64, missing int) {
	if r.missing == 0 {
		r.openS, r.missing = startS, missing
	} else if missing > 0 {
		r.openS, r.missing = min(r.openS, startS), min(r.missing, missing)
	}
}

// readVotes reassembles messages. Packets have no numbers, so a lost one shows only as a longer pause. A sender
// may also just be uneven, and so both readings of the pauses are tried. The first votes, up to slack of them,
// may belong to an earlier message.
func (b *Codebook) readVotes(votes []*vote, slack int) reading {
	slots := slotted(votes)
	r := b.reassemble(slots, slack)
	if len(slots) == len(votes) || countWhole(r.messages) == len(r.messages) {
		return r
	}
	other := b.reassemble(votes, slack)
	if countWhole(other.messages) > countWhole(r.messages) {
		r, other = other, r
	}
	r.noteOpen(other.openS, other.missing)
	return r
}

func countWhole(messages []Message) (whole int) {
	for _, m := range messages {
		if m.Whole() {
			whole++
		}
	}
	return whole
}

// slotted puts a nil wherever the sender's rhythm has a packet that was not heard.
func slotted(votes []*vote) (slots []*vote) {
	const longestPause = 256 // slots
	if len(votes) < 2 {
		return votes
	}
	steps := make([]float64, len(votes)-1)
	for i := range steps {
		steps[i] = votes[i+1].timeS - votes[i].timeS
	}
	sorted := slices.Sorted(slices.Values(steps))
	single, _ := slices.BinarySearch(sorted, 1.5*sorted[len(sorted)/8])
	period := sorted[single/2]
	slots = append(slots, votes[0])
	for i, step := range steps {
		lost := min(max(0, math.Round(step/period)-1), longestPause)
		slots = append(append(slots, make([]*vote, int(lost))...), votes[i+1])
	}
	return slots
}

// frameAt is a guess at where a message lies among the slots. It may begin before the first.
type frameAt struct {
	slots           []*vote
	start, attempts int
	bits            int
}

func (f frameAt) pieces(bytes int) int { return ceilDiv(8*bytes, f.bits) }

func (f frameAt) span(fromPiece, toPiece int) []*vote {
	index := func(piece int) int { return min(max(0, f.start+piece*f.attempts), len(f.slots)) }
	return f.slots[index(fromPiece):index(toPiece)]
}

// read returns the frame's first bytes, how well the attempts agree, and the number of pieces not heard.
func (f frameAt) read(bytes int) (data []byte, agreement float64, lost int) {
	data = make([]byte, bytes)
	for piece := range f.pieces(bytes) {
		value, score, ok := tally(f.span(piece, piece+1))
		if agreement += score; !ok {
			lost++
		}
		for i := range f.bits {
			if bit := piece*f.bits + i; bit < 8*bytes {
				data[bit/8] |= byte(value>>(f.bits-1-i)&1) << (7 - bit%8)
			}
		}
	}
	return data, agreement, lost
}

// length returns that of the message, or 0 if there is no header here.
func (f frameAt) length() int {
	header, _, lost := f.read(paperHeaderBytes)
	length := int(binary.BigEndian.Uint16(header))
	if lost > 1 || !slices.Equal(header, paperHeader(length, f.attempts)) {
		return 0
	}
	return length
}

// message reads the frame whose header was found at f. Repeated packets let a header pass from several
// starts, of which the true one has the attempts agree best. It also returns the frame's slots.
func (f frameAt) message(length int) (m Message, start, end int) {
	bytes, best := paperHeaderBytes+length+sealBytes, math.Inf(-1)
	pieces := f.pieces(bytes)
	for last := f.start + 2*(f.attempts-1); f.start <= last; f.start++ {
		if f.length() != length {
			continue
		}
		data, agreement, lost := f.read(bytes)
		message, whole := unsealed(data[paperHeaderBytes:])
		if whole {
			agreement += 1e9 // outweighs any disagreement
		}
		if agreement > best {
			m, best, start, end = heardIn(f.span(0, pieces)), agreement, f.start, f.start+pieces*f.attempts
			switch m.Data = message; {
			case whole:
			case lost > 0:
				m.Damage = fmt.Sprintf("it is incomplete, with %d of its %d pieces missing or unreadable", lost, pieces)
			default:
				m.Damage = "it is damaged, and fails its CRC"
			}
		}
	}
	return m, start, end
}

// heardIn returns a message with the time and number of the packets in some slots.
func heardIn(slots []*vote) (m Message) {
	for _, v := range slots {
		if v != nil {
			if m.Packets++; m.Packets == 1 {
				m.TimeS = v.timeS
			}
		}
	}
	return m
}

// reassemble reads slots, of which the first slack may be attempts of an earlier message.
func (b *Codebook) reassemble(slots []*vote, slack int) (r reading) {
	claimed := 0 // slots before it are accounted for
	add := func(m Message, end, slack int) {
		missing := max(0, end-len(slots))
		r.messages = append(r.messages, m)
		r.ends = append(r.ends, ending{heardIn(slots[:end-missing]).Packets, missing, max(slack, missing)})
	}
	unclaimed := func(end, slack int) {
		end = min(max(0, end), len(slots))
		if m := heardIn(slots[min(claimed, end):end]); m.Packets > slack {
			m.Damage = "it is incomplete or damaged, and its header is lost"
			add(m, end, 0)
		}
	}
	for at := 1 - MaxAttempts; at < len(slots); at++ {
		for attempts := 1; attempts <= MaxAttempts; attempts++ {
			f := frameAt{slots, at, attempts, b.Bits}
			length := f.length()
			if length == 0 {
				continue
			}
			m, start, end := f.message(length)
			if end > len(slots) {
				r.noteOpen(m.TimeS, end-len(slots))
			}
			// Inside a damaged message, only a CRC-32 is believed: a header passes by chance now and then.
			if !m.Whole() && claimed > 0 && start < claimed-2*MaxAttempts {
				continue
			}
			unclaimed(start, max(slack, attempts-1))
			claimed, slack = end, attempts-1
			add(m, end, slack)
			if at += 2 * (attempts - 1); m.Whole() {
				at = max(at, end-2*MaxAttempts)
			}
			break
		}
	}
	unclaimed(len(slots), slack)
	return r
}
