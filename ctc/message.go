package ctc

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/rss"
)

// MaxAttempts is the most that a packet is repeated.
const MaxAttempts = 8

// maxBytes is the longest message, by the header's 16 bits for its length and, in dense mode, 12 for a packet's number.
func (b *Codebook) maxBytes() int {
	const maxLength, maxSegments = 1<<16 - 1, 3840
	if b.Mode == Paper {
		return maxLength
	}
	return min(maxLength, maxSegments*(b.capacity(b.maxBlocks())-denseHeaderBytes)-sealBytes)
}

// Rule is the way in which paper mode tells a packet's signature.
type Rule int

// The rules.
const (
	// Likeliest takes the signature that explains the readings best. It survives a few wrong drops.
	Likeliest Rule = iota
	// FirstMatch is the paper's Algorithm 3: the first signature with every drop within the variation.
	FirstMatch
)

// Message is what a run of packets carried.
type Message struct {
	// TimeS is the start of the first packet that was heard of it.
	TimeS float64
	// Data is the message if Damage is empty. Otherwise it is the best guess, or nil if even the length was lost.
	Data []byte
	// Damage says why the message is not whole.
	Damage string
	// Packets counts those that were heard of it.
	Packets int
}

// Whole reports whether Data passed its CRC-32.
func (m Message) Whole() bool { return m.Damage == "" }

// Send returns the payloads that carry a message of up to 65,535 bytes, with each repeated for a number of attempts. The LoRa
// radio sends them in order and evenly spaced. The receiver need not be told the attempts.
func (b *Codebook) Send(message []byte, attempts int) (payloads [][]byte, err error) {
	if err := b.check(); err != nil {
		return nil, err
	}
	switch {
	case len(message) == 0 || len(message) > b.maxBytes():
		return nil, fmt.Errorf("a message has 1 to %d bytes, not %d", b.maxBytes(), len(message))
	case attempts < 1 || attempts > MaxAttempts:
		return nil, argument.Errorf("{attempts} takes 1 to %d", MaxAttempts)
	}
	segment := b.paperPayloads
	if b.Mode == Dense {
		segment = b.densePayloads
	}
	for _, payload := range segment(message, attempts) {
		payloads = append(payloads, slices.Repeat([][]byte{payload}, attempts)...)
	}
	return payloads, nil
}

// AirS returns the time that payloads take, with the gap after each.
func (b *Codebook) AirS(payloads [][]byte) (seconds float64) {
	for _, payload := range payloads {
		seconds += b.airS(len(payload)) + b.GapS
	}
	return seconds
}

// Receive returns the messages in a trace, whole or not, in order. If the trace holds packets that were not
// sent by this codebook, and none that were, the error says how they differ.
func (b *Codebook) Receive(trace rss.Trace, rule Rule) ([]Message, error) {
	r, err := b.NewReceiver(rule)
	if err != nil {
		return nil, err
	}
	if err := b.checkRate(trace.RateHz); err != nil {
		return nil, err
	}

	// The trace is searched at once, and not hop by hop, so that every packet has the clock's error from all.
	r.window, r.clues.liveliest = trace, trace
	return r.End()
}

func (b *Codebook) checkRate(rateHz float64) error {
	if readings := b.chirpS() * rateHz; !(readings >= rss.MinChirpReadings) {
		return misfit("at %s, a chirp has %.1f readings and needs %d; check the times or {Trace.RateHz}, or plan for that rate",
			units.FormatHz(math.Round(rateHz)), readings, rss.MinChirpReadings)
	}
	return nil
}

// sealed returns a message followed by its CRC-32, high byte first.
func sealed(message []byte) []byte {
	return binary.BigEndian.AppendUint32(slices.Clone(message), crc32.ChecksumIEEE(message))
}

const sealBytes = 4

// unsealed undoes sealed, and reports whether the CRC holds.
func unsealed(data []byte) (message []byte, ok bool) {
	message = data[:len(data)-sealBytes]
	return message, binary.BigEndian.Uint32(data[len(message):]) == crc32.ChecksumIEEE(message)
}

// check16 guards a header or a packet: the low half of a CRC-32.
func check16(data ...byte) uint16 { return uint16(crc32.ChecksumIEEE(data)) }

// doubtNats is the penalty past which a drop's word against a position grows only as a logarithm, since
// interference can forge a drop.
const doubtNats = 3

// evidence is the log-likelihood that chirp i of a packet drops at a position. A chirp that is missing has no say.
func evidence(p rss.Packet, i int, position float64) float64 {
	if i >= len(p.Drops) {
		return 0
	}
	return -doubtNats * math.Log1p(-p.Drops[i].LogLikelihood(position)/doubtNats)
}

// explained sums the evidence for a position in each chirp.
func explained(p rss.Packet, positions []float64) (total float64) {
	for i, position := range positions {
		total += evidence(p, i, position)
	}
	return total
}

// apart returns a − b on a circle.
func apart(a, b, circle float64) float64 { return math.Remainder(a-b, circle) }

// alignments returns a packet as it was found, and as it would be if its data began a chirp later or earlier.
// Where the radio's filter is nearly symmetric, a sync chirp can pass for a downchirp.
func alignments(p rss.Packet) []rss.Packet {
	later, earlier := p, p
	later.Drops, earlier.Drops = p.Drops[min(1, len(p.Drops)):], append([]rss.Drop{{}}, p.Drops...)
	return []rss.Packet{p, later, earlier}
}
