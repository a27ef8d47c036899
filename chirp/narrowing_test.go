package chirp_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/internal/testaid/outside"
	"github.com/dechirp/dechirp/replay"
)

// narrowings returns searches that are right for a trial's frames, by name.
func narrowings(scene replay.Scene) map[string]chirp.Search {
	mode := map[bool]chirp.Mode{false: chirp.Off, true: chirp.On}
	s := scene.Frames[0].Settings
	kind := chirp.Search{SFs: []int{s.SF}, BandwidthsHz: []float64{s.BandwidthHz}}
	all, unread, repeats := kind, kind, kind
	all.Channels, all.Invert, all.LDRO = []chirp.Channel{{FreqHz: scenes.TrialChannelHz}}, mode[s.Inverted], mode[s.LDRO]
	for _, sent := range scene.Frames {
		all.SyncWords = append(all.SyncWords, sent.SyncWord)
	}
	unread.KeepUnread, repeats.KeepRepeats = true, true
	return map[string]chirp.Search{"SF and bandwidth": kind, "every setting": all, "KeepUnread": unread, "KeepRepeats": repeats}
}

// heard returns which of a scene's frames a search reads, and its tally of the frames with a header.
func heard(t *testing.T, scene replay.Scene, air []complex64, search chirp.Search) ([]bool, score.Tally) {
	t.Helper()
	frames, _ := receive(t, scene, air, search)
	frames = slices.DeleteFunc(frames, func(f chirp.Frame) bool { return f.CRC == chirp.CRCUnread })
	read := make([]bool, len(scene.Frames))
	for _, f := range frames {
		if i := score.Match(scene.Frames, f); i >= 0 && f.CRC == chirp.CRCOK && bytes.Equal(f.Payload, scene.Frames[i].Payload) {
			read[i] = true
		}
	}
	return read, score.Frames(scene.Frames, frames)
}

// wantNoLoss compares each narrowing with the search with no settings, which may read the given share more.
func wantNoLoss(t *testing.T, trials int, share float64, draw func(seed uint64) (replay.Scene, []complex64)) {
	t.Helper()
	total, lost := 0, map[string][]string{}
	for seed := range uint64(trials) {
		scene, air := draw(seed)
		total += len(scene.Frames)
		wide, _ := heard(t, scene, air, chirp.Search{})
		for name, search := range narrowings(scene) {
			narrow, got := heard(t, scene, air, search)
			if got.Wrong+got.Ghosts > 0 {
				t.Errorf("seed %d, %s: %+v", seed, name, got)
			}
			for i := range wide {
				if wide[i] && !narrow[i] {
					lost[name] = append(lost[name], fmt.Sprintf("frame %d of seed %d", i, seed))
				}
			}
		}
	}
	for name, frames := range lost {
		if float64(len(frames)) > share*float64(total) {
			t.Errorf("%s loses %q", name, frames)
		}
	}
}

func TestNarrowedSearchLosesNothing(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	const trials, frames = 10, 6
	// Searches lay their channels differently, so chance decides a frame at the limit or in a close collision.
	for _, c := range []struct {
		name  string
		draw  func(seed uint64, frames int) replay.Scene
		share float64
	}{{"clean", scenes.Clean, 0}, {"colliding", scenes.Colliding, 0.02}, {"faint", scenes.Faint, 0.05}} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			wantNoLoss(t, trials, c.share, func(seed uint64) (replay.Scene, []complex64) {
				scene := c.draw(seed, frames)
				return scene, render(t, scene)
			})
		})
	}
}

func TestNarrowedSearchLosesNoRealFrameInACollision(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	cuts, err := scenes.OpenCuts(outside.Path(t, "recordings"))
	if err != nil {
		t.Fatal(err)
	}
	wantNoLoss(t, 8, 0, func(seed uint64) (replay.Scene, []complex64) {
		scene, air, err := cuts.Colliding(seed, 12)
		if err != nil {
			t.Fatal(err)
		}
		return scene, air
	})
}

// The length sets the first data chirps. Some fall in the preamble's bin, and fire the keener detector there again.
func TestKeepUnreadReadsStrongFramesOfEveryLength(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		sf, preamble int
		bandwidthHz  float64
	}{{7, 8, 250e3}, {7, 16, 125e3}, {8, 8, 500e3}, {6, 12, 250e3}} {
		d := airsim.NewDice(uint64(c.sf + c.preamble))
		s := chirp.DefaultSettings(c.sf, c.bandwidthHz)
		s.Preamble, s.SyncWord = c.preamble, 0x2B
		scene := replay.Scene{RateHz: 2 * c.bandwidthHz, NoisePower: 1, Seed: d.Uint64()}
		for length := 1; length <= 100; length++ {
			timeS := scene.DurationS + d.Between(4, 8)*float64(int(1)<<c.sf)/c.bandwidthHz
			sent := replay.Transmission{Settings: s, Payload: d.Bytes(length), TimeS: timeS, SNRdB: 15}
			scene.Frames, scene.DurationS = append(scene.Frames, sent), sent.EndS()
		}
		search := chirp.Search{Channels: []chirp.Channel{{BandwidthHz: c.bandwidthHz}}, SFs: []int{c.sf}, KeepUnread: true}
		if got := tally(t, scene, search); got != (score.Tally{Sent: got.Sent, Right: got.Sent}) {
			t.Errorf("%+v: %+v", c, got)
		}
	}
}

// In each pair the second frame is the stronger, at a place that can spoil one step of reading them.
func TestCollisionsWithTheSFAndBandwidthGiven(t *testing.T) {
	t.Parallel()
	const sf, bandwidthHz = 7, 125e3
	for _, c := range []struct {
		name         string
		pairs, bytes int
		// The second starts between so many symbols after the first's start, or if they are negative before its end.
		from, to float64
		// The first's carrier, and how far the second's is above it.
		freqHz, apartHz float64
		overDB          float64
	}{
		{"the longest frames", 3, 255, 30, 200, 0, 5e3, 10},
		{"over the last chirps", 24, 16, -9, -4, 0, 5e3, 20},
		{"acquired first from beside its channel", 24, 64, -54, -51, 29e3, 9e3, 10},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			d, symbolS := airsim.NewDice(1), airsim.SymbolS(sf)
			scene := replay.Scene{RateHz: 500e3, NoisePower: 1, Seed: 1}
			for range c.pairs {
				first := replay.Transmission{Settings: chirp.DefaultSettings(sf, bandwidthHz), Payload: d.Bytes(c.bytes), FreqHz: c.freqHz, SNRdB: 10}
				first.TimeS = scene.DurationS + d.Between(10, 40)*symbolS
				second := first
				if c.from < 0 {
					second.TimeS = first.EndS()
				}
				second.TimeS += d.Between(c.from, c.to) * symbolS
				second.Payload, second.FreqHz, second.SNRdB = d.Bytes(c.bytes), c.freqHz+c.apartHz, first.SNRdB+c.overDB
				scene.Frames, scene.DurationS = append(scene.Frames, first, second), second.EndS()
			}
			search := chirp.Search{SFs: []int{sf}, BandwidthsHz: []float64{bandwidthHz}}
			if got := tally(t, scene, search); got != (score.Tally{Sent: got.Sent, Right: got.Sent}) {
				t.Errorf("%+v", got)
			}
		})
	}
}

// So wide a band leaves a narrowed search a third of a second of history, unless frames need more.
func TestLongFramesThatCollideInAWideBand(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	const sf, bandwidthHz = 9, 125e3
	d := airsim.NewDice(1)
	first := replay.Transmission{Settings: chirp.DefaultSettings(sf, bandwidthHz), Payload: d.Bytes(50), TimeS: 0.05, SNRdB: 10}
	second := first
	second.Payload, second.TimeS, second.FreqHz, second.SNRdB = d.Bytes(50), 0.16, 5e3, 30
	scene := replay.Scene{RateHz: 20e6, NoisePower: 1, Seed: 1, Frames: []replay.Transmission{first, second}, DurationS: second.EndS()}
	search := chirp.Search{Channels: []chirp.Channel{{}, {FreqHz: -9.5e6}, {FreqHz: 9.5e6}}, SFs: []int{sf}, BandwidthsHz: []float64{bandwidthHz}}
	wantShare(t, tally(t, scene, search), 1)
}

// Each of these trials has a pair that was lost, in the way that its name says.
func TestCollisionsThatWentWrong(t *testing.T) {
	t.Parallel()
	for name, seed := range map[string]uint64{
		"the second preamble covers the first header":         109,
		"the first is cancelled before the second is found":   75,
		"both preambles fall in one bin":                      102,
		"the header is misread until the other frame is gone": 147,
	} {
		scene := scenes.Colliding(seed, 12)
		air := render(t, scene)
		for how, search := range narrowings(scene) {
			if _, got := heard(t, scene, air, search); got != (score.Tally{Sent: got.Sent, Right: got.Sent}) {
				t.Errorf("%s, with %s: %+v", name, how, got)
			}
		}
	}
}
