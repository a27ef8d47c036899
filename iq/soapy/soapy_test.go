package soapy

import (
	"errors"
	"io"
	"slices"
	"sync/atomic"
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

// The driver is like Red Pitaya's: it gives all that is asked or nothing, and gets no more until it is empty.
func TestADriverLeftWithPartOfABlockGoesOn(t *testing.T) {
	const block = 1024
	saved := lib
	defer func() { lib = saved }()
	lib.mtu = func(_, _ uintptr) uintptr { return block }

	for _, left := range []int{1, 640, block - 1} {
		var stopped atomic.Bool
		var calls, asked int
		held, coming := left, 100*block
		lib.read = func(_, _ uintptr, _ **complex64, count uintptr, _ *int32, _ *int64, _ int64) int32 {
			if calls, asked = calls+1, int(count); held == 0 {
				held, coming = coming, 0
			}
			stopped.Store(calls > 1000 || coming == 0 && held < 2*block)
			if held < asked {
				return codeTimeout
			}
			held -= asked
			return int32(asked)
		}
		c := copier{feed: feed.New(1e6, iq.CF32), rateHz: 1e6}
		if err := new(Device).copyUntil(&stopped, 0, &c); err != nil || coming > 0 || held >= block || asked != block {
			t.Errorf("with %d left: %d unread, asking for %d: %v", left, held+coming, asked, err)
		}
	}
}
