package kernel

import (
	"math"
	"math/bits"
	"math/cmplx"
	"unsafe"
)

// Bank tests a window of several channels at once for tones: it multiplies each by a reference, takes its
// spectrum, and adds every bin's power to a cumulative sum. It does so twice for each channel, for the
// samples as they are and with their parts swapped. It is read-only, and may be shared.
//
// It is an in-place FFT, decimated in frequency, in 16 bits. The samples come from Level, so every
// window has the same power, the scale is fixed, and even a pure tone just fits. The bins stay in the
// order in which the passes leave them.
type Bank struct {
	n   int
	cpu *set
	// Width is the number of channels that one Run takes.
	Width int
	// opening has, for each i below n/4, the reference at i + k·n/4 for k = 0…3 and the three twiddles.
	// A downchirp is just (−j)^(ik) times its value at i there, which the butterfly can do for nothing.
	// So for a chirp, opening has only the four twiddles, each times that value.
	opening []complexTwin
	chirp   bool
	// twiddles has those of each later pass, by the log of its length.
	twiddles [13][]complexTwin
	// BinAt and PlaceOf translate between a bin and its place in the powers and the scores.
	BinAt, PlaceOf []uint16
}

type complexTwin struct{ re, im twin }

func newComplexTwin(z complex128) complexTwin { return complexTwin{newTwin(real(z)), newTwin(imag(z))} }

// BankMeanPower is the mean of a window's powers. A tone of 4096 points is then just within 16 bits.
const BankMeanPower = 15 / 2.2

// NewBank plans for a reference of unit size and 32 to 4096 points, and for the given number of channels.
func NewBank(reference Vec, channels int) *Bank {
	n := reference.Len()
	b := &Bank{n: n, cpu: &setGo, chirp: isDownchirp(reference), BinAt: make([]uint16, n), PlaceOf: make([]uint16, n)}
	for _, s := range usable { // the narrowest that holds them all
		if s.lanes > 0 && (s == active || s.lanes >= channels && s.lanes < active.lanes) {
			b.cpu = s
		}
	}
	b.Width = max(1, b.cpu.lanes)

	scale := math.Sqrt(BankMeanPower*(1<<15)/float64(n)) / LevelRMS
	twiddles := func(table []complexTwin, i, length int) []complexTwin {
		for k := 1; k < 4; k++ {
			table = append(table, newComplexTwin(Phasor(-float64(i*k)/float64(length))))
		}
		return table
	}
	for i := range n / 4 {
		for k := range 4 {
			z := complex128(reference.At(i + k*n/4))
			if b.chirp {
				z = complex128(reference.At(i)) * Phasor(-float64(i*k)/float64(n))
			}
			b.opening = append(b.opening, newComplexTwin(z*complex(scale, 0)))
		}
		if !b.chirp {
			b.opening = twiddles(b.opening, i, n)
		}
	}
	for length := n / 4; length > 8; length /= 4 {
		table := &b.twiddles[bits.TrailingZeros(uint(length))]
		for i := range length / 4 {
			*table = twiddles(*table, i, length)
		}
	}
	for bin := range n {
		place, left := 0, bin
		for length := n; length > 8; length /= 4 {
			place, left = place+left%4*length/4, left/4
		}
		b.BinAt[place+left], b.PlaceOf[bin] = uint16(bin), uint16(place+left)
	}
	return b
}

func isDownchirp(reference Vec) bool {
	quarter := reference.Len() / 4
	for i := range reference.Len() {
		want := complex128(reference.At(i%quarter)) * Phasor(-float64(i%quarter*(i/quarter))/4)
		if cmplx.Abs(complex128(reference.At(i))-want) > 1e-4 {
			return false
		}
	}
	return true
}

// BankWork is the working memory of banks, and holds what the last Run found. One serves one goroutine; the zero value is ready.
//
// A column is a channel, twice its number, or the same with its parts swapped, one more. Powers and
// scores have 2·Width columns for each place.
type BankWork struct {
	points []int16
	Powers []int16
	// Peaks has the highest score of each column.
	Peaks [2 * RowChannels]int16
}

// AnyAbove reports whether any of the peaks, which are under 2^14, is above limit.
func (w *BankWork) AnyAbove(limit int16) bool {
	const each = 0x0001_0001_0001_0001
	var over uint64
	for _, four := range (*[len(w.Peaks) / 4]uint64)(unsafe.Pointer(&w.Peaks)) {
		over |= four + each*uint64(math.MaxInt16-limit) // which sets the top bit of those above
	}
	return over&(each<<15) != 0
}

// Run takes the Width channels from firstChannel on, and sets score = max(0, score + min(power, clip) − drift).
func (b *Bank) Run(w *BankWork, scores []int16, rows []Row, firstChannel int, clip, drift int16) {
	columns := 2 * b.Width
	if len(w.Powers) < b.n*columns {
		w.points, w.Powers = NewAligned[int16](2*b.n*columns), NewAligned[int16](b.n*columns)
	}
	clear(w.Peaks[:])
	_, _ = rows[b.n-1][firstChannel+b.Width-1], scores[b.n*columns-1]
	if b.cpu.lanes == 0 {
		b.runGo(w, scores, rows, firstChannel, clip, drift)
		return
	}
	opening := b.cpu.bankFirst
	if b.chirp {
		opening = b.cpu.bankFirstChirp
	}
	opening(bytesOf(w.points, 1), bytesOf(rows[0][firstChannel:], 1), bytesOf(b.opening, 1), b.n, b.n*columns)
	b.finish(w, scores, 0, b.n, b.n/4, twinFloat(clip), twinFloat(drift))
}

// twinFloat is a value in both halves of a word, which is how the kernels take a number to broadcast.
func twinFloat(x int16) float32 { return math.Float32frombits(uint32(x)<<16 | uint32(x)) }

// finish transforms each run of length places among count of them from place from on. It goes depth
// first until they fit the first-level cache.
func (b *Bank) finish(w *BankWork, scores []int16, from, count, length int, clip, drift float32) {
	const cachedBytes = 16 << 10
	columns := 2 * b.Width
	points := bytesOf(w.points[2*from*columns:], 1)
	for ; length > 8; length /= 4 {
		if count > length && 4*count*columns > cachedBytes {
			for end := from + count; from < end; from += length {
				b.finish(w, scores, from, length, length, clip, drift)
			}
			return
		}
		b.cpu.bankPass(points, bytesOf(b.twiddles[bits.TrailingZeros(uint(length))], 1), length*columns, count/length)
	}
	last := b.cpu.bankLast4
	if length == 8 {
		last = b.cpu.bankLast8
	}
	last(bytesOf(scores[from*columns:], 1), bytesOf(w.Powers[from*columns:], 1), bytesOf(w.Peaks[:], 1), points, count/length, clip, drift)
}
