package main

import (
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/replay"
)

func BenchmarkPipeline(b *testing.B) {
	scene := replay.Gateway(1, 10)
	source, err := scene.Source()
	if err != nil {
		b.Fatal(err)
	}
	air, _ := pump.ReadAll(source) // a scene cannot fail
	eu868 := chirp.Search{BandwidthsHz: []float64{125e3}, SFs: []int{7, 8, 9, 10, 11, 12}}
	for i := range 8 {
		eu868.Channels = append(eu868.Channels, chirp.Channel{FreqHz: 867.1e6 + 200e3*float64(i)})
	}
	for name, search := range map[string]chirp.Search{"gateway": eu868, "gateway with no search": {}} {
		b.Run(name, func(b *testing.B) {
			var frames []chirp.Frame
			for b.Loop() {
				if frames, _, err = score.Receive(&pump.Source{Samples: air}, scene.RateHz, scene.CenterHz, search); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(scene.DurationS*float64(b.N)/b.Elapsed().Seconds(), "×real-time")
			b.ReportMetric(100*score.Frames(scene.Frames, frames).Share(), "%read")
		})
	}
}
