package iq

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/testaid"
)

func allFormats() (all []Format) {
	for _, f := range formats {
		all = append(all, f.format)
		if f.encoding.valueBytes > 1 {
			all = append(all, f.format+bigEndianSuffix)
		}
	}
	return all
}

func TestParseFormat(t *testing.T) {
	for name, want := range map[string]Format{
		"CFILE": CF32, ".fc32": CF32, "cf32_le": CF32, "complex": CF32, "cf64_be": "cf64_be",
		"sc16": CS16, "ci16_le": CS16, "C16": CS16, "complex32s": CS16, "ci16_be": "cs16_be",
		"c8": CS8, "ci8": CS8, "complex16s": CS8, "complex16u": CU8, "cu8_be": CU8, "ci32_le": "cs32",
		"": "", "bin": "", "rf32_le": "", "_be": "",
	} {
		if got, err := ParseFormat(name); got != want || (err != nil) != (want == "") {
			t.Errorf("ParseFormat(%q) = %q, %v; want %q", name, got, err, want)
		}
	}
}

func TestStoredBytes(t *testing.T) {
	for _, c := range []struct {
		format Format
		sample complex64
		stored string
	}{
		{CF32, 1 - 2i, "\x00\x00\x80\x3f\x00\x00\x00\xc0"},
		{"cf32_be", 1 - 2i, "\x3f\x80\x00\x00\xc0\x00\x00\x00"},
		{cf64, 1 - 2i, "\x00\x00\x00\x00\x00\x00\xf0\x3f\x00\x00\x00\x00\x00\x00\x00\xc0"},
		{cs32, 0.5 - 1i, "\x00\x00\x00\x40\x00\x00\x00\x80"},
		{cs24, 0.5 - 1i, "\x00\x00\x40\x00\x00\x80"},
		{CS16, 0.5 - 1i, "\x00\x40\x00\x80"},
		{"cs16_be", 0.5 - 1i, "\x40\x00\x80\x00"},
		{cu16, 1 - 1i, "\xff\xff\x00\x00"},
		{CS8, 0.5 - 1i, "\x40\x80"},
		{CU8, 1 - 1i, "\xff\x00"},
	} {
		if got := encoded(t, []complex64{c.sample}, c.format); string(got) != c.stored {
			t.Errorf("%s: wrote % x, want % x", c.format, got, c.stored)
		}
		got := readStream(t, []byte(c.stored), Options{RateHz: 1, Format: c.format}).samples
		if len(got) != 1 || math.Abs(float64(real(got[0]-c.sample)))+math.Abs(float64(imag(got[0]-c.sample))) > 3e-7 {
			t.Errorf("%s: read %v, want %v", c.format, got, c.sample)
		}
	}
}

// A dribbler gives at most so many bytes at a time.
type dribbler struct {
	r     io.Reader
	bytes int
}

func (d dribbler) Read(p []byte) (int, error) { return d.r.Read(p[:min(len(p), d.bytes)]) }

func TestSamplesDoNotDependOnReadSizes(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		format := rapid.SampledFrom(allFormats()).Draw(t, "format")
		want := signal[:rapid.IntRange(1, len(signal)).Draw(t, "samples")]
		source := dribbler{bytes.NewReader(encoded(t, want, format)), rapid.IntRange(1, 9000).Draw(t, "bytes at a time")}
		r, err := NewRecording(iotest.DataErrReader(source), Options{RateHz: 1e6, Format: format})
		must(t, err)
		got := drain(t, r, rapid.IntRange(1, 4000).Draw(t, "block"))
		got.wantSamples(t, want)
		got.wantWarnings(t)
	})
}

func TestReadReturnsWhatHasArrived(t *testing.T) {
	for name, start := range map[string][]byte{
		"raw": encoded(t, signal[:20], CS16),
		"WAV": wavFile(fmtChunk(wavPCM, 2, 1e6, 16), sizedChunk("data", 0, encoded(t, signal[:20], CS16))),
	} {
		source, sink := io.Pipe()
		watchdog := time.AfterFunc(10*time.Second, func() { sink.CloseWithError(errors.New(name + ": waited for more")) })
		go func() { _, _ = sink.Write(start) }()
		r, err := NewRecording(source, Options{RateHz: 1e6, Format: CS16})
		must(t, err)
		if n, err := r.Read(make([]complex64, 4096)); n != 20 || err != nil || !watchdog.Stop() {
			t.Errorf("%s: Read = %d, %v; want 20 samples at once", name, n, err)
		}
	}
}

func TestOpensPipeByPath(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("needs /dev/fd")
	}
	source, sink, err := os.Pipe()
	must(t, err)
	raw := encoded(t, signal, CU8)
	go func() {
		_, _ = sink.Write(raw)
		_ = sink.Close()
	}()
	r := readPath(t, "/dev/fd/"+strconv.Itoa(int(source.Fd())), Options{RateHz: 1e6})
	must(t, source.Close())
	r.wantSamples(t, signal)
	if done, total := r.Progress(); done != int64(len(raw)) || total != 0 {
		t.Errorf("progress is %d of %d, want %d of 0", done, total, len(raw))
	}
}

func TestNonFiniteSamplesBecomeZero(t *testing.T) {
	damaged, want := slices.Clone(signal), slices.Clone(signal)
	for i, bad := range map[int]float64{0: math.NaN(), 1500: math.Inf(1), 2999: math.Inf(-1)} {
		damaged[i], want[i] = complex(0.5, float32(bad)), 0
	}
	for _, format := range []Format{CF32, cf64} {
		r := readStream(t, encoded(t, damaged, format), Options{RateHz: 1e6})
		r.wantSamples(t, want)
		r.wantWarnings(t, "3 samples holding NaN or Inf")
	}
}

func TestCutMidSample(t *testing.T) {
	raw := encoded(t, signal, CF32)
	r := readStream(t, raw[:len(raw)-3], Options{RateHz: 1e6, Format: CF32})
	r.wantSamples(t, signal[:len(signal)-1])
	r.wantWarnings(t, "last 5 bytes")
}

func TestReadFailureIsAnError(t *testing.T) {
	failure := errors.New("disk on fire")
	raw := encoded(t, withNoise(chirps(50_000, 4, 0.5), 0.1, 0), CF32)
	for _, stream := range [][]byte{raw, gzipped(t, raw)} {
		r, err := NewRecording(io.MultiReader(bytes.NewReader(stream[:200_000]), iotest.ErrReader(failure)), Options{RateHz: 1e6})
		for block := make([]complex64, 1000); err == nil; {
			_, err = r.Read(block)
		}
		if !errors.Is(err, failure) {
			t.Errorf("reading ended with %v, want %v", err, failure)
		}
	}
}

func TestOpenErrors(t *testing.T) {
	raw := encoded(t, signal, CF32)
	dir := files{"empty.cf32": nil, "x.cf32": raw, "short.cf32": raw[:5]}.path(t, "")
	rate := Options{RateHz: 1e6}
	for _, c := range []struct {
		name   string
		opts   Options
		phrase string
		is     error
	}{
		{"missing.cf32", rate, "check the path", fs.ErrNotExist},
		{"", rate, "is a directory", nil},
		{"empty.cf32", Options{}, "is empty", nil},
		{"short.cf32", rate, "less than one sample", nil},
		{"x.cf32", Options{}, "Options.RateHz", ErrUnknownRate},
		{"x.cf32", Options{RateHz: -1}, "Options.RateHz must be", nil},
		{"x.cf32", Options{RateHz: math.NaN()}, "Options.RateHz must be", nil},
		{"x.cf32", Options{RateHz: 1, CenterHz: math.Inf(1)}, "Options.CenterHz must be", nil},
		{"x.cf32", Options{RateHz: 1, Format: "mp3"}, "Options.Format", nil},
		{"\x1b[2J", rate, `\x1b[2J`, nil},
	} {
		_, err := Open(filepath.Join(dir, c.name), c.opts)
		wantError(t, err, c.phrase)
		if c.is != nil && !errors.Is(err, c.is) {
			t.Errorf("%v does not wrap %v", err, c.is)
		}
	}
	_, err := NewRecording(strings.NewReader(""), rate)
	wantError(t, err, "is empty")
}

func TestPrecedence(t *testing.T) {
	const name = "x_433M_250k"
	dir := files{
		name + ".wav":        wavFile(fmtChunk(wavPCM, 2, 1e6, 16), chunk("data", encoded(t, signal, CS16))),
		name + ".sigmf-meta": sigmfMeta(`"core:datatype":"cf32_le","core:sample_rate":5e5`, `{"core:frequency":868e6}`),
	}
	path := dir.path(t, name+".wav")
	readPath(t, path, Options{}).wantInfo(t, Info{CS16, 1e6, 868e6, true, "WAV header", "WAV header", name + ".sigmf-meta"})
	readPath(t, path, Options{RateHz: 2e6, HasCenter: true, Format: "SC16"}).wantInfo(t, Info{CS16, 2e6, 0, true, "--format", "--rate", "--center"})
}

func TestProgressAndClose(t *testing.T) {
	raw := gzipped(t, encoded(t, signal, CS8))
	r := readPath(t, files{"x.cs8.gz": raw}.path(t, "x.cs8.gz"), Options{RateHz: 1e6})
	if done, total := r.Progress(); done != total || total != int64(len(raw)) {
		t.Errorf("progress is %d of %d, want all of %d", done, total, len(raw))
	}
	must(t, r.Close())
	if _, err := r.Read(make([]complex64, 1)); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("Read after Close gave %v", err)
	}
}

func TestReadDoesNotAllocate(t *testing.T) {
	samples, block := noise(200_000, 0.1, 0), make([]complex64, 4096)
	for _, format := range guessableFormats {
		r, err := Open(files{"x": encoded(t, samples, format)}.path(t, "x"), Options{RateHz: 1e6, Format: format})
		must(t, err)
		if allocations := testing.AllocsPerRun(40, func() { _, err = r.Read(block) }); allocations != 0 || err != nil {
			t.Errorf("%s: %v allocations for each Read, error %v", format, allocations, err)
		}
		must(t, r.Close())
	}
}

func BenchmarkRead(b *testing.B) {
	samples, block := noise(4<<20, 0.1, 0), make([]complex64, 32<<10)
	for _, format := range guessableFormats {
		b.Run(string(format), func(b *testing.B) {
			raw, path := encoded(b, samples, format), filepath.Join(b.TempDir(), "x."+string(format))
			must(b, os.WriteFile(path, raw, 0o600))
			b.SetBytes(int64(len(raw)))
			for b.Loop() {
				r, err := Open(path, Options{RateHz: 1e6})
				must(b, err)
				for err == nil {
					_, err = r.Read(block)
				}
				must(b, r.Close())
			}
		})
	}
}
