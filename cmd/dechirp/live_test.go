package main

import (
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
)

type fakeRadio struct{ iq.Source }

func (fakeRadio) Close() error { return nil }

func TestOverrunsAndClippingAreShown(t *testing.T) {
	air := slices.Concat(make([]complex64, 3000), slices.Repeat([]complex64{1}, 1000))
	var stderr strings.Builder
	live := newLiveSource(fakeRadio{&gapped{Source: &pump.Source{Samples: air}, gaps: []iq.Gap{{Sample: 1000, Lost: 500}}}}, 1000, 0, cheaperSearch(chirp.Search{SFs: []int{7}}), &stderr)
	if stats, err := passOver(live); err != nil || stats.Samples != 4000 || stats.Lost != 500 {
		t.Errorf("%+v, %v", stats, err)
	}
	live.report()
	mentions(t, stderr.String(), "0.50 s of samples were lost at 1.00 s", "with --plan, --freq, --bw, or lower --rate", "1 overrun", "clipping", "12% of the samples were clipped")
	if sample, _ := live.timeline.place(2); math.Abs(sample-1500) > 1e-6 {
		t.Errorf("2 s is sample %v of the recording", sample)
	}
	if _, err := live.Read(air); !errors.Is(err, io.EOF) {
		t.Errorf("after the end: %v", err)
	}
}
