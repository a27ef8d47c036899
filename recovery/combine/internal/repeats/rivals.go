package repeats

import (
	"bytes"
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/coding"
)

// A payload that differs in its last byte can differ in only two chirps, so no copy at the limit can rule
// out every rival alone. Copies that come together, with nothing else like them, may lean on one another.
// Wherever there is a sign that the sender's frames vary, the frame at hand must stand by itself.
const (
	// At any SNR, a copy prefers a wrong payload by e^7 at most once in 10,000, and a changed nibble counts 1/16.
	mostSuspectOdds = 5e-5
	// These were chosen by trial, on repeats and on counters in each place.
	mostOddsInPair, mostOddsInMore, mostOddsOfTwo = 0.03, 0.5, 0.3
	// Repeats and relays follow within togetherS, and a few frames' length.
	togetherS, togetherFrames = 30, 20
)

// isBorneOut weighs the rivals of the reading in each copy.
func (r *reading) isBorneOut(suspect []int) bool {
	suspectOdds := func(rivals coding.Rivals) (odds float64) {
		for _, at := range suspect {
			odds += rivals.InByte[at] + rivals.InSeveral/float64(len(suspect))
		}
		return odds
	}
	own, most := r.words[0].Rivals(r.Payload), mostOddsInMore
	if len(r.words) == 2 {
		most = mostOddsInPair
	}
	if !(own.Total() <= most && suspectOdds(own) <= mostSuspectOdds) {
		return false
	}
	return !slices.ContainsFunc(r.words[1:], func(w coding.Words) bool {
		earlier := w.Rivals(r.Payload)
		return !(earlier.Total()*own.Total() <= mostOddsOfTwo && suspectOdds(earlier) <= 1)
	})
}

// suspectBytes returns those in which the sender's frames may vary. Where the last good ones show a counter,
// another frame must differ there. Other signs do not say where.
func (m *Memory) suspectBytes(g group, others []match, r *reading) (suspect []int) {
	f, variants := g[0], m.variants(r, g[0].TimeS)
	for at := 0; at < len(r.Payload) && len(variants) > 0; at++ {
		values := []byte{r.Payload[at]}
		for _, v := range variants {
			values = append(values, v[at])
		}
		if slices.Sort(values); len(slices.Compact(values)) > len(variants) && !r.isRelayed(at) {
			suspect = append(suspect, at)
		}
	}
	if len(suspect) > 0 {
		return suspect
	}

	isApart := func(c match) bool { return math.Abs(f.TimeS-c.TimeS) > togetherS+togetherFrames*f.DurationS }
	for at := 0; at < len(r.Payload) && (len(variants) > 0 || len(others) > 0 || slices.ContainsFunc(g, isApart)); at++ {
		suspect = append(suspect, at)
	}
	return suspect
}

// variants returns the last few good payloads that are mostly the same as the reading's, but no copies of it or of each other.
func (m *Memory) variants(r *reading, nowS float64) (payloads [][]byte) {
	const enough = 3
	for i := len(m.good) - 1; i >= 0 && len(payloads) < enough; i-- {
		old := m.good[i].Payload
		if math.Abs(nowS-m.good[i].TimeS) <= keptS && r.isVariant(old) && !slices.ContainsFunc(payloads, func(p []byte) bool { return bytes.Equal(p, old) }) {
			payloads = append(payloads, old)
		}
	}
	return payloads
}

func (r *reading) isRelayed(at int) bool { return at < len(r.relayed) && r.relayed[at] != 0 }

func (r *reading) isVariant(payload []byte) bool {
	differing := 0
	for at := 0; at < len(payload) && len(payload) == len(r.Payload); at++ {
		if payload[at] != r.Payload[at] && !r.isRelayed(at) {
			differing++
		}
	}
	return differing > 0 && 2*differing <= len(payload)
}
