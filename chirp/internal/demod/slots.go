package demod

import (
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/kernel"
	"github.com/dechirp/dechirp/internal/waveform"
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

	expected expectation
	forward  forecast
	beliefs  [2]slotBelief // whole and reduced
}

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

// peakThreshold lets about maxPeaks bins of noise through, or fewer when the chirp is far above them.
func peakThreshold(bins int, noise, amplitude float64) float64 {
	margin := max(0, 0.7*amplitude-2.5*math.Sqrt(noise))
	return max(noise*math.Log(max(1, float64(bins)/maxPeaks)), min(margin*margin, 0.1*amplitude*amplitude))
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
	n := float64(int(1) << a.SF)
	length := (2.25 + float64(dataChirps)) * n
	return sync.Chip - float64(min(sync.Preamble, PreambleSlots)+2)*n - 16, sync.Chip + length*(1+3*MaxClockError) + 16
}

func (d *Demodulator) firstData() int {
	return slices.IndexFunc(d.slots, func(s slot) bool { return s.kind == dataSlot })
}

// hear correlates a slot at the given timing state, and again if a burst has hit it, and lists its peaks. The phase is referred to the
// sync's carrier throughout, so that the timing filter's corrections do not stir it.
func (d *Demodulator) hear(s *slot, sync Sync, state vector, amplitude, usualNoise float64) {
	n := float64(d.n)
	s.used = state
	w := window{
		chip:  sync.Chip + s.time*n + state[stateDelay],
		bins:  state[stateCarrier],
		turns: sync.Bins * (s.time + 0.5 + state[stateDelay]/n),
		down:  s.kind == downSlot,
	}
	d.correlate(s.spectrum, w)
	noise, top := d.noise(s.spectrum)
	if quiet := amplitude*amplitude + 1.15*n*usualNoise; noise*n > 1.6*quiet { // the channel's filter is 1.15 bandwidths wide
		w.quiet = quiet
		d.correlate(s.spectrum, w)
		noise, top = d.noise(s.spectrum)
	}
	s.noise = max(noise, 1e-6*amplitude*amplitude)
	s.peaks.count, s.peaks.threshold = 0, 0
	if s.kind == preambleSlot || s.kind == downSlot {
		s.peaks.add(0, d.powers[0])
		return
	}
	s.peaks.threshold = min(peakThreshold(d.n, s.noise, amplitude), top/2)
	d.above = kernel.AppendAbove(d.above[:0], d.powers, float32(s.peaks.threshold))
	for _, shift := range d.above {
		s.peaks.add(shift, d.powers[shift])
	}
	if s.peaks.count == 0 { // silence
		s.peaks.add(0, 0)
	}
}

// track hears the slots in order, each where those before it say that it should be.
func (d *Demodulator) track(a *Acquisition, sync Sync, loose bool) {
	const considered = 4
	d.timing.start(a, sync, loose)
	amplitude := a.Amplitude
	for i := range d.slots {
		s := &d.slots[i]
		d.timing.advance(s.time)
		d.hear(s, sync, d.timing.state, amplitude, a.noise)

		e := expect(amplitude, 0.02*amplitude*amplitude, 0, s.noise, d.n)
		total, best, shift := 1.0, 0.0, 0 // a known chirp is weighed against its absence
		if s.kind == syncSlot || s.kind == dataSlot {
			total = e.unlisted(d.n, max(s.peaks.threshold, float64(s.peaks.powers[considered-1])*float64(min(1, s.peaks.count/considered))))
		}
		for _, candidate := range s.peaks.shifts[:min(considered, s.peaks.count)] {
			ratio, _ := e.ratio(complex128(s.spectrum.At(int(candidate))))
			if total += ratio; ratio > best {
				best, shift = ratio, int(candidate)
			}
		}
		d.observeTiming(s, shift, best/total)
		if size := magnitude(complex128(s.spectrum.At(shift))); amplitude*amplitude > 30*s.noise {
			amplitude += 0.15 * best / total * clamp(size-amplitude, amplitude/2)
		}
	}
	d.timing.smooth(d.slots)
}

// retrack hears every slot again, with the timing that the whole frame gives once its symbols are guessed.
func (d *Demodulator) retrack(a *Acquisition, sync Sync, loose bool, layout coding.Layout, symbols []uint16) {
	d.timing.start(a, sync, loose)
	firstSymbol := d.firstData() + extraChirps(layout)
	for i := range d.slots {
		s := &d.slots[i]
		d.timing.advance(s.time)
		switch k := i - firstSymbol; {
		case s.kind == syncSlot:
			best := d.belief(s, false).Best[0]
			d.observeTiming(s, int(best.Symbol)-1, best.Probability)
		case k < 0:
			d.observeTiming(s, 0, 1)
		case k < len(symbols):
			d.observeTiming(s, int(symbols[k])-1, 0.9)
		}
	}
	d.timing.smooth(d.slots)
	for i := range d.slots {
		d.hear(&d.slots[i], sync, d.slots[i].smoothed, a.Amplitude, a.noise)
	}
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
