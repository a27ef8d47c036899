package main

import (
	"fmt"
	"os"
	"os/exec"
	"strings"

	"github.com/dechirp/dechirp/internal/lab/mistakes"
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
			var said strings.Builder
			cmd := exec.Command(l.binary, m.Args...)
			if cmd.Stderr = &said; cmd.Run() != nil && cmd.ProcessState == nil {
				return fmt.Errorf("cannot run %s", l.binary)
			}

			longestS = max(longestS, (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds())
			switch {
			case mistakes.Decoded(said.String()):
				decoded++
			case m.IsRight(said.String()):
				right++
			default:
				fmt.Fprintf(os.Stderr, "%s:\n%s\n", m.About, &said)
			}
		}
		l.row("%s | %d | %d | %s | %.1f", kind, l.count(100), decoded, percent(right, l.count(100)-decoded), longestS)
	}
	l.note("")
	return nil
}
