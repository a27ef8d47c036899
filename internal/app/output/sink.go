// Package output is what the ways out for frames share. Each has a package below it.
package output

import (
	"errors"
	"math"
	"sync/atomic"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/pipeline"
)

// Heard is a frame with all that the outputs say of it.
type Heard struct {
	chirp.Frame
	Record pipeline.Record
	// Carried is what a code around the payload held, if any. ToForward is nil unless the frame is good.
	Carried, ToForward []byte
	// Time is the preamble's start, and Sample its place in the recording.
	Time   time.Time
	Sample int64
	// Dated says that Time is the time of day, and does not count from 1970.
	Dated bool
	// ChannelHz is the nominal frequency, and Channel its place among those searched.
	ChannelHz float64
	Channel   int
	// JSON, if set, stands in for Record's, as the server's frames have more keys.
	JSON []byte
	// DataOnly marks data that came without its frame. Only the table and the JSON are given it.
	DataOnly bool
}

// NewHeard returns all that a result says by itself.
func NewHeard(r *pipeline.Result, withErrorMaps bool) Heard {
	return Heard{Frame: r.Frame, Record: r.Record(withErrorMaps), Carried: r.Carried, ToForward: r.ToForward()}
}

// Unwrapped returns the frame that its message was read from.
func (h Heard) Unwrapped() Heard {
	if h.Carried != nil {
		h.Payload, h.CRC = h.Carried, chirp.CRCOK
	}
	return h
}

// RSSIdBm is an estimate, as radios are not calibrated: it takes the noise to be that of a receiver with
// a noise figure of 6 dB, −168 dBm/Hz, and adds the signal.
func (h Heard) RSSIdBm() int {
	return int(math.Round(-168 + 10*math.Log10(h.BandwidthHz*(1+math.Pow(10, h.SNRdB/10)))))
}

// Sink takes frames.
type Sink interface {
	Write(Heard) error
	Close() error
}

// Feed is a Sink that gives frames to other programs, and keeps its own backlog for them. It never waits unless
// it was opened to, and may be written from several goroutines and closed twice.
type Feed interface {
	Sink
	// Summary says, after Close, what it did and left undone.
	Summary() string
}

// SinkFunc is a Sink with nothing to close.
type SinkFunc func(Heard) error

func (f SinkFunc) Write(h Heard) error { return f(h) }

// Close does nothing.
func (SinkFunc) Close() error { return nil }

const (
	queuedFrames = 4096
	// patience is how long a closing Queue waits for a sink that takes nothing.
	patience = 3 * time.Second
)

// Queue is a Sink that never waits: it holds frames for a slow one, and past a limit drops them.
type Queue struct {
	frames  chan Heard
	written atomic.Int64
	closed  chan error
	Dropped int
}

// NewQueue puts a queue before a sink, and calls failed if the sink fails.
func NewQueue(sink Sink, failed func()) *Queue {
	q := &Queue{frames: make(chan Heard, queuedFrames), closed: make(chan error, 1)}
	go func() {
		var err error
		for h := range q.frames {
			if err == nil {
				if err = sink.Write(h); err != nil {
					failed()
				}
			}
			q.written.Add(1)
		}
		if closeErr := sink.Close(); err == nil {
			err = closeErr
		}
		q.closed <- err
	}()
	return q
}

func (q *Queue) Write(h Heard) error {
	select {
	case q.frames <- h:
	default:
		q.Dropped++
	}
	return nil
}

// Close waits for as long as the sink makes progress, and returns its first error.
func (q *Queue) Close() error {
	close(q.frames)
	for before := int64(-1); before != q.written.Load(); {
		before = q.written.Load()
		select {
		case err := <-q.closed:
			return err
		case <-time.After(patience):
		}
	}
	q.Dropped += len(q.frames) + 1
	return errors.New("its reader takes nothing")
}
