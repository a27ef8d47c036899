package load

import (
	"math"
	"testing"
	"time"
)

// run simulates ten seconds in which each 10 ms of signal is waited for, and then worked on by so many cores.
func run(wait, work time.Duration, cores float64) (settled, behind []Usage, firstBehind time.Duration) {
	var passed, cpu time.Duration
	m := Meter{
		RateHz: 1e6, Now: func() time.Time { return time.Unix(1, 0).Add(passed) }, CPUTime: func() time.Duration { return cpu },
		Settled: func(u Usage) { settled = append(settled, u) },
	}
	m.Behind = func(u Usage) {
		if len(behind) == 0 {
			firstBehind = passed
		}
		behind = append(behind, u)
	}
	for passed < 10*time.Second {
		m.Watch(func() int {
			passed += wait
			return 10_000
		})
		passed, cpu = passed+work, cpu+time.Duration(float64(work)*cores)
	}
	return settled, behind, firstBehind
}

func TestUsageIsToldOnce(t *testing.T) {
	settled, behind, _ := run(7*time.Millisecond, 3*time.Millisecond, 2)
	if len(settled) != 1 || math.Abs(settled[0].Cores-0.6) > 0.01 || len(behind) > 0 {
		t.Errorf("settled %v, behind %v", settled, behind)
	}
}

func TestFallingBehindIsToldWithinSeconds(t *testing.T) {
	settled, behind, after := run(0, 25*time.Millisecond, 2)
	if len(settled) > 0 || len(behind) == 0 || after > 4*time.Second || math.Abs(behind[0].Share-0.4) > 0.01 || math.Abs(behind[0].Cores-5) > 0.1 {
		t.Errorf("settled %v, behind %+v after %v", settled, behind, after)
	}
}

func TestSlowRadioIsNotTheSearchsFault(t *testing.T) {
	if _, behind, _ := run(20*time.Millisecond, 2*time.Millisecond, 1); len(behind) > 0 {
		t.Errorf("behind %+v", behind)
	}
}
