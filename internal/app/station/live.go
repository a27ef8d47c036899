package station

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/dechirp/dechirp/internal/app/station/load"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/stream/level"
	"github.com/dechirp/dechirp/internal/stream/timeline"
	"github.com/dechirp/dechirp/internal/textio/outfile"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/iq"
)

// Live is a radio, with an eye on its gaps and its clipping, and perhaps a recording of it.
type Live struct {
	radio      iq.Radio
	rateHz     float64
	timeline   *timeline.Timeline
	log        io.Writer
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

// NewLive stops after the given time, unless that is 0. It keeps the timeline up to date.
func NewLive(radio iq.Radio, rateHz float64, line *timeline.Timeline, duration time.Duration, remedy string, log io.Writer) *Live {
	s := &Live{
		radio: radio, rateHz: rateHz, timeline: line, log: log, nextWarning: map[string]time.Time{},
		limit: cmp.Or(int64(math.Ceil(duration.Seconds()*rateHz)), math.MaxInt64), lastGapAt: -1, remedy: remedy,
	}
	s.meter = load.Meter{RateHz: rateHz, Settled: s.tellUsage, Behind: s.warnBehind}
	return s
}

func (s *Live) tellUsage(u load.Usage) { fmt.Fprintf(s.log, "Listening takes about %v.\n", u) }

func (s *Live) warnBehind(u load.Usage) {
	s.warn("too slow", fmt.Sprintf("dechirp gets through only %.0f%% of the radio's samples, and would need %v; %s", 100*u.Share, u, s.remedy))
}

// StartRecord saves the samples from now on.
func (s *Live) StartRecord(path string, info iq.Info, overwrite bool) (err error) {
	s.recordName = fmt.Sprintf("%q", path)
	s.record, err = iq.Create(path, info, overwrite)
	return err
}

func (s *Live) Read(dst []complex64) (int, error) {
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
		s.timeline.Arrived(s.passed, n)
		s.checkClipping(kernel.Floats(dst[:n]))
		if s.record != nil {
			recordErr = s.record.Write(dst[:n])
		}
	}
	return n, cmp.Or(outfile.WriteError(s.recordName, recordErr), err)
}

func (s *Live) noteGap(gap iq.Gap) {
	if gap.Sample != s.lastGapAt {
		s.overruns, s.lastGapAt = s.overruns+1, gap.Sample
	}
	if gap.Lost > 1 { // one sample marks a lost connection, which has its own warning
		s.warn("overrun", fmt.Sprintf("%.2f s of samples were lost at %.2f s; if the computer cannot keep up, %s",
			float64(gap.Lost)/s.rateHz, float64(s.passed)/s.rateHz, s.remedy))
	}
	s.passed, s.lost = s.passed+gap.Lost, s.lost+gap.Lost
	s.timeline.AddGap(gap)
}

func (s *Live) checkClipping(values []float32) {
	const harmless = 0.002
	var clipping level.Clipping
	clipping.Add(values)
	if count := clipping.Reached(); float64(count) > harmless*float64(len(values))+4 {
		s.clipped += count
		s.warn("clipping", "the radio overloads, which hides weak frames; lower the gain")
	}
}

// warn gives each kind of warning at most twice a minute.
func (s *Live) warn(kind, message string) {
	if now := time.Now(); now.After(s.nextWarning[kind]) {
		s.nextWarning[kind] = now.Add(30 * time.Second)
		fmt.Fprintf(s.log, "warning: %s: %s\n", kind, message)
	}
}

// Close ends the radio and the recording.
func (s *Live) Close() error {
	err := s.radio.Close()
	if s.record != nil {
		err = cmp.Or(outfile.WriteError(s.recordName, s.record.Close()), err)
	}
	return err
}

// Report says what listening took and what was lost.
func (s *Live) Report() {
	if usage, ok := s.meter.Whole(); ok {
		fmt.Fprintf(s.log, "Listening took %v.\n", usage)
	}
	if s.lost > 1 {
		fmt.Fprintf(s.log, "warning: %s or lost connections cost %.2f s of samples\n", text.Count(s.overruns, "overrun"), float64(s.lost)/s.rateHz)
	} else {
		fmt.Fprintln(s.log, "No samples were lost.")
	}
	if s.clipped > 0 {
		fmt.Fprintf(s.log, "warning: %.2g%% of the samples were clipped; lower the gain\n", 50*float64(s.clipped)/float64(s.passed-s.lost))
	}
}
