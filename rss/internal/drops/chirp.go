package drops

import (
	"math"
	"slices"
)

// Chirp is what was heard of one data chirp.
type Chirp struct {
	Position, Confidence float64
	// Profile is the log-likelihood of evenly spaced positions, against the likeliest.
	Profile []float32
	fits    bool
	loss    float64 // of the likeliest position
}

const (
	// freedom is that of the Student's t law of a reading's error, whose tails forgive a few wild readings.
	freedom = 4
	// timingError, in readings, turns the shape's slope into an error of level: jitter, and the shape's own blur.
	timingError = 0.3
	// edgeWeight is what a reading counts for where the neighbouring chirp is mixed into it.
	edgeWeight = 0.15
)

// matcher measures chirps against a shape.
type matcher struct {
	*shape
	y                series
	blur             float64
	precision, scale []float64 // for each bin: 1/(freedom·variance), and the law's normalising factor
	raised, loss     []float64 // scratch
	product          []float64
}

func newMatcher(y series, s *shape) *matcher {
	bins := len(s.level)
	m := &matcher{shape: s, y: y, blur: s.blur()}
	for _, table := range []*[]float64{&m.precision, &m.scale, &m.raised, &m.loss, &m.product} {
		*table = make([]float64, bins)
	}
	for i := range bins {
		t := float64(i) / float64(bins) * s.period
		slope := s.level[s.bin(t+0.5)] - s.level[s.bin(t-0.5)]
		variance := s.noise + slope*slope*timingError*timingError
		m.precision[i], m.scale[i] = 1/(freedom*variance), math.Pow(variance/s.noise, 1.0/(freedom+1))
	}
	return m
}

// measure finds the drop of the chirp that begins at a time.
func (m *matcher) measure(start float64) Chirp {
	first, end := m.y.span(start+m.blur, start+m.period-m.blur)
	if first == end || m.silent(m.y, start) {
		return Chirp{}
	}
	c, squaredError := m.match(start, m.level)
	c.fits = squaredError < m.tolerated()*m.power
	if squaredError < 3*m.noise {
		return c
	}
	// Interference hides the part of the shape that is below it.
	floor := float64(slices.Min(m.y[first:end])) + math.Sqrt(m.noise)
	if floor < m.low+3 {
		return c
	}
	for i, v := range m.level {
		m.raised[i] = max(v, floor)
	}
	over, overError := m.match(start, m.raised)
	if overError > squaredError/2 {
		return c
	}
	visible := max(0, m.high-floor)
	over.fits = c.fits || visible*visible > 25*max(overError, m.noise)
	return over
}

// match tries every turn of a curve. It also returns the mean squared error of the best.
func (m *matcher) match(start float64, level []float64) (c Chirp, squaredError float64) {
	first, end := m.y.span(start, start+m.period)
	inner, innerEnd := m.y.span(start+m.blur, start+m.period-m.blur)
	clear(m.loss)
	m.addLoss(start, level, first, inner, edgeWeight)
	m.addLoss(start, level, inner, innerEnd, 1)
	m.addLoss(start, level, innerEnd, end, edgeWeight)
	bins := len(level)
	best := slices.Index(m.loss, slices.Min(m.loss))

	var surprise float64 // about 1 where the readings are as noisy as in the preamble
	for i := inner; i < innerEnd; i++ {
		bin := (m.bin(float64(i)-start) - best) & (bins - 1)
		e := m.floored(m.y[i]) - level[bin]
		squaredError += min(e*e, 4*m.power) / float64(innerEnd-inner)
		surprise += (freedom + 1) * math.Log1p(e*e*m.precision[bin]) / float64(innerEnd-inner)
	}
	trust := 1 / max(1, surprise*surprise/2)

	c.Profile, c.loss = make([]float32, bins), m.loss[best]
	near := max(1/m.period, 1.0/64) * float64(bins)
	var total, mass, moment float64
	for i, loss := range m.loss {
		logLikelihood := (m.loss[best] - loss) * trust
		if c.Profile[i] = float32(logLikelihood); logLikelihood < -20 {
			continue
		}
		p, distance := math.Exp(logLikelihood), float64((i-best+bins/2)&(bins-1)-bins/2)
		if total += p; math.Abs(distance) <= near {
			mass, moment = mass+p, moment+p*distance
		}
	}
	c.Position, c.Confidence = fraction((float64(best)+moment/mass)/float64(bins)), mass/total
	return c, squaredError
}

// addLoss adds, for each turn, weight·Σ (ν + 1)/2·ln(1 + e²/νσ²) + ln σ over some readings. It multiplies
// the terms of a run of readings, to take one logarithm for all of them.
func (m *matcher) addLoss(start float64, level []float64, first, end int, weight float64) {
	const run = 32
	mask := len(level) - 1
	for ; first < end; first += run {
		for turn := range m.product {
			m.product[turn] = 1
		}
		for i := first; i < min(first+run, end); i++ {
			reading, here := m.floored(m.y[i]), m.bin(float64(i)-start)
			for turn := range m.product {
				bin := (here - turn) & mask
				e := reading - level[bin]
				m.product[turn] *= (1 + e*e*m.precision[bin]) * m.scale[bin]
			}
		}
		for turn, product := range m.product {
			m.loss[turn] += weight * (freedom + 1) / 2 * math.Log(product)
		}
	}
}

// boundary returns how long after a time the readings change over from one chirp to the next, and whether
// they rise there. It reports false where the two chirps are too much alike to tell.
func (m *matcher) boundary(t float64, before, after Chirp) (delay float64, rises, ok bool) {
	expected := func(c Chirp, at float64) float64 { return m.level[m.bin(at-t-c.Position*m.period)] }
	jump := expected(after, t) - expected(before, t)
	room := min(1-before.Position, after.Position) * m.period // to the nearest drop, which would blur the jump
	if !before.fits || !after.fits || room < m.blur+1 || math.Abs(jump) < (m.high-m.low)/3 {
		return 0, false, false
	}
	first, end := m.y.span(t-m.period/4-m.blur, t+m.period/4+m.blur)
	var cost, least float64
	change := first
	for i := first; i < end; i++ {
		reading := float64(m.y[i])
		if cost += math.Abs(reading-expected(before, float64(i))) - math.Abs(reading-expected(after, float64(i))); cost < least {
			least, change = cost, i+1
		}
	}
	return float64(change) - 0.5 - t, jump > 0, change > first && change < end
}
