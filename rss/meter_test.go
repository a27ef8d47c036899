package rss

import (
	"errors"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/testaid"
)

// exact is the default model, without what blurs its readings.
func exact() Model {
	m := DefaultModel()
	m.StepDB, m.JitterS = 0, 0
	return m
}

func tone(count int, turnsPerSample float64) []complex64 {
	x := make([]complex64, count)
	for i := range x {
		x[i] = complex64(cmplx.Rect(1, 2*math.Pi*turnsPerSample*float64(i)))
	}
	return x
}

func measure(t rapid.TB, model Model, x []complex64, rateHz, offsetHz float64) Trace {
	t.Helper()
	meter, err := NewMeter(model, &pump.Source{Samples: x}, rateHz, offsetHz)
	if err != nil {
		t.Fatal(err)
	}
	trace, err := meter.Trace()
	if err != nil {
		t.Fatal(err)
	}
	return trace
}

func widened(x []float32) (wide []float64) {
	for _, v := range x {
		wide = append(wide, float64(v))
	}
	return wide
}

func TestFilterPassesTheChannel(t *testing.T) {
	for _, c := range []struct{ rateHz, offsetHz, widthHz float64 }{{2e6, 0, 1.2e6}, {2e6, 708e3, 1.2e6}, {10e6, -2e6, 1.2e6}, {2e6, 100e3, 200e3}} {
		model := exact()
		model.WidthHz = c.widthHz
		// Distances from the centre in half widths, and the least and most dB there.
		for _, want := range [][3]float64{{0, -0.02, 0.02}, {0.7, -0.05, 0.02}, {1, -3.1, -2.9}, {725.0 / 600, -31, -29}, {1.5, -200, -70}} {
			trace := measure(t, model, tone(20000, (c.offsetHz-want[0]*c.widthHz/2)/c.rateHz), c.rateHz, c.offsetHz)
			middle := trace.DBm[20 : len(trace.DBm)-20]
			if low, high := float64(slices.Min(middle))+20, float64(slices.Max(middle))+20; low < want[1] || high > want[2] {
				t.Errorf("%+v at %.2f half widths: %.2f to %.2f dB", c, want[0], low, high)
			}
		}
	}
}

func TestAveragingIsOfPowerAndLooksBack(t *testing.T) {
	model := exact()
	model.RateHz, model.AverageS = 10e3, 1e-3
	trace := measure(t, model, append(make([]complex64, 20000), tone(20000, 0)...), 2e6, 0)
	if len(trace.DBm) != 201 || math.Abs(float64(trace.DBm[98])+112) > 0.01 {
		t.Fatalf("%d readings, with a floor of %.2f dBm", len(trace.DBm), trace.DBm[98])
	}
	for k := 1; k <= 12; k++ {
		if got, want := float64(trace.DBm[100+k]), -20+10*math.Log10(min(1, float64(k)/10)); math.Abs(got-want) > 0.05 {
			t.Errorf("%d readings after the step: %.2f dBm, want %.2f", k, got, want)
		}
	}
}

func TestStepsNoiseAndJitter(t *testing.T) {
	model := exact()
	model.NoiseDB, model.StepDB = 2, 0.5
	readings := widened(measure(t, model, tone(200000, 0), 2e6, 0).DBm)
	if mean, deviation := stat.MeanStdDev(readings, nil); math.Abs(mean+20) > 0.1 || math.Abs(deviation-2) > 0.1 {
		t.Errorf("noisy readings are %.2f ± %.2f dBm", mean, deviation)
	}
	if slices.ContainsFunc(readings, func(dBm float64) bool { return math.Mod(dBm, 0.5) != 0 }) {
		t.Error("a reading is between steps")
	}

	// On a ramp of 1 dB in 100 µs, an error in time shows as one in level.
	ramp := make([]complex64, 10000)
	for i := range ramp {
		ramp[i] = complex(float32(math.Pow(10, float64(i)/200/20)), 0)
	}
	model = exact()
	even := measure(t, model, ramp, 2e6, 0).DBm
	model.JitterS = 5e-6
	var errsS []float64
	for i, dBm := range measure(t, model, ramp, 2e6, 0).DBm[2:210] {
		errsS = append(errsS, float64(dBm-even[2+i])*100e-6)
	}
	if deviation := stat.StdDev(errsS, nil); math.Abs(deviation/model.JitterS-1) > 0.15 {
		t.Errorf("the jitter is %.3g s", deviation)
	}
}

func TestReadingsDoNotDependOnTheReads(t *testing.T) {
	x := tone(9000, -0.31)
	testaid.Check(t, func(t *rapid.T) {
		model := DefaultModel()
		model.StepDB, model.NoiseDB = 0, 1
		model.RateHz = rapid.Float64Range(500, 1e6).Draw(t, "rate")
		model.AverageS = rapid.Float64Range(0, 1e-3).Draw(t, "average")
		model.JitterS = rapid.Float64Range(0, 1/model.RateHz).Draw(t, "jitter")
		x := x[:rapid.IntRange(0, len(x)).Draw(t, "samples")]
		meter, err := NewMeter(model, &pump.Source{Samples: x, Step: rapid.IntRange(1, 3000).Draw(t, "step")}, 2e6, 0)
		var got []float32
		for block := make([]float32, rapid.IntRange(1, 50).Draw(t, "block")); err == nil; {
			var n int
			n, err = meter.Read(block)
			got = append(got, block[:n]...)
		}
		if want := measure(t, model, x, 2e6, 0).DBm; !errors.Is(err, io.EOF) || !slices.Equal(got, want) {
			t.Fatalf("%d readings and %v, want the same %d", len(got), err, len(want))
		}
	})
}

type broken struct{}

func (broken) Read([]complex64) (int, error) { return 0, iotest.ErrTimeout }

func TestMeterReportsWhatIsWrong(t *testing.T) {
	for word, change := range map[string]func(*Model){
		"Model.WidthHz": func(m *Model) { m.WidthHz = 0 }, "Model.RateHz": func(m *Model) { m.RateHz = 3e6 },
		"Model.AverageS": func(m *Model) { m.AverageS = 1 }, "Model.JitterS": func(m *Model) { m.JitterS = 1e-3 },
		"Model.StepDB": func(m *Model) { m.StepDB = math.NaN() }, "Model.FloorDBm": func(m *Model) { m.FloorDBm = math.Inf(-1) },
		"outside": func(m *Model) { m.WidthHz = 100e3 },
	} {
		model := DefaultModel()
		change(&model)
		if _, err := NewMeter(model, broken{}, 2e6, 1.5e6); err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("%s: %v", word, err)
		}
	}
	meter, _ := NewMeter(DefaultModel(), broken{}, 2e6, 0)
	if _, err := meter.Trace(); !errors.Is(err, iotest.ErrTimeout) {
		t.Errorf("the source's error became %v", err)
	}
	for _, dBm := range measure(t, DefaultModel(), slices.Repeat([]complex64{3e38}, 2000), 2e6, 0).DBm {
		if !within(float64(dBm), -1000, 1000) {
			t.Fatalf("huge samples read %g dBm", dBm)
		}
	}
}

func TestQuickFormulasAgreeWithTheLibrary(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		dB, ticks := rapid.Float64Range(-400, 380).Draw(t, "dB"), rapid.Int64Range(0, 1e13).Draw(t, "ticks")
		if got := decibels(math.Pow(10, dB/10)); math.Abs(got-dB) > 1e-6 {
			t.Errorf("%g dB came out as %g", dB, got)
		}
		if timeS := float64(ticks) / 1e8; string(appendRow(nil, timeS, -90)) != fmt.Sprintf("%.8f,-90\n", timeS) {
			t.Errorf("%.8f s came out as %s", timeS, appendRow(nil, timeS, -90))
		}
	})
}
