package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/replay"
)

func init() {
	experiments = append(experiments, experiment{"server/edges", serverEdges}, experiment{"server/cluster", serverCluster}, experiment{"server/speed", serverSpeed})
}

// serverProcess is a program that listens, with the addresses that it printed.
type serverProcess struct {
	*exec.Cmd
	urls map[string]string
}

// serverStart returns once a program has printed a line with the word.
func serverStart(cmd *exec.Cmd, word string) (*serverProcess, error) {
	p := &serverProcess{cmd, map[string]string{}}
	stderr, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	said, address := "", regexp.MustCompile(`(\w+)://[\d.:]+`)
	for lines := bufio.NewScanner(stderr); lines.Scan(); said += lines.Text() + "\n" {
		if found := address.FindStringSubmatch(lines.Text()); found != nil {
			p.urls[found[1]] = found[0]
		}
		if strings.Contains(lines.Text(), word) {
			go func() { _, _ = io.Copy(os.Stderr, stderr) }() // its complaints
			return p, nil
		}
	}
	return nil, fmt.Errorf("%q ended: %w\n%s", cmd.Args, cmd.Wait(), said)
}

func (p *serverProcess) kill() {
	_, _ = p.Process.Kill(), p.Wait() // it may be dead already
}

// serve starts a server: on a fresh folder, unless the flags begin with --nats.
func (l *lab) serve(flags ...string) (*serverProcess, error) {
	if len(flags) == 0 || flags[0] != "--nats" {
		dir, err := os.MkdirTemp(l.dir, "data")
		if err != nil {
			return nil, err
		}
		flags = append(flags, "--data", dir, "--nats-listen", "127.0.0.1:0")
	}
	return serverStart(exec.Command(l.binary, append([]string{"serve", "--http", "127.0.0.1:0"}, flags...)...), "Ctrl-C")
}

func (p *serverProcess) get(path string) (string, error) {
	response, err := http.Get(p.urls["http"] + path)
	if err != nil {
		return "", err
	}
	defer func() { _ = response.Body.Close() }() // only read from
	body, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s: %s: %s", path, response.Status, body)
	}
	return string(body), err
}

func serverList[T any](p *serverProcess, path string) (all []T, err error) {
	body, err := p.get(path)
	for line := range strings.Lines(body) {
		var one T
		if err == nil {
			err = json.Unmarshal([]byte(line), &one)
		}
		all = append(all, one)
	}
	return all, err
}

// metric adds up the series whose names begin so.
func (p *serverProcess) metric(prefix string) (sum float64) {
	body, _ := p.get("/metrics") // then the figure is 0, and shows it
	for line := range strings.Lines(body) {
		if strings.HasPrefix(line, prefix) {
			value, _ := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndex(line, " "):]), 64)
			sum += value
		}
	}
	return sum
}

// awaitIdle returns once no copy has been pending for a moment.
func (p *serverProcess) awaitIdle() {
	for quiet, began := 0, time.Now(); quiet < 5 && time.Since(began) < time.Minute; time.Sleep(100 * time.Millisecond) {
		if quiet++; p.metric("dechirp_pending_copies") > 0 {
			quiet = 0
		}
	}
}

// serverEdges compares three edge processes and a server with combine, in each way that an edge can be fed.
func serverEdges(l *lab) error {
	scenes := replay.Edges(l.nextSeed(), l.count(250), -12)
	var paths []string
	for i, scene := range scenes {
		path, err := l.writeScene(fmt.Sprint("edge", i, ".cf32"), scene)
		if paths = append(paths, path); err != nil {
			return err
		}
	}
	offline, err := receiver{name: "combine", command: append([]string{l.binary, "combine", "--json"}, paths[:2]...)}.run(paths[2], nil, told(scenes[0], 7))
	if err != nil {
		return err
	}
	l.heading("Edges", "Frames out", "Right", "Wrong or repeated", "Out within 300 ms", "Bytes a copy")
	right, wrong := offline.score(scenes[0].Frames)
	l.row("`combine`, offline | %d | %d | %d | | ", len(offline.records), right, wrong)
	for _, way := range []struct {
		name, speed string
		skew        time.Duration
	}{
		{"`decode FILE`, started 0.3 s apart", "", 300 * time.Millisecond},
		{"`decode -`, flat out", "0", 0},
		{"`decode -`, paced", "1", 0},
		{"`decode -`, paced, started 0.2 s apart", "1", 200 * time.Millisecond},
	} {
		if err := l.serverEdgesRun(way.name, way.speed, way.skew, paths, scenes[0]); err != nil {
			return err
		}
	}
	l.note("Of %d frames sent.", len(scenes[0].Frames))
	return nil
}

func (l *lab) serverEdgesRun(name, speed string, skew time.Duration, paths []string, scene replay.Scene) error {
	s, err := l.serve()
	if err != nil {
		return err
	}
	defer s.kill()
	conn, err := nats.Connect(s.urls["nats"])
	if err != nil {
		return err
	}
	defer conn.Close()
	sizes, err := conn.SubscribeSync(strings.TrimSuffix(edge.CopySubject(0), "0") + "*")
	if err != nil {
		return err
	}
	failures := make(chan error, len(paths))
	for _, path := range paths {
		go func() {
			flags := append(told(scene, 7), "--publish", s.urls["nats"])
			if speed == "" {
				_, err := l.ours.run(path, nil, flags)
				failures <- err
				return
			}
			player := exec.Command(l.binary, slices.Concat([]string{"replay", path, "--speed", speed}, blind(scene))...)
			samples, err := player.StdoutPipe()
			if err == nil {
				err = player.Start()
			}
			if err == nil {
				_, err = l.ours.run("-", samples, append(flags, "--format", "cf32"))
				_, _ = player.Process.Kill(), player.Wait() // it has ended, unless decode failed
			}
			failures <- err
		}()
		time.Sleep(skew)
	}
	for range paths {
		if err := <-failures; err != nil {
			return err
		}
	}
	s.awaitIdle()
	records, err := serverList[pipeline.Record](s, "/api/v1/frames")
	right, wrong := outcome{records: records}.score(scene.Frames)
	copies, bytes, _ := sizes.Pending()
	prompt := ""
	if speed == "1" {
		prompt = percent(int(s.metric(`dechirp_frame_delay_seconds_bucket{le="0.3"}`)), len(records))
	}
	l.row("%s | %d | %d | %d | %s | %d", name, len(records), right, wrong, prompt, bytes/max(1, copies))
	return err
}
