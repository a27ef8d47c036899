package main

import (
	"math"
	"sync"
	"time"

	"github.com/dechirp/dechirp/iq"
)

// timeline turns a frame's time into a sample of the recording and a time of day.
type timeline struct {
	rateHz float64

	mu     sync.Mutex
	gaps   []iq.Gap
	origin time.Time // of the first sample
}

func newTimeline(rateHz float64, gaps []iq.Gap) *timeline {
	return &timeline{rateHz: rateHz, gaps: gaps, origin: time.Unix(0, 0)}
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

func (t *timeline) place(timeS float64) (sample float64, at time.Time) {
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

// addGap merges the oldest gaps, which no frame to come can lie among, to bound the memory.
func (t *timeline) addGap(gap iq.Gap) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.gaps = append(t.gaps, gap); len(t.gaps) > 64 {
		t.gaps[1].Lost += t.gaps[0].Lost
		t.gaps = t.gaps[1:]
	}
}

// arrived notes that a radio has given its samples up to number total, the last count of them just now.
// Samples are only ever late, so the earliest origin is the best; it may creep, for a slow crystal.
func (t *timeline) arrived(total int64, count int) {
	const slowestCrystal = 200e-6
	t.mu.Lock()
	defer t.mu.Unlock()
	origin := time.Now().Round(0).Add(-seconds(float64(total) / t.rateHz))
	if t.origin = t.origin.Add(seconds(slowestCrystal * float64(count) / t.rateHz)); origin.Before(t.origin) || t.origin.Unix() == 0 {
		t.origin = origin
	}
}

// gapped gives a recording's gaps as a radio would.
type gapped struct {
	iq.Source
	gaps  []iq.Gap
	given int64
}

func (g *gapped) Read(dst []complex64) (int, error) {
	if len(g.gaps) > 0 {
		gap := g.gaps[0]
		if gap.Sample == g.given {
			g.gaps = g.gaps[1:]
			return 0, gap
		}
		dst = dst[:min(int64(len(dst)), gap.Sample-g.given)]
	}
	n, err := g.Source.Read(dst)
	g.given += int64(n)
	return n, err
}
