// Package spectrum turns samples into the rows of a waterfall, cheaply.
package spectrum

import (
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
	"github.com/dechirp/dechirp/internal/stream/level"
)

const (
	// Bins is the width of a row.
	Bins = 1024
	// ZeroLevel is a row's value at the noise floor.
	ZeroLevel = 30
	// StepsPerDB gives the scale: a value v stands for FloorDB + (v − ZeroLevel)/StepsPerDB.
	StepsPerDB = 3
	// maxFFTsPerS bounds the cost at any rate. Past it, stretches between the FFTs are passed over.
	maxFFTsPerS = 1000
	silenceDB   = -200
)

// Row is the mean spectrum of a stretch of time, from the lowest frequency up.
type Row struct {
	TimeS     float64 `json:"time_s"`
	DurationS float64 `json:"duration_s"`
	// FloorDB is the power over the whole band if every bin were as low as the noise. LevelDB is the real power.
	// Both are against a tone at full scale.
	FloorDB float64 `json:"floor_dbfs"`
	LevelDB float64 `json:"level_dbfs"`
	// Clipped is the share of I and Q values that are at full scale.
	Clipped float64 `json:"clipped"`
	Bins    []byte  `json:"bins"`
}

// Meter gathers rows.
type Meter struct {
	rateHz             float64
	rowSamples, hop    int64
	fft                *kernel.FFT
	window, x, scratch kernel.Vec
	power, sum, sorted []float32
	held               []complex64
	next, rowStart     int64 // samples
	ffts               int
	clipping           level.Clipping
}

// NewMeter makes rows that last rowS, or a little more.
func NewMeter(rateHz, rowS float64) *Meter {
	m := &Meter{
		rateHz: rateHz, hop: max(Bins, int64(rateHz/maxFFTsPerS)), fft: kernel.PlanFFT(Bins),
		window: kernel.NewVec(Bins), x: kernel.NewVec(Bins), scratch: kernel.NewVec(Bins),
		power: kernel.NewFloats(Bins), sum: make([]float32, Bins), sorted: make([]float32, Bins),
	}
	m.rowSamples = m.hop * max(1, int64(math.Ceil(rowS*rateHz/float64(m.hop)-1e-9)))
	for i := range Bins {
		// Hann, scaled so that the bins' mean is the samples' mean power: Σw² = 3N/8.
		m.window.Re()[i] = float32((1 - math.Cos(2*math.Pi*float64(i)/Bins)) / 2 / math.Sqrt(3*Bins/8))
	}
	return m
}

// Add takes samples, of which the first has the given number, and emits each row that they complete.
// The numbers may jump ahead, where samples were lost or nobody was looking.
func (m *Meter) Add(first int64, samples []complex64, emit func(Row)) {
	if first > m.next+int64(len(m.held)) {
		m.Flush(emit)
		m.next, m.rowStart, m.held = first, first, m.held[:0]
	}
	for {
		from := m.next + int64(len(m.held)) - first
		if from >= int64(len(samples)) {
			return
		}
		m.held = append(m.held, samples[from:min(int64(len(samples)), from+int64(Bins-len(m.held)))]...)
		if len(m.held) < Bins {
			return
		}

		m.transform()
		if m.next, m.held = m.next+m.hop, m.held[:0]; m.next-m.rowStart >= m.rowSamples {
			m.Flush(emit)
		}
	}
}

func (m *Meter) transform() {
	m.clipping.Add(kernel.Floats(m.held))

	kernel.Split(m.scratch, m.held, 1)
	kernel.Mul(m.x, m.scratch, m.window)
	result, _ := m.fft.Forward(m.x, m.scratch)
	kernel.Power(m.power, result)
	for i, p := range m.power {
		m.sum[i] += p
	}
	m.ffts++
}

func decibels(power float64) float64 {
	if dB := 10 * math.Log10(power); dB > silenceDB && dB < -silenceDB {
		return math.Round(10*dB) / 10
	}
	return silenceDB
}

// Flush emits the row that has been begun, if any has.
func (m *Meter) Flush(emit func(Row)) {
	// The quartile stays in the noise though most of the band is busy. In a mean of n, it lies 0.67/√n below.
	const quartileDeviations = 0.674
	if m.ffts == 0 {
		return
	}
	n, total := float64(m.ffts), 0.0
	for _, p := range m.sum {
		total += float64(p)
	}
	copy(m.sorted, m.sum)
	slices.Sort(m.sorted)
	floor := float64(m.sorted[Bins/4]) / (1 - quartileDeviations/math.Sqrt(n))

	row := Row{
		TimeS: float64(m.rowStart) / m.rateHz, DurationS: float64(m.next-m.rowStart) / m.rateHz,
		FloorDB: decibels(floor / n), LevelDB: decibels(total / n / Bins), Clipped: m.clipping.Share(), Bins: make([]byte, Bins),
	}
	for i := range row.Bins {
		if v := ZeroLevel + StepsPerDB*10*math.Log10(float64(m.sum[(i+Bins/2)%Bins])/floor); v > 0 {
			row.Bins[i] = byte(min(v+0.5, math.MaxUint8))
		}
	}
	clear(m.sum)
	m.rowStart, m.ffts, m.clipping = m.next, 0, level.Clipping{}
	emit(row)
}
