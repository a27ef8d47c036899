// Package protobuf writes protocol buffers field by field, with no schema.
package protobuf

import (
	"math"

	"google.golang.org/protobuf/encoding/protowire"
)

// Message is a message that is being written.
type Message []byte

// Number appends a varint.
func (m Message) Number(field protowire.Number, value uint64) Message {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), value)
}

// Fixed appends a fixed32.
func (m Message) Fixed(field protowire.Number, value uint32) Message {
	return protowire.AppendFixed32(protowire.AppendTag(m, field, protowire.Fixed32Type), value)
}

// Float appends a float of 32 bits.
func (m Message) Float(field protowire.Number, value float64) Message {
	return m.Fixed(field, math.Float32bits(float32(value)))
}

// Bytes appends bytes, a string or another message.
func (m Message) Bytes(field protowire.Number, value []byte) Message {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), value)
}
