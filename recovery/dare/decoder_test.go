package dare_test

import (
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/app/advice/daremodel"
	"github.com/dechirp/dechirp/internal/testaid/outside"
	"github.com/dechirp/dechirp/recovery/dare"
)

func TestYieldsAllThatIsDetermined(t *testing.T) {
	for rate := dare.Rate1of2; rate <= dare.Rate4of5; rate++ {
		data, total := rate.Fraction()
		capacity := 1 - float64(data)/float64(total)
		for _, window := range []int{0, 1, 4, 16, 32, 64} {
			for i, loss := range []float64{0.8 * capacity, capacity, 1.1 * capacity} {
				if testing.Short() && (i != 1 || window != 16) || window == 0 && data > 1 {
					continue
				}
				p, rng := dare.Params{Rate: rate, Window: window}, seeded(uint64(window+i))
				frames, heard := send(t, rng, 1, 1000, 12, always(p)), daremodel.Independent(rng, 1000, loss)
				exactly(t, frames, decodeAll(t, new(dare.Decoder), only(frames, heard)), daremodel.Determined(heard, always(p)))
			}
		}
	}
}

func TestGapsAndUnitsFromBeforeTheFirstFrame(t *testing.T) {
	p, rng := dare.Params{Rate: dare.Rate1of4, Window: 32}, seeded(1)
	frames, heard := send(t, rng, 1, 3000, 2, always(p)), daremodel.Independent(rng, 3000, 0.3)
	for _, gap := range [][2]int{{0, 500}, {700, 730}, {900, 1000}, {1100, 1350}, {1500, 2800}} {
		clear(heard[gap[0]:gap[1]])
	}
	want := daremodel.Determined(heard, always(p))
	if daremodel.Count(want[:500]) < 20 {
		t.Fatal("the scene determines too little before its first frame")
	}
	var d dare.Decoder
	exactly(t, frames, decodeAll(t, &d, only(frames, heard)), want)
	if s := d.Stats(); s.Restarts != 0 || int(s.Received+s.Recovered) != daremodel.Count(want) || s.Sent < 2500 || s.Sent > 2532 {
		t.Errorf("stats are %+v", s)
	}
}

func TestDuplicatesLateFramesAndChangingParameters(t *testing.T) {
	paramsAt := func(counter int) dare.Params {
		return dare.Params{Rate: dare.Rate(counter / 70 % 3), Window: 4 << (counter / 45 % 5)}
	}
	for seed := range seeds(20) {
		rng := seeded(seed)
		frames, heard := send(t, rng, 1, 800, 2, paramsAt), daremodel.Independent(rng, 800, 0.4)
		arrivals := make([][]sent, 1000)
		for _, f := range only(frames, heard) {
			for range 1 + rng.IntN(2) {
				at := int(f.counter) + rng.IntN(8)/7*rng.IntN(180)
				arrivals[at] = append(arrivals[at], f)
			}
		}
		var d dare.Decoder
		exactly(t, frames, decodeAll(t, &d, slices.Concat(arrivals...)), daremodel.Determined(heard, paramsAt))
		if s := d.Stats(); s.Restarts != 0 || int(s.Frames) != daremodel.Count(heard) {
			t.Errorf("stats are %+v", s)
		}
	}
}

func TestSwitchingBetweenUnitsAndFragments(t *testing.T) {
	rng := seeded(2)
	frames := send(t, rng, 1, 2000, 12, func(counter int) dare.Params { return dare.Params{Rate: dare.Rate(counter / 100 % 7), Window: 16} })
	found, repeats := audit(t, frames, decodeAll(t, new(dare.Decoder), only(frames, daremodel.Independent(rng, 2000, 0.08))))
	if daremodel.Share(found) < 0.985 || repeats > 0 {
		t.Errorf("found %v, with %d repeats", daremodel.Share(found), repeats)
	}
}

// No check reaches across a wrap of the sender's own counter, so each side stands alone.
func TestCounterWrap(t *testing.T) {
	for seed := range seeds(20) {
		for _, first := range []uint32{1<<32 - 400, 1<<16 - 400} {
			rng := seeded(seed)
			frames := append(send(t, rng, first, 400, 2, always(usual)), send(t, rng, 0, 400, 2, always(usual))...)
			heard := daremodel.Independent(rng, 800, 0.25)
			clear(heard[:40])
			before := (first - 1) % (254 * 255) // the picks repeat with this period
			want := slices.Concat(daremodel.Determined(append(make([]bool, before), heard[:400]...), always(usual))[before:],
				heard[400:401], daremodel.Determined(heard[401:], always(usual)))
			exactly(t, frames, decodeAll(t, new(dare.Decoder), only(frames, heard)), want)
		}
	}
}

func TestLowHalfOfTheCounterWraps(t *testing.T) {
	const first = 1<<16 - 400
	for seed := range seeds(5) {
		rng := seeded(seed)
		frames, heard := send(t, rng, first, 800, 2, always(usual)), daremodel.Independent(rng, 800, 0.4)
		clear(heard[:40])
		for i := range frames {
			frames[i].counter &= 0xffff
		}
		want := daremodel.Determined(append(make([]bool, first-1), heard...), always(usual))[first-1:]
		exactly(t, frames, decodeAll(t, new(dare.Decoder), only(frames, heard)), want)
	}
}

func TestUnknownHighHalfOfTheCounter(t *testing.T) {
	rng := seeded(3)
	frames := send(t, rng, 3<<16+500, 20000, 2, always(usual))
	var d dare.Decoder
	for _, f := range only(frames, daremodel.Independent(rng, len(frames), 0.4)) {
		if units, _ := d.Decode16(uint16(f.counter), f.payload); len(units) != 1 || units[0].Recovered {
			t.Fatalf("frame %d gave %+v", f.counter, units)
		}
	}
}

func TestRestartsOfARealSensor(t *testing.T) {
	file, err := os.ReadFile(outside.Path(t, "traces/door-sensor-with-resets.txt"))
	if err != nil {
		t.Fatal(err)
	}
	var lives [][]bool // from counter 0
	for _, field := range strings.Fields(string(file)) {
		counter, _ := strconv.Atoi(field)
		if len(lives) == 0 || counter < len(lives[len(lives)-1]) {
			lives = append(lives, nil)
		}
		life := &lives[len(lives)-1]
		*life = append(append(*life, make([]bool, counter-len(*life))...), true)
	}
	var truth []sent
	var heard, want []bool
	for i, life := range lives {
		truth = append(truth, send(t, seeded(uint64(i)), 0, len(life), 2, always(usual))...)
		heard, want = append(heard, life...), append(append(want, life[0]), daremodel.Determined(life[1:], always(usual))...)
	}
	var d dare.Decoder
	exactly(t, truth, decodeAll(t, &d, only(truth, heard)), want)
	if got := d.Stats().Restarts; got != 9 {
		t.Errorf("saw %d restarts, want 9", got)
	}
}

// With short lives and heavy loss, the first frame after a restart often passes for a late one.
func TestRestartsAmongLosses(t *testing.T) {
	for _, p := range []dare.Params{usual, {Rate: dare.Rate1of2, Window: 8}, {Rate: dare.Rate1of3, Window: 64}, {Rate: dare.Rate2of3, Window: 16}} {
		rng := seeded(4)
		var truth, arrivals []sent
		determined := 0
		for range 100 {
			n := 15 + rng.IntN(120)
			frames, heard := send(t, rng, 1, n, 4, always(p)), daremodel.Independent(rng, n, 0.4)
			truth, arrivals = append(truth, frames...), append(arrivals, only(frames, heard)...)
			determined += daremodel.Count(daremodel.Determined(heard, always(p)))
		}
		found, repeats := audit(t, truth, decodeAll(t, new(dare.Decoder), arrivals))
		if got := daremodel.Count(found); float64(got) < 0.999*float64(determined) || repeats > 0 {
			t.Errorf("%v: found %d of %d, with %d repeats", p, got, determined, repeats)
		}
	}
}

func TestRestartThatTheCounterHides(t *testing.T) {
	for seed := range seeds(200) {
		rng := seeded(seed)
		before, after := send(t, rng, 1, 3+rng.IntN(20), 2, always(usual)), send(t, rng, 1, 150, 2, always(usual))
		found, _ := audit(t, slices.Concat(before, after), decodeAll(t, new(dare.Decoder), slices.Concat(before, after[len(before)+rng.IntN(6):])))
		if daremodel.Count(found) < 145 {
			t.Errorf("seed %d: found %d", seed, daremodel.Count(found))
		}
	}
}

// The new life's first frames pass for late ones, and agree with each other.
func TestRestartIntoTheOldLifesGap(t *testing.T) {
	for seed := range seeds(200) {
		rng := seeded(seed)
		before, after := send(t, rng, 1, 50, 2, always(usual)), send(t, rng, 1, 50, 2, always(usual))
		heard := daremodel.Independent(rng, 50, 0.5)
		clear(heard[:9])
		found, _ := audit(t, slices.Concat(before, after), decodeAll(t, new(dare.Decoder), slices.Concat(only(before, heard), after)))
		if daremodel.Count(found[50:]) < 50 {
			t.Errorf("seed %d: found %d of the new life", seed, daremodel.Count(found[50:]))
		}
	}
}

func TestStragglers(t *testing.T) {
	for seed := range seeds(100) {
		rng := seeded(seed)
		before, after := send(t, rng, 1, 20+rng.IntN(600), 2, always(usual)), send(t, rng, 1, 700, 2, always(usual))
		last, heard := len(before)-1, daremodel.Independent(rng, 700, 0.2)
		arrivals := only(after, heard)
		arrivals = slices.Insert(arrivals, 400, after[100])                 // far too late
		arrivals = slices.Insert(arrivals, 3, before[last], before[last-1]) // from the life before
		found, _ := audit(t, slices.Concat(before, after), decodeAll(t, new(dare.Decoder), slices.Concat(before[:last], arrivals)))
		if missing := len(found) - daremodel.Count(found); missing > 15 {
			t.Errorf("seed %d: %d missing", seed, missing)
		}
	}
}

func BenchmarkDecode(b *testing.B) {
	rng := seeded(1)
	frames := only(send(b, rng, 1, 1<<18, 2, always(usual)), daremodel.Independent(rng, 1<<18, 0.4))
	var d dare.Decoder
	for i := 0; b.Loop(); i++ {
		f := frames[i%len(frames)]
		if _, err := d.Decode(f.counter, f.payload); err != nil {
			b.Fatal(err)
		}
	}
}
