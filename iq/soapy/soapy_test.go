package soapy

import (
	"errors"
	"io"
	"slices"
	"testing"
	"time"

	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/internal/feed"
)

func TestRatesAreTheRadiosOwn(t *testing.T) {
	only := func(ratesHz ...float64) (spans []span) {
		for _, hz := range ratesHz {
			spans = append(spans, span{hz, hz, 0})
		}
		return spans
	}
	for _, c := range []struct {
		spans []span
		want  []float64
	}{
		{only(10e6, 2.5e6), []float64{2.5e6, 10e6}},
		{only(192e3, 768e3), []float64{192e3, 768e3}},
		{[]span{{225001, 300e3, 0}, {900001, 3.2e6, 0}}, []float64{1e6, 2e6, 3.2e6}},
		{[]span{{2083334, 61.44e6, 0}}, []float64{4e6, 8e6, 16e6, 20e6}},
		{[]span{{1.5e6, 9e6, 1.5e6}}, []float64{1.5e6}},
	} {
		if got := suitableRates(c.spans); !slices.Equal(got, c.want) {
			t.Errorf("%v gave %v", c.spans, got)
		}
	}
}

func TestAnOverflowIsAGapOfItsRealLength(t *testing.T) {
	for _, hasTime := range []bool{true, false} {
		c, began := copier{feed: feed.New(1e6, iq.CF32), rateHz: 1e6}, time.Unix(1e9, 0)
		block := slices.Repeat([]complex64{1 + 2i}, 1000)
		for _, ms := range []int64{0, 1, 2, 33, 34} {
			lateBy := map[int64]time.Duration{0: 300 * time.Microsecond, 2: 900 * time.Microsecond}[ms]
			c.overflowed = ms == 33
			c.take(block, hasTime, ms*1e6, began.Add(time.Duration(ms+1)*time.Millisecond+lateBy))
		}
		c.feed.End(io.EOF)

		got := make([]complex64, 4000)
		n, _ := c.feed.Read(got)
		_, err := c.feed.Read(got)
		if gap, _ := errors.AsType[iq.Gap](err); n != 3000 || got[n-1] != 1+2i || gap.Lost < 29_999 || gap.Lost > 30_000 {
			t.Errorf("with time %v: %d samples, then %v", hasTime, n, err)
		}
	}
}
