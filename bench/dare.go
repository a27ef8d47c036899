package main

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/dechirp/dechirp/internal/app/advice/daremodel"
	"github.com/dechirp/dechirp/internal/app/draw/chart"
	"github.com/dechirp/dechirp/recovery/dare"
)

func init() {
	experiments = append(experiments, []experiment{
		{"recovery/dare", dareAll},
		{"recovery/dare/determined", dareDetermined},
		{"recovery/dare/restarts", dareRestarts},
		{"recovery/dare-coverage", dareCoverage},
		{"recovery/dare-speed", dareSpeed},
	}...)
}

func (l *lab) dareRand() *rand.Rand { return rand.New(rand.NewPCG(l.nextSeed(), 0)) }

// dareRun returns the share of units delivered, and the mean delay of those recovered. Like the
// paper, it measures a stream under way: the last frames, which no later check covers, do not count.
func (l *lab) dareRun(p dare.Params, heard []bool) (share, delayFrames float64, err error) {
	o, err := daremodel.Run(l.dareRand(), p, heard)
	if o.Wrong > 0 {
		err = fmt.Errorf("%d wrong units at %v", o.Wrong, p)
	}
	if o.Recovered >= len(heard)/50 { // fewer give no steady mean
		delayFrames = float64(o.DelayFrames) / float64(max(o.Recovered, 1))
	}
	return daremodel.Share(o.Found[:max(1, len(heard)-p.Window)]), delayFrames, err
}

func (l *lab) darePlot(name, title, yLabel string, legendOnTop bool, curves []chart.Curve) error {
	p, err := chart.Lines(title, "Frames lost (%)", yLabel, curves...)
	if err != nil {
		return err
	}
	p.Legend.Left, p.Legend.Top, p.Legend.XOffs = true, legendOnTop, 6
	return l.save(name, p)
}

func dareDetermined(l *lab) error {
	l.heading("Rate, window, loss", "Determined", "Our decoder", "Share of the determined", "Wrong")
	for _, c := range []struct {
		dare.Params
		loss float64
	}{
		{dare.Params{Window: 32}, 0.4}, {dare.Params{Window: 64}, 0.4}, {dare.Params{Window: 32}, 0.45}, {dare.Params{Rate: dare.Rate1of5, Window: 32}, 0.7},
		{dare.Params{Window: 64}, 0.5}, {dare.Params{Window: 32}, 0.6}, {dare.Params{Rate: dare.Rate2of3, Window: 64}, 0.3},
	} {
		var sent, determined, found, wrong int
		for range l.count(10) {
			heard := daremodel.Independent(l.dareRand(), 10000, c.loss)
			o, err := daremodel.Run(l.dareRand(), c.Params, heard)
			if err != nil {
				return err
			}
			sent, found, wrong = sent+len(heard), found+daremodel.Count(o.Found), wrong+o.Wrong
			determined += daremodel.Count(daremodel.Determined(heard, func(int) dare.Params { return c.Params }))
		}
		share := func(part, whole int) float64 { return 100 * float64(part) / float64(whole) }
		l.row("%v, %d, %.0f%% | %.2f%% | %.2f%% | %.3f%% | %d", c.Rate, c.Window, 100*c.loss, share(determined, sent), share(found, sent), share(found, determined), wrong)
	}
	l.note("")
	return nil
}

// dareCurves draws the paper's Fig. 15 and 17.
func dareCurves(l *lab, name, title string, settings []dare.Params) error {
	var shares, delays []chart.Curve
	for i, p := range settings {
		share := chart.Curve{Name: fmt.Sprintf("%v, W = %d", p.Rate, p.Window), Color: i}
		delay, everyDelay := share, []float64{}
		for percentLost := 0.0; percentLost <= 90; percentLost += 2.5 {
			s, d, err := l.dareRun(p, daremodel.Independent(l.dareRand(), l.count(20000), percentLost/100))
			if err != nil {
				return err
			}
			if share.Add(percentLost, 100*s); d > 0 {
				delay.Add(percentLost, d)
			}
			everyDelay = append(everyDelay, d)
		}
		at := func(percentLost int) int { return percentLost * 2 / 5 }
		l.row("%v, %d | %.1f%% | %.1f%% | %.1f%% | %.1f | %.1f | %.1f", p.Rate, p.Window,
			share.Y[at(20)], share.Y[at(40)], share.Y[at(70)], everyDelay[at(20)], everyDelay[at(40)], slices.Max(everyDelay))
		shares, delays = append(shares, share), append(delays, delay)
	}
	return cmp.Or(l.darePlot("dare-"+name+".png", "DaRe "+title+", independent losses (simulated)", "Data delivered (%)", false, shares),
		l.darePlot("dare-"+name+"-delay.png", "DaRe's delay "+title+" (simulated)", "Mean delay of a recovered unit (frames)", true, delays))
}

func dareRecovery(l *lab) error {
	var byWindow, byRate []dare.Params
	for _, window := range daremodel.Windows {
		byWindow = append(byWindow, dare.Params{Window: window})
	}
	for _, rate := range daremodel.Rates(true) {
		byRate = append(byRate, dare.Params{Rate: rate, Window: 32})
	}
	l.heading("Rate, window", "Delivered at 20% loss", "40%", "70%", "Delay at 20%", "40%", "Peak")
	defer l.note("A delay of 0 means that too few units were recovered to tell.")
	return cmp.Or(dareCurves(l, "windows", "by window", byWindow), dareCurves(l, "rates", "by rate", byRate))
}

// dareLimits is the paper's Fig. 13: the highest loss, in whole percent, at which 99% arrives.
func dareLimits(l *lab) (map[dare.Params]int, error) {
	limits, windows := map[dare.Params]int{}, daremodel.Windows
	l.heading(append([]string{"Rate; window"}, strings.Fields(strings.Trim(fmt.Sprint(windows), "[]"))...)...)
	for _, rate := range daremodel.Rates(true) {
		cells := rate.String()
		for _, window := range windows {
			p, good, bad := dare.Params{Rate: rate, Window: window}, 0, 90
			for bad-good > 1 {
				middle := (good + bad) / 2
				share, _, err := l.dareRun(p, daremodel.Independent(l.dareRand(), l.count(50000), float64(middle)/100))
				if err != nil {
					return nil, err
				}
				if share >= 0.99 {
					good = middle
				} else {
					bad = middle
				}
			}
			limits[p], cells = good, fmt.Sprintf("%s | %d%%", cells, good)
		}
		l.row("%s", cells)
	}
	l.note("The highest independent loss at which 99%% of the data arrives.")
	return limits, nil
}

func dareAll(l *lab) error {
	if err := dareRecovery(l); err != nil {
		return err
	}
	limits, err := dareLimits(l)
	if err != nil {
		return err
	}
	return cmp.Or(dareBaselines(l), dareEnergy(l, limits))
}

// dareRestarts gives one decoder life after life of a device, with nothing to mark where they end.
func dareRestarts(l *lab) error {
	l.heading("Frames in a life", "Loss", "Lives", "Share of the determined", "Wrong")
	p, rng, lives := dare.Params{Window: 32}, l.dareRand(), l.count(1000)
	for _, shortest := range []int{100, 20, 5} {
		for _, loss := range []float64{0.2, 0.4, 0.6} {
			var d dare.Decoder
			var got []dare.Unit
			determined, found, wrong := 0, 0, 0
			sent := [2]map[string]bool{} // of this life and the last: whether each unit is still to come
			for life := range lives {
				heard := daremodel.Independent(rng, shortest+rng.IntN(2*shortest), loss)
				units, payloads, err := daremodel.Frames(rng, p, len(heard), 2)
				if err != nil {
					return err
				}
				sent, got = [2]map[string]bool{{}, sent[0]}, got[:0]
				for i, payload := range payloads {
					if sent[0][fmt.Sprintf("%d %x", i+1, units[i])] = true; heard[i] {
						more, _ := d.Decode(uint32(i+1), payload) // they are our own frames
						got = append(got, more...)
					}
				}
				if life == lives-1 {
					got = append(got, d.Flush()...)
				}
				for _, u := range got {
					key := fmt.Sprintf("%d %x", u.Counter, u.Data)
					at := slices.IndexFunc(sent[:], func(m map[string]bool) bool { _, ok := m[key]; return ok })
					if at < 0 {
						wrong++
					} else if sent[at][key] {
						sent[at][key], found = false, found+1
					}
				}
				determined += daremodel.Count(daremodel.Determined(heard, func(int) dare.Params { return p }))
			}
			l.row("%d to %d | %.0f%% | %d | %.2f%% | %d", shortest, 3*shortest-1, 100*loss, lives, 100*float64(found)/float64(determined), wrong)
		}
	}
	l.note("")
	return nil
}

func dareSpeed(l *lab) error {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	l.heading("Rate, window, loss", "Bytes in a unit", "Frames a second", "Snapshot bytes")
	for _, unitBytes := range []int{2, 10, 100} {
		heard := daremodel.Independent(l.dareRand(), l.count(100000), 0.4)
		_, payloads, err := daremodel.Frames(l.dareRand(), dare.Params{Window: 32}, len(heard), unitBytes)
		if err != nil {
			return err
		}
		var d dare.Decoder
		rate := 0.0
		for range 10 {
			d = dare.Decoder{}
			start := time.Now()
			for i, payload := range payloads {
				if heard[i] {
					if _, err := d.Decode(uint32(i+1), payload); err != nil {
						return err
					}
				}
			}
			rate = max(rate, float64(daremodel.Count(heard))/time.Since(start).Seconds())
		}
		saved, err := d.MarshalBinary()
		if err != nil {
			return err
		}
		l.row("1/2, 32, 40%% | %d | %.0f | %d", unitBytes, rate, len(saved))
	}
	l.note("Received frames, on one core; the best of ten runs.")
	return nil
}
