package chirp_test

import (
	"encoding/hex"
	"math/cmplx"
	"path/filepath"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/iq"
)

// caseSeeds is how many times each input that went wrong is made anew. A fault may strike only a few of them.
const caseSeeds = 40

// recordCase returns air as those inputs came: one frame, in 8 bits at 250 kS/s.
func recordCase(t *testing.T, air *airsim.Air) []complex64 {
	t.Helper()
	air.RateHz = 250e3
	source, err := air.Source()
	if err != nil {
		t.Fatal(err)
	}

	// The peak fills the 8 bits, or a step down of the gain would leave less than one.
	exact, peak := readAll(t, source), 0.0
	for _, z := range exact {
		peak = max(peak, cmplx.Abs(complex128(z)))
	}
	for i := range exact {
		exact[i] /= complex(float32(peak), 0)
	}

	path := filepath.Join(t.TempDir(), "case.cs8")
	w, err := iq.Create(path, iq.Info{}, false)
	if err != nil {
		t.Fatal(err)
	}
	if err := w.Write(exact); err != nil {
		t.Fatal(err)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}

	samples, err := pump.ReadFile(path, air.RateHz)
	if err != nil {
		t.Fatal(err)
	}
	return samples
}

// These are the kinds of input in TestFramesThatWentWrong, made by the simulator, and read with no search settings.
func TestCasesMadeAnew(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	for _, c := range []struct {
		name  string
		field airsim.Field
		// broken frames need only come out, and not as good with another payload.
		broken bool
	}{
		{name: "walking", field: airsim.Field{Name: "fade", SF: 9, SNRdB: 20, Bytes: 16, DopplerHz: 4}},
		{name: "driving", field: airsim.Field{Name: "fade", SF: 7, SNRdB: 20, Bytes: 16, DopplerHz: 40}},
		{name: "gain-step", field: airsim.Field{Name: "gain", SF: 8, SNRdB: 10, Bytes: 16}},
		{name: "doppler-steps", field: airsim.Field{Name: "steps", SF: 10, SNRdB: 0, Bytes: 40, DriftHzPerS: 130}},
		{name: "drift", field: airsim.Field{Name: "drift", SF: 10, SNRdB: -15, Bytes: 60, DriftHzPerS: 300}},
		{name: "dropped-samples", field: airsim.Field{Name: "dropout", SF: 7, SNRdB: 10, Bytes: 24}, broken: true},
		{name: "retuned", field: airsim.Field{Name: "retune", SF: 7, SNRdB: 10, Bytes: 24}, broken: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			for seed := range uint64(caseSeeds) {
				air := c.field.Air(seed, 1)
				samples := recordCase(t, &air)
				frames, _ := receive(t, air.Scene, samples, chirp.Search{})
				got := score.Frames(air.Frames, frames)
				if got != (score.Tally{Sent: 1, Right: 1}) && (!c.broken || got != score.Tally{Sent: 1, Bad: 1}) {
					t.Errorf("seed %d: %+v", seed, got)
				}
			}
		})
	}
}

func TestWrongCodingRateMadeAnew(t *testing.T) {
	t.Parallel()
	wrong := chirp.Search{Implicit: &chirp.ImplicitHeader{Length: 16, CodingRate: chirp.CR45, HasCRC: true}}
	for seed := range uint64(caseSeeds) {
		air := airsim.WrongRate(seed, 1)
		samples := recordCase(t, &air)

		frames, _ := receive(t, air.Scene, samples, chirp.Search{})
		if good := goodPayloads(frames); len(frames) != 1 || !slices.Equal(good, []string{hex.EncodeToString(air.Frames[0].Payload)}) {
			t.Errorf("seed %d, with no settings: %d frames, of which these are good: %q", seed, len(frames), good)
		}
		frames, _ = receive(t, air.Scene, samples, wrong)
		if got := score.Frames(air.Frames, frames); got != (score.Tally{Sent: 1, Bad: 1}) {
			t.Errorf("seed %d, at the wrong rate: %+v", seed, got)
		}
	}
}
