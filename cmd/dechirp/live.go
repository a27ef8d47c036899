package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/pipeline/load"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/iq"
)

// liveSource is a radio, with an eye on its gaps and its clipping, and perhaps a recording of it.
type liveSource struct {
	radio      iq.Radio
	timeline   *timeline
	stderr     io.Writer
	record     *iq.Writer
	recordName string
	meter      load.Meter
	// remedy says how to make the search cheaper.
	remedy string

	passed, limit, lost int64 // samples; the first two include the lost ones
	overruns, clipped   int
	lastGapAt           int64
	nextWarning         map[string]time.Time
}

// newLiveSource stops after the given time, unless that is 0.
func newLiveSource(radio iq.Radio, rateHz float64, duration time.Duration, remedy string, stderr io.Writer) *liveSource {
	s := &liveSource{
		radio: radio, timeline: newTimeline(rateHz, nil), stderr: stderr, nextWarning: map[string]time.Time{},
		limit: cmp.Or(int64(math.Ceil(duration.Seconds()*rateHz)), math.MaxInt64), lastGapAt: -1, remedy: remedy,
	}
	s.meter = load.Meter{RateHz: rateHz, Settled: s.tellUsage, Behind: s.warnBehind}
	return s
}

func (s *liveSource) tellUsage(u load.Usage) { fmt.Fprintf(s.stderr, "Listening takes about %v.\n", u) }

func (s *liveSource) warnBehind(u load.Usage) {
	s.warn("too slow", fmt.Sprintf("dechirp gets through only %.0f%% of the radio's samples, and would need %v; %s", 100*u.Share, u, s.remedy))
}

func (s *liveSource) startRecord(path string, info iq.Info, force bool) (err error) {
	s.recordName = fmt.Sprintf("%q", path)
	s.record, err = iq.Create(path, info, force)
	return err
}

func (s *liveSource) Read(dst []complex64) (int, error) {
	if s.passed >= s.limit {
		return 0, io.EOF
	}
	var n int
	var err, recordErr error
	s.meter.Watch(func() int {
		n, err = s.radio.Read(dst[:min(int64(len(dst)), s.limit-s.passed)])
		return n
	})
	if gap, ok := errors.AsType[iq.Gap](err); ok {
		s.noteGap(gap)
		if s.record != nil {
			recordErr = s.record.Skip(gap.Lost)
		}
	} else if n > 0 {
		s.passed += int64(n)
		s.timeline.arrived(s.passed, n)
		s.checkClipping(kernel.Floats(dst[:n]))
		if s.record != nil {
			recordErr = s.record.Write(dst[:n])
		}
	}
	return n, cmp.Or(outfile.WriteError(s.recordName, recordErr), err)
}

func (s *liveSource) noteGap(gap iq.Gap) {
	if gap.Sample != s.lastGapAt {
		s.overruns, s.lastGapAt = s.overruns+1, gap.Sample
	}
	if gap.Lost > 1 { // one sample marks a lost connection, which has its own warning
		s.warn("overrun", fmt.Sprintf("%.2f s of samples were lost at %.2f s; if the computer cannot keep up, %s",
			float64(gap.Lost)/s.timeline.rateHz, float64(s.passed)/s.timeline.rateHz, s.remedy))
	}
	s.passed, s.lost = s.passed+gap.Lost, s.lost+gap.Lost
	s.timeline.addGap(gap)
}

func (s *liveSource) checkClipping(values []float32) {
	const fullScale, harmless = 0.99, 0.002
	if kernel.MaxAbs(values) < fullScale {
		return
	}
	count := 0
	for _, v := range values {
		if v > fullScale || v < -fullScale {
			count++
		}
	}
	if float64(count) > harmless*float64(len(values))+4 {
		s.clipped += count
		s.warn("clipping", "the radio overloads, which hides weak frames; lower the gain")
	}
}

// warn gives each kind of warning at most twice a minute.
func (s *liveSource) warn(kind, message string) {
	if now := time.Now(); now.After(s.nextWarning[kind]) {
		s.nextWarning[kind] = now.Add(30 * time.Second)
		fmt.Fprintf(s.stderr, "warning: %s: %s\n", kind, message)
	}
}

func (s *liveSource) close() error {
	err := s.radio.Close()
	if s.record != nil {
		err = cmp.Or(outfile.WriteError(s.recordName, s.record.Close()), err)
	}
	return err
}

func (s *liveSource) report() {
	if usage, ok := s.meter.Whole(); ok {
		fmt.Fprintf(s.stderr, "Listening took %v.\n", usage)
	}
	if s.lost > 1 {
		fmt.Fprintf(s.stderr, "warning: %s or lost connections cost %.2f s of samples\n", text.Count(s.overruns, "overrun"), float64(s.lost)/s.timeline.rateHz)
	} else {
		fmt.Fprintln(s.stderr, "No samples were lost.")
	}
	if s.clipped > 0 {
		fmt.Fprintf(s.stderr, "warning: %.2g%% of the samples were clipped; lower the gain\n", 50*float64(s.clipped)/float64(s.passed-s.lost))
	}
}
