package demod

import (
	"math"
	"math/cmplx"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

// lineParts are the eighths of a chirp's line that are looked at: its own, and the overhang at both ends.
const lineParts = 8 + 2*overhang

// filling is how much of the bandwidth a tone's chirps fill.
type filling int

const (
	whole filling = iota
	// lopsided chirps are mostly in one half. An echo can cancel the other, or they are of a frame with half the bandwidth and the same slope.
	lopsided
	// outside ones are those of a frame that is mostly out of band.
	outside
)

// findBand returns the carrier's offset in eighths of the bandwidth, and the deviation of that guess. Along
// the line that the chirps follow in time and frequency, the signal fills eight eighths in a row.
func (d *Demodulator) findBand(tone Tone) (eighths int, doubtBins float64, fill filling) {
	const (
		// Above strongTone the noise is no matter, and echoes turn each eighth by its own phase.
		strongTone = 400
		// The best four eighths hold half of a whole chirp's amplitude. These leave room for noise, and for echoes.
		mostInHalf, mostInHalfIfStrong = 0.8, 0.88
		// At one sample a chip the line wraps round and has no ends: all parts hold 14/8 of what eight do.
		endless = 1.35
		// Most carriers are near the lane's centre, which decides where noise would: this is a prior of about two eighths' deviation.
		centring = 0.7
		// The guess is good to half an eighth and a little; with no ends or one half only, to a quarter of the bandwidth.
		doubtShare, wideDoubtShare = 1.0 / 14, 1.0 / 4
	)
	sums, limit := d.sumAlongLine(tone), mostInHalf
	if tone.Strength > strongTone {
		limit = mostInHalfIfStrong
		for i, v := range sums {
			sums[i] = complex(magnitude(v), 0)
		}
	}
	strongest := func(from, to, run int) (start int, size float64) {
		best := 0.0
		for i := from; i+run <= to; i++ {
			var sum complex128
			for _, v := range sums[i : i+run] {
				sum += v
			}
			merit := magnitude(sum)
			if run == 8 {
				merit *= 1 - centring*square(float64(i-overhang))/tone.Strength
			}
			if merit > best {
				start, size, best = i, magnitude(sum), merit
			}
		}
		return start, size
	}
	start, size := strongest(0, lineParts, 8)
	halfStart, half := strongest(start, start+8, 4)
	if _, all := strongest(0, lineParts, lineParts); all > endless*size {
		return 0, wideDoubtShare * float64(d.n), whole
	}
	switch {
	case half < limit*size:
		return start - overhang, doubtShare * float64(d.n), whole
	case halfStart < overhang-1 || halfStart+4 > lineParts-overhang+1:
		return 0, 0, outside
	}
	return 0, wideDoubtShare * float64(d.n), lopsided
}

// sumAlongLine returns each part of the line, summed in phase over the tone's chirps.
func (d *Demodulator) sumAlongLine(tone Tone) (sums [lineParts]complex128) {
	n, length := float64(d.n), d.n/4
	d.spectra = d.spectra.Resized(d.line.Len())
	for m := tone.first; m <= tone.last; m++ {
		position := 2 * (tone.Chip + float64(m)*(n+tone.slope) - float64(d.firstChip))
		first := math.Round(position)
		step := (first - position) / 2 / (2 * n)
		kernel.Rotate(d.spectra, d.line, -step*float64(d.line.Len())/2, step)
		var values [lineParts]complex128
		var inBand complex128
		for i := range values {
			at := int(first) + (i-overhang)*length
			values[i] = complex128(kernel.Dot(d.signal.Slice(at, at+length), d.spectra.From(i*length)))
			if i >= overhang && i < lineParts-overhang {
				inBand += values[i]
			}
		}
		weight := kernel.Phasor(-tone.turns * float64(m))
		if !tone.coherent {
			weight = scaled(cmplx.Conj(inBand), 1/(magnitude(inBand)+1e-300))
		}
		for i, v := range values {
			sums[i] += v * weight
		}
	}
	return sums
}
