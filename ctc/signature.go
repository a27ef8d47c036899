package ctc

import (
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/rss"
)

// Identify returns the number of the signature that the attempts at one packet show, in paper mode. It
// reports false if there is none.
func (b *Codebook) Identify(rule Rule, attempts ...rss.Packet) (signature int, ok bool) {
	var heard []*vote
	for _, p := range attempts {
		heard = append(heard, b.vote(p, rule))
	}
	signature, _, ok = tally(heard)
	return signature, ok
}

// vote is a packet's score for each signature: 0 for the best, and less for the others.
type vote struct {
	timeS  float64
	scores []float64 // nil if it matches none
}

// vote returns nil for a packet with another header.
func (b *Codebook) vote(p rss.Packet, rule Rule) *vote {
	aligned := alignments(p)
	at := slices.IndexFunc(aligned, b.hasHeader)
	if len(b.Signatures) == 0 || at < 0 {
		return nil
	}
	p = aligned[at]
	v, readings := &vote{timeS: p.TimeS}, b.chirpReadings()
	if rule == FirstMatch {
		if match := b.firstMatch(p); match >= 0 {
			v.scores = slices.Repeat([]float64{-1}, len(b.Signatures))
			v.scores[match] = 0
		}
		return v
	}
	v.scores = make([]float64, len(b.Signatures))
	for j, s := range b.Signatures {
		for i, drop := range s.Drops {
			v.scores[j] += evidence(p, i, drop/readings)
		}
	}
	best := slices.Max(v.scores)
	for j := range v.scores {
		v.scores[j] -= best
	}
	return v
}

// hasHeader reports false if half the first block's drops are likely where no signature has them.
func (b *Codebook) hasHeader(p rss.Packet) bool {
	strangers, readings := 0, b.chirpReadings()
	for i, d := range p.Drops[:min(len(p.Drops), coding.FirstBlockSymbols)] {
		near := func(s Signature) bool {
			return math.Abs(apart(s.Drops[i], d.Position*readings, readings)) <= max(1, readings/12)
		}
		if d.Confidence > 0.5 && !slices.ContainsFunc(b.Signatures, near) {
			strangers++
		}
	}
	return strangers < coding.FirstBlockSymbols/2
}

// firstMatch is Algorithm 3. It returns −1 if no signature matches.
func (b *Codebook) firstMatch(p rss.Packet) int {
	readings := b.chirpReadings()
	return slices.IndexFunc(b.Signatures, func(s Signature) bool {
		for i, drop := range s.Drops {
			if i >= len(p.Drops) || math.Abs(apart(math.Round(drop), p.Drops[i].Position*readings, readings)) > b.Variation {
				return false
			}
		}
		return true
	})
}

// tally returns the signature with the best total score, and that score.
func tally(votes []*vote) (signature int, score float64, ok bool) {
	var sums [256]float64
	count := 0
	for _, v := range votes {
		if v != nil {
			for j, s := range v.scores {
				sums[j] += s
			}
			count = max(count, len(v.scores))
		}
	}
	if count == 0 {
		return 0, 0, false
	}
	score = slices.Max(sums[:count])
	return slices.Index(sums[:count], score), score, true
}

// adaptedTo returns the codebook with each chirp's drops moved by their median offset in some of the
// packets. That takes up what error is left in the trace's clock.
func (b *Codebook) adaptedTo(packets []rss.Packet) *Codebook {
	const least, most = 8, 64 // packets
	readings, offsets := b.chirpReadings(), make([][]float64, len(b.Signatures[0].Drops))
	for at := 0; at < len(packets); at += 1 + len(packets)/most {
		p := packets[at]
		if signature, ok := b.Identify(Likeliest, p); ok && len(p.Drops) >= len(offsets) {
			for i, drop := range b.Signatures[signature].Drops {
				offsets[i] = append(offsets[i], apart(p.Drops[i].Position*readings, drop, readings))
			}
		}
	}
	if len(offsets[0]) < least {
		return b
	}
	adapted := *b
	adapted.Signatures = slices.Clone(b.Signatures)
	for j, s := range b.Signatures {
		adapted.Signatures[j].Drops = slices.Clone(s.Drops)
	}
	for i := range offsets {
		offset := quantile(offsets[i], 0.5)
		for _, s := range adapted.Signatures {
			s.Drops[i] += offset
		}
	}
	return &adapted
}
