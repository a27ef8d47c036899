package ctc

import (
	"bytes"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/rss"
)

// Table III of the paper: the bound at 250 kHz for SF7 to SF12, at 4/5 to 4/8, without and with a CRC.
var tableIII = [6][2][4]float64{
	{{375.48, 366.67, 358.26, 350.23}, {375.48, 366.67, 358.26, 350.23}},
	{{233.68, 226.89, 220.49, 214.44}, {233.68, 226.89, 220.49, 214.44}},
	{{160.48, 160.48, 160.48, 160.48}, {133.13, 128.75, 124.64, 120.78}},
	{{87.60, 87.60, 87.60, 87.60}, {71.55, 69.02, 66.67, 64.47}},
	{{45.91, 45.91, 45.91, 45.91}, {37.17, 35.81, 34.54, 33.36}},
	{{23.52, 23.52, 23.52, 23.52}, {18.95, 18.25, 17.59, 16.98}},
}

func TestTablesIIIAndIV(t *testing.T) {
	_, search, err := Plan(Options{Mode: Paper, Allow: at(250e3)})
	if err != nil || len(search.Trials) != 48 {
		t.Fatalf("%d configurations, %v", len(search.Trials), err)
	}
	before, worst := math.Inf(1), 0.0
	for _, trial := range search.Trials {
		want := tableIII[trial.SF-7][map[bool]int{true: 1}[trial.CRC]][slices.Index(codingRates, trial.CodingRate)]
		if math.Abs(trial.BoundBPS/want-1) > 0.003 || want > before {
			t.Errorf("%v: %.2f bit/s, want %.2f, after %.2f", trial.Config, trial.BoundBPS, want, before)
		}
		before, worst = want, max(worst, math.Abs(trial.BoundBPS/want-1))
	}
	t.Logf("Table III is met to %.2f%%", 100*worst)

	// Given the counts of Table IV, Algorithm 1 takes the second configuration, and stops after the eighth.
	counts := []int{59, 72, 70, 96, 61, 102, 87, 107}
	wanted := []float64{234.67, 281.61, 275.00, 275.00, 223.91, 268.69, 262.67, 262.67}
	trials, next := search.Trials, 0
	best := identifyBest(trials, func(c Config) (Codebook, int, float64) {
		next++
		return Codebook{Config: c}, counts[next-1], actualBPS(trials[next-1].BoundBPS, counts[next-1])
	})
	if next != 8 || best.Config != (Config{7, 250e3, "4/5", true}) {
		t.Errorf("chose %v after %d trials", best.Config, next)
	}
	for i, want := range wanted {
		if t.Logf("Table IV, row %d: %.2f bit/s for %.2f", i+1, trials[i].ActualBPS, want); math.Abs(trials[i].ActualBPS/want-1) > 0.003 {
			t.Fail()
		}
	}
}

func TestAlgorithm2MergesThePairsOfTableV(t *testing.T) {
	all := []Signature{
		{"00", []float64{13, 8, 16, 14, 12, 12, 16, 17, 17, 17, 1, 12, 17}},
		{"06", []float64{13, 8, 16, 14, 12, 12, 16, 17, 17, 16, 1, 11, 17}},
		{"1b", []float64{12, 7, 15, 14, 11, 11, 15, 18, 17, 16, 1, 5, 3}},
		{"1d", []float64{12, 7, 15, 14, 12, 11, 15, 18, 17, 17, 1, 5, 3}},
		{"30", []float64{12, 7, 15, 13, 11, 11, 15, 19, 18, 17, 1, 11, 7}},
		{"33", []float64{13, 7, 16, 13, 12, 11, 15, 18, 18, 17, 1, 11, 7}},
		{"aa", []float64{12, 6, 15, 13, 11, 10, 14, 16, 16, 15, 1, 16, 16}},
		{"af", []float64{13, 6, 15, 12, 11, 10, 14, 17, 16, 15, 1, 16, 16}},
		{"e0", []float64{12, 7, 15, 13, 11, 11, 15, 16, 17, 16, 10, 11, 17}},
		{"f3", []float64{13, 7, 15, 13, 12, 11, 15, 16, 16, 16, 11, 11, 17}},
	}
	if kept := distinguishable(all, 2, 22.1); !reflect.DeepEqual(kept, []Signature{all[0], all[2], all[4], all[6], all[8]}) {
		t.Errorf("kept %v", kept)
	}
}

func TestRatesWithFramingAndGaps(t *testing.T) {
	message := testaid.RandomBytes(seeded(1), 1500)
	rate := func(b *Codebook) float64 { return 8 * 1500 / b.AirS(payloadsOf(t, b, 1, message)) }
	for padding := range 16 {
		if padding > 0 && testing.Short() {
			break
		}
		if b := planned(t, Options{Mode: Paper, Padding: padding}); rate(b) < 281.61 {
			t.Errorf("paper mode with padding %d: %.2f bit/s", padding, rate(b))
		}
	}
	if b := planned(t, Options{Mode: Dense}); rate(b) < 2816.1 || b.GapS != 8.33e-3 || b.RateHz != 43.2e3 {
		t.Errorf("dense mode: %.2f bit/s with %+v", rate(b), b)
	}
}

func TestPlanFollowsASlowerRadio(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates seconds of air")
	}
	model := rss.DefaultModel()
	model.RateHz = 8e3
	r, rng := plain, seeded(2)
	r.rateHz = model.RateHz
	for _, mode := range []Mode{Paper, Dense} {
		b, message := planned(t, Options{Mode: mode, Model: model}), testaid.RandomBytes(rng, 20)
		delivers(t, b, r.carry(b, payloadsOf(t, b, 1, message), 0, rng), message)
	}
}

func TestCalibration(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates seconds of air")
	}
	pair, r, rng := &Codebook{Config: Config{8, 500e3, "4/6", true}, GapS: 0.0105}, radios[2], seeded(3)
	var all [][]byte
	for value := range 256 {
		all = append(all, []byte{byte(value)})
	}
	// This radio's padding changes halfway through the bytes, so that only measured signatures serve.
	fickle := func(payloads [][]byte) rss.Trace {
		packets := r.schedule(pair, payloads, 5, rng)
		for i, payload := range payloads {
			packets[i].symbols = pair.symbols(payload, 5+5*int(payload[0]>>7))
		}
		return r.hear(pair, packets, rng)
	}
	b, search, err := Plan(Options{Mode: Paper, Calibration: []rss.Trace{fickle(all)}})
	if err != nil || !search.Profiles[0].Swept || b.Config != pair.Config || math.Abs(b.GapS-pair.GapS) > 1e-4 || b.Bits < 6 {
		t.Fatalf("%+v, %v", search.Profiles, err)
	}
	message := testaid.RandomBytes(rng, 100)
	delivers(t, b, fickle(payloadsOf(t, b, 1, message)), message)

	b, search, err = Plan(Options{Mode: Paper, Calibration: []rss.Trace{r.carry(pair, slices.Repeat(all[7:9], 10), 11, rng)}})
	if err != nil || search.Profiles[0].Swept || b.Padding != 11 || b.Config != pair.Config || b.Variation != 2 {
		t.Fatalf("%+v, %v", search.Profiles, err)
	}

	long := r.carry(pair, slices.Repeat([][]byte{message[:30]}, 10), 0, rng)
	for want, trace := range map[string]rss.Trace{"one byte": long, "8 packets": r.carry(pair, all[:3], 0, rng)} {
		if _, _, err := Plan(Options{Mode: Paper, Calibration: []rss.Trace{trace}}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v, want %q", err, want)
		}
	}
}

func TestCodebookIsReadBackAndChecked(t *testing.T) {
	b := planned(t, Options{Mode: Paper, Padding: 3})
	var stored bytes.Buffer
	if err := b.Write(&stored); err != nil {
		t.Fatal(err)
	}
	if got, err := ReadCodebook(strings.NewReader("\ufeff" + stored.String())); err != nil || !reflect.DeepEqual(got, b) {
		t.Fatalf("another codebook came back: %v", err)
	}
	for _, c := range [][3]string{
		{`"version": 1`, `"version": 2, "sf": "new"`, "upgrade"},
		{`"sf"`, `"SF7"`, `no "sf"`},
		{`"paper"`, `"fast"`, "paper or dense"},
		{`"cr": "4/`, `"cr": "5/`, "4/5 to 4/8"},
		{`"bits": `, `"bits": 1`, "signatures"},
		{`"payload": "00"`, `"payload": "0000"`, "signature 0"},
		{`"paper"`, `"dense"`, "dense mode takes"},
		{`{`, `time_s,rss_dbm`, "not a codebook"},
	} {
		if _, err := ReadCodebook(strings.NewReader(strings.Replace(stored.String(), c[0], c[1], 1))); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("with %s: %v", c[1], err)
		}
	}
}
