package test

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/recovery/dare"
)

const (
	rate         = "250k"
	chirpSamples = 256 // at SF7 and 125 kHz
)

// damaged adds noise to frames in cf32 that have silence between them, at 10 dB of SNR. It removes the frames
// that are lost, and drowns so many data chirps of each other one.
func damaged(t *testing.T, air string, rng *rand.Rand, isLost func(frame int) bool, drownedChirps int) string {
	t.Helper()
	const usual, drowning, firstDrowned = 0.3, 20, 12.25 + 8 + 5
	samples := make([]complex64, len(air)/8)
	if _, err := binary.Decode([]byte(air), binary.LittleEndian, samples); err != nil {
		t.Fatal(err)
	}
	frame, start, last := -1, 0, -chirpSamples
	for i, z := range samples {
		if z != 0 {
			if i-last >= chirpSamples {
				frame, start = frame+1, i
			}
			last = i
		}
		deviation, chirps := usual, float64(i-start)/chirpSamples-firstDrowned
		if frame >= 0 && isLost(frame) {
			z = 0
		} else if frame >= 0 && chirps >= 0 && chirps < float64(drownedChirps) {
			deviation = drowning
		}
		samples[i] = (z + complex64(complex(deviation*rng.NormFloat64(), deviation*rng.NormFloat64()))) / 100
	}
	noisy, _ := binary.Append(nil, binary.LittleEndian, samples) // it has just been decoded
	return string(noisy)
}

func TestFirmwareFramesSurviveTheAir(t *testing.T) {
	testaid.NeedFirmware(t)
	across := &dare.Params{Window: 8}
	for i, s := range []stack{
		{dare: across, device: []byte{0x2a}, unitBytes: 10},
		{within: "redcos", a: 10, b: 8, unitBytes: 10},
		{within: "ecr", a: 7, b: 4, unitBytes: 16},
		{dare: across, device: []byte{0x2a}, unitBytes: 4, within: "redcos", a: 15, b: 6},
		{dare: across, device: []byte{0x2a}, unitBytes: 4, within: "ecr", a: 8, b: 4},
	} {
		rng, frames, drownedChirps, mended := seeded(10+uint64(i)), 6, 0, map[string]int{}
		isLost := func(frame int) bool { return s.dare != nil && (frame == 3 || frame == 4 || frame == 9) }
		if s.dare != nil {
			frames = 20
		}
		if s.within != "" {
			drownedChirps = 2
		}
		script, units := s.random(rng, frames)
		payloads, _ := run(t, script, built("run/avr"))
		air := dechirp(t, "", append([]string{"synth", "--rate", rate, fmt.Sprint("--crc=", s.within == "")}, strings.Fields(payloads)...)...)
		lines := dechirp(t, damaged(t, air, rng, isLost, drownedChirps),
			"decode", "-", "--format", "cf32", "--rate", rate, "--sf", "7", "--bw", "125k", "--freq", "0", "--json", "--codec", s.codec())

		var got []string
		for line := range strings.Lines(lines) {
			var record struct{ Data, How string }
			if err := json.Unmarshal([]byte(line), &record); err != nil {
				t.Fatal(err)
			}
			got = append(got, record.Data)
			mended[record.How]++
		}
		if want := slices.Sorted(strings.FieldsSeq(units)); !slices.Equal(slices.Sorted(slices.Values(got)), want) {
			t.Errorf("%s: got %q, want %q", s.codec(), got, want)
		}
		if s.dare != nil && mended["dare"] != 3 || s.within != "" && mended["intact"] > frames/4 {
			t.Errorf("%s: the channel did too little, as the data came by %v", s.codec(), mended)
		}
	}
}
