package main

import (
	"fmt"
	"slices"

	"github.com/dechirp/dechirp/replay"
)

func init() { experiments = append(experiments, experiment{"recovery/combine", combining}) }

// combining runs the edges scene through each receiver alone, and through combine.
func combining(l *lab) error {
	var columns []string
	for _, name := range l.names() {
		columns = append(columns, "Any of three "+name)
	}
	l.heading(slices.Concat([]string{"SNR, dB", "Frames"}, columns, []string{"combine, two", "combine, three", "Wrong"})...)
	for _, at := range []struct {
		snrDB  float64
		frames int
	}{{-14, 500}, {-13, 500}, {-12, 4000}, {-10, 500}} {
		total, wrong := hearing{right: make([]int, len(columns)+2)}, 0
		for total.sent < l.count(at.frames) {
			scenes := replay.Edges(l.nextSeed(), min(500, l.count(at.frames)-total.sent), at.snrDB)
			outcomes, err := l.hearEdges(scenes)
			if err != nil {
				return err
			}
			for i, o := range outcomes {
				right, others := o.score(scenes[0].Frames)
				if total.right[i] += right; i == len(outcomes)-1 {
					wrong += others
				}
			}
			total.sent += len(scenes[0].Frames)
		}
		l.row("%g | %d | %s | %d", at.snrDB, total.sent, total.shares(), wrong)
	}
	l.note("")
	return nil
}

// hearEdges returns what each kind of receiver read at any edge, and then what combine read from two and from three.
func (l *lab) hearEdges(scenes [3]replay.Scene) ([]outcome, error) {
	outcomes, flags := make([]outcome, len(l.receivers())), told(scenes[0], 7)
	var paths []string
	for edge, scene := range scenes {
		path, err := l.writeScene(fmt.Sprint("edge", edge, ".cf32"), scene)
		if err != nil {
			return nil, err
		}
		for i, r := range l.receivers() {
			o, err := r.run(path, nil, flags)
			if err != nil {
				return nil, err
			}
			outcomes[i].records = append(outcomes[i].records, o.records...)
		}
		if edge > 0 {
			o, err := receiver{name: "combine", command: append([]string{l.binary, "combine", "--json"}, paths...)}.run(path, nil, flags)
			if err != nil {
				return nil, err
			}
			outcomes = append(outcomes, o)
		}
		paths = append(paths, path)
	}
	return outcomes, nil
}
