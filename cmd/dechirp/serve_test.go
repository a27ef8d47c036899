package main

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/pipeline"
)

type serveProcess struct {
	*process
	web, broker string
}

func serveStart(t *testing.T, env []string, dir string, flags ...string) *serveProcess {
	t.Helper()
	p := newProcess(t, env, append([]string{"serve", "--data", dir, "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0"}, flags...)...).start(t)
	p.stderr.await(t, "Ctrl-C", 1)
	urls := regexp.MustCompile(`\w+://\S+`).FindAllString(p.stderr.String(), 2)
	s := &serveProcess{p, urls[0], urls[1]}
	t.Cleanup(s.kill)
	return s
}

func (s *serveProcess) kill() { _, _ = s.Process.Kill(), s.Wait() }

func (s *serveProcess) get(t *testing.T, path string) string {
	t.Helper()
	response, err := http.Get(s.web + "/api/v1/" + path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, _ := io.ReadAll(response.Body)
	return string(body)
}

func TestServeRefusals(t *testing.T) {
	t.Setenv("DECHIRP_TOKEN", "")
	for _, flag := range []string{"--http", "--nats-listen", "--semtech"} {
		refuse(t, exitUsage, []string{flag, "DECHIRP_TOKEN"}, "serve", flag, "0.0.0.0:0")
	}
	refuse(t, exitUsage, []string{"port"}, "serve", "--codec", "300=dare")
	refuse(t, exitUsage, []string{"nats://"}, "decode", "x", "--publish", "http://127.0.0.1:1")
}

func TestServeLosesNothingWhenKilled(t *testing.T) {
	t.Parallel()
	const n = 300
	var data strings.Builder
	for i := range n {
		fmt.Fprintf(&data, "%08x\n", uint32(i)*2654435761)
	}
	payloads, dir := strings.Fields(succeed(t, data.String(), "encode", "--codec", "dare").stdout), t.TempDir()
	var s atomic.Pointer[serveProcess]
	var acked atomic.Int64
	var sender sync.WaitGroup
	s.Store(serveStart(t, nil, dir, "--codec", "dare"))
	sender.Go(func() {
		for i, digits := range payloads {
			payload, _ := hex.DecodeString(digits)
			body := fmt.Sprintf(`{"end_device_ids":{"dev_eui":"00000000000000AB"},"uplink_message":{"f_cnt":%d,"frm_payload":%q}}`, i+1, base64.StdEncoding.EncodeToString(payload))
			for stored := i%50 >= 10 && i%50 < 18; !stored && t.Context().Err() == nil; time.Sleep(time.Millisecond) {
				if response, err := http.Post(s.Load().web+"/api/v1/uplinks", "", strings.NewReader(body)); err == nil {
					stored = response.StatusCode == http.StatusOK
					_ = response.Body.Close()
				}
			}
			acked.Add(1)
		}
	})
	for _, at := range []int64{20, 120, 221} { // just after runs of losses
		for acked.Load() < at {
			time.Sleep(time.Millisecond)
		}
		s.Load().kill()
		s.Store(serveStart(t, nil, dir, "--codec", "dare"))
	}
	sender.Wait()
	var got strings.Builder
	for _, u := range jsonLines[pipeline.UnitRecord](t, s.Load().get(t, "devices/00000000000000ab/units")) {
		fmt.Fprintln(&got, u.Data)
	}
	if got.String() != data.String() {
		t.Errorf("the units are\n%s", &got)
	}
}

func serveSummaries(records []pipeline.Record) (all []string) {
	for _, r := range records {
		all = append(all, fmt.Sprint(r.CRC, r.Payload, r.Combined, len(r.Receivers)))
	}
	slices.Sort(all)
	return all
}

func TestServeGivesWhatCombineGives(t *testing.T) {
	t.Parallel()
	dir, narrow := t.TempDir(), []string{"--json", "--freq", "868.1M", "--bw", "125k", "--sf", "7"}
	var paths []string
	for edge := range 3 {
		paths = append(paths, filepath.Join(dir, fmt.Sprint(edge, ".sigmf-meta")))
		succeed(t, "", "replay", "--scene", "edges", "--frames", "12", "--edge", fmt.Sprint(edge+1), "-o", paths[edge])
	}
	want := jsonLines[pipeline.Record](t, succeed(t, "", slices.Concat([]string{"combine"}, paths, narrow)...).stdout)
	// The edges start while the server is away, so all goes through their backlogs.
	s := serveStart(t, nil, dir)
	s.kill()
	var edges []*process
	for _, path := range paths {
		edges = append(edges, newProcess(t, nil, append([]string{"decode", path, "--publish", s.broker, "--ask"}, narrow...)...).start(t))
	}
	for _, edge := range edges {
		edge.stderr.await(t, "no connection", 1)
	}
	s = serveStart(t, nil, dir, "--nats-listen", strings.TrimPrefix(s.broker, "nats://"))
	answers := 0
	for _, edge := range edges {
		for _, r := range jsonLines[pipeline.Record](t, edge.exits(t, 0, "Published").stdout) {
			if r.CRC == chirp.CRCUnread {
				t.Error("an edge printed a frame with no header")
			} else if r.Combination != nil {
				answers++
			}
		}
	}
	for began := time.Now(); strings.Count(s.get(t, "frames"), "\n") < len(want) && time.Since(began) < 20*time.Second; {
		time.Sleep(50 * time.Millisecond)
	}
	if got := jsonLines[pipeline.Record](t, s.get(t, "frames")); !slices.Equal(serveSummaries(got), serveSummaries(want)) || answers == 0 {
		t.Errorf("the server gave %q and %d answers, and combine %q", serveSummaries(got), answers, serveSummaries(want))
	}
	id := jsonLines[struct{ ID string }](t, s.get(t, "frames?limit=1"))[0].ID
	if f := jsonLines[pipeline.Record](t, s.get(t, "frames/"+id))[0]; f.ErrorMap == nil || f.Receivers[0].ErrorMap == nil {
		t.Errorf("frame %s has no error maps", id)
	}
}

func TestServeWithTLSAndToken(t *testing.T) {
	t.Parallel()
	lender := httptest.NewTLSServer(nil) // for its certificate, and a client that trusts that
	defer lender.Close()
	dir, env := t.TempDir(), []string{"DECHIRP_TOKEN=secret"}
	key, _ := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	both, samples := filepath.Join(dir, "both.pem"), filepath.Join(dir, "one.sigmf-meta")
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	if err := os.WriteFile(both, text, 0o600); err != nil {
		t.Fatal(err)
	}
	s := serveStart(t, env, dir, "--tls-cert", both, "--tls-key", both)
	response, err := lender.Client().Get(s.web + "/metrics")
	if err != nil || response.StatusCode != http.StatusUnauthorized {
		t.Fatal(response, err)
	}
	_ = response.Body.Close()
	succeed(t, "", "synth", "01", "--rate", "250k", "-o", samples)
	decode := []string{"decode", samples, "--sf", "7", "--publish", s.broker, "--tls-ca", both}
	newProcess(t, env, decode...).start(t).exits(t, 0, "Published 1 frame")
	newProcess(t, []string{"DECHIRP_TOKEN=wrong"}, decode...).start(t).exits(t, exitFailure, "DECHIRP_TOKEN")
	newProcess(t, nil, "serve", "--data", dir, "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0").start(t).exits(t, exitFailure, "another server")
}
