package iq

import (
	"bytes"
	"compress/gzip"
	"slices"
	"testing"

	"github.com/klauspost/compress/zstd"
)

func gzipped(t fataler, plain []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(plain)
	must(t, err)
	must(t, w.Close())
	return packed.Bytes()
}

func zstded(t fataler, plain []byte) []byte {
	w, err := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	must(t, err)
	return w.EncodeAll(plain, nil)
}

var packers = map[string]func(fataler, []byte) []byte{
	"":     func(_ fataler, plain []byte) []byte { return plain },
	".gz":  gzipped,
	".ZST": zstded,
}

// forEachWay reads a container as a file and as a stream, plain and compressed.
func forEachWay(t *testing.T, name string, plain []byte, check func(result)) {
	t.Helper()
	for ext, pack := range packers {
		packed := pack(t, plain)
		check(readPath(t, files{name + ext: packed}.path(t, name+ext), Options{}))
		check(readStream(t, packed, Options{}))
	}
}

func TestCompressedRaw(t *testing.T) {
	for ext, pack := range packers {
		name := "x_868M_1000k.cs8" + ext
		r := readPath(t, files{name: pack(t, encoded(t, signal, CS8))}.path(t, name), Options{})
		r.wantInfo(t, Info{CS8, 1e6, 868e6, true, "file name", "file name", "file name"})
		r.wantSamples(t, signal)
		r.wantWarnings(t)
	}
}

func TestCutCompressedStream(t *testing.T) {
	samples := noise(200_000, 0.05, 0)
	for _, pack := range []func(fataler, []byte) []byte{gzipped, zstded} {
		packed := pack(t, encoded(t, samples, CS8))
		r := readStream(t, packed[:len(packed)*3/4], Options{RateHz: 1e6})
		r.wantSamples(t, samples[:max(len(r.samples), len(samples)/2)])
		r.wantWarningAmong(t, "cut short")

		_, err := NewRecording(bytes.NewReader(packed[:12]), Options{RateHz: 1e6})
		wantError(t, err, "cut or damaged")
	}
}

func TestDamagedChecksumWarns(t *testing.T) {
	packed := gzipped(t, encoded(t, signal, CS8))
	packed[len(packed)-6] ^= 1
	r := readStream(t, packed, Options{RateHz: 1e6})
	r.wantSamples(t, signal)
	r.wantWarnings(t, "gzip stream is damaged")
}

func TestSamplesThatBeginLikeGzip(t *testing.T) {
	for _, start := range []string{"\x1f\x8b", "\x1f\x8b\x08\x00", "\x1f\x8b\x08\x08", "\x1f\x8b\x08\x04", "\x1f\x8b\x08\x77"} {
		for skip := range 50 {
			raw := slices.Concat([]byte(start), encoded(t, signal[skip:], CS8))
			r := readStream(t, raw, Options{RateHz: 1e6, Format: CS8})
			if !bytes.Equal(encoded(t, r.samples, CS8), raw) {
				t.Fatalf("% x: the samples changed", raw[:12])
			}
		}
	}
}

func TestRefusedCompression(t *testing.T) {
	for stream, phrase := range map[string]string{
		"\xfd7zXZ\x00\x00\x04\xe6\xd6":         "packed with xz",
		zstdMagic + "\x00\xa8\x09\x00\x00\x2a": "window above 128 MiB",
	} {
		_, err := NewRecording(bytes.NewReader([]byte(stream)), Options{RateHz: 1e6})
		wantError(t, err, phrase)
	}
}
