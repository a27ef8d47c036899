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
