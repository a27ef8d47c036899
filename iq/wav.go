package iq

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
)

// A WAV file is a preamble and then chunks, each padded to an even length:
//
//	"RIFF" or "RF64" | length | "WAVE" | id, length, bytes | id, length, bytes | …
const (
	wavPreambleBytes = 12
	chunkHeaderBytes = 8
	chunkStartBytes  = 40 // as far into a chunk as any field that we read

	wavPCM        = 1
	wavFloat      = 3
	wavExtensible = 0xfffe // the real tag begins the sub-format's GUID

	// A recorder that cannot go back to fill in a length writes 0 or a number near 2^31 or 2^32.
	leastPlaceholderBytes = 0x7fff0000
	// Bytes after the samples that claim to be a longer chunk than this are more samples.
	maxTrailingChunkBytes = 1<<24 - 1
)

var wavFormats = map[[2]uint16]Format{
	{wavPCM, 8}: CU8, {wavPCM, 16}: CS16, {wavPCM, 24}: cs24, {wavPCM, 32}: cs32,
	{wavFloat, 32}: CF32, {wavFloat, 64}: cf64,
}

func isWAV(head []byte) bool {
	if len(head) < wavPreambleBytes || string(head[8:12]) != "WAVE" {
		return false
	}
	magic := string(head[:4])
	return magic == "RIFF" || magic == "RF64" || magic == "BW64"
}

// readWAV reads the chunks before the samples.
func readWAV(in *input) (content, error) {
	errNoData := errors.New("the WAV header is cut short or damaged: it leads to no data chunk; copy the file again")
	c := brokenClaim(errors.New("the WAV header has no whole fmt chunk before the samples"))
	c.from = "WAV header"
	var ds64DataBytes int64
	offset := int64(wavPreambleBytes)
	_, _ = in.Discard(wavPreambleBytes) // already peeked
	for {
		id, size, ok := parseChunkHeader(in.peek(chunkHeaderBytes))
		if !ok {
			return content{}, errNoData
		}
		_, _ = in.Discard(chunkHeaderBytes)
		offset += chunkHeaderBytes
		if id == "data" {
			if size == math.MaxUint32 && ds64DataBytes > 0 {
				size = ds64DataBytes
			}
			return wavContent(in, c, offset, size), nil
		}
		if offset+size > maxMetadataBytes {
			return content{}, fmt.Errorf("the WAV chunk %q claims %d bytes: %w", id, size, errMetadataTooLarge)
		}

		switch start := in.peek(int(min(size, chunkStartBytes))); {
		case id == "fmt " && len(start) >= 16:
			if err := c.readWAVFormat(start); err != nil {
				return content{}, err
			}
		case id == "ds64" && len(start) >= 16:
			ds64DataBytes = int64(binary.LittleEndian.Uint64(start[8:]))
		case id == "auxi":
			c.readAuxi(start)
		}
		if _, err := in.Discard(int(size)); err != nil {
			return content{}, errNoData
		}
		offset += size
		if size%2 == 1 && !isChunkID(in.peek(4)) { // some writers leave the padding out
			_, _ = in.Discard(1)
			offset++
		}
	}
}

func parseChunkHeader(head []byte) (id string, size int64, ok bool) {
	if len(head) < chunkHeaderBytes || !isChunkID(head[:4]) {
		return "", 0, false
	}
	return string(head[:4]), int64(binary.LittleEndian.Uint32(head[4:])), true
}

func isChunkID(id []byte) bool {
	for _, c := range id {
		isLetter := 'a' <= c|0x20 && c|0x20 <= 'z'
		if !isLetter && (c < '0' || c > '9') && c != ' ' && c != '_' && c != '-' {
			return false
		}
	}
	return len(id) == 4
}

// startsTrailingChunk reports whether the bytes after a stated length are metadata, not more samples.
func startsTrailingChunk(head []byte) bool {
	_, size, ok := parseChunkHeader(head)
	return ok && size <= maxTrailingChunkBytes
}

func (c *claim) readWAVFormat(chunk []byte) error {
	le := binary.LittleEndian
	tag, channels, bits := le.Uint16(chunk), le.Uint16(chunk[2:]), le.Uint16(chunk[14:])
	if tag == wavExtensible && len(chunk) >= 26 {
		tag = le.Uint16(chunk[24:])
	}
	switch {
	case channels == 1:
		return errors.New("this WAV file is mono, so it holds audio and not I/Q; record the baseband, which is stereo")
	case channels > 2:
		return fmt.Errorf("this WAV file has %d channels, but I/Q has two; export one pair as stereo", channels)
	}

	c.formatFault, c.rateFault = nil, nil
	c.format = wavFormats[[2]uint16{tag, (bits + 7) &^ 7}] // 12 bits are stored in 16
	switch {
	case channels == 0:
		c.format, c.formatFault = "", errors.New("the WAV header gives 0 channels")
	case c.format == "":
		c.formatFault = fmt.Errorf("the WAV header gives an unsupported encoding (tag %#x, %d bits)", tag, bits)
	}
	if c.rateHz = float64(le.Uint32(chunk[4:])); c.rateHz == 0 {
		c.rateFault = errors.New("the WAV header gives a rate of 0")
	}
	return nil
}

// readAuxi takes the centre from the chunk of SDR# and HDSDR, where it follows two timestamps.
func (c *claim) readAuxi(chunk []byte) {
	const centerOffset = 32
	if len(chunk) < centerOffset+4 {
		return
	}
	if text := toUTF8(chunk); len(text) > 0 && text[0] == '<' { // other programs put XML under this id
		return
	}
	if hz := binary.LittleEndian.Uint32(chunk[centerOffset:]); hz != 0 {
		c.centerHz, c.hasCenter = float64(hz), true
	}
}

// wavContent returns the samples that start at offset, and looks past them for an auxi chunk if it can.
func wavContent(in *input, c claim, offset, statedBytes int64) content {
	body := &wavBody{in: in, statedBytes: statedBytes, leftBytes: statedBytes}
	section := in.section(offset)
	if section == nil || statedBytes > section.Size() {
		return content{body: body, section: section, header: c}
	}
	const maxTrailingChunks = 64
	chunk := make([]byte, chunkHeaderBytes+chunkStartBytes)
	next := statedBytes + statedBytes%2
	for range maxTrailingChunks {
		n, _ := section.ReadAt(chunk, next) // short at the end of the file
		if !startsTrailingChunk(chunk[:n]) {
			break
		}
		id, size, _ := parseChunkHeader(chunk)
		if id == "auxi" {
			c.readAuxi(chunk[chunkHeaderBytes:min(int64(n), chunkHeaderBytes+size)])
		}
		next += chunkHeaderBytes + size + size%2
	}
	if next > statedBytes+1 {
		section = io.NewSectionReader(section, 0, statedBytes)
	}
	return content{body: body, section: section, header: c}
}

// A wavBody reads the data chunk. It believes the stated length only if another chunk starts
// there; otherwise the length was never filled in or has wrapped, and the samples go on.
type wavBody struct {
	in          *input
	statedBytes int64
	leftBytes   int64 // until the next place where the samples may end
	overran     bool
}

func (w *wavBody) Read(p []byte) (int, error) {
	if w.leftBytes == 0 {
		padding := int(w.statedBytes % 2)
		if next := w.in.peek(padding + chunkHeaderBytes); len(next) <= padding || startsTrailingChunk(next[padding:]) {
			return 0, io.EOF
		}
		w.leftBytes, w.overran = 1<<32, true
	}
	n, err := w.in.Read(p[:min(int64(len(p)), w.leftBytes)])
	w.leftBytes -= int64(n)
	isPlaceholder := w.statedBytes >= leastPlaceholderBytes && w.statedBytes <= math.MaxUint32
	if errors.Is(err, io.EOF) && w.leftBytes > 0 && !w.overran && !isPlaceholder {
		w.in.warn("the WAV file ends %s sooner than its header says; read the samples that are there", count(w.leftBytes, "byte"))
	}
	return n, err
}
