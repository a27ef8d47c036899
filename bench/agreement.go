package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/dechirp/dechirp/internal/app/agreement"
	"github.com/dechirp/dechirp/internal/sim/story"
)

func init() { experiments = append(experiments, experiment{"agreement/stories", agreementStories}) }

// agreementStories plays the stories from --seed on. Each finding goes to standard error as it comes.
func agreementStories(l *lab) error {
	program, err := exec.LookPath(l.binary)
	if err != nil {
		return err
	}
	program, err = filepath.Abs(program) // it runs in each story's folder
	if err != nil {
		return err
	}

	var tally story.Tally
	player := agreement.Player{Program: program, Dir: cmp.Or(l.keepDir, l.dir), Keep: l.keepDir != ""}
	err = player.Play(context.Background(), l.seed, l.count(2000), func(o agreement.Outcome) {
		tally.Add(o.Story, o.Results, o.Findings)
		for _, f := range o.Findings {
			if f.Standing == story.Fault || f.Standing == story.Chance {
				fmt.Fprintln(os.Stderr, f)
			}
		}
	})
	if err != nil {
		return err
	}

	l.heading("Route", "Stories", "With a fault", "Good payloads", "Messages", "Units", "Recovered", "Unconfirmed", "Forwarded")
	for _, r := range tally.Routes() {
		l.row("%s | %d | %d | %d | %d | %d | %d | %d | %d",
			r.Route, r.Stories, r.Faulty, r.Payloads, r.Messages, r.Units, r.UnitsRecovered, r.UnitsNotConfirmed, r.Forwarded)
	}
	l.note("Of %d simulated stories from seed %d on, with %d frames.", tally.Stories, l.seed, tally.Frames)
	return l.agreementKinds(&tally)
}

func (l *lab) agreementKinds(tally *story.Tally) (err error) {
	const seedsShown = 4
	l.heading("Law", "Kind", "Standing", "Stories", "Cases", "Routes", "First seeds")
	for _, k := range tally.Kinds() {
		standing := string(k.Standing)
		if k.Standing == story.Chance {
			standing += fmt.Sprintf(", up to 1 in %d frames", k.OneIn)
		}
		if tally.Fails(k) {
			standing, err = "**"+standing+"**", errors.New("the laws do not hold")
		}
		seeds := strings.Trim(fmt.Sprint(k.Seeds[:min(len(k.Seeds), seedsShown)]), "[]")
		l.row("%d | %s | %s | %d | %d | %s | %s", k.Law, k.Name, standing, len(k.Seeds), k.Facts, strings.Join(k.Routes, "; "), seeds)
	}
	l.note("To play one story and keep its files: `go run ./bench agreement --seed SEED --effort 0 --keep DIR`.")
	return err
}
