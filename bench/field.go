package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/sim/airsim"
	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
)

// eachPart writes scenes of the given number of frames in all, in parts that bound the memory, and visits each.
func (l *lab) eachPart(frames, sf int, build func(seed uint64, frames int) airsim.Air, visit func(air airsim.Air, path string) error) error {
	for frames > 0 {
		air := build(l.nextSeed(), min(frames, 1<<17>>sf))
		frames -= len(air.Frames)
		source, err := air.Source()
		if err != nil {
			return err
		}
		path, err := l.write("scene.cf32", source)
		if err != nil {
			return err
		}
		if err := visit(air, path); err != nil {
			return err
		}
	}
	return nil
}

func fieldScenes(l *lab) error {
	l.heading(slices.Concat([]string{"Scene", "Frames"}, l.names(), []string{"dechirp, no search flags", "Wrong", "Calibration error of symbols", "Of bytes"})...)
	for _, f := range airsim.Fields {
		h := hearing{sent: l.framesAt(f.SF, 600), right: make([]int, len(l.receivers()))}
		var symbols, bytes []score.Forecast
		wrong := 0
		err := l.eachPart(h.sent, f.SF, f.Air, func(air airsim.Air, path string) error {
			flags := told(air.Scene, f.SF)
			for i, peer := range l.peers {
				o, err := peer.run(path, nil, flags)
				if err != nil {
					return err
				}
				right, _ := o.score(air.Frames)
				h.right[1+i] += right
			}
			for _, run := range []struct {
				flags []string
				right *int
			}{{flags, &h.right[0]}, {blind(air.Scene), &h.blind}} {
				o, err := l.ours.run(path, nil, append(run.flags, "--error-map"))
				if err != nil {
					return err
				}
				frames, err := o.frames()
				if err != nil {
					return err
				}
				right, moreWrong := o.score(air.Frames)
				*run.right, wrong = *run.right+right, wrong+moreWrong
				symbols, bytes = append(symbols, score.Symbols(air.Frames, frames)...), append(bytes, score.Bytes(air.Frames, frames)...)
			}
			return nil
		})
		if err != nil {
			return err
		}
		l.row("%v | %d | %s | %s | %d | %.3f | %.3f", f, h.sent, h.shares(), percent(h.blind, h.sent), wrong, score.CalibrationError(symbols), score.CalibrationError(bytes))
	}
	l.note("The last three columns are of both runs of dechirp. A peer takes LDRO by the custom and needs a header, so it cannot read all scenes.")
	return nil
}

// contest counts the frames that others read, and those of them that dechirp did not.
type contest struct {
	sent, ours, wrong int
	theirs, only      []int // for each peer, and last for hard decisions
}

// differential draws channels at random, and lists the frames that only a peer or plain hard decisions read.
func differential(l *lab) error {
	others := slices.Concat(l.names()[1:], []string{"Hard decisions"})
	columns := []string{"SNR over the chips' limit, dB", "Frames", "dechirp", "Wrong"}
	for _, name := range others {
		columns = append(columns, name, "Of those, missed")
	}
	l.heading(columns...)
	var missed []string
	for _, overDB := range []float64{0, 5, 10, 20, 35} {
		c := contest{theirs: make([]int, len(others)), only: make([]int, len(others))}
		for _, at := range []struct{ sf, frames int }{{7, 800}, {8, 200}, {9, 200}, {10, 50}, {11, 25}, {12, 25}} {
			build := func(seed uint64, frames int) airsim.Air {
				return scenes.Random(seed, frames, at.sf, airsim.LimitDB(at.sf)+overDB)
			}
			err := l.eachPart(l.count(at.frames), at.sf, build, func(air airsim.Air, path string) error {
				found, err := l.compete(&c, air, path, others)
				missed = append(missed, found...)
				return err
			})
			if err != nil {
				return err
			}
		}
		cells := fmt.Sprintf("%g | %d | %d | %d", overDB, c.sent, c.ours, c.wrong)
		for i := range others {
			cells += fmt.Sprintf(" | %d | %d (%s)", c.theirs[i], c.only[i], percent(c.only[i], c.theirs[i]))
		}
		l.row("%s", cells)
	}
	l.note("Hard decisions are told each frame's timing, carrier and header. The frames that only others read:")
	for _, line := range missed {
		fmt.Fprintln(l.out, "-", line)
	}
	l.note("")
	return nil
}

// compete adds a scene to the counts, and returns a line for each frame that only others read.
func (l *lab) compete(c *contest, air airsim.Air, path string, others []string) (missed []string, err error) {
	outcomes := make([]outcome, len(l.receivers()))
	for i, r := range l.receivers() {
		if outcomes[i], err = r.run(path, nil, told(air.Scene, air.Frames[0].SF)); err != nil {
			return nil, err
		}
	}
	all, err := pump.ReadFile(path, air.RateHz)
	if err != nil {
		return nil, err
	}
	right, wrong := outcomes[0].score(air.Frames)
	c.sent, c.ours, c.wrong = c.sent+len(air.Frames), c.ours+right, c.wrong+wrong
	for k, t := range air.Frames {
		var readBy []string
		for i, name := range others {
			if i < len(l.peers) && !outcomes[1+i].read(t.Payload) || i == len(l.peers) && !score.ReadsHard(air.Scene, t, all) {
				continue
			}
			c.theirs[i]++
			if !outcomes[0].read(t.Payload) {
				c.only[i]++
				readBy = append(readBy, name)
			}
		}
		if len(readBy) > 0 {
			missed = append(missed, fmt.Sprintf("SF%d, %g dB, seed %d, frame %d of %d (%s): %s",
				t.SF, t.SNRdB, air.Seed, k, len(air.Frames), strings.Join(readBy, ", "), strings.Join(air.Paths[k].Notes, "; ")))
		}
	}
	return missed, nil
}
