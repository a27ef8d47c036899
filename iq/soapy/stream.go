package soapy

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/iq/internal/feed"
	"github.com/dechirp/dechirp/iq/internal/native"
)

const (
	// Some drivers wait for a whole block, and may never have more than their MTU. They then sleep out the whole time-out.
	leastBlock, mostBlock = 256, 1 << 14
	timeoutUs             = 2000
	// stalledAfter is how many time-outs, a tenth of a second of them, mean that a driver may be stuck.
	stalledAfter = 50
	// stopPatience is for a driver that ignores the time-out.
	stopPatience = 3 * time.Second
)

// Start begins to receive, after Tune. The radio's overflows become gaps.
func (d *Device) Start() (iq.Radio, error) {
	if d.rateHz <= 0 {
		return nil, errors.New("the radio has no rate; call Tune first")
	}
	var handle uintptr
	if err := attempt(func() bool {
		if handle = lib.setUpStream(d.handle, receive, "CF32", new(uintptr), 1, new(kwargs)); handle == 0 {
			return false
		}
		return lib.activate(d.handle, handle, 0, 0, 0) == 0
	}); err != nil {
		if handle != 0 {
			lib.closeStream(d.handle, handle)
		}
		return nil, fmt.Errorf("the radio does not start: %w; check its address or its cable, and that no other program uses it", err)
	}

	var stopped atomic.Bool
	returned := make(chan struct{})
	stream := native.NewStream(d.rateHz, iq.CF32, func() error {
		stopped.Store(true)
		select {
		case <-returned:
		case <-time.After(stopPatience):
			d.closing.Do(func() {}) // it is still in use
			return errors.New("the radio does not stop; plug it in again")
		}
		lib.deactivate(d.handle, handle, 0, 0)
		lib.closeStream(d.handle, handle)
		return d.Close()
	})
	go func() {
		defer close(returned)
		c := copier{feed: stream.Feed, rateHz: d.rateHz}
		stream.End(d.copyUntil(&stopped, handle, &c))
	}()
	stream.Watch(func() bool { return true }, errors.New("the radio stopped sending samples; was it unplugged?"))
	return stream, nil
}

func (d *Device) copyUntil(stopped *atomic.Bool, stream uintptr, c *copier) error {
	block := make([]complex64, max(leastBlock, min(mostBlock, lib.mtu(d.handle, stream))))
	var pinned runtime.Pinner // the library is given a pointer to its pointer
	pinned.Pin(&block[0])
	defer pinned.Unpin()

	buffers, flags, timeNs := []*complex64{&block[0]}, new(int32), new(int64)
	ask := request{samples: len(block), most: len(block)}
	for !stopped.Load() {
		*flags = 0
		switch n := lib.read(d.handle, stream, &buffers[0], uintptr(ask.samples), flags, timeNs, timeoutUs); {
		case n > 0:
			ask.answered()
			c.take(block[:min(int(n), len(block))], *flags&flagHasTime != 0, *timeNs, time.Now())
		case n == codeOverflow || n == codeCorrupt:
			c.overflowed = true
		case n == 0 || n == codeTimeout:
			ask.timedOut()
		default:
			return fmt.Errorf("the radio stopped sending samples (SoapySDR error %d); was it unplugged?", n)
		}
	}
	return nil
}

// request is how much to ask a driver for. Red Pitaya's gives all of that or nothing, and after a pause the
// part of a block that is left in its socket can hold the TCP window shut. Asking for less takes it out.
type request struct{ samples, most, timeouts int }

func (r *request) timedOut() {
	if r.timeouts++; r.timeouts > stalledAfter {
		r.samples = max(1, r.samples/2)
	}
}

func (r *request) answered() {
	if r.samples == r.most {
		r.timeouts = 0
	}
	r.samples = min(r.most, 2*r.samples)
}

// copier passes blocks on, and finds how much each overflow has cost.
type copier struct {
	feed       *feed.Feed
	rateHz     float64
	overflowed bool
	// nextNs is the radio's time for the next sample, if it gave one for the last block.
	nextNs *int64
	// due is when the samples so far would have ended had they come with no delay.
	due time.Time
}

// take counts by the radio's own clock if it has one, and else by the computer's.
func (c *copier) take(block []complex64, hasTime bool, timeNs int64, now time.Time) {
	// One lost sample would mean a lost connection. The creep allows for a slow crystal.
	const leastLost, mostLostS, creep = 2, 3600, 1.0002
	lasting := func(samples int) time.Duration { return time.Duration(math.Round(float64(samples) / c.rateHz * 1e9)) }
	c.due = c.due.Add(time.Duration(creep * float64(lasting(len(block)))))
	isFirst := c.due.Year() <= 1

	if c.overflowed && !isFirst {
		lost := now.Sub(c.due)
		if hasTime && c.nextNs != nil && timeNs >= *c.nextNs && timeNs-*c.nextNs < mostLostS*1e9 {
			lost = time.Duration(timeNs - *c.nextNs)
		}
		c.feed.Lose(max(leastLost, int64(math.Round(lost.Seconds()*c.rateHz))))
		c.due = c.due.Add(max(0, lost))
	}
	if isFirst || now.Before(c.due) {
		c.due = now
	}
	if c.overflowed, c.nextNs = false, nil; hasTime {
		c.nextNs = new(timeNs + int64(lasting(len(block))))
	}
	c.feed.Push(feed.Bytes(block))
}
