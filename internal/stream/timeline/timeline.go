// Package timeline turns a frame's time into a sample of the recording and a time of day.
package timeline

import (
	"math"
	"sync"
	"time"

	"github.com/dechirp/dechirp/iq"
)

// Timeline is safe for several goroutines.
type Timeline struct {
	rateHz float64

	mu     sync.Mutex
	gaps   []iq.Gap
	origin time.Time // of the first sample
}

// New starts at the Unix epoch, where a recording stays.
func New(rateHz float64, gaps []iq.Gap) *Timeline {
	return &Timeline{rateHz: rateHz, gaps: gaps, origin: time.Unix(0, 0)}
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// Place returns where a time since the start lies, in the samples that were not lost and on the clock.
func (t *Timeline) Place(timeS float64) (sample float64, at time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	sample = timeS * t.rateHz
	for _, gap := range t.gaps {
		if sample <= float64(gap.Sample) {
			break
		}
		sample = math.Max(float64(gap.Sample), sample-float64(gap.Lost))
	}
	return sample, t.origin.Add(seconds(timeS))
}

// AddGap merges the oldest gaps, which no frame to come can lie among, to bound the memory.
func (t *Timeline) AddGap(gap iq.Gap) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.gaps = append(t.gaps, gap); len(t.gaps) > 64 {
		t.gaps[1].Lost += t.gaps[0].Lost
		t.gaps = t.gaps[1:]
	}
}

// Arrived notes that a radio has given its samples up to number total, the last count of them just now.
// Samples are only ever late, so the earliest origin is the best; it may creep, for a slow crystal.
func (t *Timeline) Arrived(total int64, count int) {
	const slowestCrystal = 200e-6
	t.mu.Lock()
	defer t.mu.Unlock()
	origin := time.Now().Round(0).Add(-seconds(float64(total) / t.rateHz))
	if t.origin = t.origin.Add(seconds(slowestCrystal * float64(count) / t.rateHz)); origin.Before(t.origin) || t.origin.Unix() == 0 {
		t.origin = origin
	}
}
