package iq

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// SDRangel's header, little-endian:
//
//	0      4        12           20            24       28       32
//	| rate | centre | start time | sample bits | filler | CRC-32 |
const (
	sdriqCenterOffset = 4
	sdriqBitsOffset   = 20
	sdriqCRCOffset    = 28
	sdriqHeaderBytes  = 32
)

// isSDRIQ goes by the CRC, for the header has no magic.
func isSDRIQ(head []byte) bool {
	return len(head) == sdriqHeaderBytes &&
		crc32.ChecksumIEEE(head[:sdriqCRCOffset]) == binary.LittleEndian.Uint32(head[sdriqCRCOffset:])
}

func readSDRIQ(in *input) (content, error) {
	head := make([]byte, sdriqHeaderBytes)
	if n, err := io.ReadFull(in, head); err != nil {
		return content{}, fmt.Errorf("the sdriq header is cut short at %d of %d bytes; copy the file again", n, sdriqHeaderBytes)
	}
	c := claim{from: "sdriq header"}
	switch bits := binary.LittleEndian.Uint32(head[sdriqBitsOffset:]); bits {
	case 16:
		c.format = CS16
	case 24:
		c.format, c.fullScale = cs32, 1<<23
	default:
		c.formatFault = fmt.Errorf("the sdriq header gives %d bits for a sample, not 16 or 24", bits)
	}
	if isSDRIQ(head) {
		c.rateHz = float64(binary.LittleEndian.Uint32(head))
		c.centerHz = float64(binary.LittleEndian.Uint64(head[sdriqCenterOffset:]))
		c.hasCenter = c.centerHz != 0
		if c.rateHz == 0 {
			c.rateFault = errors.New("the sdriq header gives a rate of 0")
		}
	} else {
		c.rateFault = errors.New("the sdriq header fails its CRC, so its rate and centre cannot be trusted")
	}
	return content{body: in.Reader, section: in.section(sdriqHeaderBytes), header: c}, nil
}
