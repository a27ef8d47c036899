package kernel

// Power sets dst[i] = |x[i]|², and returns their sum and the largest.
func Power(dst []float32, x Vec) (sum, peak float32) {
	n := whole(x.Len())
	if n > 0 {
		sum, peak = active.power(first(dst, n), x.re, x.im, n)
	}
	for i := n; i < x.Len(); i++ {
		z := x.At(i)
		dst[i] = real(z)*real(z) + imag(z)*imag(z)
		sum += dst[i]
		if dst[i] > peak {
			peak = dst[i]
		}
	}
	return sum, peak
}

// AppendAbove appends to indices, in order, each i for which x[i] > limit.
func AppendAbove(indices []int, x []float32, limit float32) []int {
	for i, end := 0, whole(len(x)); i < len(x); {
		stop := len(x)
		if i < end {
			i += active.skipBelow(&x[i], end-i, limit)
			stop = min(stop, i+active.lanes)
		}
		for ; i < stop; i++ {
			if x[i] > limit {
				indices = append(indices, i)
			}
		}
	}
	return indices
}

// Cusum is a cumulative-sum test on each bin of a run of spectra. With p a bin's power over its
// spectrum's mean power plus Floor, a spectrum makes score = max(0, score + min(p, Clip) − Drift).
type Cusum struct{ Floor, Clip, Drift, Limit float32 }

// Accumulate applies the spectra in x, each of len(scores) bins, a multiple of 32, and leaves their
// powers in x.Re(). It stops after the first that puts a score above Limit and returns its index, or
// else their number.
func (c Cusum) Accumulate(scores []float32, x Vec) int {
	bins := len(scores)
	count, floor := x.Len()/bins, c.Floor*float32(bins)
	if count > 0 && active.lanes > 0 {
		return active.accumulate(&scores[0], x.re, x.im, bins, count,
			float32(bins), floor, c.Clip, c.Drift, c.Limit)
	}
	for window := range count {
		spectrum := x.Slice(window*bins, (window+1)*bins)
		sum, _ := Power(spectrum.Re(), spectrum)
		scale, crossed := float32(bins)/(sum+floor), false
		for i, p := range spectrum.Re() {
			scores[i] = max(0, scores[i]-c.Drift+min(p*scale, c.Clip))
			crossed = crossed || scores[i] > c.Limit
		}
		if crossed {
			return window
		}
	}
	return count
}
