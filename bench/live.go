package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math"
	"net"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/internal/stream/retune"
	"github.com/dechirp/dechirp/internal/stream/rtlwire"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/replay"
)

func init() { experiments = append(experiments, experiment{"live/listen", listenForLong}) }

// listenForLong plays the gateway scene at 2.4 MS/s over rtl_tcp on loopback, in real time.
func listenForLong(l *lab) error {
	scene := replay.Gateway(l.nextSeed(), float64(l.count(600)))
	scene.RateHz = 2.4e6
	source, err := scene.Source()
	if err != nil {
		return err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	started := make(chan time.Time, 1)
	server := rtlwire.Server{Source: source, Band: retune.Band{RateHz: scene.RateHz, CenterHz: scene.CenterHz}, Notify: func(string) {}, Pace: func(s iq.Source) iq.Source {
		select {
		case started <- time.Now():
		default:
		}
		return replay.Pace(ctx, s, scene.RateHz)
	}}
	go func() { _ = server.Serve(ctx, listener) }() // a failure shows as frames missed

	var summary bytes.Buffer
	cmd := exec.CommandContext(ctx, l.binary, slices.Concat([]string{"listen", "rtl_tcp://" + listener.Addr().String(), "--plan", "eu868", "--json"},
		blind(scene), []string{"--duration", fmt.Sprint(scene.DurationS, "s")})...)
	cmd.Stderr = &summary
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return err
	}
	endsS := map[string]float64{}
	for _, t := range scene.Frames {
		endsS[hex.EncodeToString(t.Payload)] = t.EndS()
	}
	var delaysS []float64
	var began time.Time
	var residentMiB [10]float64 // in each tenth of the run
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		if began.IsZero() {
			began = <-started
		}
		var r record.Record
		if json.Unmarshal(lines.Bytes(), &r) == nil && endsS[r.Payload] > 0 {
			delaysS = append(delaysS, time.Since(began).Seconds()-endsS[r.Payload])
			tenth := &residentMiB[min(9, int(10*r.TimeS/scene.DurationS))]
			*tenth = max(*tenth, memoryMiB(cmd.Process.Pid, "VmRSS:"))
		}
	}
	if err := cmd.Wait(); err != nil || len(delaysS) == 0 {
		return fmt.Errorf("listen read no frames, or failed: %w\n%s", err, &summary)
	}
	slices.Sort(delaysS)
	delayMs := func(quantile float64) float64 {
		return math.Round(1000 * delaysS[int(quantile*float64(len(delaysS)-1))])
	}
	l.heading("Signal, s", "Frames read", "Samples lost", "CPU, share of a core", "Delay: median, 99%, most, ms", "Memory in each tenth, MiB")
	l.row("%g | %s of %d | %v | %.1f%% | %g, %g, %g | %.0f", scene.DurationS, percent(len(delaysS), len(scene.Frames)), len(scene.Frames),
		!strings.Contains(summary.String(), "No samples were lost"), 100*(cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime()).Seconds()/scene.DurationS,
		delayMs(0.5), delayMs(0.99), delayMs(1), residentMiB)
	l.note("")
	return nil
}
