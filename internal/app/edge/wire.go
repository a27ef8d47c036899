// Package edge is what a receiver says to a server over NATS, and the publisher that says it.
//
//	copy  version │ kind │ run 8 │ progress 8 │ combine.Copy
//	mark  version │ kind │ run 8 │ progress 8 │ for each partition, a varint: the stream's number for the last copy
package edge

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"strconv"

	"github.com/dechirp/dechirp/recovery/combine"
)

const (
	version     = 1
	headerBytes = 18
	flagged     = 0x80

	// Partitions share out the copies by spreading factor, on which all copies of a frame agree exactly.
	Partitions = 8
	// MarkSubject carries the marks, which are not stored.
	MarkSubject = "dechirp.marks"
)

// CopySubject carries a partition's copies.
func CopySubject(partition int) string { return "dechirp.copies." + strconv.Itoa(partition) }

// AnswerSubject carries an answer for each damaged copy of a run that asks: the frame as a combine.Copy, or no bytes.
func AnswerSubject(run uint64) string { return "dechirp.answers." + strconv.FormatUint(run, 36) }

// Kind says what a receiver's times mean.
type Kind uint8

// The kinds.
const (
	Live      Kind = iota // Unix time, by the edge's clock
	Recording             // from the start of a recording, which is read at any speed
	Gateway               // Unix time, judged from when a stock gateway's datagram came
)

// Header starts every message.
type Header struct {
	Kind Kind
	// Run tells one process from another of the same name.
	Run uint64
	// ProgressS says that the frames that ended before then have been sent.
	ProgressS float64
}

func (h Header) append(flag bool) []byte {
	data := []byte{version, byte(h.Kind)}
	if flag {
		data[1] |= flagged
	}
	return binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(data, h.Run), math.Float64bits(h.ProgressS))
}

var errDamaged = errors.New("the message is damaged")

func parseHeader(data []byte) (h Header, flag bool, err error) {
	if len(data) > 0 && data[0] > NewestVersion {
		return h, false, fmt.Errorf("the message has format version %d, and this dechirp reads up to %d; upgrade it", data[0], NewestVersion)
	}
	if len(data) < headerBytes || data[0] != version {
		return h, false, errDamaged
	}
	h = Header{Kind(data[1] &^ flagged), binary.LittleEndian.Uint64(data[2:]), math.Float64frombits(binary.LittleEndian.Uint64(data[10:]))}
	if h.Kind > Gateway || math.IsNaN(h.ProgressS) {
		return h, false, errDamaged
	}
	return h, data[1]&flagged != 0, nil
}

// Message is a copy on its way to a server.
type Message struct {
	Header
	// Ask asks for the frame in return, if the server recovers it.
	Ask bool
	combine.Copy
}

// Marshal packs the message.
func (m Message) Marshal() ([]byte, error) {
	packed, err := m.MarshalBinary()
	return append(m.append(m.Ask), packed...), err
}

// ParseMessage undoes Marshal, and reads brief messages too.
func ParseMessage(data []byte) (m Message, err error) {
	const latestS, longestS, highestHz = 1e11, 1e4, 1e12
	if IsBrief(data) {
		m, err = parseBrief(data)
	} else if m.Header, m.Ask, err = parseHeader(data); err == nil {
		err = m.UnmarshalBinary(data[headerBytes:])
	}
	if err == nil && (math.Abs(m.TimeS) > latestS || math.Abs(m.DurationS) > longestS || math.Abs(m.FreqHz) > highestHz) {
		err = errDamaged
	}
	return m, err
}

// Mark says how far an edge has got, so that a server knows whether to wait for it.
type Mark struct {
	Header
	Ended bool
	// Stored are the stream's numbers for its last copy in each partition. The mark holds once they are read.
	Stored [Partitions]uint64
}

func (m Mark) marshal() []byte {
	data := m.append(m.Ended)
	for _, seq := range m.Stored {
		data = binary.AppendUvarint(data, seq)
	}
	return data
}

// ParseMark reads a mark.
func ParseMark(data []byte) (m Mark, err error) {
	if m.Header, m.Ended, err = parseHeader(data); err != nil {
		return m, err
	}
	data = data[headerBytes:]
	for i := range m.Stored {
		seq, n := binary.Uvarint(data)
		if n <= 0 {
			return m, errDamaged
		}
		m.Stored[i], data = seq, data[n:]
	}
	return m, nil
}
