package main

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/draw/chart"
	"github.com/dechirp/dechirp/recovery/redcos"
)

func init() {
	experiments = append(experiments, []experiment{
		{"recovery/redcos-bytes", redcosBytes},
		{"recovery/redcos-noise", redcosNoise},
		{"recovery/redcos-drowned", redcosDrowned},
		{"recovery/redcos-field", redcosField},
		{"recovery/redcos-curves", redcosCurves},
		{"recovery/redcos-speed", redcosSpeed},
	}...)
}

// redcosSizes are the paper's (k, t).
var redcosSizes = [][2]int{{10, 4}, {20, 4}, {10, 8}}

func redcosCode(size [2]int, h int) *redcos.Code {
	code, err := redcos.New(size[0], size[1], h)
	if err != nil {
		panic(err) // the sizes are constants
	}
	return code
}

func redcosName(size [2]int) string { return fmt.Sprintf("(%d, %d)", size[0], size[1]) }

func redcosEq2(size [2]int, rate float64) float64 {
	word, crc := distuv.Binomial{N: float64(size[0] + size[1]), P: rate}, distuv.Binomial{N: 4, P: rate}
	return crc.Prob(0)*word.CDF(float64(size[1])) + (crc.CDF(4-redcos.DefaultH)-crc.Prob(0))*word.CDF(float64(size[1]-1))
}

// redcosDamaged returns random data, and its frame with independent byte errors. The map is a
// calibrated one: each byte's probability is drawn first, from Beta(rate/2, (1 − rate)/2), and then its fate.
func redcosDamaged(rng *rand.Rand, code *redcos.Code, rate float64) (data []byte, f chirp.Frame) {
	data = codedData(rng, code.DataLen())
	f.Payload, _ = code.Encode(data) // the length is right
	doubt := distuv.Beta{Alpha: rate / 2, Beta: (1 - rate) / 2, Src: rng}
	for i := range f.Payload {
		p := doubt.Rand()
		if f.ErrorMap.BytePError = append(f.ErrorMap.BytePError, p); rng.Float64() < p {
			f.Payload[i] ^= byte(1 + rng.IntN(255))
		}
	}
	return data, f
}

func redcosBytes(l *lab) error {
	l.heading("(k, t)", "Byte error rate", "Frames", "No added code", "RS-ECC", "Algorithm 1", "Eq. 2", "Wrong", "With a byte map", "Wrong")
	var curves []chart.Curve
	for color, size := range redcosSizes {
		code, rng := redcosCode(size, redcos.DefaultH), rand.New(rand.NewPCG(l.nextSeed(), 0))
		theory := chart.Curve{Name: redcosName(size) + ", Eq. 2", Color: 6, Dashed: true}
		ours := chart.Curve{Name: redcosName(size) + ", Algorithm 1", Color: color}
		baseline := chart.Curve{Name: redcosName(size) + ", RS-ECC", Color: color, Dashed: true}
		for _, rate := range []float64{0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3} {
			var plain, rs, bare, mapped codedTally
			for range l.count(2000) {
				data, f := redcosDamaged(rng, code, rate)
				sent, _ := code.Encode(data)
				k, n := size[0], size[0]+size[1]
				if plain.sent++; bytes.Equal(f.Payload[:k], data) && bytes.Equal(f.Payload[n:], sent[n:]) {
					plain.right++
				}
				rs.count(data, redcosData(code.DecodeRS(f.Payload)))
				bare.count(data, redcosData(code.Decode(chirp.Frame{Payload: f.Payload})))
				mapped.count(data, redcosData(code.Decode(f)))
			}
			theory.Add(rate, 100*redcosEq2(size, rate))
			ours.Add(rate, bare.percent())
			baseline.Add(rate, rs.percent())
			if rate == 0.05 || math.Abs(math.Remainder(rate, 0.1)) < 1e-9 {
				l.row("%s | %g | %d | %v | %v | %v | %.1f%% | %d | %v | %d",
					redcosName(size), rate, bare.sent, plain, rs, bare, 100*redcosEq2(size, rate), bare.wrong, mapped, mapped.wrong)
			}
		}
		if theory.Name = ""; color == 2 {
			theory.Name = "The paper's Eq. 2"
		}
		curves = append(curves, ours, baseline, theory)
	}
	l.note("")
	p, err := chart.Lines("ReDCoS on bare bytes with independent errors, simulated", "Byte error rate", "Frames recovered, %", curves...)
	if err != nil {
		return err
	}
	p.X.Min, p.Y.Min, p.X.Tick.Marker, p.Legend.Left = 0, 0, codedTicks(0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3), true
	return l.save("redcos-bytes.png", p)
}

func redcosData(r redcos.Result, _ error) []byte { return r.Data }

// redcosNoise counts the wrong data where there is most: at the paper's highest error rate, and in pure noise.
func redcosNoise(l *lab) error {
	l.heading("(k, t)", "Byte error rate", "Frames", "Wrong, H = 2", "Wrong, H = 3", "Wrong, with a byte map")
	for _, size := range redcosSizes {
		usual, strict, rng := redcosCode(size, 2), redcosCode(size, 3), rand.New(rand.NewPCG(l.nextSeed(), 0))
		for _, at := range []struct {
			name   string
			frames int
		}{{"0.3", 4000}, {"pure noise", 1000}} {
			var two, three, mapped codedTally
			for range l.count(at.frames) {
				data, f := redcosDamaged(rng, usual, 0.3)
				if at.name != "0.3" {
					f.Payload = codedData(rng, len(f.Payload))
				}
				two.count(data, redcosData(usual.Decode(chirp.Frame{Payload: f.Payload})))
				three.count(data, redcosData(strict.Decode(chirp.Frame{Payload: f.Payload})))
				mapped.count(data, redcosData(usual.Decode(f)))
			}
			l.row("%s | %s | %d | %d | %d | %d", redcosName(size), at.name, two.sent, two.wrong, three.wrong, mapped.wrong)
		}
	}
	l.note("")
	return nil
}

func redcosSpeed(l *lab) error {
	l.heading("(k, t)", "Bare bytes", "With a byte map", "With a map that says 0.3 of every byte")
	for _, at := range []struct {
		size   [2]int
		frames int
	}{{[2]int{10, 4}, 2000}, {[2]int{20, 4}, 2000}, {[2]int{10, 8}, 1000}, {[2]int{100, 16}, 10}, {[2]int{187, 64}, 10}} {
		code, rng := redcosCode(at.size, redcos.DefaultH), rand.New(rand.NewPCG(l.nextSeed(), 0))
		var spent [3]time.Duration
		frames := l.count(at.frames)
		for range frames {
			_, f := redcosDamaged(rng, code, 0.3)
			flat := chirp.Frame{Payload: f.Payload, ErrorMap: chirp.ErrorMap{BytePError: slices.Repeat([]float64{0.3}, len(f.Payload))}}
			for i, given := range []chirp.Frame{{Payload: f.Payload}, f, flat} {
				began := time.Now()
				_, _ = code.Decode(given) // only the time matters here
				spent[i] += time.Since(began)
			}
		}
		ms := func(i int) float64 { return 1e3 * spent[i].Seconds() / float64(frames) }
		l.row("%s | %.2f | %.2f | %.2f", redcosName(at.size), ms(0), ms(1), ms(2))
	}
	l.note("Milliseconds a frame on one core, at a byte error rate of 0.3.")
	return nil
}
