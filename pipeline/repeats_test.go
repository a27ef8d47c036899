package pipeline

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/replay"
)

// heardOnAir returns the messages that were read rightly, of a scene in which each is sent several times, and the wrong payloads.
func heardOnAir(t *testing.T, air airsim.Air, o Options) (right, wrong int) {
	t.Helper()
	read := map[int]bool{}
	search := chirp.Search{SFs: []int{7}, BandwidthsHz: []float64{125e3}}
	err := New(o).Receive(t.Context(), must(air.Source()), air.RateHz, air.CenterHz, search, func(r *Result) error {
		i := slices.IndexFunc(air.Frames, func(sent replay.Transmission) bool { return math.Abs(sent.TimeS-r.TimeS) < (sent.EndS()-sent.TimeS)/2 })
		switch {
		case !r.Belief.IsGood():
		case i < 0 || !bytes.Equal(r.Payload, air.Frames[i].Payload) || r.Combined != (r.Repeats > 1):
			wrong++
		default:
			read[i/airsim.RepeatCopies] = true
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return len(read), wrong
}

func TestRepeatsAreSummedFromSamples(t *testing.T) {
	testaid.SkipIfShort(t)
	const messages, snrDB = 50, -13.5
	for name, vary := range map[string]func(airsim.Dice, *replay.Transmission, int){"identical": nil, "relayed": airsim.Relay} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			air := airsim.Repeats(1, messages, 60, snrDB, vary)
			summed, wrong := heardOnAir(t, air, Options{})
			alone, _ := heardOnAir(t, air, Options{NoRepeats: true})
			if summed < messages*85/100 || alone > messages/5 || wrong > 0 {
				t.Errorf("of %d messages, %d were read with their repeats and %d without, and %d frames were wrong", messages, summed, alone, wrong)
			}
		})
	}
}

func TestFramesThatDifferInACounterAreNotTakenForRepeats(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	counting := func(_ airsim.Dice, sent *replay.Transmission, _ int) { sent.Payload[20]++ }
	if _, wrong := heardOnAir(t, airsim.Repeats(2, 50, 60, -13, counting), Options{}); wrong > 0 {
		t.Errorf("%d frames came out with another's payload", wrong)
	}
}
