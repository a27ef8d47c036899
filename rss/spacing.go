package rss

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// secondsPerUnit takes the unit of times from their heading, or else is the one that gives a rate from 2 kHz
// to 2 MHz, outside which LoRa's chirps are not recorded.
func secondsPerUnit(heading string, step float64) (float64, error) {
	if match := timeUnit.FindStringSubmatch(heading); match != nil {
		return map[string]float64{"": 1, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}[strings.ToLower(match[1])], nil
	}
	if math.Abs(step-1) < 1e-9 {
		return 0, fmt.Errorf("the first column counts the readings, so %w", ErrUnknownRate)
	}
	for unit := 1.0; unit > 1e-10; unit /= 1000 {
		if within(1/(step*unit), 2e3, 2e6) {
			return unit, nil
		}
	}
	return 0, fmt.Errorf("the times advance by %g, in a unit that is not named as in time_s, so %w", step, ErrUnknownRate)
}

// spacing is how a trace's times advance.
type spacing struct {
	step, unitS float64 // the step is in the times' own unit
	// Times that were rounded, as spreadsheets do, repeat; they give the rate and no more.
	rounded bool
	uneven  bool
}

const (
	maxStray  = 0.75 // steps by which a time may be off an even grid
	longPause = 8    // steps; one is filled with the lowest reading
)

func (s spacing) rateHz() float64 { return 1 / (s.step * s.unitS) }

func spacingOf(times []float64, heading string) (spacing, error) {
	last := len(times) - 1
	if last < 1 || times[last] == times[0] {
		return spacing{}, fmt.Errorf("the times do not advance, so %w", ErrUnknownRate)
	}
	step := (times[last] - times[0]) / float64(last)
	var steps []float64 // where the time moves on
	var stray float64   // from an even grid
	for i := 1; i <= last; i++ {
		if times[i] > times[i-1] {
			steps = append(steps, times[i]-times[i-1])
		}
		stray = max(stray, math.Abs(times[i]-times[0]-float64(i)*step))
	}
	slices.Sort(steps)
	rounded := 100*len(steps) < 99*last
	if rounded && steps[len(steps)/2] > 0.002*(times[last]-times[0]) {
		return spacing{}, fmt.Errorf("the times have too few digits, so %w", ErrUnknownRate)
	}
	uneven := !rounded && stray > maxStray*step
	if uneven {
		usual, _ := slices.BinarySearch(steps, 1.6*steps[len(steps)/2])
		step = 0
		for _, s := range steps[:usual] {
			step += s / float64(usual)
		}
	} else {
		step = fittedStep(times)
	}
	unitS, err := secondsPerUnit(heading, step)
	s := spacing{step, unitS, rounded, uneven}
	if err == nil && !within(s.rateHz(), 1e-3, 1e9) {
		err = fmt.Errorf("the times advance by %g s, so %w", step*unitS, ErrUnknownRate)
	}
	return s, err
}

// fittedStep is the slope of the line through all the times, by least squares: Σ(i − ī)·tᵢ / (n·(n² − 1)/12).
// Where they are rounded or jitter, that is surer than a line through the ends.
func fittedStep(times []float64) float64 {
	n, sum := float64(len(times)), 0.0
	for i, at := range times {
		sum += (float64(i) - (n-1)/2) * (at - times[0])
	}
	return sum / (n * (n*n - 1) / 12)
}
