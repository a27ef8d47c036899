package drops

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// series is readings in dB. Times are in readings.
type series []float32

// at interpolates, and holds the values at the ends.
func (y series) at(t float64) float64 {
	t = min(max(t, 0), float64(len(y)-1))
	i := int(t)
	return float64(y[i]) + float64(y[min(i+1, len(y)-1)]-y[i])*(t-float64(i))
}

// span returns the indices of the readings from one time up to another.
func (y series) span(from, to float64) (first, end int) {
	first = min(max(0, int(math.Ceil(from))), len(y))
	return first, min(max(first, int(math.Ceil(to))), len(y))
}

// shape is what an unshifted upchirp looks like to the radio: its filter, averaging and floor in one curve.
// Every other chirp is that curve turned cyclically, or mirrored.
type shape struct {
	origin, period float64
	level          []float64 // over one period from origin; a power of two of bins
	low, high      float64
	power          float64 // the variance of level
	noise          float64 // the variance of a reading
}

// minNoise, in dB², covers rounding and the error of the shape itself, where the readings have no noise.
const minNoise = 0.25

// fold averages the given number of periods from a time on.
func (y series) fold(origin, period, from float64, periods int) *shape {
	bins := 32
	for float64(bins) < 4*period && bins < 512 {
		bins *= 2
	}
	s := &shape{origin: origin, period: period, level: make([]float64, bins)}
	column := make([]float64, periods)
	for i := range s.level {
		t := from + period*fraction((origin-from)/period+float64(i)/float64(bins))
		for k := range column {
			column[k] = y.at(t + float64(k)*period)
		}
		// Interference only adds power, so the highest values are left out, and as many of the lowest for balance.
		slices.Sort(column)
		kept := column[periods/5 : periods-periods/5]
		for _, v := range kept {
			s.level[i] += v / float64(len(kept))
		}
	}
	s.low, s.high, s.power = slices.Min(s.level), slices.Max(s.level), stat.PopVariance(s.level, nil)

	var errs []float64
	first, end := y.span(from, from+float64(periods)*period)
	for i := first; i < end; i++ {
		errs = append(errs, math.Abs(float64(y[i])-s.at(float64(i))))
	}
	// The median of |error| is 0.6745 deviations, and a tenth less where the shape was made from the same readings.
	deviation := median(errs) / 0.6
	s.noise = max(minNoise, deviation*deviation)
	return s
}

func fraction(x float64) float64 { return x - math.Floor(x) }

// median sorts x.
func median(x []float64) float64 {
	if len(x) == 0 {
		return 0
	}
	slices.Sort(x)
	return (x[len(x)/2] + x[(len(x)-1)/2]) / 2
}

// bin returns the bin at a distance from a chirp's start.
func (s *shape) bin(distance float64) int {
	return int(math.Floor(distance/s.period*float64(len(s.level))+0.5)) & (len(s.level) - 1)
}

// at returns the level that an endless preamble has at a time.
func (s *shape) at(t float64) float64 { return s.level[s.bin(t-s.origin)] }

// misfit is the mean squared error of the readings in a span against the shape at zero + direction·t,
// as a share of the shape's power. A wrong alignment gives 1.5 or more.
func (s *shape) misfit(y series, from, to, zero, direction float64) float64 {
	first, end := y.span(from, to)
	if float64(end-first) < (to-from)/2 {
		return math.Inf(1)
	}
	total, limit := 0.0, 4*s.power
	// The bin, in fixed point, since this is the search's inner loop.
	const one = 1 << 32
	binsPerReading, mask := one*float64(len(s.level))/s.period, int64(len(s.level)-1)
	bin := int64(fraction((zero+direction*float64(first)-s.origin)/s.period)*s.period*binsPerReading) + one/2
	step := int64(direction * binsPerReading)
	for _, reading := range y[first:end] {
		e := s.floored(reading) - s.level[bin>>32&mask]
		if e *= e; e > limit {
			e = limit
		}
		total, bin = total+e, bin+step
	}
	return total / float64(end-first) / s.power
}

// tolerated is the misfit up to which readings are taken for the shape.
func (s *shape) tolerated() float64 { return min(1, 0.4+1.5*s.noise/s.power) }

// blur returns how far to each side of a chirp's boundary the radio's averaging mixes in the neighbour.
// That is how long the preamble's own wrap takes to reach the bottom.
func (s *shape) blur() float64 {
	bins, bottom := len(s.level), s.low+0.2*(s.high-s.low)
	i := 0
	for i < bins/4 && s.level[i] > bottom && s.level[bins-1-i] > bottom {
		i++
	}
	return max(0.5, float64(i)/float64(bins)*s.period)
}

// silent reports whether the readings stay in the lowest third of the shape for a period.
func (s *shape) silent(y series, from float64) bool {
	first, end := y.span(from, from+s.period)
	return first == end || float64(slices.Max(y[first:end])) < s.low+(s.high-s.low)/3
}

// floored raises a reading to the shape's lowest level, which may have been set by interference that has ended.
func (s *shape) floored(reading float32) float64 {
	if float64(reading) < s.low {
		return s.low
	}
	return float64(reading)
}
