package station

import (
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/stream/timeline"
	"github.com/dechirp/dechirp/iq"
)

type fakeRadio struct{ iq.Source }

func (fakeRadio) Close() error { return nil }

func TestOverrunsAndClippingAreShown(t *testing.T) {
	air := slices.Concat(make([]complex64, 3000), slices.Repeat([]complex64{1}, 1000))
	var stderr strings.Builder
	radio := fakeRadio{pump.WithGaps(&pump.Source{Samples: air}, []iq.Gap{{Sample: 1000, Lost: 500}})}
	live := NewLive(radio, 1000, timeline.New(1000, nil), 0, "search less", &stderr)
	if stats, err := passOver(live); err != nil || stats.Samples != 4000 || stats.Lost != 500 {
		t.Errorf("%+v, %v", stats, err)
	}
	live.Report()
	for _, want := range []string{"0.50 s of samples were lost at 1.00 s", "search less", "1 overrun", "clipping", "12% of the samples were clipped"} {
		if !strings.Contains(stderr.String(), want) {
			t.Errorf("%q is not in %q", want, &stderr)
		}
	}
	if sample, _ := live.timeline.Place(2); math.Abs(sample-1500) > 1e-6 {
		t.Errorf("2 s is sample %v of the recording", sample)
	}
	if _, err := live.Read(air); !errors.Is(err, io.EOF) {
		t.Errorf("after the end: %v", err)
	}
}
