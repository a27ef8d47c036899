package pipeline

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/message/lorawan"
)

// sensorAir returns the frames of devices in each framing, of which some are lost and some damaged.
func sensorAir(rng *rand.Rand, codes Codes, key []byte, count int) (frames []Copy) {
	var payloads [4][][]byte
	for i := range payloads {
		_, payloads[i] = encoded(rng, codes, [][]byte{{7}, nil, nil, nil}[i], count, 10)
	}
	for i := range count {
		for _, payload := range [][]byte{payloads[0][i], sealed(key, 1, uint32(i+1), payloads[1][i]), uplink(2, i+1, payloads[2][i]).Payload, payloads[3][i]} {
			switch rng.IntN(6) {
			case 0:
			case 1, 2:
				frames = append(frames, drowned(rng, payload))
			default:
				frames = append(frames, bare(payload))
			}
		}
	}
	return frames
}

func describe(units []Unit) (all []string) {
	for _, u := range units {
		all = append(all, string(must(json.Marshal(u.Record()))))
	}
	return all
}

func TestASavedPipelineGoesOnAsIfItHadNotStopped(t *testing.T) {
	key := []byte("0123456789abcdef")
	o := Options{Codes: must(ParseCodes("dare:1/2,8")), Keys: message.Keys{LoRaWAN: new(lorawan.Keyring)}}
	if err := o.Keys.LoRaWAN.Add(1, key, key); err != nil {
		t.Fatal(err)
	}
	testaid.Check(t, func(t *rapid.T) {
		frames := sensorAir(rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1)), o.Codes, key, 16)
		stop := rapid.IntRange(0, len(frames)).Draw(t, "stop")
		whole, first, second := New(o), New(o), New(o)
		want := describe(decodeAll(whole, frames))

		var units []Unit
		for _, f := range frames[:stop] {
			units = append(units, first.Add(f).Units()...)
		}
		if err := json.Unmarshal(must(json.Marshal(first)), second); err != nil {
			t.Fatal(err)
		}
		got := describe(append(units, decodeAll(second, frames[stop:])...))
		if !slices.Equal(got, want) || len(want) < 16 || second.Stats() != whole.Stats() {
			t.Fatalf("got %q and %+v, want %q and %+v", got, second.Stats(), want, whole.Stats())
		}
	})
}

func TestSavedStateThatCannotBeReadIsRefused(t *testing.T) {
	for saved, want := range map[string]string{
		`{"version":2}`: "upgrade", `{"version":1,"devices":[null]}`: "damaged", `{"version":1,"senders":[{"head":"AA==","length":9}]}`: "damaged",
		`{"version":1,"devices":[{"version":1}]}`: "DaRe snapshot",
	} {
		if err := json.Unmarshal([]byte(saved), New(Options{})); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", saved, err, want)
		}
	}
}
