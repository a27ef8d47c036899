package demod

import "math"

// scaledI0 returns I0(z)·e^(−z), to 0.1%.
func scaledI0(z float64) float64 {
	if z > 4 {
		return (1 + 1/(8*z-5.5)) / math.Sqrt(2*math.Pi*z)
	}
	q := z * z / 4 // I0 = Σ qᵏ/(k!)²
	return (1 + q*(1+q*(1.0/4+q*(1.0/36+q*(1.0/576+q*(1.0/14400+q/518400)))))) * exp(-z)
}

// What a bin may hold besides what is expected of it. These keep one odd symbol from overruling a block.
const (
	shareOutOfPhase = 0.01  // the chirp, at any phase
	shareAnySize    = 0.003 // the chirp, at any amplitude
	shareLost       = 0.001 // no sign of the chirp
	strayPeaks      = 0.02  // of other frames, in each spectrum
)

// expectation is what a slot's chirp should look like, in units of the slot's noise.
type expectation struct {
	scale     float64    // 1/σ
	amplitude float64    // a
	spread    float64    // of the peak: the noise, and the doubt about a
	phase     complex128 // κ·e^(jθ) of a von Mises prior; zero when the phase is unknown
	kappa     float64
	kappaI0   float64
	stray     float64 // the chance that a bin holds another frame's peak
}

func expect(amplitude, amplitudeVariance float64, phase complex128, noise float64, bins int) expectation {
	scale, kappa := 1/math.Sqrt(noise), magnitude(phase)
	return expectation{scale, amplitude * scale, 1 + 2*amplitudeVariance/noise, phase, kappa, scaledI0(kappa), strayPeaks / float64(bins)}
}

// ratio returns how much likelier a bin's value is with the chirp in it than without, and the part of
// that which is owed to a chirp in phase. With no allowances it would be
//
//	e^(−a²)·I0(|κ·e^(jθ) + 2a·x|) / I0(κ),
//
// which is coherent detection for a large κ and non-coherent for κ = 0.
func (e *expectation) ratio(value complex128) (ratio, inPhase float64) {
	x, a := scaled(value, e.scale), e.amplitude
	p := power(x)
	base := -(p + a*a) / e.spread
	z := 2 * a * math.Sqrt(p) / e.spread
	anyPhase := exp(base+z) * scaledI0(z) / e.spread
	inPhase = anyPhase
	if e.kappa > 0 {
		z = magnitude(e.phase + scaled(x, 2*a/e.spread))
		inPhase = exp(base+z-e.kappa) * scaledI0(z) / (e.kappaI0 * e.spread)
	}
	typical := a*a + 1
	anySize, noise := typical/((typical+p)*(typical+p)), exp(-p)
	without := noise + e.stray*anySize
	return (inPhase + shareOutOfPhase*anyPhase + shareAnySize*anySize + shareLost*noise) / without, inPhase / without
}

// exp is math.Exp to 4e-5, for x up to 700, in a quarter of the time. Results too small to matter are 0.
func exp(x float64) float64 {
	if !(x > -50) {
		return 0
	}
	const rounder = 3 << 51 // adding it leaves the nearest whole number in the low bits
	shifted := x*math.Log2E + rounder
	r := x - (shifted-rounder)*math.Ln2
	return (1 + r*(1+r*(0.5+r*(0.16767+r*0.04187)))) * math.Float64frombits((math.Float64bits(shifted)+1023)<<52)
}

// unlisted returns the expected sum of ratio over the given number of bins whose power is below
// threshold. That is their number times the chance that the chirp itself falls so low.
func (e *expectation) unlisted(bins int, threshold float64) float64 {
	t, typical := threshold*e.scale*e.scale, e.amplitude*e.amplitude+1
	low := math.Erfc((e.amplitude-math.Sqrt(max(0, t-0.5)))/math.Sqrt(e.spread)) / 2
	return float64(bins) * (low + shareLost + shareAnySize*t/(typical+t))
}
