package demod

import (
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
)

type slotKind int

const (
	preambleSlot slotKind = iota
	syncSlot
	downSlot
	dataSlot
)

const (
	// PreambleSlots is the most preamble chirps that are demodulated.
	PreambleSlots = 10
	maxPeaks      = 16
)

// slot is one chirp of a frame, with all that is known of it. Data slots lie on the real chips' grid,
// a chip early, so a data slot's shift is its symbol less one.
type slot struct {
	kind           slotKind
	time           float64 // of its start, in symbols from the first downchirp
	used, smoothed vector  // the timing state that placed its window, and the best one

	spectrum kernel.Vec
	noise    float64
	peaks    peaks
	// blur is the power that the top peak has spilt into the bins beside it, beyond the noise.
	blur float64
	// uneven says that a burst or a step of the gain has left only part of the chirp, whose peak is then broad.
	uneven bool
	split  bool    // into peaks as if the window were off its chirp
	gain   float64 // by which the spectrum has been levelled

	expected expectation
	// beside is the likelihood ratio that the bins next to the top peak get for its sake.
	beside  float64
	forward forecast
	fading  gainForecast
	beliefs [2]slotBelief // whole and reduced
}

// known reports whether the slot's chirp has shift 0 in every frame.
func (s *slot) known() bool { return s.kind == preambleSlot || s.kind == downSlot }

// peaks are the strongest bins of a spectrum, the strongest first. All others are below threshold.
type peaks struct {
	shifts    [maxPeaks]uint16
	powers    [maxPeaks]float32
	count     int
	threshold float64
}

func (p *peaks) add(shift int, power float32) {
	at := p.count
	if at < maxPeaks {
		p.count++
	} else if at--; power <= p.powers[at] {
		return
	}
	for ; at > 0 && p.powers[at-1] < power; at-- {
		p.shifts[at], p.powers[at] = p.shifts[at-1], p.powers[at-1]
	}
	p.shifts[at], p.powers[at] = uint16(shift), power
	if p.count == maxPeaks {
		p.threshold = float64(p.powers[maxPeaks-1])
	}
}

// below returns the power that no bin reaches but the strongest count.
func (p *peaks) below(count int) float64 {
	if count < p.count {
		return float64(p.powers[count])
	}
	return p.threshold
}

// peakThreshold lets about maxPeaks bins of noise through, or fewer when the chirp is far above them.
func peakThreshold(bins int, noise, amplitude float64) float64 {
	// A chirp is listed if it has lost 3 dB and 2.5 times the noise's amplitude besides, and always down to −10 dB.
	const kept, deviations, weakestShare = 0.7, 2.5, 0.1
	margin := max(0, kept*amplitude-deviations*math.Sqrt(noise))
	return max(noise*math.Log(max(1, float64(bins)/maxPeaks)), min(margin*margin, weakestShare*amplitude*amplitude))
}

// lay sets out the slots of a frame with the given number of data chirps, and loads its samples.
func (d *Demodulator) lay(source Source, a *Acquisition, sync Sync, dataChirps int) {
	d.setSF(a.SF)
	n, preamble := d.n, min(sync.Preamble, PreambleSlots)
	count := preamble + 4 + dataChirps
	d.spectra, d.slots = d.spectra.Resized(count*n), slices.Grow(d.slots[:0], count)[:count]
	for i := range d.slots {
		s := &d.slots[i]
		s.time, s.spectrum = float64(i-preamble-2), d.spectra.Slice(i*n, (i+1)*n)
		switch {
		case s.time < -2:
			s.kind = preambleSlot
		case s.time < 0:
			s.kind = syncSlot
		case s.time < 2:
			s.kind = downSlot
		default:
			s.kind, s.time = dataSlot, s.time+0.25-1/float64(n)
		}
	}
	from, to := a.Span(sync, dataChirps)
	d.load(source, from, to)
}

// Span returns the chips that are read for a frame with the given number of data chirps.
func (a *Acquisition) Span(sync Sync, dataChirps int) (fromChip, toChip float64) {
	const marginChips, marginShare = 16, 3 * MaxClockError // for the timing filter to move in
	n := float64(int(1) << a.SF)
	length := (2.25 + float64(dataChirps)) * n
	return sync.Chip - float64(min(sync.Preamble, PreambleSlots)+2)*n - marginChips, sync.Chip + length*(1+marginShare) + marginChips
}

func (d *Demodulator) firstData() int {
	return slices.IndexFunc(d.slots, func(s slot) bool { return s.kind == dataSlot })
}

// hear correlates a slot at the given timing state, and again if a burst has hit it, and lists its
// peaks. The phase is referred to the sync's carrier throughout, so that the timing filter's
// corrections do not stir it.
func (d *Demodulator) hear(s *slot, sync Sync, state vector, amplitude, usualNoise float64) {
	const (
		filterBandwidths = 1.15 // of the channel that the slots are read from
		burstOverQuiet   = 1.6  // 2 dB, which chance does not reach even at SF5
	)
	n := float64(d.n)
	s.used, s.uneven, s.gain = state, false, 1
	w := window{
		chip:  sync.Chip + s.time*n + state[stateDelay],
		bins:  state[stateCarrier],
		turns: sync.Bins * (s.time + 0.5 + state[stateDelay]/n),
		down:  s.kind == downSlot,
	}
	d.correlate(s.spectrum, w)
	noise, top := d.noise(s.spectrum)
	if quiet := amplitude*amplitude + filterBandwidths*n*usualNoise; noise*n > burstOverQuiet*quiet {
		w.quiet = quiet
		s.uneven = d.correlate(s.spectrum, w)
		noise, top = d.noise(s.spectrum)
	}
	s.noise = max(noise, dynamicRange*amplitude*amplitude)
	s.peaks.count, s.peaks.threshold = 0, 0
	if s.known() {
		s.peaks.add(0, d.powers[0])
		d.measureBlur(s)
		return
	}
	s.peaks.threshold = min(peakThreshold(d.n, s.noise, min(amplitude, math.Sqrt(top))), top/2)
	d.above = kernel.AppendAbove(d.above[:0], d.powers, float32(s.peaks.threshold))
	for _, shift := range d.above {
		s.peaks.add(shift, d.powers[shift])
	}
	if s.peaks.count == 0 { // silence
		s.peaks.add(0, 0)
	}
	d.measureBlur(s)
}

// blurReach is the bins on each side of a peak that fading within its chirp, or a near echo, spills into.
const blurReach = 3

func (d *Demodulator) measureBlur(s *slot) {
	const noiseShare = 2*blurReach + 4 // the noise in those bins, and a deviation and a half of it
	sum, top := float32(0), int(s.peaks.shifts[0])
	for k := 1; k <= blurReach; k++ {
		sum += d.powers[(top+k)&(d.n-1)] + d.powers[(top-k)&(d.n-1)]
	}
	s.blur = max(0, float64(sum)-noiseShare*s.noise)
}

func extraChirps(l coding.Layout) int {
	if l.SX126xFraming() {
		return waveform.ExtraChirps
	}
	return 0
}

// typicalNoise returns the median of the slots' noise.
func (d *Demodulator) typicalNoise() float64 {
	d.floats = d.floats[:0]
	for i := range d.slots {
		d.floats = append(d.floats, d.slots[i].noise)
	}
	return median(d.floats)
}
