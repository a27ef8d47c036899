package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dechirp/dechirp/internal/app/advice/daremodel"
	"github.com/dechirp/dechirp/internal/app/draw/chart"
	"github.com/dechirp/dechirp/recovery/dare"
)

// dareBaselines is the paper's Fig. 8 and 9: codes of rate 1/2, on independent and bursty losses.
func dareBaselines(l *lab) (err error) {
	withWindow := func(window int) func([]bool) float64 {
		return func(heard []bool) float64 {
			share, _, runErr := l.dareRun(dare.Params{Window: window}, heard)
			err = cmp.Or(err, runErr)
			return share
		}
	}
	codes := []struct {
		name  string
		share func(heard []bool) float64
	}{
		{"DaRe, W = 64", withWindow(64)},
		{"DaRe, W = 32", withWindow(32)},
		{"DaRe, W = 8", withWindow(8)},
		{"Repetition, or LT with W = 1", func(heard []bool) float64 { return daremodel.Share(daremodel.Repetition(heard, 2)) }},
		{"LT, W = 5", func(heard []bool) float64 { return daremodel.Share(daremodel.LT(l.dareRand(), heard, 5)) }},
	}
	l.heading("Code, at rate 1/2", "20% independent", "20% bursty", "40% independent", "40% bursty", "Most lost to bursts")
	var curves []chart.Curve
	for i, code := range codes {
		even, bursty, worst := chart.Curve{Name: code.name, Color: i}, chart.Curve{Color: i, Dashed: true}, 0.0
		for step := range 11 {
			loss, frames := 0.05*float64(step), l.count(50000)
			even.Add(100*loss, 100*code.share(daremodel.Independent(l.dareRand(), frames, loss)))
			bursty.Add(100*loss, 100*code.share(daremodel.Car.WithLoss(loss).Draw(l.dareRand(), frames)))
			worst = max(worst, even.Y[step]-bursty.Y[step])
		}
		l.row("%s | %.1f%% | %.1f%% | %.1f%% | %.1f%% | %.1f points", code.name, even.Y[4], bursty.Y[4], even.Y[8], bursty.Y[8], worst)
		curves = append(curves, even, bursty)
	}
	evenHurst, _ := daremodel.Hurst(daremodel.Independent(l.dareRand(), 50000, daremodel.Car.Loss()))
	carHurst, _ := daremodel.Hurst(daremodel.Car.Draw(l.dareRand(), 50000))
	l.note("Hurst exponent: %.2f for independent losses, %.2f for the paper's car channel.", evenHurst, carHurst)
	return cmp.Or(err, l.darePlot("dare-baselines.png", "Rate 1/2: independent losses, and Gilbert-Elliott bursts dashed (simulated)", "Data delivered (%)", false, curves))
}

// dareEnergy is the paper's Fig. 20 and 21: what it costs to deliver 99% of 10-byte units at SF7.
func dareEnergy(l *lab, limits map[dare.Params]int) error {
	const sf, unitBytes = 7, 10
	plain, err := daremodel.Uplink(sf, unitBytes)
	if err != nil {
		return err
	}
	l.heading("Loss", "DaRe's rate", "mJ", "Copies", "mJ", "Energy against repetition", "Added airtime saved")
	curves, rates := []chart.Curve{{Name: "DaRe, W = 32"}, {Name: "Repetition", Color: 1}}, daremodel.Rates(false)
	for percentLost := 2; ; percentLost++ {
		at := slices.IndexFunc(rates, func(r dare.Rate) bool { return limits[dare.Params{Rate: r, Window: 32}] >= percentLost })
		if at < 0 {
			break
		}
		_, total := rates[at].Fraction()
		copies := int(math.Ceil(math.Log(0.01)/math.Log(float64(percentLost)/100) - 1e-9)) // loss^copies ≤ 1%
		coded, err := daremodel.Uplink(sf, 1+total*unitBytes)
		repeated, repeatedErr := daremodel.Uplink(sf, copies*unitBytes)
		if err := cmp.Or(err, repeatedErr); err != nil {
			return fmt.Errorf("at a loss of %d%%: %w", percentLost, err)
		}
		curves[0].Add(float64(percentLost), 1e3*coded.EnergyJ)
		curves[1].Add(float64(percentLost), 1e3*repeated.EnergyJ)
		if percentLost%10 == 0 {
			l.row("%d%% | %v | %.1f | %d | %.1f | %.0f%% | %.0f%%", percentLost, rates[at], 1e3*coded.EnergyJ, copies, 1e3*repeated.EnergyJ,
				100*coded.EnergyJ/repeated.EnergyJ, 100*(repeated.AirtimeS-coded.AirtimeS)/(repeated.AirtimeS-plain.AirtimeS))
		}
	}
	l.note("With no code, a frame takes %.1f ms and %.1f mJ.", 1e3*plain.AirtimeS, 1e3*plain.EnergyJ)
	return l.darePlot("dare-energy.png", "Energy to deliver 99% of 10-byte units at SF7 (modelled)", "Energy of a frame (mJ)", true, curves)
}
