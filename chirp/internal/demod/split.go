package demod

import "github.com/dechirp/dechirp/internal/coding"

// When samples go missing, each later window holds parts of two chirps. Some of their peaks then meet a
// block's checks by chance, so the checks alone miss the break. But it shows in the spectra: they hold
// as much power as before, which a fade or another frame would change, and no one peak has most of it.

// findSplits marks the data slots whose power is split as that of the first block's is not.
func (d *Demodulator) findSplits() {
	const (
		// Half a chip off, or a fifth of a chirp, leaves the top peak less than this of the share it had.
		sharpness = 0.7
		// The listed peaks' power is the same within this factor.
		samePower = 1.6
	)
	slots := d.slots[d.firstData():]
	var powers, shares [coding.FirstBlockSymbols]float64
	first := slots[:min(len(slots), len(powers))]
	for i := range first {
		powers[i], shares[i] = d.clearPeaks(&first[i])
	}
	usualPower, usualShare := median(powers[:len(first)]), median(shares[:len(first)])
	for i := range slots {
		power, share := d.clearPeaks(&slots[i])
		slots[i].split = share < sharpness*usualShare && power < samePower*usualPower && usualPower < samePower*power
	}
}

// clearPeaks returns the power of the peaks that stand clear of the noise, and the top one's share of that.
func (d *Demodulator) clearPeaks(s *slot) (sum, share float64) {
	for _, p := range s.peaks.powers[:s.peaks.count] {
		if float64(p) > d.clearPower()*s.noise {
			sum += float64(p)
		}
	}
	if sum == 0 {
		return 0, 0
	}
	return sum, float64(s.peaks.powers[0]) / sum
}

// BreakOdds makes evidence a coding.Witness.
func (e *evidence) BreakOdds(i int) float64 {
	const splitOdds = 5 // set by trial: moving echoes split a chirp too, but seldom several in a row
	if e.slots[i].split {
		return splitOdds
	}
	return 1
}
