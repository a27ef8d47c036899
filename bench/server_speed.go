package main

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/app/server"
)

// serverSpeed measures from a frame's first copy being given to its edge until a subscriber has the result.
func serverSpeed(l *lab) error {
	l.heading("Devices", "Copies of a frame", "Copies a second", "Frames sent", "Out once, and right", "Median, ms", "99%, ms", "Server's CPU, µs a copy", "Peak, MiB",
		"Sent, bytes a copy", "`RESULTS`, bytes a frame", "`UPLINKS`, bytes a frame")
	for _, c := range []struct {
		devices, perS, durationS int
		load                     *serverLoad
	}{
		{10_000, 5000, 200, &serverLoad{copiesPerFrame: 3, damaged: 0.1, lost: 0.1}},
		{10_000, 5000, 200, &serverLoad{copiesPerFrame: 1, lost: 0.1}},
		{1_000_000, 5000, 200, &serverLoad{copiesPerFrame: 1}},
		{1_000_000, 3333, 900, &serverLoad{copiesPerFrame: 3, damaged: 0.1}}, // each device once in 15 minutes
	} {
		c.load.Rand = rand.New(rand.NewPCG(l.nextSeed(), 0))
		if err := l.serverSpeedRun(c.load, c.devices, c.perS, time.Duration(l.count(c.durationS))*time.Second); err != nil {
			return err
		}
	}
	l.note("The load is made on the same machine.")
	return nil
}

// serverStoredBytes returns what was written to the streams whose names begin so, with what they have since dropped.
func serverStoredBytes(conn *nats.Conn, prefix string) (sum float64) {
	js, _ := jetstream.New(conn) // only options can fail
	for info := range js.ListStreams(context.Background()).Info() {
		if state := info.State; strings.HasPrefix(info.Config.Name, prefix) {
			sum += float64(state.Bytes) * float64(state.LastSeq) / float64(max(1, state.Msgs))
		}
	}
	return sum
}

func (l *lab) serverSpeedRun(g *serverLoad, devices, copiesPerS int, duration time.Duration) error {
	s, err := l.serve("--codec", serverCodec, "--max-devices", fmt.Sprint(max(server.DefaultMaxDevices, 2*devices)))
	if err != nil {
		return err
	}
	defer s.kill()
	peak := watchMemory(s.Process.Pid)
	conn, err := edge.Connect(s.urls["nats"], "", "")
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := g.open(s.urls["nats"], devices); err != nil {
		return err
	}
	var delaysMS []float64
	times := map[string]int{}
	if _, err := conn.Subscribe("dechirp.frames", func(m *nats.Msg) {
		_, rest, _ := bytes.Cut(m.Data, []byte(`"crc":"ok","payload":"`))
		payload, _, _ := strings.Cut(string(rest), `"`)
		g.mu.Lock()
		defer g.mu.Unlock()
		if at, ok := g.sentAt[payload]; ok {
			times[strings.Clone(payload)]++
			delaysMS = append(delaysMS, 1e3*time.Since(at).Seconds())
		}
	}); err != nil {
		return err
	}
	if err := g.run(float64(copiesPerS), duration); err != nil {
		return err
	}
	copies, sentBytes, err := g.close()
	s.awaitIdle()
	cpuS, resultBytes, uplinkBytes := s.metric("process_cpu_seconds_total"), serverStoredBytes(conn, "DECHIRP_RESULTS"), serverStoredBytes(conn, "DECHIRP_UPLINKS")
	g.mu.Lock()
	defer g.mu.Unlock()
	if slices.Sort(delaysMS); len(delaysMS) == 0 {
		return fmt.Errorf("no frame of %d came out", len(g.sentAt))
	}
	frames := float64(len(g.sentAt))
	l.row("%d | %d | %.0f | %d | %d | %.0f | %.0f | %.0f | %.0f | %d | %.0f | %.0f", devices, g.copiesPerFrame, float64(copies)/duration.Seconds(), len(g.sentAt), serverOnce(times),
		delaysMS[len(delaysMS)/2], delaysMS[len(delaysMS)*99/100], 1e6*cpuS/float64(copies), peak(), sentBytes/copies, resultBytes/frames, uplinkBytes/frames)
	return err
}

func serverOnce(times map[string]int) (n int) {
	for _, count := range times {
		if count == 1 {
			n++
		}
	}
	return n
}
