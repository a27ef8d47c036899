package main

import (
	"archive/zip"
	"encoding/base64"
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
	const snapshotPeriod = 5*time.Minute + 10*time.Second
	dir, air := r.TempDir(), filepath.Join(r.TempDir(), "air.sigmf")
	s := serveStart(r.T, nil, dir, "--codec", "dare")
	r.run("", "synth 40f17dbe4900020001954378762b11ff0d --sync 34 --snr 0 --rate 250k --center 868.1M -o "+air)
	r.run("", "decode "+air+" --name roof --publish "+s.broker)
	r.postUplinks(s, 1, dareStored)
	time.Sleep(snapshotPeriod)
	s.signal(r.T, os.Interrupt).exits(r.T, 0)

	var packed strings.Builder
	w := zip.NewWriter(&packed)
	r.must(w.AddFS(os.DirFS(dir)))
	r.must(w.Close())
	return packed.String()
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
		stored, dir := r.kept("server-data.zip", r.writeServerData), filepath.Join(r.TempDir(), "data")
		files, err := zip.NewReader(strings.NewReader(stored), int64(len(stored)))
		r.must(err)
		r.must(os.CopyFS(dir, files))
		s, received := serveStart(r.T, nil, dir, "--codec", "dare"), dareStored-len(dareLost)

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
