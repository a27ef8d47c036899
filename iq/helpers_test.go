package iq

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// fataler is what *testing.T, *testing.F and *rapid.T share.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

// chirps returns n samples of SF7 upchirps.
func chirps(n, samplesPerChip int, amplitude float64) []complex64 {
	samples := make([]complex64, n)
	for i := range samples {
		chip := float64(i%(128*samplesPerChip)) / float64(samplesPerChip)
		samples[i] = complex64(cmplx.Rect(amplitude, 2*math.Pi*(chip*chip/256-chip/2)))
	}
	return samples
}

// withNoise adds a DC offset, and noise of the given deviation in each of I and Q.
func withNoise(samples []complex64, deviation float64, dc complex128) []complex64 {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range samples {
		samples[i] += complex64(dc + complex(deviation*random.NormFloat64(), deviation*random.NormFloat64()))
	}
	return samples
}

func noise(n int, deviation float64, dc complex128) []complex64 {
	return withNoise(make([]complex64, n), deviation, dc)
}

// signal is what the container tests store.
var signal = withNoise(chirps(3000, 4, 0.5), 0.02, 0)

func encoded(t fataler, samples []complex64, format Format) []byte {
	t.Helper()
	var raw bytes.Buffer
	w, err := NewWriter(&raw, format)
	must(t, err)
	must(t, w.Write(samples))
	return raw.Bytes()
}

// files maps names to contents.
type files map[string][]byte

// path writes the files to a new directory and returns the path of name in it.
func (f files) path(t *testing.T, name string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range f {
		must(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
	}
	return filepath.Join(dir, name)
}

// A result is a recording read to its end.
type result struct {
	*Recording
	samples []complex64
}

func drain(t fataler, r *Recording, blockSamples int) result {
	t.Helper()
	res := result{Recording: r}
	block := make([]complex64, blockSamples)
	for {
		n, err := r.Read(block)
		res.samples = append(res.samples, block[:n]...)
		if errors.Is(err, io.EOF) {
			must(t, r.Close())
			return res
		}
		must(t, err)
	}
}

func readPath(t fataler, path string, opts Options) result {
	t.Helper()
	r, err := Open(path, opts)
	must(t, err)
	return drain(t, r, 1000)
}

func readStream(t fataler, stream []byte, opts Options) result {
	t.Helper()
	r, err := NewRecording(bytes.NewReader(stream), opts)
	must(t, err)
	return drain(t, r, 1000)
}

// wantSamples allows one step of the recording's format.
func (r result) wantSamples(t fataler, want []complex64) {
	t.Helper()
	if len(r.samples) != len(want) {
		t.Fatalf("read %d samples, want %d", len(r.samples), len(want))
	}
	tolerance := 0.0
	if r.encoding.kind != floating {
		tolerance = 1/r.fullScale + 1e-7
	}
	got := valuesOf(r.samples)
	for i, v := range valuesOf(want) {
		if !(math.Abs(float64(got[i]-v)) <= tolerance) {
			t.Fatalf("sample %d is %v, want %v", i/2, r.samples[i/2], want[i/2])
		}
	}
}

// wantWarnings expects one warning for each phrase, and no others.
func (r result) wantWarnings(t fataler, phrases ...string) {
	t.Helper()
	if got := r.Warnings(); !slices.EqualFunc(got, phrases, strings.Contains) {
		t.Fatalf("warnings are %q, want %q", got, phrases)
	}
}

func (r result) wantInfo(t fataler, want Info) {
	t.Helper()
	if r.Info() != want {
		t.Fatalf("info is %+v, want %+v", r.Info(), want)
	}
}

func wantError(t fataler, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Fatalf("error is %v, want one with %q", err, phrase)
		}
	}
}

func (r result) wantWarningAmong(t fataler, phrase string) {
	t.Helper()
	if got := r.Warnings(); !strings.Contains(strings.Join(got, "\n"), phrase) {
		t.Fatalf("warnings are %q, want one with %q", got, phrase)
	}
}
