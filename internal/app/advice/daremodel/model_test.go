package daremodel

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/dechirp/dechirp/recovery/dare"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if math.Abs(got-want) > tolerance {
		t.Errorf("%s is %.5f, want %.5f ± %v", what, got, want, tolerance)
	}
}

func TestChannels(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	even, car := Independent(rng, 100000, 0.3), Car.Draw(rng, 100000)
	near(t, "independent loss", 1-Share(even), 0.3, 0.005)
	near(t, "the car's loss", 1-Share(car), 0.85/(1+0.21/0.25), 0.01)
	near(t, "a chosen loss", Car.WithLoss(0.2).Loss(), 0.2, 1e-9)
	// Two in a row are lost if the channel is bad, stays bad, and loses both.
	near(t, "pairs lost", 1-Share(Repetition(car, 2)), Car.Loss()*(1-0.21)*0.85, 0.01)
	h, _ := Hurst(even)
	near(t, "Hurst exponent", h, 0.5, 0.02)
	if h, _ := Hurst(GilbertElliott{0.02, 0.05, 0.9}.Draw(rng, 100000)); h < BurstyHurst {
		t.Errorf("long bursts have an exponent of %v", h)
	}
	for _, heard := range [][]bool{even[:100], Independent(rng, 1000, 0)} {
		if h, ok := Hurst(heard); ok {
			t.Errorf("got an exponent of %v from too little", h)
		}
	}
}

func TestBaselinesMatchTheory(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	heard := Independent(rng, 50000, 0.4)
	near(t, "three copies", Share(Repetition(heard, 3)), 1-0.4*0.4*0.4, 0.005)
	if !reflect.DeepEqual(LT(rng, heard, 1), Repetition(heard, 2)) {
		t.Error("LT over one unit is not repetition")
	}
	o, err := Run(rng, dare.Params{Window: 32}, heard)
	if lt := Share(LT(rng, heard, 5)); err != nil || o.Wrong > 0 || lt < 0.7 || lt > 0.9 {
		t.Errorf("LT gives %v; DaRe has %d wrong, %v", lt, o.Wrong, err)
	}
	near(t, "DaRe", Share(o.Found), 0.994, 0.004)
}

func TestUplinkMatchesSemtechsFormula(t *testing.T) {
	cost, err := Uplink(7, 10) // 23 bytes are 8 + 8·5 chirps after 12.25
	if err != nil {
		t.Fatal(err)
	}
	near(t, "airtime", cost.AirtimeS, 60.25*1.024e-3, 2e-5)
}

func TestNewTrace(t *testing.T) {
	for _, c := range []struct {
		counters []uint32
		want     Trace
	}{
		{[]uint32{1, 2, 2, 5, 3, 1, 6}, Trace{{1, 2, 3, 5, 6}}},
		{[]uint32{900, 902, 0, 1, 3, 0, 1}, Trace{{900, 902}, {0, 1, 3}, {0, 1}}},
		{[]uint32{65534, 1, 2}, Trace{{65534, 65537, 65538}}},
		{[]uint32{1<<32 - 1, 1}, Trace{{1<<32 - 1, 1<<32 + 1}}},
		{[]uint32{5000, 7, 5001, 1 << 30, 1<<30 + 1}, Trace{{5000, 5001}, {1 << 30, 1<<30 + 1}}},
	} {
		if got := NewTrace(c.counters); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%v gave %v, want %v", c.counters, got, c.want)
		}
	}
}

func TestReplayAgreesWithElimination(t *testing.T) {
	heard, p := Independent(rand.New(rand.NewPCG(3, 3)), 2000, 0.45), dare.Params{Window: 16}
	heard[0], heard[len(heard)-1] = true, true
	var counters []uint32
	for i, h := range heard {
		if h {
			counters = append(counters, uint32(i+1))
		}
	}
	share, _, err := NewTrace(counters).Replay(p)
	if err != nil {
		t.Fatal(err)
	}
	near(t, "the share", share, Share(Determined(heard, func(int) dare.Params { return p })), 1e-9)
}
