package live

import (
	"errors"
	"sync"
	"sync/atomic"

	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/stream/spectrum"
	"github.com/dechirp/dechirp/iq"
)

const (
	// maxRows are kept for a browser that joins others. A recording is drawn in so many.
	maxRows  = 400
	liveRowS = 0.05
)

// waterfall makes rows only while a browser watches them.
type waterfall struct {
	rows         eventLog
	watchers     atomic.Int32
	passed, lost atomic.Int64 // samples; the first includes the second
	drawn        sync.Once
}

func (w *waterfall) emit(row spectrum.Row) { w.rows.add(event{name: "row", data: api.Marshal(row)}) }

// tap passes samples on, and meters them if they are wanted.
type tap struct {
	iq.Source
	passed, lost *atomic.Int64
	meter        func(first int64, samples []complex64)
}

func (t tap) Read(dst []complex64) (int, error) {
	n, err := t.Source.Read(dst)
	t.meter(t.passed.Add(int64(n))-int64(n), dst[:n])
	if gap, ok := errors.AsType[iq.Gap](err); ok {
		t.passed.Add(gap.Lost)
		t.lost.Add(gap.Lost)
	}
	return n, err
}

// Watch lets the page see the samples that the receiver reads.
func (p *Page) Watch(source iq.Source) iq.Source {
	w, meter := &p.waterfall, spectrum.NewMeter(p.Info.RateHz, liveRowS)
	return tap{source, &w.passed, &w.lost, func(first int64, samples []complex64) {
		if p.Reread == nil && w.watchers.Load() > 0 {
			meter.Add(first, samples, w.emit)
		}
	}}
}

// drawRecording waits for its end, since only then is its length known.
func (p *Page) drawRecording() {
	select {
	case <-p.ended:
	case <-p.serving.Done():
		return
	}
	w := &p.waterfall
	total := w.passed.Load()
	meter := spectrum.NewMeter(p.Info.RateHz, float64(total)/p.Info.RateHz/(maxRows-1))
	_ = p.Reread(func(source iq.Source) error { // it has been read once; if it is gone now, there is no picture
		t := tap{source, new(atomic.Int64), new(atomic.Int64), func(first int64, samples []complex64) { meter.Add(first, samples, w.emit) }}
		for block := make([]complex64, 1<<16); t.passed.Load() < total && p.serving.Err() == nil; {
			if _, err := t.Read(block); err != nil && !errors.As(err, &iq.Gap{}) {
				break
			}
		}
		meter.Flush(w.emit)
		return nil
	})
}
