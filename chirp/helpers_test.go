package chirp_test

import (
	"math/rand/v2"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

func readAll(t testing.TB, source iq.Source) []complex64 {
	t.Helper()
	all, err := pump.ReadAll(source)
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func render(t testing.TB, scene replay.Scene) []complex64 {
	t.Helper()
	source, err := scene.Source()
	if err != nil {
		t.Fatal(err)
	}
	return readAll(t, source)
}

func receive(t testing.TB, scene replay.Scene, air []complex64, search chirp.Search) ([]chirp.Frame, chirp.Stats) {
	t.Helper()
	frames, stats, err := score.Receive(&pump.Source{Samples: air}, scene.RateHz, scene.CenterHz, search)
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
