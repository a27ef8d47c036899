package main

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/internal/sim/score"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/replay"
)

func init() { experiments = append(experiments, experiment{"receiver/narrowing", narrowing}) }

// trialFrames are in each scene. Many short scenes try more settings than a few long ones.
const trialFrames = 12

// narrowedRun is a way to read a trial that must lose nothing against decode with no search flags.
type narrowedRun struct {
	name string
	args []string
}

// narrowedRuns begins with the run that the others are compared with. quietPath is a recording of noise.
func narrowedRuns(scene replay.Scene, quietPath string) []narrowedRun {
	s, mode := scene.Frames[0].Settings, map[bool]string{false: "off", true: "on"}
	var words []string
	for _, sent := range scene.Frames {
		words = append(words, fmt.Sprintf("%02x", sent.SyncWord))
	}
	slices.Sort(words)

	kind := []string{"--sf", strconv.Itoa(s.SF), "--bw", hz(s.BandwidthHz)}
	rest := []string{"--freq", hz(scenes.TrialChannelHz), "--sync", strings.Join(slices.Compact(words), ","), "--invert", mode[s.Inverted], "--ldro", mode[s.LDRO]}
	runs := []narrowedRun{
		{"`--repeats=false`", []string{"decode", "--repeats=false"}},
		{"No flags", []string{"decode"}},
		{"`--sf --bw`", slices.Concat([]string{"decode"}, kind)},
		{"And `--freq --sync --invert --ldro`", slices.Concat([]string{"decode"}, kind, rest)},
		{"`combine --sf --bw`", slices.Concat([]string{"combine", quietPath}, kind)},
	}
	if s.BandwidthHz == 125e3 && s.SF >= 7 {
		runs = append(runs, narrowedRun{"`--plan EU868`", []string{"decode", "--plan", "EU868"}})
	}
	return runs
}

// narrowedTally sets one run's frames against those of the widest search.
type narrowedTally struct {
	name string
	score.Tally
	lost, gained int
}

func (t *narrowedTally) add(sent []replay.Transmission, widest, frames []chirp.Frame) {
	t.Tally = t.Add(score.Frames(sent, frames))
	for i := range sent {
		isRight := func(f chirp.Frame) bool {
			return f.CRC == chirp.CRCOK && bytes.Equal(f.Payload, sent[i].Payload) && score.Match(sent, f) == i
		}
		switch before, now := slices.ContainsFunc(widest, isRight), slices.ContainsFunc(frames, isRight); {
		case before && !now:
			t.lost++
		case now && !before:
			t.gained++
		}
	}
}

// trialKind writes the scenes of one kind.
type trialKind struct {
	name  string
	write func(seed uint64) (scene replay.Scene, path string, err error)
}

func (l *lab) trialKinds() []trialKind {
	simulated := func(name string, draw func(uint64, int) replay.Scene) trialKind {
		return trialKind{name, func(seed uint64) (replay.Scene, string, error) {
			scene := draw(seed, trialFrames)
			path, err := l.writeScene("scene.cf32", scene)
			return scene, path, err
		}}
	}
	kinds := []trialKind{simulated("Clean", scenes.Clean), simulated("Faint", scenes.Faint), simulated("Colliding", scenes.Colliding)}

	cuts, err := scenes.OpenCuts(filepath.Join("..", "shared", "recordings"))
	if err != nil {
		l.note("Real frames are skipped: %v", err)
		return kinds
	}
	return append(kinds, trialKind{"Real, colliding", func(seed uint64) (replay.Scene, string, error) {
		scene, air, err := cuts.Colliding(seed, trialFrames)
		if err != nil {
			return scene, "", err
		}
		path, err := l.write("scene.cf32", &pump.Source{Samples: air})
		return scene, path, err
	}})
}

// narrowing measures what a search loses by being narrowed rightly, or by looking harder.
func narrowing(l *lab) error {
	kinds := l.trialKinds()
	l.heading("Scenes", "Run", "Frames", "Read", "Lost", "Gained", "Wrong or twice", "Bad, and not sent")
	for _, kind := range kinds {
		var tallies []narrowedTally
		for range l.count(100) {
			scene, path, err := kind.write(l.nextSeed())
			if err != nil {
				return err
			}
			if tallies, err = l.hearNarrowed(tallies, scene, path); err != nil {
				return err
			}
		}
		for _, t := range tallies {
			l.row("%s | %s | %d | %d | %d | %d | %d | %d", kind.name, t.name, t.Sent, t.Right, t.lost, t.gained, t.Wrong, t.Ghosts)
		}
	}
	l.note("Frames are lost and gained against the first run. The other receiver of combine hears only noise.")
	return nil
}

// hearNarrowed adds a scene to the tally of each run.
func (l *lab) hearNarrowed(tallies []narrowedTally, scene replay.Scene, path string) ([]narrowedTally, error) {
	quiet := scene
	quiet.Frames, quiet.DurationS = nil, scene.Frames[0].TimeS
	quietPath, err := l.writeScene("quiet.cf32", quiet)
	if err != nil {
		return nil, err
	}

	var widest []chirp.Frame
	for i, run := range narrowedRuns(scene, quietPath) {
		command := receiver{name: run.name, command: []string{l.binary, run.args[0], "--json"}}
		o, err := command.run(path, nil, slices.Concat(run.args[1:], blind(scene)))
		if err != nil {
			return nil, err
		}
		frames, err := o.frames()
		if err != nil {
			return nil, err
		}

		frames = slices.DeleteFunc(frames, func(f chirp.Frame) bool { return f.CRC == chirp.CRCUnread })
		if i == 0 {
			widest = frames
		}
		if i == len(tallies) {
			tallies = append(tallies, narrowedTally{name: run.name})
		}
		tallies[i].add(scene.Frames, widest, frames)
	}
	return tallies, nil
}
