package meshtastic

import (
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"
)

// field is one of a protobuf message. A number of any width is in value.
type field struct {
	number protowire.Number
	kind   protowire.Type
	value  uint64
	bytes  []byte
}

// fields is a message that is read by number. A field of the wrong type counts as absent, and the last of several wins.
type fields []field

func parseFields(packed []byte) (all fields, ok bool) {
	for len(packed) > 0 {
		number, kind, n := protowire.ConsumeTag(packed)
		if n < 0 {
			return nil, false
		}
		f, rest := field{number: number, kind: kind}, packed[n:]
		switch kind {
		case protowire.VarintType:
			f.value, n = protowire.ConsumeVarint(rest)
		case protowire.Fixed32Type:
			var value uint32
			value, n = protowire.ConsumeFixed32(rest)
			f.value = uint64(value)
		case protowire.Fixed64Type:
			f.value, n = protowire.ConsumeFixed64(rest)
		case protowire.BytesType:
			f.bytes, n = protowire.ConsumeBytes(rest)
		default:
			n = -1
		}
		if n < 0 {
			return nil, false
		}
		all, packed = append(all, f), rest[n:]
	}
	return all, true
}

func (m fields) find(number protowire.Number, kind protowire.Type) (field, bool) {
	for _, f := range slices.Backward(m) {
		if f.number == number && f.kind == kind {
			return f, true
		}
	}
	return field{}, false
}

func (m fields) number(number protowire.Number) uint64 {
	f, _ := m.find(number, protowire.VarintType)
	return f.value
}

// optional is for a number of which 0 means something.
func (m fields) optional(number protowire.Number) *uint32 {
	if f, ok := m.find(number, protowire.VarintType); ok {
		return new(uint32(f.value))
	}
	return nil
}

func (m fields) fixed(number protowire.Number) uint32 {
	f, _ := m.find(number, protowire.Fixed32Type)
	return uint32(f.value)
}

// float leaves out what JSON cannot hold.
func (m fields) float(number protowire.Number) *float32 {
	f, ok := m.find(number, protowire.Fixed32Type)
	if x := math.Float32frombits(uint32(f.value)); ok && math.Abs(float64(x)) <= math.MaxFloat32 {
		return &x
	}
	return nil
}

func (m fields) bytes(number protowire.Number) []byte {
	f, _ := m.find(number, protowire.BytesType)
	return f.bytes
}

func (m fields) message(number protowire.Number) (fields, bool) {
	if f, ok := m.find(number, protowire.BytesType); ok {
		return parseFields(f.bytes)
	}
	return nil, false
}

func (m fields) repeated(number protowire.Number) (all [][]byte) {
	for _, f := range m {
		if f.number == number && f.kind == protowire.BytesType {
			all = append(all, f.bytes)
		}
	}
	return all
}

// list returns varints or fixed32s, whether they are packed or come one by one.
func (m fields) list(number protowire.Number, kind protowire.Type) (values []uint32) {
	for _, f := range m {
		if f.number == number && f.kind == kind {
			values = append(values, uint32(f.value))
		}
		for packed := f.bytes; f.number == number && len(packed) > 0; {
			value, n := protowire.ConsumeFixed32(packed)
			if kind == protowire.VarintType {
				var wide uint64
				wide, n = protowire.ConsumeVarint(packed)
				value = uint32(wide)
			}
			if n < 0 {
				break
			}
			values, packed = append(values, value), packed[n:]
		}
	}
	return values
}
