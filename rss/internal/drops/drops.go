// Package drops finds LoRa packets in readings of signal strength, and the drop in each of their chirps.
//
//	preamble   /|/|/|/|/|/|/|/|   folded into the shape of one chirp, as this radio sees it
//	sync word  /|/|               any two turns of the shape
//	2¼ down    \|\|\              its mirror image, which fixes the chirps' boundaries
//	data       /|/ |/|/ …         each a turn of the shape: the drop's position
package drops

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

const (
	maxPeriod = 256 // readings; longer chirps are averaged down
	minChirps = 4   // half of the shortest packet
	// Interference forges poor preambles. One ends a packet only after a pause, and if that is short of longChirps.
	longChirps = 24
	maxChirps  = 1100 // more than any packet has
	// maxLostChirps in a row end a packet; fewer may be a fade, or interference.
	maxLostChirps = 96
	// minChirpSNR is the energy of a shape, over a reading's noise, below which it may be that noise alone.
	minChirpSNR = 16
)

// Packet is a packet's data chirps. Times are in readings.
type Packet struct {
	Start, Data, Period float64
	SwingDB             float64
	Chirps              []Chirp
}

// Find returns the packets whose chirps last about one of the periods.
func Find(readings []float32, periods []float64) []Packet {
	var all []preamble
	for _, period := range periods {
		all = append(all, new(Clock).preambles(readings, 0, period)...)
	}
	return readAll(all)
}

// Clock remembers the latest preambles of a trace that is searched in parts, as they all tell of one clock.
type Clock struct {
	heard []preamble // without their readings
	until float64    // the end of the last, in the trace's readings
}

// Find is the function Find for a part of a trace, which begins at its reading number first.
func (c *Clock) Find(readings []float32, first, period float64) []Packet {
	return readAll(c.preambles(readings, first, period))
}

func (c *Clock) preambles(readings []float32, first, period float64) []preamble {
	const remembered = 256
	scale := int(math.Ceil(period / maxPeriod))
	found := series(readings).averaged(scale).preambles(period / float64(scale))
	c.heard = slices.Delete(c.heard, 0, max(0, len(c.heard)-remembered))
	until := c.until
	if len(c.heard) == 0 {
		until = math.Inf(-1)
	}
	for i := range found {
		found[i].scale = float64(scale)
		if p := found[i]; first+p.inTrace(p.down) > until {
			p.y = nil
			c.heard, c.until = append(c.heard, p), first+p.inTrace(p.data())
		}
	}
	stretch := commonStretch(c.heard)
	for i := range found {
		found[i].stretch = stretch
	}
	return found
}

func readAll(all []preamble) (packets []Packet) {
	slices.SortFunc(all, func(a, b preamble) int { return cmp.Compare(a.inTrace(a.start()), b.inTrace(b.start())) })
	for len(all) > 0 {
		p := all[0]
		if all = all[1:]; len(all) > 0 && all[0].inTrace(all[0].start()) < p.inTrace(p.down) {
			if other := all[0]; p.alone && !other.alone || p.alone == other.alone && p.misfit < other.misfit { // keep the better
				all[0] = p
			}
			continue
		}
		var packet Packet
		if packet, all = p.read(all); len(packet.Chirps) >= minChirps {
			packets = append(packets, packet)
		}
	}
	return packets
}

func (y series) averaged(factor int) series {
	if factor == 1 {
		return y
	}
	means := make(series, len(y)/factor)
	for i := range len(means) * factor {
		means[i/factor] += y[i] / float32(factor)
	}
	return means
}

// reader follows one packet.
type reader struct {
	*matcher
	behind float64 // chirps from the shape's origin to the data
	chirps []Chirp
}

func (r *reader) start(chirp int) float64 { return r.origin + (r.behind+float64(chirp))*r.period }

// read measures a packet's chirps. It returns the later preambles, without those that were only its data.
func (p preamble) read(later []preamble) (Packet, []preamble) {
	s, behind := p.shape(p.period * p.stretch)
	if s.power*s.period < minChirpSNR*s.noise {
		return Packet{}, later
	}
	r := reader{matcher: newMatcher(p.y, s), behind: behind}
	var doubtful []preamble   // which neither end this packet nor are part of it
	heard, nextCheck := 0, 24 // chirps up to the last that fits, and at which to look at the clock
	for n := 0; n < min(maxChirps, heard+maxLostChirps) && r.start(n)+0.75*r.period < float64(len(p.y)); n++ {
		if len(later) > 0 && r.start(n)+r.period/2 > p.startOf(later[0]) {
			next := later[0]
			if next.alone || !r.explains(p.startOf(next), p.fromTrace(next.inTrace(next.data()))) {
				if heard < longChirps && n >= heard+3 || next.beyondDoubt(s) {
					break
				}
				doubtful = append(doubtful, next)
			}
			later = later[1:]
		}
		if r.chirps = append(r.chirps, r.measure(r.start(n))); r.chirps[n].fits {
			heard = n + 1
		}
		if heard >= nextCheck {
			r.followClock()
			nextCheck = 2 * heard
		}
	}
	if r.chirps = r.chirps[:heard]; heard > 32 {
		r.followClock()
	}
	data := r.start(0)
	return Packet{
		Start: p.inTrace(data - (float64(p.chirps)+syncChirps+downChirps)*r.period), Data: p.inTrace(data),
		Period: r.period * p.scale, SwingDB: s.high - s.low, Chirps: r.chirps,
	}, slices.Insert(later, 0, doubtful...)
}

// explains reports whether a span, and the time just before it, is data chirps of this packet, but for two.
func (r *reader) explains(from, to float64) bool {
	misfits := 0
	for n := max(0, len(r.chirps)-4); r.start(n) < max(from, to-r.period) && misfits <= 2; n++ {
		if !r.measure(r.start(n)).fits {
			misfits++
		}
	}
	return misfits <= 2
}

// followClock fits a line to the times of the jumps between chirps. If they drift, it corrects the period
// and measures the chirps again; where they are few, they must then fit better. Averaging shows rises early
// and falls late, so each kind has its own offset.
func (r *reader) followClock() {
	var numbers, delays [2][]float64
	for n := 1; n < len(r.chirps); n++ {
		if delay, rises, ok := r.boundary(r.start(n), r.chirps[n-1], r.chirps[n]); ok {
			kind := 0
			if rises {
				kind = 1
			}
			numbers[kind], delays[kind] = append(numbers[kind], float64(n)), append(delays[kind], delay)
		}
	}
	slope, deviation := commonSlope(numbers, delays)
	// A slope from a few chirps is carried far ahead, and must be surer.
	if !(math.Abs(slope) > (1.5+48/float64(len(r.chirps)))*deviation) {
		return
	}
	period, again, gain := r.period, make([]Chirp, len(r.chirps)), 0.0
	r.period += min(max(slope, -period/100), period/100)
	for n, before := range r.chirps {
		if again[n] = r.measure(r.start(n)); before.fits || again[n].fits {
			gain += min(max(before.loss-again[n].loss, -5), 5)
		}
	}
	if gain > 0 || len(again) >= 64 {
		r.chirps = again
	} else {
		r.period = period
	}
}

// commonSlope fits two parallel lines, with Huber's weights against strays. It also returns the slope's
// standard error.
func commonSlope(x, y [2][]float64) (slope, deviation float64) {
	count := len(x[0]) + len(x[1])
	if count < 8 {
		return 0, math.Inf(1)
	}
	weights := [2][]float64{slices.Repeat([]float64{1}, len(x[0])), slices.Repeat([]float64{1}, len(x[1]))}
	for range 5 {
		var meanX, meanY [2]float64
		var moment, spread float64
		for line := range x {
			meanX[line], meanY[line] = stat.Mean(x[line], weights[line]), stat.Mean(y[line], weights[line])
			for i, w := range weights[line] {
				dx := x[line][i] - meanX[line]
				moment, spread = moment+w*dx*(y[line][i]-meanY[line]), spread+w*dx*dx
			}
		}
		slope = moment / spread
		var errs []float64
		for line := range x {
			for i := range x[line] {
				errs = append(errs, math.Abs(y[line][i]-meanY[line]-slope*(x[line][i]-meanX[line])))
			}
		}
		scale := max(0.35, median(slices.Clone(errs))/0.6745) // whole readings alone give 0.29
		for i, e := range errs {
			errs[i] = min(1, 1.3*scale/e)
		}
		weights, deviation = [2][]float64{errs[:len(x[0])], errs[len(x[0]):]}, 1.1*scale/math.Sqrt(spread)
	}
	return slope, deviation
}
