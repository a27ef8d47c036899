package meshtastic

import (
	"math"

	"google.golang.org/protobuf/encoding/protowire"
)

// Protobuf is a message that is being written.
type Protobuf []byte

// Number appends a varint.
func (m Protobuf) Number(field protowire.Number, value uint64) Protobuf {
	return protowire.AppendVarint(protowire.AppendTag(m, field, protowire.VarintType), value)
}

// Fixed appends a fixed32.
func (m Protobuf) Fixed(field protowire.Number, value uint32) Protobuf {
	return protowire.AppendFixed32(protowire.AppendTag(m, field, protowire.Fixed32Type), value)
}

// Float appends a float of 32 bits.
func (m Protobuf) Float(field protowire.Number, value float64) Protobuf {
	return m.Fixed(field, math.Float32bits(float32(value)))
}

// Bytes appends bytes, a string or another message.
func (m Protobuf) Bytes(field protowire.Number, value []byte) Protobuf {
	return protowire.AppendBytes(protowire.AppendTag(m, field, protowire.BytesType), value)
}
