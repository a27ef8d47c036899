package codec

import (
	"bytes"
	"math"
	"math/bits"
	"slices"

	"github.com/dechirp/dechirp/chirp"
)

const (
	// maxCopies are remembered, so that one receiver's file may follow another's.
	maxCopies = 1 << 16
	// maxReceivers can share a frame, and maxRivals frames are weighed for a copy in each slot.
	maxReceivers, maxRivals = 64, 64
	// Copies of a frame differ in under this share of their bits; strangers in about half.
	mostUnlike = 0.4
	// Copies this near in time are of one frame however they differ, for no neighbour fits between.
	sameMomentS = 0.01
)

// heardCopy is a frame with what it gave alone.
type heardCopy struct {
	*Frame
	read  bool
	data  []byte
	doubt float64 // of data that no code within the frame vouches for
}

// group is the copies of one frame. Its description comes from the first that had each part.
type group struct {
	slot          slot
	timeS, freqHz float64
	sf            int
	device        string
	counter       uint32
	hasCounter    bool
	payload       []byte
	receivers     []string
	frames        []chirp.Frame // until it is read
	read          bool
	data          []byte
	doubt         float64
}

// slot is where to look for a frame's other copies: its time if known, or else its counter if known.
type slot struct {
	hasTime bool
	number  int64
}

// copies matches the copies of each frame.
type copies struct {
	toleranceS float64
	index      map[slot][]*group
	oldest     []*group
	count      int
}

// distance says how far a copy is from belonging to the group, and whether it can.
func (g *group) distance(c heardCopy, toleranceS float64) (float64, bool) {
	apart := math.Abs(c.TimeS-g.timeS) / toleranceS
	switch {
	case len(c.Payload) != len(g.payload), len(g.receivers) == maxReceivers, slices.Contains(g.receivers, c.Receiver),
		c.HasTime && apart > 1,
		c.HasCounter && g.hasCounter && c.Counter != g.counter,
		c.Device != "" && g.device != "" && c.Device != g.device,
		c.SF != 0 && g.sf != 0 && c.SF != g.sf,
		c.FreqHz != 0 && g.freqHz != 0 && c.BandwidthHz > 0 && math.Abs(c.FreqHz-g.freqHz) > c.BandwidthHz:
		return 0, false
	case c.read && g.read:
		return apart - 2, bytes.Equal(c.data, g.data) || g.wasMisheardAs(c) // ahead of any damaged copy
	}
	differing := 0
	for i, b := range c.Payload {
		differing += bits.OnesCount8(b ^ g.payload[i])
	}
	unlike := float64(differing) / float64(8*max(len(c.Payload), 1))
	return apart + unlike, unlike < mostUnlike || c.HasTime && math.Abs(c.TimeS-g.timeS) < sameMomentS || c.HasCounter && g.hasCounter
}

// join adds a copy to the nearest group that can take it, or to a new one.
func (s *copies) join(c heardCopy) (g *group, isNew bool) {
	home, reach := slot{false, int64(c.Counter)}, int64(0)
	if c.HasTime {
		home, reach = slot{true, int64(max(-1e18, min(1e18, math.Floor(c.TimeS/s.toleranceS))))}, 1
	}
	nearest := math.Inf(1)
	for number := home.number - reach; number <= home.number+reach; number++ {
		rivals := s.index[slot{home.hasTime, number}]
		for _, rival := range rivals[max(0, len(rivals)-maxRivals):] {
			if distance, ok := rival.distance(c, s.toleranceS); ok && distance <= nearest {
				g, nearest = rival, distance
			}
		}
	}
	if isNew = g == nil; isNew {
		g = &group{slot: home, timeS: c.TimeS, freqHz: c.FreqHz, sf: c.SF, payload: c.Payload}
		s.index[home], s.oldest = append(s.index[home], g), append(s.oldest, g)
	}
	if g.receivers = append(g.receivers, c.Receiver); c.HasCounter {
		g.counter, g.hasCounter = c.Counter, true
	}
	if c.Device != "" {
		g.device = c.Device
	}
	for s.count++; s.count > maxCopies; s.oldest = s.oldest[1:] {
		old := s.oldest[0]
		if s.index[old.slot] = s.index[old.slot][1:]; len(s.index[old.slot]) == 0 {
			delete(s.index, old.slot)
		}
		s.count -= len(old.receivers)
	}
	return g, isNew
}
