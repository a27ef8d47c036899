// Package survey says what samples hold when the receiver finds nothing in them: chirps of any slope, other
// bursts, or only noise. It assumes no sample rate, so its frequencies are in cycles a sample, from −½ to ½.
package survey

import (
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// Findings is what was seen.
type Findings struct {
	// Samples were looked at. Partial says that there were more.
	Samples int64
	Partial bool
	Levels
	// The strongest of each kind come first.
	Chirps []Chirps
	Others []Signal
}

// Signal is something above the noise.
type Signal struct {
	Center, Width float64
	SNRdB         float64
	// Steady says that it never stops, and Unsure that it is too faint, or too partly seen, to be sure that it is not LoRa.
	Steady, Unsure bool
}

// Chirps is a preamble.
type Chirps struct {
	// Width is exact to within the share Tolerance. Center is the carrier, which may lie beyond the band.
	Signal
	Tolerance float64
	SF        int
	Inverted  bool
	// Cut says that a part of each chirp is beyond the band's edge.
	Cut bool
}

const (
	// A chunk holds several of the longest usual chirps. Each overlaps the last by a quarter, so that a preamble is whole in one.
	leastChunk, mostChunk, chunkS = 1 << 22, 1 << 23, 0.7
	// maxLooks at bursts take about a second, and maxLooksAChunk leave some for later.
	maxLooks, maxLooksAChunk = 40, 8
)

// Survey looks at a stream, chunk by chunk.
type Survey struct {
	limit        int64
	chunk        []kernel.Packed
	chunkSamples int
	fresh        int // samples at the chunk's end that no earlier one held
	split        kernel.Vec

	levels levelMeter
	looks  int
	found  Findings
}

// New looks at up to limit samples. The rate only sizes its memory.
func New(rateHz float64, limit int64) *Survey {
	return &Survey{limit: limit, chunkSamples: max(leastChunk, min(mostChunk, int(chunkS*rateHz))), split: kernel.NewVec(1 << 12)}
}

// Add takes the next samples.
func (s *Survey) Add(samples []complex64) {
	if room := s.limit - s.found.Samples; int64(len(samples)) > room {
		samples, s.found.Partial = samples[:room], true
	}
	s.levels.add(samples, s.found.Samples)
	if s.chunk == nil {
		s.chunk = make([]kernel.Packed, 0, s.chunkSamples)
	}

	for len(samples) > 0 {
		held := len(s.chunk)
		n := min(len(samples), s.split.Len(), s.chunkSamples-held)
		kernel.Split(s.split.Slice(0, n), samples[:n], 1)
		s.chunk = s.chunk[:held+n]
		kernel.Pack(s.chunk[held:], s.split.Slice(0, n))
		samples, s.fresh, s.found.Samples = samples[n:], s.fresh+n, s.found.Samples+int64(n)
		if len(s.chunk) == s.chunkSamples {
			s.examine()
			s.chunk = s.chunk[:copy(s.chunk, s.chunk[3*s.chunkSamples/4:])]
		}
	}
}

// Findings ends the survey, and begins another.
func (s *Survey) Findings() Findings {
	if s.fresh > 0 {
		s.examine()
	}
	f := s.found
	f.Levels = s.levels.result()
	// The rest of a frame, seen without its preamble, is no other signal.
	f.Others = slices.DeleteFunc(f.Others, func(other Signal) bool {
		other.Width *= 2 // or its skirts
		return slices.ContainsFunc(f.Chirps, func(c Chirps) bool { return c.overlaps(other) })
	})
	slices.SortStableFunc(f.Chirps, func(a, b Chirps) int { return cmp.Compare(b.SNRdB, a.SNRdB) })
	slices.SortStableFunc(f.Others, func(a, b Signal) int { return cmp.Compare(b.SNRdB, a.SNRdB) })
	*s = Survey{limit: s.limit, chunk: s.chunk[:0], chunkSamples: s.chunkSamples, split: s.split}
	return f
}

func (s Signal) overlaps(other Signal) bool {
	return math.Abs(math.Remainder(s.Center-other.Center, 1)) < (s.Width+other.Width)/2
}

func (s *Survey) examine() {
	isFirst := s.found.Samples == int64(len(s.chunk))
	s.fresh = 0
	if len(s.chunk) < leastSamples || s.looks >= maxLooks {
		return
	}

	g := newSpectrogram(s.chunk)
	bursts := g.bursts(g.floors)
	flat := g.flatFloor()
	for _, b := range g.bursts(flat) { // a sender that seldom pauses has passed for the floor
		const raised = 2
		if bin := int(math.Round((b.Center+1)*float64(g.bins))) % g.bins; g.floors[bin] > raised*flat[bin] && (isFirst || !b.Steady) {
			bursts = append(bursts, b)
		}
	}
	if isFirst && len(bursts) == 0 { // or it fills the band too
		bursts = append(bursts, burst{Signal: Signal{Width: 1, Steady: true}, to: len(s.chunk)})
	}

	for _, b := range s.worthiest(bursts) {
		s.looks++
		if c, ok := findChirps(s.baseband(b), b); ok {
			s.found.Chirps = append(s.found.Chirps, c)
		} else if !b.Steady || b.Width < 0.5 && math.Abs(b.Center) > b.Width/2 { // and not the radio's own passband or DC spike
			s.note(b.Signal)
		}
	}
}

// worthiest puts first the bursts in places where none has been looked at, so that a busy sender does not use up the looks.
func (s *Survey) worthiest(bursts []burst) (chosen []burst) {
	slices.SortStableFunc(bursts, func(a, b burst) int { return cmp.Compare(b.SNRdB, a.SNRdB) })
	timesSeen := func(b burst) (n int) {
		for _, c := range s.found.Chirps {
			if c.overlaps(b.Signal) {
				n++
			}
		}
		for _, other := range chosen {
			if other.overlaps(b.Signal) {
				n++
			}
		}
		return n
	}
	const enough = 3
	for allowed := range enough {
		bursts = slices.DeleteFunc(bursts, func(b burst) bool {
			isKnown := slices.ContainsFunc(s.found.Others, func(other Signal) bool { return !other.Unsure && other.overlaps(b.Signal) })
			takes := len(chosen) < maxLooksAChunk && timesSeen(b) <= allowed && (!isKnown || s.looks < maxLooks/2)
			if takes {
				chosen = append(chosen, b)
			}
			return takes
		})
	}
	return chosen
}

func (s *Survey) note(signal Signal) {
	i := slices.IndexFunc(s.found.Others, signal.overlaps)
	if i < 0 {
		s.found.Others = append(s.found.Others, signal)
	} else if s.found.Others[i].Unsure {
		s.found.Others[i] = signal
	}
}
