package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"

	"github.com/dechirp/dechirp/internal/sim/mistakes"
)

func init() { experiments = append(experiments, experiment{"advice/mistakes", explainMistakes}) }

// explainMistakes writes each wrong answer to standard error.
func explainMistakes(l *lab) error {
	const snrDB = 10
	l.heading("Mistake", "Recordings", "Decoded all the same", "Of the rest, explained rightly", "Longest run, s of CPU")
	for _, kind := range mistakes.Kinds {
		decoded, right, longestS := 0, 0, 0.0
		for range l.count(100) {
			m, err := mistakes.Draw(kind, l.nextSeed(), snrDB, l.dir)
			if err != nil {
				return err
			}
			run, err := l.runBinary(nil, m.Args...)
			if _, refused := errors.AsType[*exec.ExitError](err); err != nil && !refused {
				return err
			}
			longestS = max(longestS, run.cpuS)
			switch {
			case mistakes.Decoded(run.stderr):
				decoded++
			case m.IsRight(run.stderr):
				right++
			default:
				fmt.Fprintf(os.Stderr, "%s:\n%s\n", m.About, run.stderr)
			}
		}
		l.row("%s | %d | %d | %s | %.1f", kind, l.count(100), decoded, percent(right, l.count(100)-decoded), longestS)
	}
	l.note("")
	return nil
}
