package chirp_test

import (
	"io"
	"math/rand/v2"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/score"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// memory is a source of samples at hand, given at most step at a time.
type memory struct {
	samples []complex64
	step    int
}

func (m *memory) Read(dst []complex64) (int, error) {
	if len(m.samples) == 0 {
		return 0, io.EOF
	}
	n := copy(dst[:min(len(dst), m.step)], m.samples)
	m.samples = m.samples[n:]
	return n, nil
}

func readAll(t testing.TB, source iq.Source) (all []complex64) {
	t.Helper()
	for block := make([]complex64, 1<<15); ; {
		n, err := source.Read(block)
		if all = append(all, block[:n]...); err == io.EOF {
			return all
		} else if err != nil {
			t.Fatal(err)
		}
	}
}

func render(t testing.TB, scene replay.Scene) []complex64 {
	t.Helper()
	source, err := scene.Source()
	if err != nil {
		t.Fatal(err)
	}
	return readAll(t, source)
}

func receive(t testing.TB, scene replay.Scene, samples []complex64, search chirp.Search) ([]chirp.Frame, chirp.Stats) {
	t.Helper()
	frames, stats, err := score.Receive(&memory{samples, len(samples)}, scene.RateHz, scene.CenterHz, search)
	if err != nil {
		t.Fatal(err)
	}
	return frames, stats
}

func tally(t testing.TB, scene replay.Scene, search chirp.Search) score.Tally {
	t.Helper()
	frames, _ := receive(t, scene, render(t, scene), search)
	return score.Frames(scene.Frames, frames)
}

// told is the search of a receiver that knows the standard scenes' channel.
func told(sfs ...int) chirp.Search {
	return chirp.Search{Channels: []chirp.Channel{{FreqHz: 868.1e6}}, BandwidthsHz: []float64{125e3}, SFs: sfs}
}

func pick[T any](rng *rand.Rand, choices ...T) T { return choices[rng.IntN(len(choices))] }

func between(rng *rand.Rand, low, high float64) float64 { return low + (high-low)*rng.Float64() }

func randomBytes(rng *rand.Rand, n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(rng.Uint32())
	}
	return data
}
