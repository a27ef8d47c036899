package edge

import (
	"errors"
	"math"
	"sync"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/stream/timeline"
	"github.com/dechirp/dechirp/iq"
)

// Clock gives an edge's frames their times, and judges how far the receiver has got.
type Clock struct {
	iq.Source
	kind   Kind
	rateHz float64
	radio  *timeline.Timeline

	mu              sync.Mutex
	began           time.Time
	originS         float64 // of a pipe
	readS, lastEndS float64
	// lagS is how far the reading has lately been ahead of the frames.
	lagS float64
}

// NewClock takes a radio's timeline, or nil for a file or a pipe. Set Source, and read the samples through the clock.
func NewClock(kind Kind, rateHz float64, radio *timeline.Timeline) *Clock {
	const firstLagS = 0.15 // until a frame has shown the lag
	return &Clock{kind: kind, rateHz: rateHz, radio: radio, lagS: firstLagS}
}

func (c *Clock) Read(dst []complex64) (int, error) {
	const worstCrystal, forgetS = 200e-6, 5
	n, err := c.Source.Read(dst)
	gap, _ := errors.AsType[iq.Gap](err)
	c.mu.Lock()
	defer c.mu.Unlock()
	stepS := float64(int64(n)+gap.Lost) / c.rateHz
	c.readS, c.lagS = c.readS+stepS, c.lagS*math.Exp(-stepS/forgetS)
	// A pipe may be a radio or a file. So its origin is when it began, and then only follows a crystal's drift.
	if originS := float64(time.Now().UnixMicro())/1e6 - c.readS; c.began.IsZero() {
		c.began, c.originS = time.Now(), originS
	} else {
		c.originS += max(-worstCrystal*stepS, min(worstCrystal*stepS, originS-c.originS))
	}
	return n, err
}

// Origin returns what to add to a frame's time.
func (c *Clock) Origin() float64 {
	if c.radio != nil {
		_, at := c.radio.Place(0)
		return float64(at.UnixMicro()) / 1e6
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.kind == Recording {
		return 0
	}
	return c.originS
}

// Heard notes a frame, and returns the origin.
func (c *Clock) Heard(f chirp.Frame) float64 {
	c.mu.Lock()
	c.lastEndS = max(c.lastEndS, f.TimeS+f.DurationS)
	c.lagS = max(c.lagS, c.readS-f.TimeS-f.DurationS)
	c.mu.Unlock()
	return c.Origin()
}

// Progress returns the time before which no more frames are expected to end.
func (c *Clock) Progress() float64 {
	// A frame may be held for one that overlaps it, and a recording is read far ahead.
	const liveMarginS, heldS, readAheadS = 0.03, 3, 20
	originS := c.Origin()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.kind == Recording {
		return max(c.readS-readAheadS, c.lastEndS-heldS)
	}
	return originS + c.readS - c.lagS - liveMarginS
}
