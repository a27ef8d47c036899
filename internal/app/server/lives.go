package server

import (
	"bytes"
	"cmp"
	"slices"
	"time"
)

// A life is a run of a device's uplinks in which it neither joined again nor restarted. Counters, and
// so DaRe's checks, mean nothing from one life to the next.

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
// at once, which a network server passes on if it is told not to check counters. The first counters of a
// life never are, since some devices restart for each reading.
func isRetry(counter uint32, after time.Duration) bool {
	const longestRetry = 30 * time.Second
	return counter > 1 && after < longestRetry
}

// lives parts a device's uplinks, given each once and as they came. Where the events say too little,
// a part may still hold a restart.
func lives(uplinks []uplink) (all [][]uplink) {
	for _, joined := range byJoin(uplinks) {
		all = append(all, byRestart(joined)...)
	}
	if !slices.ContainsFunc(all, func(life []uplink) bool { return life[0].sentAt().IsZero() }) {
		slices.SortStableFunc(all, func(a, b []uplink) int { return a[0].sentAt().Compare(b[0].sentAt()) })
	}
	return all
}

// byJoin leaves an uplink that names no join with the one before it.
func byJoin(uplinks []uplink) (all [][]uplink) {
	var current join
	at, places := 0, map[join]int{}
	for _, u := range uplinks {
		if len(all) == 0 || !current.absorb(u.join()) {
			place, known := places[u.join()]
			if !known {
				place, all = len(all), append(all, nil)
			}
			at, current = place, u.join()
		}
		places[current], all[at] = at, append(all[at], u)
	}
	return all
}

// join is what tells a device's joins apart. Either part may be unknown.
type join struct {
	DevAddr string `json:"dev_addr,omitempty"`
	Keys    string `json:"keys,omitempty"`
}

// absorb reports whether other may be the same join, and if so learns what it adds.
func (j *join) absorb(other join) bool {
	mayMatch := func(a, b string) bool { return a == b || a == "" || b == "" }
	if !mayMatch(j.DevAddr, other.DevAddr) || !mayMatch(j.Keys, other.Keys) {
		return false
	}
	j.DevAddr, j.Keys = cmp.Or(j.DevAddr, other.DevAddr), cmp.Or(j.Keys, other.Keys)
	return true
}

// byRestart goes by the events' times. Without those, only a counter that another event has used shows a restart.
func byRestart(uplinks []uplink) (all [][]uplink) {
	byTime := slices.SortedStableFunc(slices.Values(uplinks), func(a, b uplink) int { return a.sentAt().Compare(b.sentAt()) })
	timed := !byTime[0].sentAt().IsZero()
	for i := 1; i < len(byTime); i++ {
		timed = timed && byTime[i].sentAt().After(byTime[i-1].sentAt())
	}
	if timed {
		uplinks = byTime
	}

	first, used := 0, map[uint32]bool{}
	for i, u := range uplinks {
		if before := &uplinks[max(0, i-1)]; timed && i > 0 && u.FCnt == before.FCnt && bytes.Equal(u.Data, before.Data) && isRetry(u.FCnt, u.sentAt().Sub(before.sentAt())) {
			continue
		}
		isReused := used[u.FCnt] && (timed || u.Event != "")
		if isReused || timed && i > 0 && restarts(u.FCnt, uplinks[i-1].FCnt, u.sentAt().Sub(uplinks[i-1].sentAt())) {
			all, first, used = append(all, uplinks[first:i]), i, map[uint32]bool{}
		}
		used[u.FCnt] = true
	}
	return append(all, uplinks[first:])
}
