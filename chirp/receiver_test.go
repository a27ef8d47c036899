package chirp_test

import (
	"context"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

func TestFramesDependOnNeitherBlocksNorThreads(t *testing.T) {
	scene := replay.Collide(1, 3)
	air := render(t, scene)
	want, _ := receive(t, scene, air, chirp.Search{})
	if len(want) != 6 {
		t.Fatalf("%d frames", len(want))
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for threads, step := range map[int]int{1: 4099, 3: 1, 8: 65536} {
		runtime.GOMAXPROCS(threads)
		got, _, err := score.Receive(&pump.Source{Samples: air, Step: step}, scene.RateHz, scene.CenterHz, chirp.Search{})
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%d threads and blocks of %d give other frames, %v", threads, step, err)
		}
	}
}

// sourceFunc is a source that a test can watch or break.
type sourceFunc func([]complex64) (int, error)

func (f sourceFunc) Read(dst []complex64) (int, error) { return f(dst) }

func TestSteadyStateAllocatesOnlyTheFrames(t *testing.T) {
	if testing.Short() {
		t.Skip("long")
	}
	scene := replay.Weak(2, 20, 7, 0)
	air, receiver := render(t, scene), newReceiver(t, scene, told(7, 8))
	allocations := func(repeats int) float64 {
		return testing.AllocsPerRun(1, func() {
			next, left := pump.Source{}, repeats
			source := sourceFunc(func(dst []complex64) (int, error) {
				if len(next.Samples) == 0 && left > 0 {
					next.Samples, left = air, left-1
				}
				return next.Read(dst)
			})
			if _, err := receiver.Run(t.Context(), source, func(chirp.Frame) error { return nil }); err != nil {
				t.Error(err)
			}
		})
	}
	// A frame holds four slices. The history is full after 11 repeats.
	if perFrame := (allocations(35) - allocations(15)) / (20 * 20); perFrame > 4.5 {
		t.Errorf("%.2f allocations for each frame", perFrame)
	}
}

func newReceiver(t *testing.T, scene replay.Scene, search chirp.Search) *chirp.Receiver {
	t.Helper()
	receiver, err := chirp.NewReceiver(scene.RateHz, scene.CenterHz, search)
	if err != nil {
		t.Fatal(err)
	}
	return receiver
}

func TestFrameThatOutlastsTheHistory(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	const bandwidthHz = 125e3 / 8 // the frame lasts 29 s, and the history 13
	scene, search := replay.Weak(3, 1, 10, -14), told(10)
	sent := &scene.Frames[0]
	scene.RateHz, sent.BandwidthHz, sent.FreqHz, search.BandwidthsHz = 4*bandwidthHz, bandwidthHz, scene.CenterHz+900, []float64{bandwidthHz}
	sent.Payload, sent.CodingRate, sent.ClockPPM = testaid.RandomBytes(rand.New(rand.NewPCG(3, 3)), 255), chirp.CR48, -45
	scene.DurationS = sent.EndS()
	wantShare(t, tally(t, scene, search), 1)
}

func TestFailuresEndTheRun(t *testing.T) {
	scene, broken := replay.Weak(4, 3, 7, 10), errors.New("broken")
	air, receiver := render(t, scene), newReceiver(t, scene, told(7))
	count := 0
	emit := func(chirp.Frame) error { count++; return nil }

	whole := &pump.Source{Samples: air}
	_, err := receiver.Run(t.Context(), sourceFunc(func(dst []complex64) (n int, err error) {
		if n, err = whole.Read(dst); errors.Is(err, io.EOF) {
			err = broken
		}
		return n, err
	}), emit)
	if !errors.Is(err, broken) || count != 3 {
		t.Errorf("a failing source gave %d frames and %v", count, err)
	}
	if _, err := receiver.Run(t.Context(), &pump.Source{Samples: air}, func(chirp.Frame) error { return broken }); !errors.Is(err, broken) {
		t.Errorf("a failing output gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	stuck := sourceFunc(func([]complex64) (int, error) {
		cancel()
		<-t.Context().Done()
		return 0, io.EOF
	})
	if _, err := receiver.Run(ctx, stuck, emit); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gave %v", err)
	}
}

func TestWildSamplesCostNoOtherFrame(t *testing.T) {
	scene := replay.Weak(5, 4, 7, 5)
	air := render(t, scene)
	for i, wild := range []float64{math.NaN(), math.Inf(-1)} {
		air[int((scene.Frames[i].TimeS+0.03)*scene.RateHz)] = complex(float32(wild), 0)
	}
	air[10] = math.MaxFloat32
	frames, _ := receive(t, scene, air, told(7))
	wantShare(t, score.Frames(scene.Frames, frames), 0.75)
}

func TestFloodIsShedAndCounted(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	scene := scenes.Flood(6, 2, 1000)
	if _, stats := receive(t, scene, render(t, scene), chirp.Search{}); stats.Shed == 0 {
		t.Errorf("%+v", stats)
	}
}

func TestSearchOnlyNarrows(t *testing.T) {
	scene := replay.Weak(7, 1, 8, 5)
	air := render(t, scene)
	for _, c := range []struct {
		search chirp.Search
		frames int
	}{
		{chirp.Search{SyncWords: []byte{0x12, 0x34}, Invert: chirp.Off, LDRO: chirp.Off}, 1},
		{chirp.Search{SyncWords: []byte{0x12}}, 0},
		{chirp.Search{Invert: chirp.On}, 0},
		{chirp.Search{SFs: []int{7, 9, 10}}, 0},
		{chirp.Search{BandwidthsHz: []float64{62.5e3, 250e3}}, 0},
		{chirp.Search{Channels: []chirp.Channel{{FreqHz: 868.28e6}}}, 0},
	} {
		if frames, _ := receive(t, scene, air, c.search); len(frames) != c.frames {
			t.Errorf("%+v gives %d frames", c.search, len(frames))
		}
	}
}

func TestImpossibleSearchesNameTheirFlag(t *testing.T) {
	for flag, search := range map[string]chirp.Search{
		"SF takes": {SFs: []int{13}}, "BandwidthHz takes": {BandwidthsHz: []float64{100e3}}, "rateHz": {BandwidthsHz: []float64{500e3}},
		"Search.Channels": {Channels: []chirp.Channel{{FreqHz: 915e6}}}, "CodingRate": {Implicit: &chirp.ImplicitHeader{}},
	} {
		if _, err := chirp.NewReceiver(250e3, 868e6, search); err == nil || !strings.Contains(err.Error(), flag) {
			t.Errorf("%+v: got %v", search, err)
		}
	}
}

func TestFramesAfterAGapKeepTheirTime(t *testing.T) {
	scene := replay.Weak(8, 3, 7, 0)
	air := render(t, scene)
	from, to := int((scene.Frames[1].TimeS-0.002)*scene.RateHz), int(scene.Frames[1].EndS()*scene.RateHz)
	after, told := &pump.Source{Samples: air[to:]}, false
	frames, stats, err := score.Receive(&pump.Source{Samples: air[:from], Then: sourceFunc(func(dst []complex64) (int, error) {
		if !told {
			told = true
			return 0, iq.Gap{Sample: int64(from), Lost: int64(to - from)}
		}
		return after.Read(dst)
	})}, scene.RateHz, scene.CenterHz, chirp.Search{})
	if err != nil || len(frames) != 2 || math.Abs(frames[1].TimeS-scene.Frames[2].TimeS) > 4e-6 || stats.Lost != int64(to-from) {
		t.Errorf("%+v, %+v, %v", frames, stats, err)
	}
}
