package ecr

import (
	"fmt"
	"sync"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/recovery/internal/erasure"
)

const (
	crcBytes = 3
	idBytes  = 5 // the CRC with its checks, under every code of Table 1
)

// crc24 is CRC-24/OPENPGP (RFC 4880).
func crc24(p []byte) [crcBytes]byte {
	crc := uint32(0xB704CE)
	for _, b := range p {
		crc = crc<<8 ^ crcTable[byte(crc>>16)^b]
	}
	return [...]byte{byte(crc >> 16), byte(crc >> 8), byte(crc)}
}

var crcTable = func() (table [256]uint32) {
	for b := range table {
		crc := uint32(b) << 16
		for range 8 {
			crc = crc<<1 ^ crc>>23*0x1864CFB
		}
		table[b] = crc
	}
	return table
}()

// Bits are counted from the top bit of the first byte.
func bitAt(p []byte, i int) byte      { return p[i/8] >> (7 - i%8) & 1 }
func flipBit(p []byte, i int, b byte) { p[i/8] ^= b << (7 - i%8) }

// group is a Hamming codeword: positions 1 to size, with the checks at the powers of two. A section's
// last group may be short of data. It keeps all its checks, and its missing bits are not sent.
type group struct {
	first     int     // bit of the payload
	positions []uint8 // of the bits that are sent
}

func isCheck(position uint8) bool { return position&(position-1) == 0 }

// syndrome is the XOR of the positions that hold a 1. If one bit is wrong, it is that bit's position.
func (g group) syndrome(payload []byte) (s uint8) {
	for i, position := range g.positions {
		s ^= position * bitAt(payload, g.first+i)
	}
	return s
}

// layout is where the groups lie in a payload of one length.
type layout struct {
	length, dataLen  int
	groups, id, data []group // all of them, and the two sections
	checks           func() *erasure.Checks
}

func (c *Code) layout(length int) (*layout, error) {
	if known, ok := c.layouts.Load(length); ok {
		return known.(*layout), nil
	}
	l := &layout{length: length, dataLen: c.dataLenWithin(min(length, coding.MaxLength))}
	if c.PayloadLen(l.dataLen) != length {
		return nil, fmt.Errorf("ECRLoRa with M = %d and R = %d sends no payload of %d bytes; check the sender's M and R", c.m, c.r, length)
	}
	l.id, l.data = c.section(0, crcBytes), c.section(idBytes, l.dataLen)
	l.groups = append(append(l.groups, l.id...), l.data...)
	l.checks = sync.OnceValue(func() *erasure.Checks {
		return erasure.NewChecks(length, func(payload []byte) []byte { return l.syndrome(payload, c.r) })
	})
	c.layouts.Store(length, l)
	return l, nil
}

func (c *Code) section(firstByte, plainLen int) (groups []group) {
	for first, left := 8*firstByte, 8*plainLen; left > 0; {
		g := group{first: first}
		for position := uint8(1); int(position) <= c.m+c.r; position++ {
			if isCheck(position) {
				g.positions = append(g.positions, position)
			} else if left > 0 {
				g.positions, left = append(g.positions, position), left-1
			}
		}
		groups, first = append(groups, g), first+len(g.positions)
	}
	return groups
}

// write puts plain into groups of a payload that is still zero there, with their checks.
func write(payload []byte, groups []group, plain []byte) {
	at := 0
	for _, g := range groups {
		for i, position := range g.positions {
			if !isCheck(position) {
				flipBit(payload, g.first+i, bitAt(plain, at))
				at++
			}
		}
		syndrome := g.syndrome(payload)
		for i, position := range g.positions {
			if isCheck(position) && syndrome&position != 0 {
				flipBit(payload, g.first+i, 1)
			}
		}
	}
}

func read(payload []byte, groups []group, plainLen int) []byte {
	plain, at := make([]byte, plainLen), 0
	for _, g := range groups {
		for i, position := range g.positions {
			if !isCheck(position) {
				flipBit(plain, at, bitAt(payload, g.first+i))
				at++
			}
		}
	}
	return plain
}

func (l *layout) encode(data []byte) []byte {
	payload := make([]byte, l.length)
	write(payload, l.data, data)
	crc := crc24(payload[idBytes:])
	write(payload, l.id, crc[:])
	return payload
}

// mismatch is the received identification code XOR that of the received data groups. The bits that
// fill the last byte count as zeros, whatever was received.
func (l *layout) mismatch(payload []byte) [crcBytes]byte {
	coded := append(make([]byte, 0, coding.MaxLength), payload[idBytes:]...)
	if len(l.data) > 0 {
		last := l.data[len(l.data)-1]
		coded[len(coded)-1] &= 0xFF << (8*l.length - last.first - len(last.positions))
	}
	crc := crc24(coded)
	for i, b := range read(payload, l.id, crcBytes) {
		crc[i] ^= b
	}
	return crc
}

func (l *layout) verifies(payload []byte) bool { return l.mismatch(payload) == [crcBytes]byte{} }

// syndrome returns every group's r checks, and the identification code's last.
func (l *layout) syndrome(payload []byte, r int) []byte {
	all := make([]byte, (r*len(l.groups)+7)/8)
	for i, g := range l.groups {
		for s, check := g.syndrome(payload), 0; check < r; check++ {
			flipBit(all, i*r+check, s>>check&1)
		}
	}
	// The mismatch is stirred, one to one, so that any of its checks covers all of the identification code.
	mismatch := l.mismatch(payload)
	stirred, offset := crc24(mismatch[:]), crc24(make([]byte, crcBytes))
	return append(all, stirred[0]^offset[0], stirred[1]^offset[1], stirred[2]^offset[2])
}

func (l *layout) result(payload []byte, method Method, edges int) Result {
	return Result{Data: read(payload, l.data, l.dataLen), Method: method, Edges: edges}
}
