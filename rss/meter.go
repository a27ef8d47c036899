package rss

import (
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/iq"
)

// Meter reads the signal strength in one channel of a stream of samples. Reading k is taken k/RateHz
// seconds after the first sample. Its output does not depend on the sizes of the reads.
type Meter struct {
	model  Model
	source iq.Source
	err    error // the source's

	// The filter works by overlap-save.
	fft                      *kernel.FFT
	response, block, scratch kernel.Vec
	reach                    int
	raw                      []complex64 // begins reach samples before the first that is not yet filtered

	power      []float32 // of filtered samples
	firstPower int64     // the number of the sample at power[0]

	step, jitter float64 // in samples
	average      int
	scale, floor float64 // in milliwatts
	rng          *rand.Rand
	reading      int64 // the next one's number
	end          int64 // the sample before which its average ends
}

const jitterLimit = 3 // deviations

// NewMeter returns a Meter for samples at rateHz, in which the channel's centre is at offsetHz.
func NewMeter(model Model, source iq.Source, rateHz, offsetHz float64) (*Meter, error) {
	if err := model.check(rateHz, offsetHz); err != nil {
		return nil, err
	}
	m := &Meter{model: model, source: source, step: rateHz / model.RateHz, jitter: model.JitterS * rateHz}
	if m.average = int(math.Round(model.AverageS * rateHz)); model.AverageS == 0 {
		m.average = int(math.Round(min(m.step, maxAverageS*rateHz)))
	}
	m.average = max(1, m.average)
	m.scale, m.floor = math.Pow(10, model.FullScaleDBm/10)/float64(m.average), math.Pow(10, model.FloorDBm/10)
	m.rng, m.end = rand.New(rand.NewPCG(model.Seed, 0)), int64(m.average)

	m.response, m.reach = model.response(rateHz, offsetHz)
	n := m.response.Len()
	m.fft, m.block, m.scratch = kernel.PlanFFT(n), kernel.NewVec(n), kernel.NewVec(n)
	m.raw = make([]complex64, m.reach, n+1<<14)
	return m, nil
}

// Read stores the next readings in dst, in dBm. It waits for one, not for all of dst, and gives io.EOF after the last.
func (m *Meter) Read(dst []float32) (n int, err error) {
	for len(dst) > 0 {
		for ; n < len(dst) && m.end <= m.firstPower+int64(len(m.power)); n++ {
			dst[n] = m.take()
		}
		if n > 0 {
			break
		}
		if m.err != nil {
			return 0, m.err
		}
		m.filterMore()
	}
	return n, nil
}

// Trace returns all the readings that are left, up to MaxReadings.
func (m *Meter) Trace() (Trace, error) {
	t, block := Trace{RateHz: m.model.RateHz, StartS: float64(m.reading) / m.model.RateHz}, make([]float32, 1024)
	for len(t.DBm) <= MaxReadings {
		n, err := m.Read(block)
		if t.DBm = append(t.DBm, block[:n]...); errors.Is(err, io.EOF) {
			return t, nil
		} else if err != nil {
			return t, err
		}
	}
	return t, errTooLong
}

// take makes the next reading, and draws the time of the one after.
func (m *Meter) take() float32 {
	end := int(m.end - m.firstPower)
	milliwatts := float64(sum(m.power[end-m.average:end]))*m.scale + m.floor
	if !(milliwatts < math.MaxFloat32) { // samples too large to square
		milliwatts = math.MaxFloat32
	}
	dBm := decibels(milliwatts)
	if m.model.NoiseDB > 0 {
		dBm += m.model.NoiseDB * m.rng.NormFloat64()
	}
	if m.model.StepDB > 0 {
		dBm = m.model.StepDB * math.RoundToEven(dBm/m.model.StepDB)
	}
	m.reading++
	at := float64(m.reading)*m.step + m.jitter*min(jitterLimit, max(-jitterLimit, m.rng.NormFloat64()))
	m.end = max(m.end, int64(at+0.5))
	return float32(dBm)
}

// decibels returns 10·log₁₀ x to within 10⁻⁶ dB, for a normal x > 0, in a fraction of math.Log's time.
// With x = 2ᵉ·f, f from √½ to √2, and s = (f − 1)/(f + 1), ln f = 2(s + s³/3 + s⁵/5 + …).
func decibels(x float64) float64 {
	e := int64(math.Float64bits(x)-math.Float64bits(math.Sqrt2/2)) >> 52
	f := math.Float64frombits(math.Float64bits(x) - uint64(e<<52))
	s := (f - 1) / (f + 1)
	s2 := s * s
	return 10 / math.Ln10 * (float64(e)*math.Ln2 + s*(2+s2*(2.0/3+s2*(2.0/5+s2*(2.0/7)))))
}

func sum(x []float32) float32 {
	var a, b, c, d float32
	for ; len(x) >= 4; x = x[4:] {
		a, b, c, d = a+x[0], b+x[1], c+x[2], d+x[3]
	}
	for _, v := range x {
		a += v
	}
	return a + b + c + d
}

// filterMore reads the source once, and turns every whole block into power.
func (m *Meter) filterMore() {
	stale := int(min(m.end-int64(m.average)-m.firstPower, int64(len(m.power))))
	m.power, m.firstPower = m.power[:copy(m.power, m.power[stale:])], m.firstPower+int64(stale)

	var got int
	got, m.err = m.source.Read(m.raw[len(m.raw):cap(m.raw)])
	raw, n := m.raw[:len(m.raw)+got], m.block.Len()
	wanted := len(m.power) + len(raw) - m.reach
	if m.err != nil {
		raw = append(raw, make([]complex64, n-m.reach)...)
	}
	for hop := n - 2*m.reach; len(raw) >= n; raw = raw[hop:] {
		kernel.Split(m.block, raw[:n], 1)
		spectrum, spare := m.fft.Forward(m.block, m.scratch)
		kernel.Mul(spectrum, spectrum, m.response)
		filtered, _ := m.fft.Inverse(spectrum, spare)
		at := len(m.power)
		m.power = slices.Grow(m.power, hop)[:at+hop]
		kernel.Power(m.power[at:], filtered.Slice(m.reach, n-m.reach))
	}
	m.power = m.power[:min(wanted, len(m.power))]
	m.raw = append(m.raw[:0], raw...)
}
