package picture

import (
	"slices"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/retune"
	"github.com/dechirp/dechirp/replay"
)

func TestSpectraPeakAtTheSymbolsSent(t *testing.T) {
	scene := replay.Weak(1, 1, 10, 0)
	scene.Frames[0].Inverted, scene.Frames[0].ClockPPM = true, 40
	source, _ := scene.Source()
	frames, _, err := score.Receive(source, scene.RateHz, scene.CenterHz, chirp.Search{SFs: []int{10}})
	if err != nil || len(frames) != 1 {
		t.Fatal(frames, err)
	}
	source, _ = scene.Source()
	var peaks []int
	for _, spectrum := range Dechirp(source, retune.Band{RateHz: scene.RateHz, CenterHz: scene.CenterHz}, frames[0], frames[0].TimeS*scene.RateHz) {
		peaks = append(peaks, slices.Index(spectrum, slices.Max(spectrum)))
	}
	if want := scene.Frames[0].Symbols(); !slices.Equal(peaks, want) {
		t.Errorf("got %v, want %v", peaks, want)
	}
}
