package iq

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/internal/testaid/outside"
)

const surveySamples = 12000

// wantRecognised checks the format found with none stated, and the verdict on each stated one.
func wantRecognised(t *testing.T, raw []byte, truth Format) {
	t.Helper()
	path := files{"capture.bin": raw}.path(t, "capture.bin")
	for _, stated := range append([]Format{""}, guessableFormats...) {
		opts := Options{RateHz: 1e6, Format: stated}
		for _, r := range []result{readPath(t, path, opts), readStream(t, raw, opts)} {
			var doubts, want []string
			for _, warning := range r.Warnings() {
				if _, flag, ok := bytes.Cut([]byte(warning), []byte("Options.Format ")); ok {
					doubts = append(doubts, string(flag))
				}
			}
			if stated != "" && stated != truth {
				want = []string{string(truth)}
			}
			if !slices.Equal(doubts, want) {
				t.Errorf("stated as %q: warnings are %q, want advice of %q", stated, r.Warnings(), want)
			}
			if info := r.Info(); stated == "" && (info.Format != truth || info.FormatFrom != "the samples") {
				t.Errorf("found %s from %s", info.Format, info.FormatFrom)
			}
		}
	}
}

func TestRecognisesRealRecordings(t *testing.T) {
	testaid.SkipIfShort(t)
	paths, _ := filepath.Glob(filepath.Join(outside.Path(t, "recordings"), "*.c*"))
	if len(paths) == 0 {
		t.Fatal("there are no recordings in ../shared")
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			raw, err := os.ReadFile(path)
			must(t, err)
			r := readPath(t, path, Options{RateHz: 1e6})
			r.wantWarnings(t)
			wantRecognised(t, raw, r.Info().Format)

			// Any stretch must pass on its own, such as the part that is clipped throughout.
			const stretchBytes = 64 << 10
			for stretch := range slices.Chunk(raw[:len(raw)/stretchBytes*stretchBytes], stretchBytes) {
				readStream(t, stretch, Options{RateHz: 1e6, Format: r.Info().Format}).wantWarnings(t)
			}
		})
	}
}

func TestRecognisesSignals(t *testing.T) {
	testaid.SkipIfShort(t)
	const n, step8 = surveySamples, 1.0 / 128
	for name, samples := range map[string][]complex64{
		"full-scale chirps":          chirps(n, 8, 1),
		"chirps at their bandwidth":  chirps(n, 1, 0.9),
		"weak chirps":                chirps(n, 2, 0.05),
		"noisy chirps":               withNoise(chirps(n, 4, 0.5), 0.1, 0),
		"clipped chirps with DC":     withNoise(chirps(n, 16, 8), 0.05, 0.3-0.2i),
		"loud noise":                 noise(n, 0.25, 0),
		"quiet noise":                noise(n, step8, 0),
		"quiet noise with DC":        noise(n, 0.7*step8, 3*step8+2i*step8),
		"chirps after silence":       append(make([]complex64, 100_001), chirps(n, 8, 0.7)...),
		"a burst in much silence":    slices.Concat(make([]complex64, 100_000), chirps(2000, 8, 0.7), make([]complex64, 100_000)),
		"a burst in very quiet hiss": append(noise(n/4, 0.6*step8, 0), withNoise(chirps(n, 8, 0.7), 0.6*step8, 0)...),
	} {
		for _, format := range guessableFormats {
			t.Run(fmt.Sprint(name, " as ", format), func(t *testing.T) { wantRecognised(t, encoded(t, samples, format), format) })
		}
	}
}

func TestRecognisesFloatsOfAnySize(t *testing.T) {
	testaid.SkipIfShort(t)
	for exponent := -30; exponent <= 30; exponent += 5 {
		amplitude := math.Pow10(exponent)
		wantRecognised(t, encoded(t, withNoise(chirps(surveySamples, 4, amplitude), amplitude/10, 0), CF32), CF32)
	}
}

func TestRightFormatIsNeverDoubted(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		level := func(name string, leastDB, mostDB int) float64 {
			if rapid.Bool().Draw(t, "no "+name) {
				return 0
			}
			return math.Pow(10, float64(rapid.IntRange(leastDB, mostDB).Draw(t, name+" dB"))/20)
		}
		samples := chirps(4000, rapid.IntRange(1, 64).Draw(t, "samples per chip"), level("signal", -60, 40))
		dc := complex(level("I offset", -50, -10), level("Q offset", -50, -10)*rapid.SampledFrom([]float64{1, -1}).Draw(t, "Q sign"))
		samples = withNoise(samples, level("noise", -70, 0), dc)

		// Recordings often store a narrow converter's values in a wider format.
		if converter := rapid.SampledFrom([]Format{"", CS8, CU8, CS16}).Draw(t, "converter"); converter != "" {
			samples = readStream(t, encoded(t, samples, converter), Options{RateHz: 1, Format: converter}).samples
		}
		format := rapid.SampledFrom([]Format{CF32, CS8, CU8, CS16, cf64, cs32, cs24, cu16, "cs16_be", "cf32_be"}).Draw(t, "format")
		if format.encoding().kind == floating {
			gain := float32(math.Pow10(rapid.IntRange(-30, 30).Draw(t, "gain exponent")))
			for i := range samples {
				samples[i] *= complex(gain, 0)
			}
		}
		readStream(t, encoded(t, samples, format), Options{RateHz: 1e6, Format: format}).wantWarnings(t)
	})
}

func TestUntellableFormatIsAssumed(t *testing.T) {
	random := make([]byte, 1<<16)
	_, _ = rand.NewChaCha8([32]byte{}).Read(random)
	for name, raw := range map[string][]byte{"silence": make([]byte, 1<<16), "random": random, "tiny": make([]byte, 16)} {
		r := readStream(t, raw, Options{RateHz: 1e6})
		if r.Info().Format != CF32 || len(r.samples) != len(raw)/8 {
			t.Errorf("%s: read %d samples as %s", name, len(r.samples), r.Info().Format)
		}
		r.wantWarningAmong(t, "assumed cf32")
	}
}

func TestGuessingKeepsLeadingSilence(t *testing.T) {
	samples := append(make([]complex64, 5003), signal...)
	for _, format := range guessableFormats {
		readStream(t, encoded(t, samples, format), Options{RateHz: 1e6}).wantSamples(t, samples)
	}
}
