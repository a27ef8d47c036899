package spectrum

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/dechirp/dechirp/internal/dsp/kernel"
)

const rateHz = 2.4e6

// toneInNoise has a tone of −20 dBFS a quarter of the rate up, in noise of −30 dBFS.
func toneInNoise(n int) []complex64 {
	random, samples := rand.New(rand.NewPCG(1, 2)), make([]complex64, n)
	for i := range samples {
		samples[i] = complex64(0.1*kernel.Phasor(float64(i)/4) + complex(random.NormFloat64(), random.NormFloat64())*complex(math.Sqrt(0.0005), 0))
	}
	return samples
}

func rowsOf(samples []complex64, step int) (rows []Row) {
	m, first := NewMeter(rateHz, 0.05), 0
	for block := range slices.Chunk(samples, step) {
		m.Add(int64(first), block, func(r Row) { rows = append(rows, r) })
		first += len(block)
	}
	return rows
}

func TestLevelsAreTrueWhateverTheBlocks(t *testing.T) {
	samples := toneInNoise(0.2 * rateHz)
	rows := rowsOf(samples, len(samples))
	if len(rows) != 4 || !reflect.DeepEqual(rows, rowsOf(samples, 777)) {
		t.Fatalf("there are %d rows, or they depend on the blocks", len(rows))
	}
	for _, r := range rows {
		// A Hann window spreads a tone over 1.5 bins of noise.
		peakDB := float64(r.Bins[3*Bins/4]-ZeroLevel) / StepsPerDB
		if math.Abs(r.FloorDB+30) > 0.2 || math.Abs(r.LevelDB+19.6) > 0.2 || math.Abs(peakDB-10*math.Log10(10*Bins/1.5)) > 0.5 || r.Clipped != 0 {
			t.Errorf("floor %v, level %v, peak %v, clipped %v", r.FloorDB, r.LevelDB, peakDB, r.Clipped)
		}
	}
}

func TestClippingSilenceAndNaN(t *testing.T) {
	const n = 0.05 * rateHz
	nan := complex(float32(math.NaN()), 0)
	for sample, want := range map[complex64][2]float64{complex(1, 0.5): {1, 0.5}, complex(300, 1): {49.5, 0}, 0: {silenceDB, 0}, nan: {silenceDB, 0}} {
		if r := rowsOf(slices.Repeat([]complex64{sample}, n), n)[0]; r.LevelDB != want[0] || r.Clipped != want[1] {
			t.Errorf("%v gave level %v and clipped %v", sample, r.LevelDB, r.Clipped)
		}
	}
}

func BenchmarkASecond(b *testing.B) {
	samples := toneInNoise(rateHz)
	for b.Loop() {
		rowsOf(samples, 1<<16)
	}
}
