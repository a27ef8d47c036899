package redcos_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/recovery/redcos"
	"github.com/dechirp/dechirp/replay"
)

// Every place is tried, from the header to the end of the CRC.
func TestThreeDrownedChirpsOverTheAir(t *testing.T) {
	if testing.Short() {
		t.Skip("the receiver is slow under the race detector")
	}
	const symbolS, places = 128 / 125e3, 41
	rng := rand.New(rand.NewPCG(1, 2))
	c, err := redcos.New(10, 8, redcos.DefaultH)
	if err != nil {
		t.Fatal(err)
	}
	scene := replay.Weak(1, places, 7, 0)
	for i := range scene.Frames {
		sent := &scene.Frames[i]
		sent.Payload, _ = c.Encode(testaid.RandomBytes(rng, c.DataLen()))
		sent.HasCRC, sent.TimeS = false, sent.TimeS+0.02*float64(i)
		scene.Bursts = append(scene.Bursts, replay.Burst{TimeS: sent.TimeS + (12.25+float64(i))*symbolS, DurationS: 3 * symbolS, LevelDB: 30})
		scene.DurationS = sent.EndS() + 0.02
	}
	source, err := scene.Source()
	if err != nil {
		t.Fatal(err)
	}
	frames, _, err := score.Receive(source, scene.RateHz, scene.CenterHz, chirp.Search{SFs: []int{7}, BandwidthsHz: []float64{125e3}})
	if err != nil {
		t.Fatal(err)
	}
	right := map[string]int{}
	for _, f := range frames {
		fromJSON, err := pipeline.NewRecord(f, message.Keys{}, true).Frame()
		i := score.Match(scene.Frames, f)
		if err != nil || i < 0 {
			t.Fatalf("%+v was not sent: %v", f, err)
		}
		byteMap := chirp.Frame{Payload: f.Payload, ErrorMap: chirp.ErrorMap{BytePError: f.ErrorMap.BytePError}}
		for name, given := range map[string]chirp.Frame{"whole map": f, "JSON": fromJSON, "byte map": byteMap} {
			if got, _ := c.Decode(given); bytes.Equal(got.Data, scene.Frames[i].Payload[:c.DataLen()]) {
				right[name]++
			}
		}
	}
	if min(right["whole map"], right["JSON"], right["byte map"]) < places-2 {
		t.Errorf("of %d frames, recovered %v", places, right)
	}
}
