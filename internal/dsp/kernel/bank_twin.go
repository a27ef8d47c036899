package kernel

import "math/bits"

// The pure-Go twin of a bank's kernels. It takes one column at a time, and gives the same bits.

func (z Fixed) plus(y Fixed) Fixed  { return Fixed{z.Re + y.Re, z.Im + y.Im} }
func (z Fixed) minus(y Fixed) Fixed { return Fixed{z.Re - y.Re, z.Im - y.Im} }

// quarterTurned returns −j·z.
func (z Fixed) quarterTurned() Fixed { return Fixed{z.Im, -z.Re} }

func (z Fixed) turned(w complexTwin) Fixed {
	return Fixed{mulFixed(z.Re, w.re[0]) - mulFixed(z.Im, w.im[0]), mulFixed(z.Re, w.im[0]) + mulFixed(z.Im, w.re[0])}
}

// eighthTurned returns z·e^(−jπ/4).
func (z Fixed) eighthTurned() Fixed {
	const rootHalf = 23170
	return Fixed{mulFixed(z.Re+z.Im, rootHalf), mulFixed(z.Im-z.Re, rootHalf)}
}

func butterflyFixed(x0, x1, x2, x3 Fixed) (y0, y1, y2, y3 Fixed) {
	sum02, diff02, sum13, diff13 := x0.plus(x2), x0.minus(x2), x1.plus(x3), x1.minus(x3).quarterTurned()
	return sum02.plus(sum13), diff02.plus(diff13), sum02.minus(sum13), diff02.minus(diff13)
}

// passFixed is one pass of radix 4 over x, with three twiddles for each i.
func passFixed(x []Fixed, twiddles []complexTwin) {
	q := len(x) / 4
	x[0], x[q], x[2*q], x[3*q] = butterflyFixed(x[0], x[q], x[2*q], x[3*q])
	for i := 1; i < q; i++ {
		w := twiddles[3*i:][:3]
		y0, y1, y2, y3 := butterflyFixed(x[i], x[i+q], x[i+2*q], x[i+3*q])
		x[i], x[i+q], x[i+2*q], x[i+3*q] = y0, y1.turned(w[0]), y2.turned(w[1]), y3.turned(w[2])
	}
}

// openGo applies the reference and the first pass to x.
func (b *Bank) openGo(x []Fixed) {
	q := len(x) / 4
	for i := range q {
		if b.chirp {
			var y [4]Fixed
			y[0], y[1], y[2], y[3] = butterflyFixed(x[i], x[i+q], x[i+2*q], x[i+3*q])
			for k, w := range b.opening[4*i:][:4] {
				x[i+k*q] = y[(i+k)&3].turned(w)
			}
			continue
		}
		w := b.opening[7*i:][:7]
		y0, y1, y2, y3 := butterflyFixed(x[i].turned(w[0]), x[i+q].turned(w[1]), x[i+2*q].turned(w[2]), x[i+3*q].turned(w[3]))
		x[i], x[i+q], x[i+2*q], x[i+3*q] = y0, y1.turned(w[4]), y2.turned(w[5]), y3.turned(w[6])
	}
}

func lastPassFixed(x []Fixed) {
	if len(x) == 4 {
		x[0], x[1], x[2], x[3] = butterflyFixed(x[0], x[1], x[2], x[3])
		return
	}
	in := [8]Fixed(x)
	x[0], x[2], x[4], x[6] = butterflyFixed(in[0].plus(in[4]), in[1].plus(in[5]), in[2].plus(in[6]), in[3].plus(in[7]))
	x[1], x[3], x[5], x[7] = butterflyFixed(in[0].minus(in[4]), in[1].minus(in[5]).eighthTurned(),
		in[2].minus(in[6]).quarterTurned(), in[3].minus(in[7]).quarterTurned().eighthTurned())
}

func (b *Bank) runGo(w *BankWork, scores []int16, rows []Row, channel int, clip, drift int16) {
	x := asFixed(w.points)[:b.n]
	for column := range 2 {
		for i := range x {
			x[i] = rows[i][channel]
			if column == 1 {
				x[i] = Fixed{x[i].Im, x[i].Re}
			}
		}
		b.openGo(x)
		length := b.n / 4
		for ; length > 8; length /= 4 {
			for from := 0; from < b.n; from += length {
				passFixed(x[from:from+length], b.twiddles[bits.TrailingZeros(uint(length))])
			}
		}
		for from := 0; from < b.n; from += length {
			lastPassFixed(x[from : from+length])
		}
		for place, z := range x {
			at, power := 2*place+column, mulFixed(z.Re, z.Re)+mulFixed(z.Im, z.Im)
			w.Powers[at], scores[at] = power, max(0, scores[at]+int16(min(uint16(power), uint16(clip)))-drift)
			w.Peaks[column] = max(w.Peaks[column], scores[at])
		}
	}
}
