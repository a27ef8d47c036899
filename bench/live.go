package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os/exec"
	"strings"
	"time"

	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/replay"
)

func init() { experiments = append(experiments, experiment{"live/listen", listenForLong}) }

// listenForLong plays the gateway scene at 2.4 MS/s over rtl_tcp on loopback, in real time.
func listenForLong(l *lab) error {
	scene := replay.Gateway(l.nextSeed(), float64(l.count(600)))
	scene.RateHz = 2.4e6
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	radio, err := playLive(ctx, scene)
	if err != nil {
		return err
	}

	var summary bytes.Buffer
	cmd := exec.CommandContext(ctx, l.binary, radio.listenArgs("--plan", "eu868", "--json")...)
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
	var delaysS delays
	var residentMiB [10]float64 // in each tenth of the run
	for lines := bufio.NewScanner(stdout); lines.Scan(); {
		var r pipeline.Record
		if json.Unmarshal(lines.Bytes(), &r) == nil && endsS[r.Payload] > 0 {
			delaysS = append(delaysS, time.Since(radio.began()).Seconds()-endsS[r.Payload])
			tenth := &residentMiB[min(9, int(10*r.TimeS/scene.DurationS))]
			*tenth = max(*tenth, memoryMiB(cmd.Process.Pid, "VmRSS:"))
		}
	}
	if err := cmd.Wait(); err != nil || len(delaysS) == 0 {
		return fmt.Errorf("listen read no frames, or failed: %w\n%s", err, &summary)
	}
	l.heading("Signal, s", "Frames read", "Samples lost", "CPU, share of a core", delaysHeading, "Memory in each tenth, MiB")
	l.row("%g | %s of %d | %v | %.1f%% | %v | %.0f", scene.DurationS, percent(len(delaysS), len(scene.Frames)), len(scene.Frames),
		!strings.Contains(summary.String(), "No samples were lost"), 100*cpuSeconds(cmd)/scene.DurationS,
		delaysS, residentMiB)
	l.note("")
	return nil
}
