package detect

import (
	"math"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// spectrum is one column of a bank: the powers of the latest window, and the scores of its test.
type spectrum struct {
	*kernel.Bank
	scores, powers []int16
	stride         int
}

func (x *spectrum) at(bin int) int { return int(x.PlaceOf[bin]) * x.stride }

// power is over the mean. That of a tone which just passes 16 bits is read as the large number that it is.
func (x *spectrum) power(bin int) float32 {
	return float32(uint16(x.powers[x.at(bin)])) / kernel.BankMeanPower
}

func (x *spectrum) over(bin int, limit float32) bool { return x.scores[x.at(bin)] > fixed(limit) }
func (x *spectrum) setScore(bin int, score float32)  { x.scores[x.at(bin)] = fixed(score) }

// appendAbove appends the bins whose score or power, whichever is given, is above least.
func (x *spectrum) appendAbove(bins []int, values []int16, least float32) []int {
	limit, stride := fixed(least), x.stride
	for place, bin := range x.BinAt {
		if values[place*stride] > limit {
			bins = append(bins, int(bin))
		}
	}
	return bins
}

// fire reports the strongest bins that crossed the limit, and restarts the test for them and their sidelobes.
//
// Anything periodic, such as a strong preamble of another SF, raises many bins at once. In such a crowd
// a peak counts only if it is high and has few peers.
func (s *Scanner) fire(triggers []Trigger, x *spectrum, kind Kind, window int64) []Trigger {
	const (
		// A crowd is more bins over half the limit than noise and a few preambles give. Less than leastScore is one window of noise.
		fewScoring, binsForEachMore, leastScore = 4, 256, 5
		// A peak in it needs this power, and no more peers of a third of its own than it has sidelobes and echoes.
		clearOfCrowd, fewPeers, peerShare = 16, 6, 1.0 / 3
	)
	n, limit := 1<<kind.SF, kind.limit()
	s.above = x.appendAbove(s.above[:0], x.scores, max(limit/2, leastScore))
	crowded := len(s.above) > fewScoring+n/binsForEachMore
	for range maxPeaks {
		peak, power := -1, float32(-1)
		for _, bin := range s.above {
			if x.over(bin, limit) && x.power(bin) > power {
				peak, power = bin, x.power(bin)
			}
		}
		if peak < 0 || crowded && power < min(clearOfCrowd, float32(n)/4) {
			break
		}
		if crowded {
			s.peers = x.appendAbove(s.peers[:0], x.powers, peerShare*power)
			if len(s.peers) > fewPeers {
				break
			}
		}
		triggers = append(triggers, Trigger{kind, window, peak, power})
		reach := 1 + int(math.Sqrt(float64(power))/2) // a sidelobe k bins away has under power/k²
		for k := -reach; k <= reach; k++ {
			x.setScore((peak+k)&(n-1), 0)
		}
	}
	for _, bin := range s.above {
		if x.over(bin, limit) {
			x.setScore(bin, limit/2)
		}
	}
	return triggers
}
