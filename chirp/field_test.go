package chirp_test

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/internal/testaid/outside"
	"github.com/dechirp/dechirp/replay"
)

func receiveAir(t *testing.T, air airsim.Air, search chirp.Search) (frames []chirp.Frame, heard []complex64) {
	t.Helper()
	source, err := air.Source()
	if err != nil {
		t.Fatal(err)
	}
	heard = readAll(t, source)
	frames, _ = receive(t, air.Scene, heard, search)
	return frames, heard
}

// Few frames are sent, so a scene may fall short of its share by two deviations of that many draws.
func TestFieldScenes(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	for _, f := range airsim.Fields {
		t.Run(f.String(), func(t *testing.T) {
			t.Parallel()
			count := max(12, 200>>(f.SF-7))
			air := f.Air(91, count)
			frames, _ := receiveAir(t, air, told(f.SF))
			wantShare(t, score.Frames(air.Frames, frames), f.Least-2*math.Sqrt(f.Least*(1-f.Least)/float64(count)))
			symbols, bytes := score.CalibrationError(score.Symbols(air.Frames, frames)), score.CalibrationError(score.Bytes(air.Frames, frames))
			if !(symbols <= 0.03 && bytes <= 0.03) {
				t.Errorf("the calibration error is %.3f for symbols and %.3f for bytes", symbols, bytes)
			}
		})
	}
}

func TestRandomChannelsLoseFewFramesThatHardDecisionsRead(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	theirs, missed := 0, 0
	for i, snrDB := range []float64{-2.5, 2.5, 12.5, 27.5} {
		air := scenes.Random(uint64(92+i), 100, 7, snrDB)
		frames, heard := receiveAir(t, air, told(7))
		wantShare(t, score.Frames(air.Frames, frames), 0.7)
		good := goodPayloads(frames)
		for _, sent := range air.Frames {
			if score.ReadsHard(air.Scene, sent, heard) {
				theirs++
				if !slices.Contains(good, hex.EncodeToString(sent.Payload)) {
					missed++
				}
			}
		}
	}
	if theirs < 200 || missed > theirs/100 {
		t.Errorf("of %d frames that hard decisions read, %d were missed", theirs, missed)
	}
}

func TestWrongCodingRateGivesBadFramesWithMapsThatSaySo(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	air, search := airsim.WrongRate(96, 150), told(7)
	search.Implicit = &chirp.ImplicitHeader{Length: 16, CodingRate: chirp.CR45, HasCRC: true}
	frames, _ := receiveAir(t, air, search)
	got, gap := score.Frames(air.Frames, frames), score.CalibrationError(score.Bytes(air.Frames, frames))
	if got.Bad != got.Sent || got.Wrong > 0 || !(gap < 0.1) {
		t.Errorf("%+v, and a calibration error of %.3f for bytes", got, gap)
	}
}

func TestFirstBlockThatLooksLikeAHeader(t *testing.T) {
	for _, c := range []struct {
		name    string
		payload string // whitened, its first five nibbles are a header
	}{{"200 bytes at 4/8 with a CRC", headerLike(200, 4, true)}, {"20 bytes at 4/6 with none", headerLike(20, 2, false)}} {
		scene := replay.Weak(97, 1, 7, 0)
		sent := &scene.Frames[0]
		sent.Implicit, scene.DurationS = true, 0.6
		copy(sent.Payload, c.payload)
		if got := tally(t, scene, told(7)); got != (score.Tally{Sent: 1, Right: 1}) {
			t.Errorf("%s: %+v", c.name, got)
		}
	}
}

// headerLike returns three bytes that are sent as the given header is.
func headerLike(length, cr int, crc bool) string {
	h, check := length<<4|cr<<1, 0
	if crc {
		h |= 1
	}
	for _, mask := range []int{0xF00, 0x8E1, 0x49A, 0x257, 0x12F} {
		check = check<<1 | bits.OnesCount(uint(h&mask))&1
	}
	return string([]byte{byte(h>>8|h&0xF0) ^ 0xFF, byte(h&15|check&0x10) ^ 0xFE, byte(check&15) ^ 0xFC})
}

func TestEmptyLastBlockIsNotTheNextFramesPreamble(t *testing.T) {
	s := chirp.DefaultSettings(5, 62.5e3)
	s.CodingRate, s.Preamble, s.LDRO = chirp.CR47, 16, true
	scene := replay.Scene{RateHz: 250e3, NoisePower: 1}
	for range 3 {
		sent := replay.Transmission{Settings: s, TimeS: scene.DurationS, SNRdB: 20}
		scene.Frames, scene.DurationS = append(scene.Frames, sent), sent.EndS()
	}
	frames, _ := receive(t, scene, render(t, scene), chirp.Search{})
	if len(frames) != 3 || slices.ContainsFunc(frames, func(f chirp.Frame) bool { return f.Preamble != 16 }) {
		t.Errorf("got %+v", frames)
	}
}

func TestRealFrameOnMovingAir(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	hackrf, err := scenes.OpenReal(outside.Path(t, "recordings/lorawan-hackrf.cf32"))
	if err != nil {
		t.Fatal(err)
	}
	for _, motion := range []scenes.Motion{{DopplerHz: 40}, {GainSteps: true}} {
		frames, _, err := score.Receive(hackrf.Moving(2, 25, 20, motion), hackrf.RateHz, hackrf.CenterHz, told(7))
		good := goodPayloads(frames)
		if err != nil || len(good) < 24 || !slices.Equal(slices.Compact(good), []string{hex.EncodeToString(hackrf.Payload)}) {
			t.Errorf("%+v: %d of 25 were good, %v", motion, len(good), err)
		}
	}
}

func TestFramesThatWentWrong(t *testing.T) {
	var cases []struct{ File, Flags, Payload, Must string }
	if err := json.Unmarshal(readShared(t, "cases/expected.json"), &cases); err != nil || len(cases) == 0 {
		t.Fatal("no cases: ", err)
	}
	for _, c := range cases {
		t.Run(c.File, func(t *testing.T) {
			t.Parallel()
			air, err := pump.ReadFile(outside.Path(t, "cases/"+c.File), 250e3)
			if err != nil {
				t.Fatal(err)
			}
			scene := replay.Scene{RateHz: 250e3}
			frames, _ := receive(t, scene, air, chirp.Search{})
			good, mustRead := goodPayloads(frames), c.Must == "read" || c.Flags != ""
			if len(frames) != 1 || (mustRead || len(good) > 0) && !slices.Equal(good, []string{c.Payload}) {
				t.Errorf("%d frames, of which these are good: %q", len(frames), good)
			}
			if strings.Contains(c.Flags, "--implicit") {
				frames, _ = receive(t, scene, air, chirp.Search{Implicit: &chirp.ImplicitHeader{Length: 16, CodingRate: chirp.CR45, HasCRC: true}})
				if len(frames) != 1 || frames[0].CRC != chirp.CRCBad {
					t.Errorf("at the wrong rate: %+v", frames)
				}
			}
		})
	}
}
