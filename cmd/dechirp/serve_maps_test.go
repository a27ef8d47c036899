package main

import (
	"encoding/hex"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/dechirp/dechirp/internal/sim/scenes"
	"github.com/dechirp/dechirp/internal/stream/pump"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/iq"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/replay"
)

var oneChannel = []string{"--json", "--freq", "868.1M", "--bw", "125k", "--sf", "7"}

func writeScene(t *testing.T, scene replay.Scene) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "scene.sigmf-meta")
	source, err := scene.Source()
	if err != nil {
		t.Fatal(err)
	}
	w, err := iq.Create(path, iq.Info{RateHz: scene.RateHz, CenterHz: scene.CenterHz}, true)
	if err != nil || pump.Copy(w.Write, source) != nil || w.Close() != nil {
		t.Fatal("cannot write the scene: ", err)
	}
	return path
}

func (s *serveProcess) awaitLines(t *testing.T, path string, least int) (answer string) {
	t.Helper()
	for began := time.Now(); strings.Count(answer, "\n") < least && time.Since(began) < time.Minute; time.Sleep(50 * time.Millisecond) {
		answer = s.get(t, path)
	}
	return answer
}

func TestDaReUsesErrorMapsInEveryCommandAndAcrossARestart(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	const n, least = 120, 114
	var data []string
	var payloads [][]byte
	for i := range uint64(n) {
		data = append(data, fmt.Sprintf("%020x", (i+1)*0x9e3779b97f4a7c15))
	}
	for digits := range strings.FieldsSeq(succeed(t, strings.Join(data, "\n"), "encode", "--codec", "dare", "--device", "2a").stdout) {
		payload, _ := hex.DecodeString(digits)
		payloads = append(payloads, payload)
	}
	check := func(command, printed string) {
		t.Helper()
		units := slices.DeleteFunc(jsonLines[pipeline.UnitRecord](t, printed), func(u pipeline.UnitRecord) bool { return u.Data == "" })
		if len(units) < least || len(units) > n || slices.ContainsFunc(units, func(u pipeline.UnitRecord) bool { return u.Data != data[*u.FCnt-1] }) {
			t.Errorf("%s gave %d units of %d, or a wrong one", command, len(units), n)
		}
	}

	whole := writeScene(t, scenes.Drowned(1, payloads, 4))
	check("decode", succeed(t, "", append([]string{"decode", whole, "--codec", "dare"}, oneChannel...)...).stdout)
	check("recover", succeed(t, succeed(t, "", append([]string{"decode", whole, "--error-map"}, oneChannel...)...).stdout, "recover", "--codec", "dare", "--json").stdout)

	dir := t.TempDir()
	var s *serveProcess
	for part := range 2 {
		s = serveStart(t, nil, dir, "--codec", "dare")
		half := scenes.Drowned(1, payloads, 4)
		half.Frames = half.Frames[part*n/2:][:n/2]
		path := writeScene(t, half)
		sent := strings.Count(succeed(t, "", append([]string{"decode", path, "--publish", s.broker}, oneChannel...)...).stdout, "\n")
		if part == 0 {
			s.awaitLines(t, "frames?limit=1000", sent)
			s.kill()
		}
	}
	check("serve", s.awaitLines(t, "devices/2a/units", least))
}

func TestAnEdgeSendsASureFrameBriefly(t *testing.T) {
	t.Parallel()
	const frames, payloadBytes, name = 10, 16, "the edge on the roof of the long barn, behind the weather vane"
	s, path := serveStart(t, nil, t.TempDir()), writeScene(t, replay.Weak(1, frames, 7, 5))
	r := succeed(t, "", append([]string{"decode", path, "--error-map", "--publish", s.broker, "--name", name}, oneChannel...)...)
	if bytes, _ := strconv.Atoi(regexp.MustCompile(`in (\d+) bytes`).FindStringSubmatch(r.stderr)[1]); bytes > frames*(payloadBytes+80) {
		t.Error(r.stderr)
	}

	want, listed := jsonLines[pipeline.Record](t, r.stdout), jsonLines[struct{ ID string }](t, s.awaitLines(t, "frames", frames))
	for _, f := range listed {
		got := jsonLines[pipeline.Record](t, s.get(t, "frames/"+f.ID))[0]
		if !slices.ContainsFunc(want, func(w pipeline.Record) bool {
			return w.Payload == got.Payload && w.FreqHz == got.FreqHz && w.TimeS == got.TimeS && slices.Equal(w.ErrorMap.Symbols, got.ErrorMap.Symbols)
		}) || got.Receivers[0].Name != name {
			t.Errorf("the server shows %+v", got)
		}
	}
	if len(listed) != frames {
		t.Errorf("it has %d frames", len(listed))
	}
}

func TestAdviseChoosesCodesFromSNRs(t *testing.T) {
	heard := func(snrDB float64) string {
		return strings.Repeat(fmt.Sprintf(`{"sf":7,"snr_db":%g,"crc":"ok","payload":"00"}`+"\n", snrDB), 20)
	}
	mentions(t, succeed(t, heard(0), "advise", "--unit-bytes", "16").stdout, "--codec ecr:16,5", "--codec redcos:16,2")
	mentions(t, succeed(t, heard(-10), "advise", "--json").stdout, `"codec":"ecr:6,4"`, `"redcos":{`)
	mentions(t, succeed(t, heard(0)+`{"fcnt":1}`+"\n"+`{"fcnt":2}`, "advise", "--json").stdout, `"frames_sent":2`, `"ecr":{`)
	refuse(t, exitUsage, []string{"--codec", "ecr:M,R"}, "encode", "--codec", "ecr", "00")
}
