package ctc

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/rss"
)

// radio is a pair of radios that shares nothing with package rss or the modulator. It has no I/Q: it looks
// up a filter's gain at the chirp's frequency, eight times a reading.
type radio struct {
	name     string
	gainDB   func(fromCentreHz float64) float64
	offsetHz float64 // of the LoRa carrier from the channel's lower edge
	// A reading is the mean over box readings, through a one-pole filter of decay readings, in power or in dB.
	box, decay     float64
	inDB           bool
	delay, jitter  float64 // readings
	rateHz, ppm    float64
	peakDBm        float64
	snrDB, noiseDB float64
	sync           [2]int
	preamble       int
}

func butterworth(order float64) func(float64) float64 {
	return func(hz float64) float64 { return -10 * math.Log10(1+math.Pow(hz/600e3, 2*order)) }
}

func chebyshev(order, rippleDB float64) func(float64) float64 {
	return func(hz float64) float64 {
		t := math.Cos(order * math.Acos(min(1, hz/600e3)))
		if hz > 600e3 {
			t = math.Cosh(order * math.Acosh(hz/600e3))
		}
		return -10 * math.Log10(1+(math.Pow(10, rippleDB/10)-1)*t*t)
	}
}

func slope(dBPerKHz float64) func(float64) float64 {
	return func(hz float64) float64 { return -min(70, max(0, (hz-600e3)/1e3*dBPerKHz)) }
}

func usualRadio(name string, gainDB func(float64) float64, change func(*radio)) radio {
	r := radio{name: name, gainDB: gainDB, box: 1, rateHz: 43.2e3, peakDBm: -40, snrDB: 35, noiseDB: 1, sync: [2]int{8, 16}, preamble: 8}
	change(&r)
	return r
}

var (
	plain  = usualRadio("Butterworth 12", butterworth(12), func(r *radio) { r.jitter = 0.1 })
	radios = []radio{
		plain,
		usualRadio("Butterworth 4", butterworth(4), func(r *radio) { r.delay, r.jitter, r.ppm, r.peakDBm = 3.3, 0.1, 40, -75 }),
		usualRadio("Butterworth 8, 3 readings", butterworth(8), func(r *radio) { r.box, r.delay, r.jitter, r.ppm = 3, 6.5, 0.2, -300 }),
		usualRadio("brick wall", slope(5), func(r *radio) { r.box, r.jitter, r.ppm, r.sync, r.peakDBm = 0.25, 0.25, 100, [2]int{24, 32}, 90 }),
		usualRadio("Chebyshev, RC", chebyshev(7, 1), func(r *radio) { r.decay, r.offsetHz, r.ppm, r.preamble = 1.2, -20e3, 3000, 12 }),
		usualRadio("mean of dB, 128 µs", slope(0.24), func(r *radio) { r.box, r.inDB, r.offsetHz, r.rateHz = 5.5, true, 15e3, 41.7e3 }),
		usualRadio("mean of power, 128 µs", butterworth(10), func(r *radio) { r.box, r.jitter = 5.5, 0.1 }),
		usualRadio("upper edge", butterworth(10), func(r *radio) { r.offsetHz, r.box, r.rateHz, r.ppm = 1.2e6, 2, 50e3, -5000 }),
	}
)

// sent is a packet on the air.
type sent struct {
	startS, endS float64
	symbols      []uint16
}

// schedule spaces payloads by the codebook's gap. A nil payload takes the time of the first, and is not
// sent. A padding of −1 is random.
func (r radio) schedule(b *Codebook, payloads [][]byte, padding int, rng *rand.Rand) (packets []sent) {
	pad := func() uint8 {
		if padding < 0 {
			return uint8(rng.IntN(16))
		}
		return uint8(padding)
	}
	timeS, durationS := 0.003+rng.Float64()/1000, 0.0
	for _, payload := range payloads {
		if payload != nil {
			symbols := coding.Encode(b.layout(len(payload)), payload, pad)
			durationS = (float64(r.preamble+len(symbols)) + 4.25) * b.chirpS()
			packets = append(packets, sent{timeS, timeS + durationS, symbols})
		}
		timeS += durationS + b.GapS
	}
	return packets
}

// sweepAt returns the frequency of a packet some chirps into it, from 0 at the bottom to 1 at the top.
func (r radio) sweepAt(p sent, sf int, chirps float64) float64 {
	whole, part := math.Modf(chirps - float64(r.preamble))
	switch {
	case part < 0 || whole < 0:
		return math.Mod(part+1, 1)
	case whole < 2:
		return math.Mod(part+math.Ldexp(float64(r.sync[int(whole)]), -sf), 1)
	case whole+part < 4.25:
		return 1 - part
	}
	whole, part = math.Modf(whole + part - 4.25)
	return math.Mod(part+math.Ldexp(float64(p.symbols[min(int(whole), len(p.symbols)-1)]), -sf), 1)
}

func (r radio) hear(b *Codebook, packets []sent, rng *rand.Rand) rss.Trace {
	const fine, steps = 8, 512
	floor := math.Pow(10, -r.snrDB/10)
	var levels [steps + 2]float64 // over the sweep, and then in silence
	for i := range levels {
		levels[i] = floor
		if i <= steps {
			levels[i] += math.Pow(10, r.gainDB(math.Abs(-600e3+r.offsetHz+(float64(i)/steps-0.5)*b.BandwidthHz))/10)
		}
		if r.inDB {
			levels[i] = 10 * math.Log10(levels[i])
		}
	}
	fineHz := fine * r.rateHz * (1 + r.ppm*1e-6)
	sums := make([]float64, int((packets[len(packets)-1].endS+0.004)*fineHz))
	smooth, follow := levels[steps+1], 1-math.Exp(-1/(fine*r.decay))
	for i := 1; i < len(sums); i++ {
		timeS, level := float64(i)/fineHz, levels[steps+1]
		if len(packets) > 1 && timeS >= packets[1].startS {
			packets = packets[1:]
		}
		if p := packets[0]; timeS >= p.startS && timeS < p.endS {
			level = levels[int(0.5+steps*r.sweepAt(p, b.SF, (timeS-p.startS)/b.chirpS()))]
		}
		smooth += follow * (level - smooth)
		sums[i] = sums[i-1] + smooth
	}
	trace, width := rss.Trace{RateHz: r.rateHz, DBm: make([]float32, len(sums)/fine)}, int(fine*r.box)
	for k := range trace.DBm {
		end := min(max(width, int(fine*(float64(k)-r.delay+r.jitter*rng.NormFloat64()))), len(sums)-1)
		level := (sums[end] - sums[end-width]) / float64(width)
		if !r.inDB {
			level = 10 * math.Log10(level)
		}
		trace.DBm[k] = float32(math.Round(r.peakDBm + level + r.noiseDB*rng.NormFloat64()))
	}
	return trace
}

func (r radio) carry(b *Codebook, payloads [][]byte, padding int, rng *rand.Rand) rss.Trace {
	return r.hear(b, r.schedule(b, payloads, padding, rng), rng)
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 6)) }

func planned(t testing.TB, o Options) *Codebook {
	t.Helper()
	b, _, err := Plan(o)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func at(bandwidthHz float64) func(Config) bool {
	return func(c Config) bool { return c.BandwidthHz == bandwidthHz }
}

func payloadsOf(t testing.TB, b *Codebook, attempts int, messages ...[]byte) (all [][]byte) {
	t.Helper()
	for _, message := range messages {
		payloads, err := b.Send(message, attempts)
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, payloads...)
	}
	return all
}
