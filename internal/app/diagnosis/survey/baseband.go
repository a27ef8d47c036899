package survey

import (
	"io"
	"math"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/stream/retune"
)

// excerpt is a burst's samples, moved to its centre and without the radio's DC.
type excerpt struct {
	packed []kernel.Packed
	dc     complex64
	turns  float64 // a sample
	given  int
	x, y   kernel.Vec
}

func (e *excerpt) Read(dst []complex64) (int, error) {
	n := min(len(dst), len(e.packed)-e.given, e.x.Len())
	if n == 0 {
		return 0, io.EOF
	}
	x, y := e.x.Slice(0, n), e.y.Slice(0, n)
	kernel.Unpack(x, e.packed[e.given:e.given+n])
	for i := range n {
		x.Set(i, x.At(i)-e.dc)
	}
	kernel.Rotate(y, x, e.turns*float64(e.given), e.turns)
	for i := range n {
		dst[i] = y.At(i)
	}
	e.given += n
	return n, nil
}

// baseband returns the start of a burst, at oversampling times its width, and with a mean power of 1.
func (s *Survey) baseband(b burst) kernel.Vec {
	const most = 1 << 17 // 20 chirps at SF12
	e := &excerpt{packed: s.chunk[b.from:b.to], dc: s.levels.dc(), turns: -b.Center, x: kernel.NewVec(1 << 12), y: kernel.NewVec(1 << 12)}
	samples, _ := pump.ReadAll(pump.Limit(retune.New(e, retune.Band{RateHz: 1}, retune.Band{RateHz: oversampling * b.Width}, 0), most)) // all are at hand
	power := 0.0
	for _, z := range samples {
		power += powerOf(z) / float64(len(samples))
	}
	x := kernel.NewVec(len(samples))
	kernel.Split(x, samples, float32(1/math.Sqrt(power)))
	return x
}

func powerOf(z complex64) float64 {
	return float64(real(z))*float64(real(z)) + float64(imag(z))*float64(imag(z))
}
