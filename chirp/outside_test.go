package chirp_test

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/internal/testaid/outside"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

func readShared(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(outside.Path(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func goodPayloads(frames []chirp.Frame) (all []string) {
	for _, f := range frames {
		if f.CRC != chirp.CRCBad {
			all = append(all, hex.EncodeToString(f.Payload))
		}
	}
	return all
}

func TestRealRecordingsFromTheRateAlone(t *testing.T) {
	var expected []struct {
		File     string
		RateHz   float64 `json:"rate_hz"`
		SF       int
		CR       string
		Payloads []string
	}
	if err := json.Unmarshal(readShared(t, "recordings/expected.json"), &expected); err != nil || len(expected) == 0 {
		t.Fatal("no recordings: ", err)
	}
	for _, want := range expected {
		t.Run(want.File, func(t *testing.T) {
			t.Parallel()
			recording, err := iq.Open(outside.Path(t, "recordings/"+want.File), iq.Options{RateHz: want.RateHz})
			if err != nil {
				t.Fatal(err)
			}
			defer func() { _ = recording.Close() }()
			frames, _, err := score.Receive(recording, want.RateHz, 0, chirp.Search{})
			if got := goodPayloads(frames); err != nil || !slices.Equal(got, want.Payloads) {
				t.Errorf("got %q, %v", got, err)
			}
			for _, f := range frames {
				if f.SF != want.SF || f.BandwidthHz != 125e3 || f.CodingRate.String() != want.CR {
					t.Errorf("a frame with %+v", f.Settings)
				}
			}
		})
	}
}

func TestRealFrameUnderNoise(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	hackrf, err := scenes.OpenReal(outside.Path(t, "recordings/lorawan-hackrf.cf32"))
	if err != nil {
		t.Fatal(err)
	}
	frames, _, err := score.Receive(hackrf.Noisy(1, 40, -9.5), hackrf.RateHz, hackrf.CenterHz, told(7))
	good := goodPayloads(frames)
	if err != nil || len(good) < 36 || !slices.Equal(slices.Compact(good), []string{hex.EncodeToString(hackrf.Payload)}) {
		t.Errorf("%d of 40 were good, %v", len(good), err)
	}
}

// Each row goes through the modulator and the receiver, whose error map gives the symbols back.
func TestOutsideVectorsOverTheAir(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	for i, line := range strings.Split(strings.TrimSpace(string(readShared(t, "vectors/lora-symbols.jsonl"))), "\n") {
		t.Run(fmt.Sprint(i+1), func(t *testing.T) {
			t.Parallel()
			var row struct {
				SF                  int
				CR, Payload         string
				LDRO, Implicit, CRC bool
				Symbols             []int
			}
			if err := json.Unmarshal([]byte(line), &row); err != nil {
				t.Fatal(err)
			}
			payload, _ := hex.DecodeString(row.Payload)
			s, search := chirp.DefaultSettings(row.SF, 125e3), chirp.Search{SFs: []int{row.SF}, BandwidthsHz: []float64{125e3}}
			s.CodingRate, s.LDRO, s.Implicit, s.HasCRC = chirp.CodingRate(row.CR[2]-'4'), row.LDRO, row.Implicit, row.CRC
			if row.Implicit {
				search.Implicit = &chirp.ImplicitHeader{Length: len(payload), CodingRate: s.CodingRate, HasCRC: s.HasCRC}
			}
			modulator, err := chirp.NewModulator(s, payload, 250e3, 0)
			if err != nil {
				t.Fatal(err)
			}
			frames, _ := receive(t, replay.Scene{RateHz: 250e3}, readAll(t, modulator), search)
			if !slices.Equal(goodPayloads(frames), []string{row.Payload}) {
				t.Fatalf("%+v: got %q", s, goodPayloads(frames))
			}
			if !slices.EqualFunc(frames[0].ErrorMap.Symbols, row.Symbols, func(s chirp.Symbol, want int) bool { return s.Candidates[0].Value == want }) {
				t.Errorf("%+v: heard %v, want %v", s, frames[0].ErrorMap.Symbols, row.Symbols)
			}
		})
	}
}

// The last row was lost with KeepUnread, at some of the times at which it can start.
func TestPayloadThatKeepUnreadLost(t *testing.T) {
	t.Parallel()
	lines := strings.Split(strings.TrimSpace(string(readShared(t, "cases/payloads.jsonl"))), "\n")
	var row struct{ Payload string }
	if err := json.Unmarshal([]byte(lines[len(lines)-1]), &row); err != nil {
		t.Fatal(err)
	}
	sent := replay.Transmission{Settings: chirp.DefaultSettings(7, 250e3), SNRdB: 15}
	sent.SyncWord = 0x2B
	sent.Payload, _ = hex.DecodeString(row.Payload)

	scene := replay.Scene{RateHz: 1e6, NoisePower: 1, Seed: 1}
	for range 12 {
		sent.TimeS = scene.DurationS + 0.01
		scene.Frames, scene.DurationS = append(scene.Frames, sent), sent.EndS()
	}
	_, got := heard(t, scene, render(t, scene), chirp.Search{KeepUnread: true})
	wantShare(t, got, 1)
}
