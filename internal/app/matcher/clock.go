package matcher

import (
	"math"
	"time"

	"github.com/dechirp/dechirp/internal/app/edge"
)

const (
	// Copies of a frame lie within nearS once two clocks have been compared, and within roughS before.
	nearS, roughS, gatewayS = 0.02, 0.06, 0.25
	// Further apart, only their content can show it: up to stepS for clocks that are being followed, else wideS.
	stepS, wideS = 0.25, 3.0
	// scatterS is how well two shared frames must agree on an offset.
	scatterS  = 0.01
	freshFor  = 5 * time.Second
	maxPeers  = 256
	maxSource = 1 << 14
)

// source is one run of one receiver.
type source struct {
	edge.Header
	name        string
	first, last time.Time
	shared      time.Time // when it last had a frame in common with any other
	ended       bool
	peers       map[*source]*offset
}

// offset is how far a source's clock is ahead of a peer's, by the frames that both read.
type offset struct {
	seconds float64
	frames  int // in a row that agreed
	at      time.Time
	payload string // of the last; one that repeats cannot show an offset
}

func (s *source) isRecording() bool { return s.Kind == edge.Recording }

// active reports whether a source is worth waiting for.
func (s *source) active(now time.Time) bool {
	silence := 2 * time.Second
	if s.isRecording() {
		silence = 10 * time.Second
	}
	return !s.ended && s.Kind != edge.Gateway && now.Sub(s.last) < silence
}

// aheadS returns how far the clock is ahead of the mean of its own and its peers'.
func (s *source) aheadS() float64 {
	sum, n := 0.0, 1.0
	for _, o := range s.peers {
		if o.frames > 1 {
			sum, n = sum+o.seconds, n+1
		}
	}
	return sum / n
}

// stamp is when a source heard the end of a preamble.
type stamp struct {
	*source
	timeS float64
}

// reach is what the times of two copies leave for their content to show.
type reach int

const (
	outOfReach  reach = iota
	ifEqual           // the payloads must be the same
	ifSure            // they must agree beyond doubt
	ifPlausible       // they must agree, and differ no more than their error maps allow
	ifAgreeing        // any agreement will do, as in package combine
)

// apart returns how far two stamps are apart once their clocks are allowed for.
func apart(a, b stamp, symbolS float64, payload []byte, now time.Time) (seconds float64, r reach) {
	within := func(limitS float64, r reach) reach {
		if seconds < limitS {
			return r
		}
		return outOfReach
	}
	if seconds = math.Abs(a.timeS - b.timeS); a.Kind == edge.Gateway || b.Kind == edge.Gateway {
		return seconds, max(within(gatewayS, ifAgreeing), within(wideS/2, ifEqual))
	}
	o := a.peers[b.source]
	if o != nil && (o.frames > 1 || math.Abs(a.timeS-b.timeS-o.seconds) < seconds) {
		seconds = math.Abs(a.timeS - b.timeS - o.seconds)
	}
	switch near := within(nearS+2.5*symbolS, ifAgreeing); {
	case o != nil && o.payload == string(payload):
		return seconds, near
	case o != nil && o.frames > 1 && now.Sub(o.at) < freshFor:
		return seconds, max(near, within(stepS, ifEqual))
	case o != nil:
		return seconds, max(near, within(wideS, ifSure))
	case now.Sub(a.shared) < freshFor && now.Sub(b.shared) < freshFor && now.Sub(a.first)+now.Sub(b.first) > 2*settling:
		// Both share frames with others, and never with each other. Neighbouring devices' frames can be much alike.
		return seconds, within(wideS, ifEqual)
	}
	return seconds, max(within(roughS+2.5*symbolS, ifPlausible), within(wideS, ifSure))
}

// learn takes two stamps of one frame.
func learn(a, b stamp, payload []byte, now time.Time) {
	if a.Kind == edge.Gateway || b.Kind == edge.Gateway || a.source == b.source {
		return
	}
	seconds, o := a.timeS-b.timeS, a.peers[b.source]
	a.shared, b.shared = now, now
	switch {
	case o == nil && max(len(a.peers), len(b.peers)) >= maxPeers:
		return
	case o == nil:
		o = &offset{seconds: seconds}
		a.peers[b.source], b.peers[a.source] = o, new(offset)
	case o.payload == string(payload) && math.Abs(seconds-o.seconds) < 1e-4: // the same frame, tried again
		return
	case math.Abs(seconds-o.seconds) > scatterS:
		o.seconds, o.frames = seconds, 0
	}
	o.seconds += (seconds - o.seconds) / 4
	o.frames, o.at, o.payload = o.frames+1, now, string(payload)
	*b.peers[a.source] = offset{-o.seconds, o.frames, now, o.payload}
}
