package rss

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/internal/testaid/outside"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// analog is a radio built unlike Meter: a causal Butterworth filter of one-pole sections, a detector of
// the envelope, a mean of that, and a register that is read late by a clock that is off.
type analog struct {
	order            int
	averageS, delayS float64
	ppm, gainDB      float64
}

func (a analog) hear(x []complex64, rateHz, offsetHz float64) Trace {
	edge := math.Tan(math.Pi * 600e3 / rateHz)
	poles, inputs, outputs := make([]complex128, a.order), make([]complex128, a.order), make([]complex128, a.order)
	for k := range poles {
		s := cmplx.Rect(edge, math.Pi*(0.5+(float64(k)+0.5)/float64(a.order)))
		poles[k] = (1 + s) / (1 - s)
	}
	sums := make([]float64, len(x)+1)
	for i, sample := range x {
		z := complex128(sample) * cmplx.Rect(1, -2*math.Pi*offsetHz*float64(i)/rateHz)
		for k, pole := range poles {
			inputs[k], outputs[k] = z, (z+inputs[k])*(1-pole)/2+pole*outputs[k]
			z = outputs[k]
		}
		sums[i+1] = sums[i] + cmplx.Abs(z) + 1e-5
	}
	trace, rng, width := Trace{RateHz: testRateHz}, rand.New(rand.NewPCG(3, 4)), int(a.averageS*rateHz)
	for k := 0.0; ; k++ {
		end := max(width, int(((k+0.1*rng.NormFloat64())/testRateHz*(1+a.ppm*1e-6)-a.delayS)*rateHz))
		if end >= len(sums) {
			return trace
		}
		trace.DBm = append(trace.DBm, float32(math.Floor(a.gainDB+20*math.Log10(sums[end]-sums[end-width])+0.5*rng.NormFloat64())))
	}
}

// eachRadio hears samples at 2 MS/s through the model, and through two radios unlike it.
func eachRadio(t *testing.T, x []complex64, offsetHz float64, check func(name string, trace Trace)) {
	check("model", measure(t, DefaultModel(), x, 2e6, offsetHz))
	check("gentle", analog{order: 4, averageS: 12e-6, delayS: 70e-6, ppm: 60, gainDB: -60}.hear(x, 2e6, offsetHz))
	check("steep and slow", analog{order: 9, averageS: 100e-6, delayS: 150e-6, ppm: -250, gainDB: 40}.hear(x, 2e6, offsetHz))
}

// errorsOf returns how far the drops of a trace's one packet are from those of its symbols, in readings.
func errorsOf[T int | uint16](t rapid.TB, name string, trace Trace, sf int, symbols []T) (errs []float64) {
	t.Helper()
	packets := trace.Packets()
	if len(packets) != 1 || len(packets[0].Drops) != len(symbols) {
		t.Fatalf("%s: %d packets, want one of %d chirps", name, len(packets), len(symbols))
	}
	for i, d := range packets[0].Drops {
		errs = append(errs, math.Remainder(d.Position+math.Ldexp(float64(symbols[i]), -sf), 1)*packets[0].ChirpS*trace.RateHz)
	}
	return errs
}

func rms(x []float64) float64 { return math.Hypot(stat.Mean(x, nil), stat.PopStdDev(x, nil)) }

// Table II of the LoRaBee paper: readings from each chirp's start to its drop, on an RN2903 and a CC1310.
func TestTableII(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates seconds of air")
	}
	for payload, want := range map[byte][]float64{
		0x01: {62, 106, 159, 165, 122, 131, 95, 34},
		0x2F: {66, 88, 152, 163, 128, 134, 95, 36},
		0x33: {16, 87, 161, 167, 124, 133, 72, 132},
		0x34: {21, 104, 151, 167, 124, 134, 72, 132},
		0xFF: {13, 85, 170, 170, 126, 132, 94, 132},
	} {
		layout := coding.Layout{SF: 10, CR: 1, Length: 1}
		frame := waveform.NewFrame(layout, 8, 0x12, waveform.ChipLaw, coding.Encode(layout, []byte{payload}, func() uint8 { return 3 }))
		x := make([]complex64, 200000)
		waveform.Sender{BandwidthHz: 250e3, StartS: 0.01, OffsetHz: -600e3, Gain: 1}.Add(x, 0, 2e6, &frame)
		eachRadio(t, x, 0, func(name string, trace Trace) {
			packets := trace.Packets()
			if len(packets) != 1 || len(packets[0].Drops) != len(want) {
				t.Fatalf("%s, %02x: %d packets, want one of 8 chirps", name, payload, len(packets))
			}
			var errs []float64
			for i, d := range packets[0].Drops {
				errs = append(errs, want[i]-d.Position*packets[0].ChirpS*trace.RateHz)
			}
			constant, deviation := stat.PopMeanStdDev(errs, nil)
			if t.Logf("%s, %02x: off by %.2f readings RMS, after %.1f", name, payload, deviation, constant); deviation > 1 || math.Abs(constant) > 8 {
				t.Fail()
			}
		})
	}
}

func TestRealFramesAgreeWithTheirSymbols(t *testing.T) {
	if testing.Short() {
		t.Skip("runs the whole receiver")
	}
	recording, err := iq.Open(outside.Path(t, "recordings/lorawan-hackrf.cf32"), iq.Options{RateHz: 2e6})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = recording.Close() }()
	x, _ := pump.ReadAll(recording)
	frames, _, err := score.Receive(&pump.Source{Samples: x}, 2e6, 0, chirp.Search{})
	if err != nil || len(frames) != 1 {
		t.Fatalf("%d frames, %v", len(frames), err)
	}
	var symbols []int
	for _, s := range frames[0].ErrorMap.Symbols {
		symbols = append(symbols, s.Candidates[0].Value)
	}
	for _, edgeHz := range []float64{600e3, -600e3} {
		eachRadio(t, x, frames[0].FreqHz+edgeHz, func(name string, trace Trace) {
			errs := errorsOf(t, name, trace, 7, symbols)
			worst := max(slices.Max(errs), -slices.Min(errs))
			if t.Logf("%s at %g Hz: off by %.2f readings RMS, and %.2f at most", name, edgeHz, rms(errs), worst); rms(errs) > 0.6 || worst > 2 {
				t.Fail()
			}
		})
	}
}

func TestAnyPacketIsFoundBlind(t *testing.T) {
	count := 40
	if testing.Short() {
		count = 3
	}
	for seed := range uint64(count) {
		rng := rand.New(rand.NewPCG(seed, 1))
		sent := replay.Transmission{
			Settings: chirp.DefaultSettings(7+int(seed%4), []float64{125e3, 250e3, 500e3}[rng.IntN(3)]),
			Payload:  make([]byte, 1+rng.IntN(12)), TimeS: rng.Float64() / 100, SNRdB: 35, PaddingSeed: 1 + seed,
			SoftwarePhase: rng.IntN(2) == 0,
		}
		sent.Preamble, sent.SyncWord = 6+rng.IntN(20), []byte{0x12, 0x34, 0x2B, 0x00}[rng.IntN(4)]
		scene := replay.Scene{RateHz: 1e6, DurationS: sent.EndS() + rng.Float64()/100, Frames: []replay.Transmission{sent}, NoisePower: 1e-4, Seed: seed}
		source, err := scene.Source()
		if err != nil {
			t.Fatal(err)
		}
		x, _ := pump.ReadAll(source)
		model := DefaultModel()
		model.NoiseDB, model.FullScaleDBm = 1, -60*rng.Float64()
		trace := measure(t, model, x, 1e6, []float64{600e3, -600e3}[rng.IntN(2)])
		errs, p := errorsOf(t, "model", trace, sent.SF, sent.Symbols()), trace.Packets()[0]
		if rms(errs) > max(0.5, p.ChirpS*trace.RateHz/200) || math.Abs(p.EndS()-sent.EndS()) > max(50e-6, p.ChirpS/50) {
			t.Errorf("seed %d, %+v: off by %.2f readings RMS, and ends at %.6f s for %.6f", seed, sent.Settings, rms(errs), p.EndS(), sent.EndS())
		}
	}
}

func TestConfidenceFallsWhereAChirpIsDrowned(t *testing.T) {
	sent := replay.Transmission{Settings: chirp.DefaultSettings(7, 250e3), Payload: []byte("confidence"), TimeS: 0.002, SNRdB: 35}
	const chirpS, drowned = 512e-6, 9
	source, _ := replay.Scene{
		RateHz: 1e6, DurationS: 0.03, Frames: []replay.Transmission{sent}, NoisePower: 1e-4,
		Bursts: []replay.Burst{{TimeS: sent.TimeS + (12.25+drowned)*chirpS, DurationS: chirpS, LevelDB: 50}},
	}.Source()
	x, _ := pump.ReadAll(source)
	packets := measure(t, DefaultModel(), x, 1e6, 600e3).Packets(chirpS)
	if len(packets) != 1 || len(packets[0].Drops) != len(sent.Symbols()) {
		t.Fatalf("%d packets", len(packets))
	}
	for i, d := range packets[0].Drops {
		if i == drowned && d.Confidence > 0.5 || i != drowned && (d.Confidence < 0.9 || d.LogLikelihood(d.Position+0.5) > -10) {
			t.Errorf("chirp %d has confidence %.2f", i, d.Confidence)
		}
	}
}

func TestNoPacketsWithoutChirps(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates seconds of air")
	}
	var rng *rand.Rand
	for name, reading := range map[string]func(i int) float64{
		"noise":     func(int) float64 { return math.Round(2 * rng.NormFloat64()) },
		"constant":  func(int) float64 { return -90 },
		"bursts":    func(i int) float64 { return float64(i/600%2)*30 + rng.NormFloat64() },
		"preambles": func(i int) float64 { return math.Mod(float64(i), 22.1184) + rng.NormFloat64() },
	} {
		rng = rand.New(rand.NewPCG(1, 2))
		trace := Trace{RateHz: testRateHz, DBm: make([]float32, 100000)}
		for i := range trace.DBm {
			trace.DBm[i] = float32(reading(i))
		}
		if packets := trace.Packets(); len(packets) > 0 {
			t.Errorf("%s: %d packets", name, len(packets))
		}
	}
}

func TestCutTracesAreSafe(t *testing.T) {
	source, _ := chirp.NewModulator(chirp.DefaultSettings(7, 250e3), []byte{1}, 1e6, 0)
	x, _ := pump.ReadAll(source)
	whole := measure(t, DefaultModel(), x, 1e6, 600e3)
	testaid.Check(t, func(t *rapid.T) {
		from := rapid.IntRange(0, len(whole.DBm)).Draw(t, "from")
		to := rapid.IntRange(from, len(whole.DBm)).Draw(t, "to")
		for _, p := range (Trace{RateHz: whole.RateHz, DBm: whole.DBm[from:to]}).Packets() {
			if len(p.Drops) > 13 || slices.ContainsFunc(p.Drops, func(d Drop) bool { return !within(d.Position, 0, 1.03) || !within(d.Confidence, 0, 1) }) {
				t.Fatalf("%+v", p)
			}
		}
	})
}
