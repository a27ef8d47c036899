package iq

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

func wantPrintable(t *testing.T, messages ...string) {
	t.Helper()
	for _, message := range messages {
		if strings.ContainsFunc(message, func(r rune) bool { return r < ' ' || 0x7f <= r && r < 0xa0 }) {
			t.Fatalf("control character in %q", message)
		}
	}
}

// wantSound checks what must hold for any input: a printable error, or finite settings and samples.
func wantSound(t *testing.T, stream []byte, name string, side sidecar) {
	for _, flags := range []claim{{}, {rateHz: 1e6}, {rateHz: 1e6, format: CS16}} {
		rec := &Recording{}
		r, err := rec.opened(rec.start(bytes.NewReader(stream), splitName(name), flags, side))
		if err != nil {
			wantPrintable(t, err.Error())
			continue
		}
		info := r.Info()
		if _, err := ParseFormat(string(info.Format)); err != nil || !isRate(info.RateHz) || !isFinite(info.CenterHz) || !slices.IsSorted(r.Retunes()) {
			t.Fatalf("unsound settings %+v, retunes %v", info, r.Retunes())
		}
		block := make([]complex64, 509)
		for range 100 { // a few bytes can decompress to any number
			n, err := r.Read(block)
			if errors.Is(err, io.EOF) {
				break
			}
			if n == 0 || !isFinite(float64(kernel.MaxAbs(valuesOf(block[:n])))) {
				t.Fatalf("Read gave %v, %v", block[:n], err)
			}
		}
		wantPrintable(t, append(r.Warnings(), info.FormatFrom, info.RateFrom, info.CenterFrom)...)
		must(t, r.Close())
	}
}

func fuzzStream(f *testing.F, name string, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
		f.Add(seed[:len(seed)/2])
	}
	f.Fuzz(func(t *testing.T, stream []byte) { wantSound(t, stream, name, sidecar{}) })
}

func fuzzSidecar(f *testing.F, parse func([]byte, string) sidecar, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
		f.Add(utf16Text("\ufeff"+string(seed), binary.LittleEndian))
	}
	raw := encoded(f, signal[:64], CS16)
	f.Fuzz(func(t *testing.T, text []byte) { wantSound(t, raw, "x", parse(toUTF8(text), "sidecar")) })
}

func FuzzRaw(f *testing.F) {
	raw := encoded(f, signal[:300], CF32)
	fuzzStream(f, "", raw, encoded(f, signal[:600], CU8), gzipped(f, raw[:80]), zstded(f, raw[:80]))
}

func FuzzWAV(f *testing.F) {
	data := chunk("data", encoded(f, signal[:8], CS16))
	fuzzStream(f, "x.wav",
		wavFile(fmtChunk(wavPCM, 2, 2e6, 16), auxiChunk(868e6), data, chunk("LIST", []byte("odd"))),
		wavFile(chunk("ds64", make([]byte, 28)), fmtChunk(wavFloat, 2, 2e6, 32), sizedChunk("data", 1<<32-1, data)))
}

func FuzzSDRIQ(f *testing.F) {
	fuzzStream(f, "x.sdriq", sdriqFile(2e6, 16, make([]byte, 64)), sdriqFile(0, 24, make([]byte, 9)))
}

func FuzzSigMFArchive(f *testing.F) {
	meta, data := member{"x.sigmf-meta", sigmfMeta(plainGlobal, "")}, member{"x.sigmf-data", make([]byte, 64)}
	fuzzStream(f, "x.sigmf", tarFile(f, meta, data), tarFile(f, data, meta))
}

func FuzzSigMFMeta(f *testing.F) {
	fuzzSidecar(f, parseSigMF, sigmfMeta(plainGlobal, ""),
		sigmfMeta(plainGlobal+`,"core:num_channels":2,"core:trailing_bytes":3,"core:offset":1`,
			`{"core:sample_start":1,"core:header_bytes":4,"core:frequency":1},{"core:sample_start":9,"core:frequency":2}`))
}

func FuzzPortaPack(f *testing.F) {
	fuzzSidecar(f, parsePortaPack, []byte("center_frequency=868100000\r\nsample_rate=500000\r\n"), []byte("sample_rate=\x1b"))
}

func FuzzName(f *testing.F) {
	for _, c := range nameCases {
		f.Add(c.name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		if c := splitName(name).claim(); c.rateHz != 0 && !isRate(c.rateHz) || c.hasCenter && !isRate(c.centerHz) {
			t.Errorf("%q gives rate %v, centre %v", name, c.rateHz, c.centerHz)
		}
		wantPrintable(t, printable(name))
	})
}
