package iq

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"
	"math"
	"slices"
	"testing"
)

// packed lays fixed-size values out in little-endian order.
func packed(values ...any) (out []byte) {
	for _, v := range values {
		out, _ = binary.Append(out, binary.LittleEndian, v)
	}
	return out
}

func sizedChunk(id string, size uint32, body []byte) []byte { return packed([]byte(id), size, body) }

func chunk(id string, body []byte) []byte {
	return append(sizedChunk(id, uint32(len(body)), body), make([]byte, len(body)%2)...)
}

func fmtChunk(tag, channels uint16, rate uint32, bits uint16) []byte {
	return chunk("fmt ", packed(tag, channels, rate, rate*uint32(channels*bits/8), channels*bits/8, bits))
}

func auxiChunk(centerHz uint32) []byte {
	return chunk("auxi", packed(uint16(2026), [30]byte{}, centerHz, [128]byte{}))
}

func wavFile(chunks ...[]byte) []byte {
	return append([]byte("RIFF\x00\x00\x00\x00WAVE"), slices.Concat(chunks...)...)
}

func TestWAVEncodings(t *testing.T) {
	for key, format := range wavFormats {
		tag, bits := key[0], key[1]
		extensible := chunk("fmt ", packed(fmtChunk(wavExtensible, 2, 2e6, bits)[8:], uint16(22), bits, uint32(3), tag, [14]byte{}))
		for _, header := range [][]byte{fmtChunk(tag, 2, 2e6, bits), extensible} {
			file := wavFile(header, auxiChunk(868100000), chunk("data", encoded(t, signal, format)))
			forEachWay(t, "x.WAV", file, func(r result) {
				r.wantInfo(t, Info{format, 2e6, 868.1e6, true, "WAV header", "WAV header", "WAV header"})
				r.wantSamples(t, signal)
				r.wantWarnings(t)
			})
		}
	}
}

func TestWAVLengths(t *testing.T) {
	header, raw, list := fmtChunk(wavPCM, 2, 2e6, 16), encoded(t, signal, CS16), chunk("LIST", []byte("INFOabc"))
	ds64 := chunk("ds64", packed(uint64(0), uint64(len(raw)), uint64(len(signal)), uint32(0)))
	for name, file := range map[string][]byte{
		"zero":            wavFile(header, sizedChunk("data", 0, raw)),
		"wrapped":         wavFile(header, sizedChunk("data", 400, raw)),
		"placeholder":     wavFile(header, sizedChunk("data", math.MaxUint32, raw)),
		"trailing chunks": wavFile(header, chunk("data", raw), list, list),
		"odd chunk":       wavFile(list, header, chunk("data", raw)),
		"unpadded chunk":  wavFile(list[:len(list)-1], header, chunk("data", raw)),
		"RF64":            append([]byte("RF64"), wavFile(ds64, header, sizedChunk("data", math.MaxUint32, raw), list)[4:]...),
	} {
		t.Run(name, func(t *testing.T) {
			forEachWay(t, "x.wav", file, func(r result) {
				r.wantSamples(t, signal)
				r.wantWarnings(t)
			})
		})
	}
	r := readStream(t, wavFile(header, sizedChunk("data", uint32(len(raw)+40), raw)), Options{})
	r.wantSamples(t, signal)
	r.wantWarnings(t, "40 bytes sooner")
}

// A length wrapped once ends the samples 4 GiB later, where a chunk may follow.
func TestWAVLengthWrappedBeforeTrailingChunk(t *testing.T) {
	const dataBytes = 1<<32 + 400
	stream := io.MultiReader(io.LimitReader(untouched{}, dataBytes), bytes.NewReader(chunk("LIST", []byte("INFO"))))
	body := &wavBody{in: &input{Reader: bufio.NewReader(stream)}, statedBytes: 400, leftBytes: 400}
	if n, err := io.Copy(io.Discard, body); n != dataBytes || err != nil {
		t.Errorf("read %d bytes, %v; want %d", n, err, int64(dataBytes))
	}
}

// untouched is an endless reader that costs nothing.
type untouched struct{}

func (untouched) Read(p []byte) (int, error) { return len(p), nil }

func TestWAVCenter(t *testing.T) {
	header, data := fmtChunk(wavPCM, 2, 2e6, 16), chunk("data", encoded(t, signal, CS16))
	xml := chunk("auxi", utf16Text(`<?xml version="1.0"?><SDR-XML-Root/>`, binary.LittleEndian))
	for wantHz, file := range map[float64][]byte{
		868e6: wavFile(header, data, chunk("LIST", []byte("odd")), auxiChunk(868e6)),
		433e6: wavFile(header, xml, auxiChunk(0), data),
	} {
		r := readPath(t, files{"x_433MHz.wav": file}.path(t, "x_433MHz.wav"), Options{})
		if r.wantSamples(t, signal); r.Info().CenterHz != wantHz {
			t.Errorf("centre is %v, want %v", r.Info().CenterHz, wantHz)
		}
	}
}

func sdriqFile(rate uint32, bits uint32, raw []byte) []byte {
	header := packed(rate, uint64(5_800_000_000), uint64(1767268800), bits, uint32(0))
	return packed(header, crc32.ChecksumIEEE(header), raw)
}

func TestSDRIQ(t *testing.T) {
	var wide []byte // 24 bits in an int32
	for _, v := range valuesOf(signal) {
		wide = append(wide, packed(int32(v*(1<<23)))...)
	}
	for format, file := range map[Format][]byte{CS16: sdriqFile(2e6, 16, encoded(t, signal, CS16)), cs32: sdriqFile(2e6, 24, wide)} {
		forEachWay(t, "x.sdriq", file, func(r result) {
			r.wantInfo(t, Info{format, 2e6, 5.8e9, true, "sdriq header", "sdriq header", "sdriq header"})
			r.wantSamples(t, signal)
			r.wantWarnings(t)
		})
	}
}

func TestBrokenHeaders(t *testing.T) {
	raw := encoded(t, signal, CS16)
	header, data := fmtChunk(wavPCM, 2, 2e6, 16), chunk("data", raw)
	badCRC := sdriqFile(2e6, 16, raw)
	badCRC[1] ^= 1
	rate, format, both := Options{RateHz: 1e6}, Options{Format: CS16}, Options{RateHz: 1e6, Format: CS16}
	for _, c := range []struct {
		name  string
		file  []byte
		cause string
		mend  Options // none if no flag helps
	}{
		{"x.wav", wavFile(fmtChunk(wavPCM, 1, 2e6, 16), data), "mono", Options{}},
		{"x.wav", wavFile(fmtChunk(wavPCM, 4, 2e6, 16), data), "4 channels", Options{}},
		{"x.wav", wavFile(header)[:30], "no data chunk", Options{}},
		{"x.wav", wavFile(header, chunk("data", nil)), "no samples", Options{}},
		{"x.wav", wavFile(header, chunk("data", nil), auxiChunk(1)), "no samples", Options{}},
		{"x.wav", wavFile(header, sizedChunk("JUNK", 1<<30, raw)), "64 MiB", Options{}},
		{"x.wav", wavFile(fmtChunk(wavPCM, 2, 0, 16), data), "rate of 0", rate},
		{"x.wav", wavFile(fmtChunk(0x55, 2, 2e6, 16), data), "tag 0x55", format},
		{"x.wav", wavFile(data), "fmt chunk", both},
		{"x.wav", raw, "no RIFF", both},
		{"x.sdriq", badCRC[:20], "cut short", Options{}},
		{"x.sdriq", sdriqFile(2e6, 16, nil), "no samples", Options{}},
		{"x.sdriq", badCRC, "fails its CRC", rate},
		{"x.sdriq", sdriqFile(0, 16, raw), "rate of 0", rate},
		{"x.sdriq", sdriqFile(2e6, 12, raw), "12 bits", format},
	} {
		t.Run(c.cause, func(t *testing.T) { wantMendable(t, files{c.name: c.file}.path(t, c.name), c.cause, c.mend) })
	}
}

// wantMendable expects an error that names the cause and the flags, and only a warning with those flags.
func wantMendable(t *testing.T, path, cause string, mend Options) {
	t.Helper()
	_, err := Open(path, Options{})
	wantError(t, err, cause)
	if mend.RateHz != 0 {
		wantError(t, err, "Options.RateHz")
	}
	if mend.Format != "" {
		wantError(t, err, "Options.Format")
	}
	if mend != (Options{}) {
		r := readPath(t, path, mend)
		r.wantSamples(t, signal)
		r.wantWarnings(t, cause)
	}
}
