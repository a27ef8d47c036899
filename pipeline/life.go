package pipeline

import (
	"cmp"
	"hash/crc32"
	"time"
)

// life is a run of a device's uplinks in which it neither joined again nor restarted. Counters, and so DaRe's
// checks, mean nothing from one life to the next. These are the rules for what joins and times show.
// A restart that only the frames themselves show is found by package dare.
type life struct {
	Join     join      `json:"join,omitzero"`
	FirstAt  time.Time `json:"first_at,omitzero"`
	LastAt   time.Time `json:"last_at,omitzero"`
	LastFCnt uint32    `json:"last_fcnt"`
	// LastCRC is that of the data of the frame at LastAt.
	LastCRC uint32 `json:"last_crc,omitempty"`
	// LastHeard is of the last frame from the air.
	LastHeard *heardCounter `json:"last_heard,omitempty"`
	// Session is the number of its first session.
	Session uint32 `json:"session,omitempty"`
}

// join is what tells a device's joins apart. Either part may be unknown.
type join struct {
	DevAddr string `json:"dev_addr,omitempty"`
	Keys    string `json:"keys,omitempty"`
}

func (u *Uplink) join() join { return join{u.Join, u.Keys} }

// absorb reports whether other may be the same join, and if so learns what it adds.
func (j *join) absorb(other join) bool {
	mayMatch := func(a, b string) bool { return a == b || a == "" || b == "" }
	if !mayMatch(j.DevAddr, other.DevAddr) || !mayMatch(j.Keys, other.Keys) {
		return false
	}
	j.DevAddr, j.Keys = cmp.Or(j.DevAddr, other.DevAddr), cmp.Or(j.Keys, other.Keys)
	return true
}

// belonging is where an uplink falls.
type belonging int

const (
	thisLife belonging = iota
	nextLife
	lastLife
	// sentAgain is the frame before, which a network server passes on if it is told not to check counters.
	sentAgain
)

func (l *life) place(u *Uplink) belonging {
	at, isSameJoin := u.SentAt, l.Join.absorb(u.join())
	switch {
	case l.Session > 0 && !at.IsZero() && at.Before(l.FirstAt) && (!isSameJoin || u.FCnt > l.LastFCnt):
		return lastLife
	case !isSameJoin, l.LastHeard.isEndedBy(u), u.Whole && u.FCnt < 1<<16 && int64(l.LastFCnt)-int64(u.FCnt) > 1<<15: // dare would allow for 16 bits that came round
		return nextLife
	case at.IsZero() || l.LastAt.IsZero():
		return thisLife
	case u.FCnt == l.LastFCnt && crc32.ChecksumIEEE(u.Data) == l.LastCRC && isRetry(u.FCnt, at.Sub(l.LastAt).Abs()):
		return sentAgain
	case at.After(l.LastAt) && restarts(u.FCnt, l.LastFCnt, at.Sub(l.LastAt)):
		return nextLife
	}
	return thisLife
}

func (l *life) begin(first *Uplink, session uint32) {
	*l = life{Join: first.join(), FirstAt: first.SentAt, LastFCnt: first.FCnt, Session: session}
}

func (l *life) note(u *Uplink) {
	if u.Heard != nil {
		l.LastHeard = &heardCounter{u.FCnt, *u.Heard}
	}
	if !u.SentAt.Before(l.LastAt) {
		l.LastFCnt, l.LastAt, l.LastCRC = u.FCnt, u.SentAt, crc32.ChecksumIEEE(u.Data)
	}
}

// heardCounter is a counter, and when it was on the air.
type heardCounter struct {
	Counter uint32 `json:"fcnt"`
	Moment
}

// isEndedBy reports whether a frame that was heard later has started again. On the air, the same counter is
// a repeat, and one that is not young may be a late relay or have come round, so those are left to dare.
func (c *heardCounter) isEndedBy(u *Uplink) bool {
	const youngCounters, nearWrap = 64, 1 << 15
	if c == nil || u.Heard == nil || u.Heard.Air != c.Air || u.Heard.TimeS <= c.TimeS || u.FCnt == c.Counter || u.FCnt > youngCounters || !u.Whole && c.Counter > nearWrap {
		return false
	}
	return restarts(u.FCnt, c.Counter, time.Duration(min(u.Heard.TimeS-c.TimeS, 1e6)*float64(time.Second)))
}

// restarts reports whether a frame that was sent after another, and has no higher counter, began a new life.
// A network server may take its times from several gateways, whose clocks can swap neighbouring frames.
func restarts(counter, counterBefore uint32, after time.Duration) bool {
	const mostSwappedFrames, mostClockError = 3, 30 * time.Second
	if counter > counterBefore {
		return false
	}
	return counter == counterBefore || counter <= 1 || counterBefore-counter > mostSwappedFrames || after > mostClockError
}

// isRetry reports whether a frame with the counter and the data of the one before is that one sent again
// at once. The first counters of a life never are, since some devices restart for each reading.
func isRetry(counter uint32, after time.Duration) bool {
	const longestRetry = 30 * time.Second
	return counter > 1 && after < longestRetry
}

// usedCounters are the latest that a life's frames with no DaRe have had. A second use shows a restart.
type usedCounters struct {
	Top uint32 `json:"top"`
	// Bits has one for each counter, by its low byte.
	Bits [4]uint64 `json:"bits"`
}

const usedSpan = 256

// has also reports true for a counter that is further back than any late frame's.
func (c *usedCounters) has(counter uint32) bool {
	return counter <= c.Top && (c.Top-counter >= usedSpan || c.Bits[counter%usedSpan/64]>>(counter%64)&1 == 1)
}

func (c *usedCounters) add(counter uint32) {
	for step := uint32(1); counter > c.Top && step <= min(usedSpan, counter-c.Top); step++ {
		c.Bits[(c.Top+step)%usedSpan/64] &^= 1 << ((c.Top + step) % 64)
	}
	c.Top = max(c.Top, counter)
	c.Bits[counter%usedSpan/64] |= 1 << (counter % 64)
}
