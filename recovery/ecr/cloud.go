package ecr

import (
	"slices"
	"sync"
	"time"

	"github.com/dechirp/dechirp/internal/recent"
)

const (
	// A recovered frame is kept for six requests, or for the second in which LoRaWAN wants its ACK (section 5.3).
	cacheRequests, cacheLifetime = 6, time.Second
	// These bound the memory. Past them the oldest frame is dropped, and further edges no longer join a vote.
	maxFrames, maxEdges = 4096, 64
)

// Cloud votes on frames as their reports arrive, and answers later requests from a cache. It is safe
// for concurrent use.
type Cloud struct {
	code   *Code
	mutex  sync.Mutex
	frames recent.List[entry] // in the order of their since
}

// entry is a frame that is being voted on, or has been recovered.
type entry struct {
	since    time.Time
	polls    polls
	edges    []string
	result   *Result
	requests int // answered with the result
}

// NewCloud returns an empty cloud for edges that use the given code.
func NewCloud(code *Code) *Cloud { return &Cloud{code: code} }

// Request takes an edge's report on the frame that the caller names by key, at the time now. It
// returns the data as soon as the reports so far give it, and until then ErrUnrecoverable.
//
// An edge votes once on a frame, however often it asks. Reports wait for a second after the first.
// Recovered data is kept until six requests have had it, or for a second.
func (c *Cloud) Request(key, edge string, report Report, now time.Time) (Result, error) {
	if err := c.code.owns(report); err != nil {
		return Result{}, err
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	e := c.find(key, now)
	if e.result == nil || report.verified {
		result, ok := e.vote(edge, report)
		switch {
		case !ok:
			return Result{}, ErrUnrecoverable
		case e.result == nil || !slices.Equal(result.Data, e.result.Data): // an edge that has verified its copy is never overruled
			*e = entry{since: now, result: &result}
			c.frames.Use(key, maxFrames)
		}
	}
	result := *e.result
	result.Data, result.Cached = slices.Clone(result.Data), e.requests > 0
	e.requests++
	if e.requests == cacheRequests {
		c.frames.Delete(key)
	}
	return result, nil
}

func (e *entry) vote(edge string, report Report) (Result, bool) {
	if !report.verified {
		if len(e.edges) == maxEdges || slices.Contains(e.edges, edge) {
			return Result{}, false
		}
		e.edges = append(e.edges, edge)
	}
	return e.polls.add(report, true)
}

// find drops what has expired, and returns the key's entry, which may be new.
func (c *Cloud) find(key string, now time.Time) *entry {
	isFresh := func(e *entry) bool { return now.Sub(e.since) <= cacheLifetime }
	for oldKey, e := range c.frames.Oldest() {
		if isFresh(e) {
			break
		}
		c.frames.Delete(oldKey)
	}

	e := c.frames.Find(key)
	if e == nil || !isFresh(e) { // the callers' times may be out of order
		e = c.frames.Use(key, maxFrames)
		*e = entry{since: now, polls: polls{}}
	}
	return e
}
