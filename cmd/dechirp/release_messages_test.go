package main

import (
	"bufio"
	"context"
	"fmt"
	"net/http"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/dechirp/dechirp/internal/sim/neighbourhood"
	"github.com/dechirp/dechirp/message/meshtastic"
)

const releaseChannel = " --freq 868.1M --bw 125k --sf 7"

// writeMessages returns a line with the sync word and the payload for each kind of packet in the neighbourhood,
// and for some that it lacks.
func writeMessages() string {
	var lines strings.Builder
	seen := map[[4]int]bool{}
	for _, sent := range neighbourhood.Scene(1, 180).Frames {
		kind := [4]int{int(sent.SyncWord), int(sent.Payload[0]), len(sent.Payload)}
		if p := meshtastic.Read(sent.Payload, nil); p != nil && p.Data != nil {
			kind[3] = p.Port
		}
		if !seen[kind] {
			fmt.Fprintf(&lines, "%02x %x\n", sent.SyncWord, sent.Payload)
		}
		seen[kind] = true
	}
	for _, meshCore := range []string{"0942aabbccdda1b2cccc" + strings.Repeat("00", 16), "2a002301020304", "2e0092f801020304" + strings.Repeat("ab", 8)} {
		fmt.Fprintf(&lines, "12 %s\n", meshCore)
	}
	fmt.Fprintf(&lines, "12 %x\n", "<\xff\x01N0CALL>APRS:;LEADER   *092345z4903.50N/07201.75W>088/036/A=001234")
	return lines.String()
}

// messagesOnAir returns a recording of the release's packets.
func (r release) messagesOnAir() (path string) {
	var samples strings.Builder
	for line := range strings.Lines(r.kept("messages.txt", writeMessages)) {
		samples.WriteString(r.run("", "synth --snr 10 --rate 250k --sync "+line))
	}
	return writeTemporary(r.T, "messages_868.1M_250k.cf32", samples.String())
}

// dareOnAir returns a recording of a sensor's first and third frames, which give the second.
func (r release) dareOnAir() (path string) {
	coded := strings.Fields(r.run("0102\n0304\n0506\n", "encode --codec dare:1/2,2 --device 2a"))
	return writeTemporary(r.T, "dare_868.1M_250k.cf32", r.run("", "synth --snr 10 --rate 250k "+coded[0]+" "+coded[2]))
}

func TestReleasedKeysOfMessagesRepeatsAndLinksAreStillPrinted(t *testing.T) {
	eachLaterRelease(t, func(r release) {
		repeats := filepath.Join(r.TempDir(), "repeats.sigmf")
		r.run("", "replay --scene repeats --frames 12 --snr -13 -o "+repeats)
		frames := r.run("", "decode --json "+r.messagesOnAir()+releaseChannel)
		r.stillHas("keys-2.txt", slices.Concat(
			r.keys("decode messages", frames),
			r.keys("decode repeats", r.run("", "decode --json "+repeats+releaseChannel)),
			r.keys("advise link", r.run(frames, "advise --json")),
		))
	})
}

// routeKeys asks a page or a server for lists and records. One that is still empty has no keys.
func (r release) routeKeys(source string, s *serveProcess, paths ...string) (lines []string) {
	for _, path := range paths {
		if answer := s.get(r.T, path); answer != "" {
			lines = append(lines, r.keys(source+" "+path, answer)...)
		}
	}
	return lines
}

// firstEventKeys reads a stream from its start.
func (r release) firstEventKeys(s *serveProcess, path string) []string {
	ctx, cancel := context.WithTimeout(r.Context(), time.Minute)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, s.web+"/api/v1/"+path, nil)
	r.must(err)
	request.Header.Set("Last-Event-ID", "of an earlier run")
	response, err := http.DefaultClient.Do(request)
	r.must(err)
	defer func() { _ = response.Body.Close() }()

	name := ""
	for lines := bufio.NewScanner(response.Body); lines.Scan(); {
		switch field, value, _ := strings.Cut(lines.Text(), ": "); field {
		case "event":
			name = value
		case "data":
			return r.keys("page "+path+" "+name, value)
		}
	}
	r.Errorf("%s gave no event", path)
	return nil
}

// page decodes a recording, and returns once its page has all of it.
func (r release) page(args string) *serveProcess {
	p := newProcess(r.T, []string{"DECHIRP_TOKEN="}, strings.Fields("decode --web 0 "+args+releaseChannel)...).start(r.T)
	page := &serveProcess{process: p}
	r.Cleanup(page.kill)
	p.stderr.await(r.T, "The page stays", 1)
	page.web = regexp.MustCompile(`http://[\d.:]+\d`).FindString(p.stderr.String())
	return page
}

func TestReleasedRoutesOfThePageRemain(t *testing.T) {
	eachLaterRelease(t, func(r release) {
		town, sensor := r.page(r.messagesOnAir()), r.page(r.dareOnAir()+" --codec dare")
		id := jsonLines[struct{ ID string }](r.T, sensor.get(r.T, "frames"))[0].ID
		r.stillHas("page-keys.txt", slices.Concat(
			r.routeKeys("page", town, "source", "messages", "nodes", "receivers"),
			r.routeKeys("page", sensor, "frames?error_map=true", "devices", "devices/2a/units"),
			r.keys("page frames/ID", sensor.get(r.T, "frames/"+id)),
			r.firstEventKeys(sensor, "events"),
			r.firstEventKeys(sensor, "spectrum"),
		))
		for _, path := range []string{"/", "/healthz"} {
			r.request(http.MethodGet, town.web+path, "", 1)
		}
	})
}

func TestReleasedRoutesForTheServersMessagesRemain(t *testing.T) {
	eachLaterRelease(t, func(r release) {
		s := serveStart(r.T, nil, r.TempDir())
		r.run("", "decode "+r.messagesOnAir()+releaseChannel+" --name roof --publish "+s.broker)
		r.soonHas("server-keys.txt", func() []string { return r.routeKeys("serve", s, "source", "messages", "nodes") })
	})
}
