// Package score compares received frames with a scene's ground truth.
package score

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

// Tally sorts what was received. Every received frame is counted once.
type Tally struct {
	Sent int
	// Right frames were reported good, with their payload. Wrong ones were reported good with another, or twice.
	Right, Wrong int
	// Bad frames were sent, and reported bad. Ghosts were reported bad, and match nothing sent or repeat it.
	Bad, Ghosts int
}

// Share returns the part of the frames sent that were right.
func (t Tally) Share() float64 { return float64(t.Right) / float64(t.Sent) }

// Add returns the sum of two tallies.
func (t Tally) Add(o Tally) Tally {
	return Tally{t.Sent + o.Sent, t.Right + o.Right, t.Wrong + o.Wrong, t.Bad + o.Bad, t.Ghosts + o.Ghosts}
}

// Match returns the index of the transmission that a frame is, by its settings, end and carrier, or −1.
// Among those that fit, one with the frame's payload comes first.
func Match(sent []replay.Transmission, f chirp.Frame) int {
	symbolS := float64(int(1)<<f.SF) / f.BandwidthHz
	best, least := -1, math.Inf(1)
	for i, t := range sent {
		// The sync word's time does not depend on counting the preamble right.
		gapS := math.Abs(t.TimeS + float64(t.Preamble)*symbolS - f.TimeS - float64(f.Preamble)*symbolS)
		fits := t.SF == f.SF && t.Inverted == f.Inverted && math.Abs(t.BandwidthHz/f.BandwidthHz-1) < 0.01 &&
			math.Abs(t.FreqHz-f.FreqHz) < f.BandwidthHz/4 && gapS < 1.5*symbolS
		if fits && bytes.Equal(t.Payload, f.Payload) {
			gapS -= 1.5 * symbolS
		}
		if fits && gapS < least {
			best, least = i, gapS
		}
	}
	return best
}

// Frames scores frames against those sent. One with no CRC counts as reported good.
func Frames(sent []replay.Transmission, frames []chirp.Frame) Tally {
	t, seen := Tally{Sent: len(sent)}, make([]bool, len(sent))
	for _, f := range frames {
		i := Match(sent, f)
		fresh := i >= 0 && !seen[i]
		switch {
		case f.CRC != chirp.CRCBad && fresh && bytes.Equal(f.Payload, sent[i].Payload):
			t.Right++
		case f.CRC != chirp.CRCBad:
			t.Wrong++
		case fresh:
			t.Bad++
		default:
			t.Ghosts++
		}
		if fresh {
			seen[i] = true
		}
	}
	return t
}

// Receive returns all the frames in a source.
func Receive(source iq.Source, rateHz, centerHz float64, search chirp.Search) (frames []chirp.Frame, stats chirp.Stats, err error) {
	receiver, err := chirp.NewReceiver(rateHz, centerHz, search)
	if err != nil {
		return nil, stats, err
	}
	stats, err = receiver.Run(context.Background(), source, func(f chirp.Frame) error {
		frames = append(frames, f)
		return nil
	})
	return frames, stats, err
}

// Forecast is a probability of error, and whether there was one.
type Forecast struct {
	PError float64
	Wrong  bool
	// Reduced symbols use every fourth shift only.
	Reduced bool
}

// Symbols returns the forecast for each symbol of the frames whose header was read rightly.
func Symbols(sent []replay.Transmission, frames []chirp.Frame) (all []Forecast) {
	for _, f := range frames {
		if i := Match(sent, f); i >= 0 {
			if truth := sent[i].Symbols(); len(truth) == len(f.ErrorMap.Symbols) {
				for k, s := range f.ErrorMap.Symbols {
					all = append(all, Forecast{s.PError(), s.Candidates[0].Value != truth[k], f.LDRO || k < coding.FirstBlockSymbols})
				}
			}
		}
	}
	return all
}

// Bytes returns the forecast for each byte of the frames whose length was read rightly.
func Bytes(sent []replay.Transmission, frames []chirp.Frame) (all []Forecast) {
	for _, f := range frames {
		if i := Match(sent, f); i >= 0 && len(f.Payload) == len(sent[i].Payload) {
			for k, p := range f.ErrorMap.BytePError {
				all = append(all, Forecast{PError: p, Wrong: f.Payload[k] != sent[i].Payload[k]})
			}
		}
	}
	return all
}

// SymbolErrorRate returns the share of wrong symbols among those that may have any value.
func SymbolErrorRate(all []Forecast) float64 {
	var wrong, count float64
	for _, f := range all {
		if !f.Reduced {
			if count++; f.Wrong {
				wrong++
			}
		}
	}
	return wrong / count
}

// AUC returns the chance that a wrong symbol has a higher forecast than a right one, ties counting half.
func AUC(all []Forecast) float64 {
	all = slices.SortedFunc(slices.Values(all), func(a, b Forecast) int { return cmp.Compare(a.PError, b.PError) })
	var area, right, wrong float64
	for len(all) > 0 {
		var tiedRight, tiedWrong float64
		for p := all[0].PError; len(all) > 0 && all[0].PError == p; all = all[1:] {
			if all[0].Wrong {
				tiedWrong++
			} else {
				tiedRight++
			}
		}
		area += tiedWrong * (right + tiedRight/2)
		right, wrong = right+tiedRight, wrong+tiedWrong
	}
	return area / (right * wrong)
}

// CalibrationError returns the mean gap between forecast and outcome, over ten equal bins of the forecast.
func CalibrationError(all []Forecast) (gap float64) {
	var excess [10]float64
	for _, f := range all {
		bin := min(9, int(10*f.PError))
		if excess[bin] += f.PError; f.Wrong {
			excess[bin]--
		}
	}
	for _, e := range excess {
		gap += math.Abs(e) / float64(len(all))
	}
	return gap
}
