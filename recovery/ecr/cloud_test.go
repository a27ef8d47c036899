package ecr

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
)

// halves returns two reports that give the data together, and not alone.
func halves(data string) (first, second Report) {
	rng, c := rand.New(rand.NewPCG(1, 1)), sharedCodes[7]
	payload := must(c.Encode([]byte(data)))
	return must(c.Check(spoiled(rng, payload, 6, 10))), must(c.Check(spoiled(rng, payload, 14, 18)))
}

func TestCloud(t *testing.T) {
	const data = "ten bytes."
	first, second := halves(data)
	other := must(sharedCodes[7].Check(chirp.Frame{Payload: must(sharedCodes[7].Encode([]byte("other")))}))
	type request struct {
		key, edge string
		report    Report
		ms        int
		want      string
		cached    bool
	}
	recovery := []request{{"f", "a", first, 0, "", false}, {"f", "b", second, 500, data, false}}
	again := request{"f", "c", first, 600, data, true}
	for name, requests := range map[string][]request{
		"six requests":          append(recovery[:2:2], again, again, again, again, again, request{"f", "c", first, 600, "", false}),
		"one second":            append(recovery[:2:2], request{"f", "c", first, 1500, data, true}, request{"f", "d", first, 1501, "", false}),
		"a verified copy wins":  append(recovery[:2:2], request{"f", "c", other, 600, "other", false}),
		"reports wait a second": {recovery[0], {"f", "b", second, 1001, "", false}},
		"keys are kept apart":   {recovery[0], {"g", "b", second, 1, "", false}},
		"an edge votes once":    {recovery[0], {"f", "a", second, 1, "", false}},
	} {
		cloud := NewCloud(sharedCodes[7])
		for i, r := range requests {
			got, err := cloud.Request(r.key, r.edge, r.report, time.UnixMilli(int64(r.ms)))
			if string(got.Data) != r.want || got.Cached != r.cached || (r.want == "") != errors.Is(err, ErrUnrecoverable) {
				t.Errorf("%s, request %d: %+v, %v", name, i, got, err)
			}
			clear(got.Data) // the cache must have its own
		}
	}
}

func TestCloudIsBoundedAndConcurrent(t *testing.T) {
	c := sharedCodes[7]
	report, cloud := must(c.Check(chirp.Frame{Payload: must(c.Encode([]byte{1}))})), NewCloud(c)
	var edges sync.WaitGroup
	for edge := range 3 {
		edges.Go(func() {
			for frame := range maxFrames + 100 {
				if _, err := cloud.Request(fmt.Sprint(frame), fmt.Sprint(edge), report, time.Time{}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	edges.Wait()
	if cloud.frames.Len() != maxFrames {
		t.Errorf("the cloud holds %d frames", cloud.frames.Len())
	}

	if _, err := cloud.Request("late", "a", report, time.Time{}.Add(2*cacheLifetime)); err != nil || cloud.frames.Len() != 1 {
		t.Errorf("once they have expired, it holds %d; %v", cloud.frames.Len(), err)
	}
}
