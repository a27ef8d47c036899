package main

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/app/draw/chart"
	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/replay"
)

func init() {
	experiments = append(experiments, []experiment{
		{"receiver/weak", weakTargets},
		{"receiver/curves", weakCurves},
		{"receiver/real", realFrame},
		{"receiver/symbols", symbolErrors},
		{"receiver/maps", errorMaps},
		{"receiver/collisions", collisions},
		{"receiver/impairments", impairments},
		{"receiver/field", fieldScenes},
		{"receiver/real-moving", realFrameMoving},
		{"receiver/differential", differential},
		{"receiver/invented", inventedFrames},
		{"receiver/clutter", clutter},
		{"receiver/gateway", gatewaySpeed},
		{"receiver/us915", wideSpeed},
		{"receiver/whole-band", wholeBandSpeed},
		{"receiver/limits", limits},
	}...)
}

// targetsDB are 3 dB or more under the SNRs at which gr-lora_sdr reads 90% of the weak scene, for SF7 to SF12.
var targetsDB = []float64{-10.5, -13, -16, -18.5, -21.5, -24}

// hearing is what each listener made of the same scenes.
type hearing struct {
	sent         int
	right, wrong []int // for each receiver
	blind        int   // right, for ours with no search flags
	headers      int   // frames that ours reported, good or bad
	ideal        score.Ideal
}

// listening says who listens besides ours.
type listening struct{ peers, blind, ideal bool }

// hear runs scenes of the given number of frames in all. They are made in parts, to bound the memory.
func (l *lab) hear(frames int, sfs []int, who listening, build func(seed uint64, frames int) replay.Scene) (h hearing, err error) {
	receivers := l.receivers()
	if !who.peers {
		receivers = receivers[:1]
	}
	h.right, h.wrong = make([]int, len(receivers)), make([]int, len(receivers))
	for h.sent < frames {
		scene := build(l.nextSeed(), min(frames-h.sent, 1<<17>>slices.Max(sfs)))
		source, err := scene.Source()
		if err != nil {
			return h, err
		}
		if who.ideal {
			air, _ := pump.ReadAll(source) // a scene cannot fail
			ideal := score.Idealize(scene, air)
			h.ideal.Hard, h.ideal.Coherent = h.ideal.Hard+ideal.Hard, h.ideal.Coherent+ideal.Coherent
			source = &pump.Source{Samples: air}
		}
		path, err := l.write("scene.cf32", source)
		if err != nil {
			return h, err
		}
		h.sent += len(scene.Frames)
		for i, r := range receivers {
			o, err := r.run(path, nil, told(scene, sfs...))
			if err != nil {
				return h, err
			}
			right, wrong := o.score(scene.Frames)
			if h.right[i], h.wrong[i] = h.right[i]+right, h.wrong[i]+wrong; i == 0 {
				h.headers += len(o.records)
			}
		}
		if who.blind {
			o, err := l.ours.run(path, nil, blind(scene))
			if err != nil {
				return h, err
			}
			right, _ := o.score(scene.Frames)
			h.blind += right
		}
	}
	return h, nil
}

func (h hearing) shares() string {
	var cells []string
	for _, right := range h.right {
		cells = append(cells, percent(right, h.sent))
	}
	return strings.Join(cells, " | ")
}

func weak(sf int, snrDB float64) func(uint64, int) replay.Scene {
	return func(seed uint64, frames int) replay.Scene { return replay.Weak(seed, frames, sf, snrDB) }
}

// framesAt gives the slow SFs fewer frames.
func (l *lab) framesAt(sf, atSF7 int) int { return l.count(max(atSF7/4, atSF7>>max(0, sf-8))) }

func weakTargets(l *lab) error {
	l.heading(slices.Concat([]string{"SF", "SNR, dB", "Frames"}, l.names(), []string{"dechirp, no search flags"})...)
	for i, snrDB := range targetsDB {
		h, err := l.hear(l.framesAt(7+i, 800), []int{7 + i}, listening{peers: true, blind: true}, weak(7+i, snrDB))
		if err != nil {
			return err
		}
		l.row("%d | %g | %d | %s | %s", 7+i, snrDB, h.sent, h.shares(), percent(h.blind, h.sent))
	}
	l.note("")
	return nil
}

// crossing returns the x at which a rising curve last passes 90, or NaN.
func crossing(c chart.Curve) float64 {
	for i := len(c.X) - 1; i > 0; i-- {
		if c.Y[i-1] < 90 && c.Y[i] >= 90 {
			return c.X[i-1] + (90-c.Y[i-1])/(c.Y[i]-c.Y[i-1])*(c.X[i]-c.X[i-1])
		}
	}
	return math.NaN()
}

// weakCurves finds the SNR for 90% of frames at each stage, and with perfect synchronisation.
func weakCurves(l *lab) error {
	columns := slices.Concat([]string{"Ideal, coherent", "dechirp, header read", "dechirp, no search flags", "Ideal, hard decisions"}, l.names())
	l.heading(append([]string{"SF"}, columns...)...)
	var drawn []chart.Curve
	for i, targetDB := range targetsDB {
		curves := make([]chart.Curve, len(columns))
		for _, offsetDB := range []float64{-3, -2.25, -1.5, -0.75, 0, 1, 2, 3, 4} {
			h, err := l.hear(l.framesAt(7+i, 400), []int{7 + i}, listening{offsetDB > -1, offsetDB < 2, true}, weak(7+i, targetDB+offsetDB))
			if err != nil {
				return err
			}
			for k, count := range slices.Concat([]int{h.ideal.Coherent, h.headers, h.blind, h.ideal.Hard}, h.right) {
				if k != 2 || offsetDB < 2 {
					curves[k].Add(targetDB+offsetDB, 100*float64(count)/float64(h.sent))
				}
			}
		}
		cells := fmt.Sprint(7 + i)
		for k, c := range curves {
			cells += fmt.Sprintf(" | %.1f", crossing(c))
			if c.Color, c.Dashed = i, k > 4; k == 4 {
				c.Name = fmt.Sprint("SF", 7+i)
			}
			if k >= 4 {
				drawn = append(drawn, c)
			}
		}
		l.row("%s", cells)
	}
	l.note("The SNR in dB for 90%% of frames.")
	title := "The weak scene, simulated: dechirp"
	if len(l.peers) > 0 {
		title += " (solid) and " + strings.Join(l.names()[1:], ", ") + " (dashed)"
	}
	p, err := chart.Lines(title, "SNR, dB", "Frames read, %", drawn...)
	if err != nil {
		return err
	}
	p.X.Max += 2 // room for the legend
	return l.save("sensitivity.png", p)
}

func collisions(l *lab) error {
	l.heading(append([]string{"Scene", "Frames"}, l.names()...)...)
	h, err := l.hear(l.count(1000), []int{8}, listening{peers: true}, func(seed uint64, frames int) replay.Scene { return replay.Collide(seed, (frames+1)/2) })
	if err != nil {
		return err
	}
	l.row("collide | %d | %s", h.sent, h.shares())

	scene := scenes.Under(l.nextSeed(), l.count(200))
	path, err := l.writeScene("scene.cf32", scene)
	if err != nil {
		return err
	}
	under := slices.DeleteFunc(slices.Clone(scene.Frames), func(t replay.Transmission) bool { return t.SNRdB > 0 })
	h = hearing{sent: len(under)}
	for _, r := range l.receivers() {
		o, err := r.run(path, nil, told(scene, 7, 8, 9, 10))
		if err != nil {
			return err
		}
		right, _ := o.score(under)
		h.right = append(h.right, right)
	}
	l.row("0 dB, under another SF at 25 dB | %d | %s", h.sent, h.shares())
	l.note("")
	return nil
}

func impairments(l *lab) error {
	l.heading(slices.Concat([]string{"Channel", "SF", "SNR, dB"}, l.names(), []string{"Ideal, hard decisions"})...)
	for _, impairment := range scenes.Impairments {
		for _, at := range []struct {
			sf    int
			snrDB float64
		}{{7, -7}, {7, 10}, {10, -15}, {10, 5}} {
			h, err := l.hear(l.framesAt(at.sf, 200), []int{at.sf}, listening{peers: true, ideal: true}, func(seed uint64, frames int) replay.Scene {
				return impairment.On(replay.Weak(seed, frames, at.sf, at.snrDB))
			})
			if err != nil {
				return err
			}
			l.row("%s | %d | %g | %s | %s", impairment.Name, at.sf, at.snrDB, h.shares(), percent(h.ideal.Hard, h.sent))
		}
	}
	l.note("")
	return nil
}
