package server

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/pipeline"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func start(t *testing.T, c Config, codecs ...string) *Server {
	t.Helper()
	c.HTTP, c.NATSListen, c.Log = "127.0.0.1:0", "127.0.0.1:0", log.New(io.Discard, "", 0)
	if c.DataDir == "" {
		c.DataDir = t.TempDir()
	}
	for _, text := range codecs {
		if err := c.Codecs.Set(text); err != nil {
			t.Fatal(err)
		}
	}
	s, err := Start(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func (s *Server) request(method, path, token, body string) (status int, answer string) {
	r := must(http.NewRequest(method, "http://"+s.HTTPAddr.String()+path, strings.NewReader(body)))
	r.Header.Set("Authorization", "Bearer "+token)
	response := must(http.DefaultClient.Do(r)) //nolint:bodyclose // it is closed on the next line
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

func lines[T any](t *testing.T, s *Server, path string) (all []T) {
	t.Helper()
	status, body := s.request("GET", "/api/v1/"+path, s.Token, "")
	for line := range strings.Lines(body) {
		var one T
		if err := json.Unmarshal([]byte(line), &one); err != nil || status != http.StatusOK {
			t.Fatalf("%s: %d, %v in %s", path, status, err, line)
		}
		all = append(all, one)
	}
	return all
}

// await returns a list once it has so many lines.
func await[T any](t *testing.T, s *Server, path string, n int) []T {
	t.Helper()
	for began := time.Now(); ; time.Sleep(20 * time.Millisecond) {
		if all := lines[T](t, s, path); len(all) == n {
			return all
		} else if len(all) > n || time.Since(began) > 40*time.Second {
			t.Fatalf("%s has %d lines, want %d", path, len(all), n)
		}
	}
}

func unitOf(life, fcnt int) []byte {
	return []byte{byte(fcnt * 37), byte(fcnt >> 8), byte(life + fcnt*fcnt), byte(life * 91)}
}

// encode returns a device's payloads, by counter from 1.
func encode(spec string, device []byte, life, n int) map[int][]byte {
	encoder, payloads := must(pipeline.NewEncoder(must(pipeline.ParseCodes(spec)), device)), map[int][]byte{}
	for fcnt := 1; fcnt <= n; fcnt++ {
		payloads[fcnt], _, _ = encoder.Encode(unitOf(life, fcnt))
	}
	return payloads
}

func (s *Server) post(t *testing.T, device string, fcnt, port int, payload []byte) {
	body := fmt.Sprintf(`{"deviceInfo":{"devEui":%s},"fCnt":%d,"fPort":%d,"data":%q}`, api.Marshal(device), fcnt, port, base64.StdEncoding.EncodeToString(payload))
	if status, answer := s.request("POST", "/api/v1/uplinks?event=up", s.Token, body); status != http.StatusOK {
		t.Errorf("%d: %s", status, answer)
	}
}

func records(units []pipeline.Unit) (all []unitRecord) {
	for _, u := range units {
		all = append(all, newUnit(u))
	}
	return all
}

func solve(uplinks []pipeline.Uplink) []unitRecord { return records(pipeline.Units(uplinks)) }
