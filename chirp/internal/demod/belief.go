package demod

import (
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

// slotBelief is a slot's candidates, worked out when first asked for.
type slotBelief struct {
	coding.Belief
	ready bool
	total float64 // the sum of all values' likelihood ratios
	list  [maxPeaks]coding.Candidate
}

func (d *Demodulator) ratio(s *slot, shift int) float64 {
	ratio, _ := s.expected.ratio(d.lawValue(s, shift&(d.n-1), d.model.law))
	if (shift-int(s.peaks.shifts[0])+1)&(d.n-1) <= 2 {
		ratio += s.beside
	}
	return ratio
}

func (d *Demodulator) belief(s *slot, reduced bool) *slotBelief {
	b, spacing := &s.beliefs[0], 1
	if reduced {
		b, spacing = &s.beliefs[1], 4
	}
	if b.ready {
		return b
	}
	found, bins := s.peaks, d.n/spacing
	if reduced {
		found = peaks{threshold: peakThreshold(bins, s.noise, s.expected.amplitude/s.expected.scale)}
		findReducedPeaks(&found, s)
	}
	for k := -1; k <= 1 && s.beside > 0; k++ {
		shift := (int(s.peaks.shifts[0]) + k) & (d.n - 1)
		if shift%spacing == 0 && found.count < maxPeaks && !slices.Contains(found.shifts[:found.count], uint16(shift)) {
			found.shifts[found.count] = uint16(shift)
			found.count++
		}
	}
	b.ready, b.Best = true, b.list[:found.count]
	b.Rest = 0
	if found.count < bins {
		b.Rest = s.expected.unlisted(bins, found.threshold)
	}
	b.total = b.Rest
	for i, shift := range found.shifts[:found.count] {
		c := coding.Candidate{Symbol: (shift + 1) & uint16(d.n-1), Probability: d.ratio(s, int(shift))}
		b.total += c.Probability
		for ; i > 0 && b.list[i-1].Probability < c.Probability; i-- {
			b.list[i] = b.list[i-1]
		}
		b.list[i] = c
	}
	b.Rest /= b.total
	for i := range b.Best {
		b.Best[i].Probability /= b.total
	}
	return b
}

// presence returns the log odds that the first data slots hold chirps, and not noise alone.
func (d *Demodulator) presence(chirps int) (logOdds float64) {
	slots := d.slots[d.firstData():][:chirps]
	for i := range slots {
		logOdds += d.chirpLogOdds(&slots[i])
	}
	return logOdds
}

// roughPresence is presence before any weighing, for chirps of the preamble's size and any phase.
func (d *Demodulator) roughPresence(a *Acquisition, chirps int) (logOdds float64) {
	slots := d.slots[d.firstData():][:chirps]
	for i := range slots {
		s := &slots[i]
		e := expect(a.Amplitude, a.noise/usualPreamble, 0, s.noise, d.n)
		logOdds += math.Log(d.suspect(s, &e, waveform.ChipLaw, false).ratio / float64(d.n))
	}
	return logOdds
}

func (d *Demodulator) chirpLogOdds(s *slot) float64 {
	const surest = 6 // another frame's peak can fake any one chirp
	return min(surest, math.Log(d.belief(s, false).total/float64(d.n)))
}

func findReducedPeaks(found *peaks, s *slot) {
	re, im := s.spectrum.Re(), s.spectrum.Im()[:len(s.spectrum.Re())]
	best, bestPower, threshold := 0, float32(0), float32(found.threshold)
	for shift := 0; shift < len(re); shift += 4 {
		p := re[shift]*re[shift] + im[shift]*im[shift]
		if p > threshold {
			found.add(shift, p)
		}
		if p > bestPower {
			best, bestPower = shift, p
		}
	}
	if found.count == 0 {
		found.add(best, bestPower)
		found.threshold = float64(bestPower)
	}
}

// evidence shows the data slots to the decoder.
type evidence struct {
	d     *Demodulator
	slots []slot
}

func (d *Demodulator) evidence(l coding.Layout) *evidence {
	d.view = evidence{d, d.slots[d.firstData()+extraChirps(l):]}
	return &d.view
}

func (e *evidence) Belief(i int, reduced bool) *coding.Belief {
	return &e.d.belief(&e.slots[i], reduced).Belief
}

func (e *evidence) Probability(i int, reduced bool, symbol uint16) float64 {
	b := e.d.belief(&e.slots[i], reduced)
	if b.Best[0].Symbol == symbol {
		return b.Best[0].Probability
	}
	return e.d.ratio(&e.slots[i], int(symbol)-1) / b.total
}

// reducedLogOdds returns the evidence that the symbols from first up to end keep to every fourth shift.
// Which fourth that is may change now and then, as the carrier slips.
func (e *evidence) reducedLogOdds(first, end int) float64 {
	e.d.sums = e.appendReducedLogOdds(e.d.sums[:0], first, end)
	return e.d.sums[len(e.d.sums)-1]
}

// appendReducedLogOdds appends that for none, one, two… of the symbols.
func (e *evidence) appendReducedLogOdds(sums []float64, first, end int) []float64 {
	const (
		slipChance, earlySlipChance = 0.003, 0.01 // to each other fourth
		// strayChance is that of a symbol that is sure and wrong.
		strayChance = 0.01
	)
	logOdds := 0.0
	sums = append(sums, 0)
	fourths := [4]float64{earlySlipChance, 1 - 3*earlySlipChance, earlySlipChance, earlySlipChance}
	for i := first; i < min(end, len(e.slots)); i++ {
		b := e.Belief(i, false)
		anywhere := b.Rest
		var shares [4]float64
		for _, c := range b.Best {
			if c.Symbol == 1 { // an empty word, which short payloads and padding give either way
				anywhere += c.Probability
			} else {
				shares[c.Symbol%4] += c.Probability
			}
		}
		total := 0.0
		for k, share := range shares {
			fourths[k] *= (1-strayChance)*(4*share+anywhere) + strayChance
			total += fourths[k]
		}
		for k := range fourths {
			fourths[k] = fourths[k]/total*(1-4*slipChance) + slipChance
		}
		logOdds += math.Log(total)
		sums = append(sums, logOdds)
	}
	return sums
}
