package main

import (
	"cmp"
	"math/rand/v2"
	"regexp"
	"slices"

	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/replay"
)

// timing is one way of running a file.
type timing struct {
	name string
	receiver
	flags []string
}

func (r receiver) with(env ...string) receiver {
	r.env = env
	return r
}

// race runs each timing several times, in a shuffled order, and prints the median run of each.
func (l *lab) race(file string, scene replay.Scene, timings ...timing) error {
	path, err := l.writeScene(file, scene)
	if err != nil {
		return err
	}
	outcomes := make([][]outcome, len(timings))
	order := rand.New(rand.NewPCG(1, 1)) // a run's time depends on what ran before it
	for range l.count(11) {
		for _, i := range order.Perm(len(timings)) {
			o, err := timings[i].run(path, nil, timings[i].flags)
			if err != nil {
				return err
			}
			outcomes[i] = append(outcomes[i], o)
		}
	}
	l.heading("Run", "Frames read", "CPU, s", "Wall, s", "× real time", "Peak memory, MiB")
	for i, runs := range outcomes {
		slices.SortFunc(runs, func(a, b outcome) int { return cmp.Compare(a.wallS, b.wallS) })
		o := runs[len(runs)/2]
		right, _ := o.score(scene.Frames)
		l.row("%s | %s | %.2f | %.2f | %.1f | %.0f", timings[i].name, percent(right, len(scene.Frames)), o.cpuS, o.wallS, scene.DurationS/o.wallS, o.peakMiB)
	}
	l.note("%g s of signal, with %d frames.", scene.DurationS, len(scene.Frames))
	return nil
}

const oneCore, twoCores = "GOMAXPROCS=1", "GOMAXPROCS=2"

func gatewaySpeed(l *lab) error {
	scene := replay.Gateway(l.nextSeed(), 20)
	flags := told(scene, 7, 8, 9, 10, 11, 12)
	timings := []timing{
		{"dechirp", l.ours.with(twoCores), flags},
		{"dechirp, one core", l.ours.with(oneCore), flags},
		{"dechirp, AVX2 kernels", l.ours.with(twoCores, "DECHIRP_KERNELS=AVX2"), flags},
		{"dechirp, no search flags", l.ours.with(twoCores), blind(scene)},
		{"dechirp, no search flags, AVX2 kernels", l.ours.with(twoCores, "DECHIRP_KERNELS=AVX2"), blind(scene)},
		{"dechirp, no search flags, one core", l.ours.with(oneCore), blind(scene)},
	}
	for _, peer := range l.peers {
		timings = append(timings, timing{peer.name, peer, flags})
	}
	return l.race("scene.cf32", scene, timings...)
}

func wideSpeed(l *lab) error {
	scene := scenes.US915(l.nextSeed(), 5, 0.2)
	flags := told(scene, 7, 8, 9, 10)
	return l.race("scene.cs8", scene, timing{"dechirp", l.ours.with(twoCores), flags}, timing{"dechirp, one core", l.ours.with(oneCore), flags})
}

// wholeBandSpeed is all that a HackRF can give, with no search flags and about 15 frames a second.
func wholeBandSpeed(l *lab) error {
	scene := scenes.US915(l.nextSeed(), 5, 0.025)
	return l.race("scene.cs8", scene,
		timing{"dechirp", l.ours.with(twoCores), blind(scene)},
		timing{"dechirp, AVX2 kernels", l.ours.with(twoCores, "DECHIRP_KERNELS=AVX2"), blind(scene)},
		timing{"dechirp, one core", l.ours.with(oneCore), blind(scene)})
}

var shedCount = regexp.MustCompile(`shed (\d+)`)

// limits shows that time and memory follow neither a recording's length nor what is in it.
func limits(l *lab) error {
	l.heading("Scene, with no search flags", "Signal, s", "CPU for each second, s", "Peak memory, MiB", "Shed")
	for _, c := range []struct {
		name  string
		scene replay.Scene
	}{
		{"gateway", replay.Gateway(l.nextSeed(), 10)},
		{"gateway", replay.Gateway(l.nextSeed(), 100)},
		{"noise, 1 MS/s", scenes.Flood(l.nextSeed(), 10, 1e-9)},
		{"300 preambles a second, 1 MS/s", scenes.Flood(l.nextSeed(), 10, 300)},
		{"3,000 preambles a second, 1 MS/s", scenes.Flood(l.nextSeed(), 5, 3000)},
		{"3,000 preambles a second, 1 MS/s", scenes.Flood(l.nextSeed(), 15, 3000)},
	} {
		o, err := stream(l.ours.with(twoCores), c.scene, blind(c.scene))
		if err != nil {
			return err
		}
		shed := "0"
		if match := shedCount.FindStringSubmatch(o.summary); match != nil {
			shed = match[1]
		}
		l.row("%s | %g | %.2f | %.0f | %s", c.name, c.scene.DurationS, o.cpuS/c.scene.DurationS, o.peakMiB, shed)
	}
	l.note("")
	return nil
}
