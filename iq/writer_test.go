package iq

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func createAndFill(t *testing.T, path string, info Info, overwrite bool) {
	t.Helper()
	w, err := Create(path, info, overwrite)
	must(t, err)
	must(t, errors.Join(w.Write(signal[:7]), w.Write(nil), w.Write(signal[7:]), w.Close(), w.Close()))
}

func TestWriterRoundsAndSaturates(t *testing.T) {
	samples := []complex64{2 - 2i, complex(1.6/128, -1.6/128), complex(float32(math.NaN()), float32(math.Inf(1)))}
	for format, want := range map[Format]string{CS8: "\x7f\x80\x02\xfe\x00\x7f", CU8: "\xff\x00\x81\x7e\x80\xff"} {
		if got := encoded(t, samples, format); string(got) != want {
			t.Errorf("%s: wrote % x, want % x", format, got, want)
		}
	}
}

func TestOpenReadsWhatCreateWrites(t *testing.T) {
	for _, format := range allFormats() {
		for _, name := range []string{"x." + string(format), "x.sigmf-meta", "x.SIGMF-DATA", "x.sigmf", strings.Repeat("é", 60) + ".sigmf"} {
			isRaw := name == "x."+string(format)
			if !isRaw && format.encoding().valueBytes == 3 {
				continue
			}
			path, opts := filepath.Join(t.TempDir(), name), Options{}
			createAndFill(t, path, Info{Format: format, RateHz: 1e6 / 3, CenterHz: 868.1e6, HasCenter: true}, false)
			if isRaw {
				opts = Options{RateHz: 1e6 / 3, CenterHz: 868.1e6, HasCenter: true}
			}
			r := readPath(t, path, opts)
			r.wantSamples(t, signal)
			r.wantWarnings(t)
			if info := r.Info(); info.Format != format || info.RateHz != 1e6/3 || info.CenterHz != 868.1e6 {
				t.Errorf("%s as %s: read %+v", name, format, info)
			}
		}
	}
}

func TestCreateTakesFormatFromName(t *testing.T) {
	for name, want := range map[string]Format{"x.CU8": CU8, "x.c16": CS16, "x.bin": CF32, "x.sigmf": CF32} {
		path := filepath.Join(t.TempDir(), name)
		createAndFill(t, path, Info{}, false)
		if got := readPath(t, path, Options{RateHz: 1}).Info().Format; got != want {
			t.Errorf("%s holds %s, want %s", name, got, want)
		}
	}
}

func TestCreateKeepsExistingFiles(t *testing.T) {
	for name, existing := range map[string]string{"x.cs8": "x.cs8", "x.sigmf": "x.sigmf", "x.sigmf-meta": "x.sigmf-data", "x.sigmf-data": "x.sigmf-meta"} {
		dir := files{existing: []byte("precious")}.path(t, "")
		_, err := Create(filepath.Join(dir, name), Info{}, false)
		kept, _ := os.ReadFile(filepath.Join(dir, existing))
		entries, _ := os.ReadDir(dir)
		if !errors.Is(err, fs.ErrExist) || string(kept) != "precious" || len(entries) != 1 {
			t.Errorf("%s: error %v, left %q among %d files", name, err, kept, len(entries))
		}
		createAndFill(t, filepath.Join(dir, name), Info{}, true)
		readPath(t, filepath.Join(dir, name), Options{RateHz: 1}).wantSamples(t, signal)
	}
}

func TestCreateRefusesMisleadingFiles(t *testing.T) {
	for _, c := range []struct {
		name   string
		info   Info
		phrase string
	}{
		{"x.WAV", Info{}, ".wav files are not written"},
		{"x.cs8.gz", Info{}, ".gz files are not written"},
		{"x.cs8", Info{Format: CF32}, "the name says cs8"},
		{"x.sigmf", Info{Format: cs24}, "no 24-bit"},
		{"x.sigmf-meta", Info{RateHz: math.NaN()}, "RateHz"},
	} {
		dir := t.TempDir()
		_, err := Create(filepath.Join(dir, c.name), c.info, true)
		wantError(t, err, c.phrase)
		if entries, _ := os.ReadDir(dir); len(entries) > 0 {
			t.Errorf("%s: left %v behind", c.name, entries)
		}
	}
}
