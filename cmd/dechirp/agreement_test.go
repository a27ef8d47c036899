package main

import (
	"os"
	"testing"

	"github.com/dechirp/dechirp/internal/app/agreement"
	"github.com/dechirp/dechirp/internal/sim/story"
	"github.com/dechirp/dechirp/internal/testaid"
)

// These are the first of the stories that `go run ./bench agreement` plays.
func TestRoutesAgreeWithEachOtherAndWithWhatWasSent(t *testing.T) {
	testaid.SkipIfShort(t)
	const firstSeed, stories = 2026, 12
	program, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}

	var tally story.Tally
	var findings []story.Finding
	player := agreement.Player{Program: program, Env: []string{"DECHIRP_TEST_AS_MAIN=1", "GORACE=atexit_sleep_ms=0"}, Dir: t.TempDir()}
	err = player.Play(t.Context(), firstSeed, stories, func(o agreement.Outcome) {
		tally.Add(o.Story, o.Results, o.Findings)
		findings = append(findings, o.Findings...)
	})
	if err != nil || tally.Stories != stories {
		t.Fatalf("%d stories were played: %v", tally.Stories, err)
	}

	for _, kind := range tally.Kinds() {
		if !tally.Fails(kind) {
			t.Logf("%s (%s) in stories %d", kind.Name, kind.Standing, kind.Seeds)
			continue
		}
		for _, f := range findings {
			if f.Kind == kind.Kind {
				t.Error(f)
			}
		}
		t.Logf("to look into it: go run ./bench agreement --seed %d --effort 0 --keep DIR", kind.Seeds[0])
	}
}
