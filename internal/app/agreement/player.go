// Package agreement plays stories through dechirp's commands and its library, and has package story judge them.
//
// A new way to a result is a row in routes, and what the laws say of it is a row in relations.
package agreement

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dechirp/dechirp/internal/sim/story"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/iq"
)

const (
	// storiesPerCore are under way at once, since a story's servers mostly wait.
	storiesPerCore = 6
	// patience ends a story that hangs.
	patience = 5 * time.Minute
)

// Player plays stories. Each has servers of its own, on loopback.
type Player struct {
	// Program is dechirp, and Env what it needs besides the usual environment.
	Program string
	Env     []string
	// Dir gets a folder for each story, which stays if Keep is set.
	Dir  string
	Keep bool

	// cores has a place for each command that computes, so that none is starved while a server waits for it.
	cores chan struct{}
	// takesPorts is false for the releases in which only serve took --codec PORT=CODE and none.
	takesPorts bool
}

// Outcome is a story that has been played and judged.
type Outcome struct {
	Story    *story.Story
	Results  []story.Result
	Findings []story.Finding
}

// Play plays so many stories from a seed on. It calls done for each, one at a time and in any order.
func (p Player) Play(ctx context.Context, firstSeed uint64, count int, done func(Outcome)) error {
	p.cores = make(chan struct{}, runtime.GOMAXPROCS(0))
	p.takesPorts = p.command(ctx, "recover", "--codec", "2=none").Run() == nil

	var playing sync.WaitGroup
	var mu sync.Mutex
	var failures error
	places := make(chan struct{}, storiesPerCore*cap(p.cores))
	for i := 0; i < count && ctx.Err() == nil; i++ {
		places <- struct{}{}
		playing.Go(func() {
			defer func() { <-places }()
			outcome, err := p.playOne(ctx, story.Draw(firstSeed+uint64(i)))

			mu.Lock()
			defer mu.Unlock()
			if err != nil {
				failures = errors.Join(failures, err)
				return
			}
			done(outcome)
		})
	}
	playing.Wait()
	return cmp.Or(failures, ctx.Err())
}

func (p Player) command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, p.Program, args...)
	// SoapySDR's modules may search the network, and a token of the user's would shut the routes out.
	cmd.Env = slices.Concat(os.Environ(), []string{"DECHIRP_LIBSOAPYSDR=absent", "DECHIRP_TOKEN="}, p.Env)
	return cmd
}

// onCore waits for a core, and then does the work.
func (p Player) onCore(work func() error) error {
	p.cores <- struct{}{}
	defer func() { <-p.cores }()
	return work()
}

// play is one story under way.
type play struct {
	Player
	*story.Story
	ctx context.Context
	dir string
	// heard has the lines that a bare decode printed, by receiver and day. They feed the routes that take frames.
	heard [][][]heardLine

	mu      sync.Mutex
	outcome Outcome
	log     strings.Builder
}

func (p Player) playOne(ctx context.Context, s *story.Story) (_ Outcome, err error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	pl := &play{Player: p, Story: s, ctx: ctx, dir: filepath.Join(p.Dir, fmt.Sprint(s.Seed)), outcome: Outcome{Story: s}}
	if err := os.MkdirAll(p.Dir, 0o777); err != nil {
		return Outcome{}, err
	}
	if err := os.Mkdir(pl.dir, 0o777); err != nil { // an earlier play's servers would still have its frames
		return Outcome{}, err
	}
	defer func() { err = cmp.Or(err, pl.finish()) }()

	if err := p.onCore(pl.writeFiles); err != nil {
		return Outcome{}, err
	}
	pl.take(bareRoute)
	if len(pl.outcome.Findings) == 0 {
		var taking sync.WaitGroup
		for _, r := range routes {
			if r.fits == nil || r.fits(pl) {
				taking.Go(func() { pl.take(r) })
			}
		}
		taking.Wait()
	}

	o := &pl.outcome
	slices.SortFunc(o.Results, func(a, b story.Result) int { return cmp.Compare(a.Route, b.Route) })
	o.Findings = append(o.Findings, s.Judge(o.Results, relations())...)
	return *o, nil
}

func (p *play) take(r route) {
	results, err := r.play(p)

	p.mu.Lock()
	defer p.mu.Unlock()
	if err != nil {
		p.outcome.Findings = append(p.outcome.Findings, p.Failure(r.name, err))
		return
	}
	for _, result := range results {
		result.Route = cmp.Or(result.Route, r.name)
		p.outcome.Results = append(p.outcome.Results, result)
	}
}

const keysFile = "keys.txt"

// recording names a file in the story's folder.
func (p *play) recording(receiver, day int) string {
	return fmt.Sprintf("%s-day%d.cu8", p.Receivers[receiver].Name, day+1)
}

// writeFiles makes the 8-bit samples that every route gets.
func (p *play) writeFiles() error {
	for receiver := range p.Receivers {
		for day := range p.DaysS {
			source, err := p.Scene(receiver, day).Source()
			if err != nil {
				return err
			}
			w, err := iq.Create(filepath.Join(p.dir, p.recording(receiver, day)), iq.Info{}, false)
			if err != nil {
				return err
			}
			if err := cmp.Or(pump.Copy(w.Write, source), w.Close()); err != nil {
				return err
			}
		}
	}
	return os.WriteFile(filepath.Join(p.dir, keysFile), []byte(p.Keys), 0o600)
}

// note adds to the log of a story that is kept.
func (p *play) note(format string, args ...any) {
	if p.Keep {
		p.mu.Lock()
		defer p.mu.Unlock()
		fmt.Fprintf(&p.log, format+"\n", args...)
	}
}

// finish leaves the story, its findings and the log beside the recordings, or else nothing.
func (p *play) finish() error {
	if !p.Keep {
		return os.RemoveAll(p.dir)
	}
	told := p.String()
	for _, f := range p.outcome.Findings {
		told += f.String() + "\n"
	}
	return cmp.Or(
		os.WriteFile(filepath.Join(p.dir, "story.txt"), []byte(told), 0o666),
		os.WriteFile(filepath.Join(p.dir, "log.txt"), []byte(p.log.String()), 0o666),
	)
}
