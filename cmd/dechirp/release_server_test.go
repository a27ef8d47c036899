package main

import (
	"archive/zip"
	"cmp"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/dechirp/dechirp/internal/app/edge"
	"github.com/dechirp/dechirp/internal/sim/scenes"
)

const releaseUnits = "devices/00000000000000ab/units"

// request returns the start of an answer, since the events never end.
func (r release) request(method, url, body string, mostBytes int64) string {
	r.Helper()
	request, err := http.NewRequestWithContext(r.Context(), method, url, strings.NewReader(body))
	r.must(err)
	response, err := http.DefaultClient.Do(request)
	r.must(err)
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK {
		r.Errorf("%s %s: %s", method, url, response.Status)
	}
	return r.text(io.ReadAll(io.LimitReader(response.Body, mostBytes)))
}

func (r release) postUplinks(s *serveProcess, from, to int) {
	for i, payload := range r.dareFrames(to) {
		if counter := i + 1; counter >= from && !slices.Contains(dareLost, counter) {
			body := fmt.Sprintf(`{"end_device_ids":{"dev_eui":"00000000000000AB"},"uplink_message":{"f_cnt":%d,"frm_payload":%q}}`, counter, base64.StdEncoding.EncodeToString(payload))
			r.holds("the webhook's answer", `{"stored":true}`, r.request(http.MethodPost, s.web+"/api/v1/uplinks", body, 1<<10))
		}
	}
}

// writeServerData returns a data folder with an edge's frame and a device's unsolved equations, as a zip file.
func (r release) writeServerData() string {
	dir, air := r.TempDir(), filepath.Join(r.TempDir(), "air.sigmf")
	s := serveStart(r.T, nil, dir, "--codec", "dare")
	r.run("", "synth 40f17dbe4900020001954378762b11ff0d --sync 34 --snr 0 --rate 250k --center 868.1M -o "+air)
	r.run("", "decode "+air+" --name roof --publish "+s.broker)
	r.postUplinks(s, 1, dareStored)
	return r.packOnceStored(s, dir)
}

// packOnceStored waits for a server's snapshots, stops it, and returns its folder as a zip file.
func (r release) packOnceStored(s *serveProcess, dir string) string {
	const snapshotPeriod = 5*time.Minute + 10*time.Second
	time.Sleep(snapshotPeriod)
	s.signal(r.T, os.Interrupt).exits(r.T, 0)

	var packed strings.Builder
	w := zip.NewWriter(&packed)
	r.must(w.AddFS(os.DirFS(dir)))
	r.must(w.Close())
	return packed.String()
}

// serveStored starts a server on one of the release's zip files.
func (r release) serveStored(name string, write func() string) *serveProcess {
	stored, dir := r.kept(name, write), filepath.Join(r.TempDir(), "data")
	files, err := zip.NewReader(strings.NewReader(stored), int64(len(stored)))
	r.must(err)
	r.must(os.CopyFS(dir, files))
	return serveStart(r.T, nil, dir, "--codec", "dare")
}

// awaitLines returns a list once it has so many lines. A server fills its lists as it starts.
func (r release) awaitLines(s *serveProcess, path string, lines int) (list string) {
	for began := time.Now(); time.Since(began) < time.Minute; time.Sleep(20 * time.Millisecond) {
		if list = s.get(r.T, path); strings.Count(list, "\n") >= lines {
			break
		}
	}
	return list
}

func TestReleasedServerDataOpensOnTheReleasedRoutes(t *testing.T) {
	eachRelease(t, func(r release) {
		s, received := r.serveStored("server-data.zip", r.writeServerData), dareStored-len(dareLost)

		frames := r.awaitLines(s, "frames?error_map=true", 1+received)
		r.stillSays("server-frames.jsonl", frames)
		r.stillSays("server-frame.json", s.get(r.T, "frames/"+jsonLines[struct{ ID string }](r.T, frames)[0].ID))
		r.stillSays("server-units.jsonl", r.awaitLines(s, releaseUnits, received))
		r.stillSays("server-devices.jsonl", r.awaitLines(s, "devices", 1))
		r.stillSays("server-receivers.jsonl", r.awaitLines(s, "receivers", 1))

		r.postUplinks(s, dareStored+1, dareSent)
		for i, u := range jsonLines[struct{ Data string }](r.T, r.awaitLines(s, releaseUnits, dareSent)) {
			if u.Data != fmt.Sprintf("%04x", i+1) {
				r.Errorf("unit %d is %s", i+1, u.Data)
			}
		}
		r.stillSays("server-units-later.jsonl", s.get(r.T, releaseUnits+"?from=10&to=30"))

		for _, path := range []string{"/", "/healthz", "/api/v1/events"} {
			r.request(http.MethodGet, s.web+path, "", 1)
		}
		metrics := r.request(http.MethodGet, s.web+"/metrics", "", 1<<20)
		r.stillHas("server-metrics.txt", regexp.MustCompile(`# TYPE dechirp_.*`).FindAllString(metrics, -1))
	})
}

// Of the 40 frames of a plain LoRa sensor, the server has stored the first 26, and so many of those came damaged
// that no later frames could rebuild them.
const drownedFrom, drownedTo, drownedSent = 11, 26, 40

// publishSensor has an edge hear some of those frames, with so many chirps of each drowned.
func (r release) publishSensor(s *serveProcess, from, to, drownedChirps int) {
	var data strings.Builder
	for i := range uint64(drownedSent) {
		fmt.Fprintf(&data, "%020x\n", (i+1)*0x9e3779b97f4a7c15)
	}
	var payloads [][]byte
	for _, digits := range strings.Fields(r.run(data.String(), "encode --codec dare:1/2,8 --device 2a")) {
		payload, err := hex.DecodeString(digits)
		r.must(err)
		payloads = append(payloads, payload)
	}
	scene := scenes.Drowned(1, payloads, drownedChirps)
	scene.Frames = scene.Frames[from-1 : to]
	air := writeScene(r.T, scene)
	r.run("", fmt.Sprintf("decode %s --freq 868.1M --bw 125k --sf 7 --name edge-%d --publish %s", air, from, s.broker))
}

func TestReleasedServerDataWithDamagedAndBriefFramesOpens(t *testing.T) {
	eachLaterRelease(t, func(r release) {
		s := r.serveStored("server-data-2.zip", func() string {
			dir := r.TempDir()
			s := serveStart(r.T, nil, dir, "--codec", "dare")
			r.publishSensor(s, 1, drownedFrom-1, 0)
			r.awaitLines(s, "frames", drownedFrom-1)
			r.publishSensor(s, drownedFrom, drownedTo, 4)
			return r.packOnceStored(s, dir)
		})
		units := func() (lines []string) {
			for _, u := range jsonLines[struct {
				FCnt int
				Data string
			}](r.T, s.get(r.T, "devices/2a/units")) {
				lines = append(lines, fmt.Sprint(u.FCnt, " ", u.Data))
			}
			return lines
		}

		frames := r.kept("server-2-frames.jsonl", func() string { return r.awaitLines(s, "frames", drownedTo) })
		r.holds("server-2-frames.jsonl", frames, r.awaitLines(s, "frames", strings.Count(frames, "\n")))
		r.soonHas("server-2-units.txt", units)
		r.publishSensor(s, drownedTo+1, drownedSent, 0)
		r.soonHas("server-2-units-later.txt", units)
	})
}

// caughtBrief returns what an edge sends of a frame that it is sure of.
func (r release) caughtBrief() string {
	s, air := serveStart(r.T, nil, r.TempDir()), filepath.Join(r.TempDir(), "air.sigmf")
	conn, err := nats.Connect(s.broker)
	r.must(err)
	defer conn.Close()
	all, err := conn.SubscribeSync("dechirp.>")
	r.must(cmp.Or(err, conn.Flush()))

	r.run("", "synth --text sure --snr 10 --rate 250k --center 868.1M -o "+air)
	r.run("", "decode "+air+" --name roof --publish "+s.broker)
	for {
		m, err := all.NextMsg(time.Minute)
		r.must(err)
		if edge.IsBrief(m.Data) && strings.Contains(string(m.Data), "sure") {
			return string(m.Data)
		}
	}
}

func TestReleasedBriefEdgeMessageOpens(t *testing.T) {
	eachLaterRelease(t, func(r release) {
		named := r.kept("edge-2.message", r.caughtBrief) + "roof" // as the server completes it
		r.stillSays("edge-2-message.json", r.json(edge.ParseMessage([]byte(named))))
	})
}
