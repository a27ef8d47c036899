package iq

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
)

// gaussianWidth is √(2πe): a Gaussian takes as many bits as a flat spread of this many deviations.
const gaussianWidth = 4.132731354

// describingBits estimates the bits needed to describe a block as a radio signal in an encoding.
// It takes the best of three kinds of signal (noise, a constant envelope, one clipped at the
// converter's limits), and never gives more than the block's own size.
func describingBits(block []byte, e encoding) float64 {
	var storage [surveyBlockBytes]float64
	values := storage[:0]
	var lostBits float64
	for ; len(block) >= e.sampleBytes(); block = block[e.sampleBytes():] {
		i, q := e.value(block), e.value(block[e.valueBytes:])
		if isPlausible(i) && isPlausible(q) {
			values = append(values, i, q)
		} else {
			lostBits += float64(8 * e.sampleBytes())
		}
	}
	lostBits += float64(8 * len(block))
	rawBits := float64(8 * e.valueBytes * len(values))
	if lostBits > rawBits/3 || len(values) < 4 { // the few samples left could fit anything
		return lostBits + rawBits
	}

	step := commonStep(values, e)
	if step == 0 {
		return lostBits + min(floatBits(values, e), rawBits)
	}
	signalBits := min(noiseBits(values, step), envelopeBits(values, step))
	if e.kind != floating {
		signalBits = min(signalBits+offsetBits(values, e), clippedBits(values, step, e))
		if step > 1 {
			// Bytes of only 127 and 128 fit clipped cs8 as well as quiet cu8. Quiet is the likelier.
			signalBits += 0.05 * float64(len(values))
		}
	}
	return lostBits + min(signalBits, rawBits)
}

// isPlausible reports whether a value is one that a float32 can hold.
func isPlausible(v float64) bool {
	return v == 0 || math.Abs(v) >= math.SmallestNonzeroFloat32 && math.Abs(v) <= math.MaxFloat32
}

// spreadBits is the cost of one value that scatters with this deviation, in steps.
func spreadBits(deviation float64) float64 {
	return math.Log2(math.Hypot(1, gaussianWidth*deviation))
}

func meanOf(values []float64) (mean complex128) {
	for i := 0; i < len(values); i += 2 {
		mean += complex(values[i], values[i+1])
	}
	return mean / complex(float64(len(values)/2), 0)
}

// offsetBits charges for a DC offset, up to a bit for each value at the edge of the range.
// Quiet noise read with the wrong signedness is just as quiet, but sits there.
func offsetBits(values []float64, e encoding) float64 {
	offset := cmplx.Abs(meanOf(values)) / e.fullScale()
	return float64(len(values)) * math.Pow(offset/math.Sqrt2, 4)
}

// noiseDeviation is what is left of each I or Q after taking out the DC offset and what the sample
// before predicts. I and Q share it, which is what gives away a reading with the wrong width.
func noiseDeviation(values []float64) float64 {
	n := float64(len(values) / 2)
	mean := meanOf(values)
	var lagged, previous complex128
	var power float64
	for i := 0; i < len(values); i += 2 {
		z := complex(values[i], values[i+1]) - mean
		power += real(z)*real(z) + imag(z)*imag(z)
		lagged += z * cmplx.Conj(previous)
		previous = z
	}
	if power == 0 {
		return 0
	}
	correlation := cmplx.Abs(lagged) / power
	return math.Sqrt(power * max(0, 1-correlation*correlation) / (2 * n))
}

func noiseBits(values []float64, step float64) float64 {
	return float64(len(values)) * spreadBits(noiseDeviation(values)/step)
}

// envelopeBits describes each sample as a place on a ring. It finds a loud chirp sampled at its
// own bandwidth, which fills the range and cannot be predicted from the sample before.
func envelopeBits(values []float64, step float64) float64 {
	n := float64(len(values) / 2)
	var sum, sumOfSquares float64
	for i := 0; i < len(values); i += 2 {
		radius := math.Hypot(values[i], values[i+1]) / step
		sum += radius
		sumOfSquares += radius * radius
	}
	mean := sum / n
	deviation := math.Sqrt(max(0, sumOfSquares/n-mean*mean))
	return n * (math.Log2(1+2*math.Pi*mean) + spreadBits(deviation))
}

// floatBits is noiseBits for values whose step shrinks with their size.
func floatBits(values []float64, e encoding) float64 {
	deviation := noiseDeviation(values)
	var total float64
	for _, v := range values {
		if v == 0 {
			total += spreadBits(1)
			continue
		}
		// The lowest set bit shows the step. It is twice too coarse on average, by chance zeros.
		fraction, exponent := math.Frexp(math.Abs(v))
		step := math.Ldexp(0.5, exponent-53+bits.TrailingZeros64(uint64(fraction*(1<<53))))
		total += min(spreadBits(deviation/step), float64(8*e.valueBytes+8))
	}
	return total
}

// clippedBits describes each value as one of the two limits, or else as anything at all.
// It is +Inf for values that do not look clipped.
func clippedBits(values []float64, step float64, e encoding) float64 {
	low, high := slices.Min(values), slices.Max(values)
	if max(-low, high) < e.fullScale()-step {
		return math.Inf(1)
	}
	var atLow, atHigh, between, depth float64
	var clippedIQ [2]float64
	for i, v := range values {
		switch v {
		case low:
			atLow++
		case high:
			atHigh++
		default:
			between++
			depth += min(v-low, high-v)
			continue
		}
		clippedIQ[i%2]++
	}
	// A clipped signal passes through the middle; quiet noise of the other signedness keeps close
	// to the limits. Bytes must reach both limits in both I and Q, or the zero bytes of wider
	// values would pass for clipping.
	atLimits, n := atLow+atHigh, float64(len(values))
	isLopsided := min(atLow, atHigh, clippedIQ[0], clippedIQ[1]) < atLimits/5 || min(-low, high) < e.fullScale()-step
	if depth <= between*e.fullScale()/16 || e.valueBytes == 1 && isLopsided {
		return math.Inf(1)
	}
	return atLimits*(1-math.Log2(atLimits/n)) + between*(float64(8*e.valueBytes)-math.Log2(between/n))
}

// commonStep returns the spacing of the grid that the values lie on, as when 12-bit samples are
// stored in 16 bits or 8-bit ones as floats. It is 0 for floats that lie on none.
func commonStep(values []float64, e encoding) float64 {
	if e.kind == floating {
		return roundedStep(values)
	}
	var divisor int64
	for i, v := range values {
		// I and Q each have their own offset.
		for rest := int64(math.Abs(v - values[i%2])); rest != 0; {
			divisor, rest = rest, divisor%rest
		}
	}
	if divisor == 1 && e.valueBytes > 1 {
		return max(1, roundedStep(values))
	}
	return float64(max(1, divisor))
}

// roundedStep finds a coarse grid whose points were scaled and then rounded, or returns 0.
func roundedStep(values []float64) float64 {
	const maxSteps, tolerance = 4096, 0.02
	levels := slices.Compact(slices.Sorted(slices.Values(values)))
	if len(levels) < 2 {
		return 0
	}
	step := math.Inf(1)
	for i := 1; i < len(levels); i++ {
		step = min(step, levels[i]-levels[i-1])
	}
	// One gap carries all its rounding; the whole span shares it out.
	var steps float64
	for i := 1; i < len(levels); i++ {
		steps += math.Round((levels[i] - levels[i-1]) / step)
	}
	step = (levels[len(levels)-1] - levels[0]) / steps
	for _, v := range levels {
		if math.Abs(v/step) > maxSteps || math.Abs(math.Remainder((v-levels[0])/step, 1)) > tolerance {
			return 0
		}
	}
	return step
}
