// Package coding turns LoRa payloads into chirp shifts, and shifts or their likelihoods back into payloads.
//
//	nibbles  header (5, if explicit) │ whitened payload │ CRC (4, if on) │ padding
//	blocks   R nibbles each, coded to 4 + CR bits and interleaved into 4 + CR symbols
//
// The first block is always coded 4/8. A reduced block has R = SF − 2, and uses every fourth shift.
// The long interleaver has no blocks; long.go draws its layout.
package coding

import (
	"math"
	"math/bits"
)

const (
	// MaxLength is the longest payload, in bytes.
	MaxLength = 255
	// FirstBlockSymbols is the length of the block that holds the header.
	FirstBlockSymbols = 8
	// SX128xStepHz is the narrowest bandwidth of the 2.4 GHz radios. The others are multiples of it.
	SX128xStepHz = 203125.0

	headerNibbles = 5
	crcNibbles    = 4
	maxRows       = 12
)

// Layout is all that fixes where a frame's bits go.
type Layout struct {
	SF       int
	CR       int // the header's code: 1 to 4 parity bits for each nibble, or CR45Long to CR48Long
	Length   int // payload bytes
	CRC      bool
	LDRO     bool
	Implicit bool
	// SX127x frames SF5 and SF6 like SF7, with a reduced first block too short for a header.
	SX127x bool
}

// CanBeEncoded reports whether a layout from outside is one that Encode takes.
func (l Layout) CanBeEncoded() bool {
	return l.SF >= 5 && l.SF <= maxRows && l.CR >= 1 && l.CR <= CR48Long && (l.Implicit || !l.LongInterleaved()) && l.Length > 0 && l.Length <= MaxLength
}

// SX126xFraming reports whether two extra chirps precede the data, and the first block is not reduced.
func (l Layout) SX126xFraming() bool { return l.SF <= 6 && !l.SX127x }

// UsualLDRO reports whether LDRO is on by custom, which is when a symbol lasts over 16 ms. The SX128x has
// no such setting: it is on at SF11 and SF12, and other radios must match that at its bandwidths.
func UsualLDRO(sf int, bandwidthHz float64) bool {
	if math.Mod(bandwidthHz, SX128xStepHz) == 0 {
		return sf >= 11
	}
	return float64(int(1)<<sf)/bandwidthHz > 0.016
}

// Reduced reports whether symbol i is limited to the shifts 1, 5, 9…
func (l Layout) Reduced(i int) bool {
	if i < FirstBlockSymbols {
		return !l.SX126xFraming()
	}
	return l.LDRO
}

// Symbols returns the number of data chirps.
func (l Layout) Symbols() int {
	if l.LongInterleaved() {
		return l.longSymbols()
	}
	return FirstBlockSymbols + (l.blocks()-1)*(4+l.CR)
}

// block locates one interleaver block in the frame.
type block struct {
	sf, rows, cr             int
	firstSymbol, firstNibble int
}

func (b block) reduced() bool { return b.rows < b.sf }
func (b block) symbols() int  { return 4 + b.cr }

func (l Layout) rows(symbol int) int {
	if l.Reduced(symbol) {
		return l.SF - 2
	}
	return l.SF
}

func (l Layout) block(i int) block {
	if i == 0 {
		return block{sf: l.SF, rows: l.rows(0), cr: 4}
	}
	rows := l.rows(FirstBlockSymbols)
	return block{l.SF, rows, l.CR, FirstBlockSymbols + (i-1)*(4+l.CR), l.rows(0) + (i-1)*rows}
}

func (l Layout) blocks() int {
	rows := l.rows(FirstBlockSymbols)
	return 1 + (max(0, l.nibbles()-l.rows(0))+rows-1)/rows
}

// payloadNibble returns the index of the payload's first nibble.
func (l Layout) payloadNibble() int {
	if l.Implicit {
		return 0
	}
	return headerNibbles
}

// nibbles counts all but the padding.
func (l Layout) nibbles() int {
	n := l.payloadNibble() + 2*l.Length
	if l.CRC {
		n += crcNibbles
	}
	return n
}

func parity(x uint) uint8 { return uint8(bits.OnesCount(x) & 1) }

// header returns the nibbles of the explicit header.
func (l Layout) header() [headerNibbles]uint8 {
	h := uint(l.Length<<4 | l.CR<<1)
	if l.CRC {
		h |= 1
	}
	var check uint8
	for _, mask := range [...]uint{0xF00, 0x8E1, 0x49A, 0x257, 0x12F} {
		check = check<<1 | parity(h&mask)
	}
	return [...]uint8{uint8(h >> 8), uint8(h >> 4 & 15), uint8(h & 15), check >> 4, check & 15}
}

// withHeader returns l as the header in the first block's data describes it, if that header is valid
// and what follows it can be read.
func (l Layout) withHeader(data planes) (Layout, bool) {
	l, valid := l.withAnyHeader(data)
	return l, valid && !l.LongInterleaved()
}

// withAnyHeader also takes a header that names the long interleaver.
func (l Layout) withAnyHeader(data planes) (Layout, bool) {
	var got [headerNibbles]uint8
	for row := range got {
		got[row] = data.nibble(row)
	}
	l.Length, l.CR, l.CRC = int(got[0])<<4|int(got[1]), int(got[2]>>1), got[2]&1 == 1
	return l, l.CR >= 1 && l.header() == got
}
