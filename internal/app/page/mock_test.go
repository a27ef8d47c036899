//go:build !race

package page

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"
)

type object = map[string]any

// mock is the server's API on loopback, under a prefix, as behind a proxy.
type mock struct {
	url    string
	events chan string // "" ends the stream

	mu    sync.Mutex
	token string
	down  bool
	lists map[string][]object // by path
}

func newMock(t *testing.T, token string, lists map[string][]object) *mock {
	m := &mock{events: make(chan string, 256), token: token, lists: lists}
	for path, usual := range map[string][]object{"source": {{"kind": "server"}}, "messages": nil, "nodes": nil} {
		if _, given := lists[path]; !given {
			lists[path] = usual
		}
	}
	mux := http.NewServeMux()
	mux.Handle("/", Handler(""))
	mux.HandleFunc("/api/v1/{path...}", m.serve)
	server := httptest.NewServer(http.StripPrefix("/lora", mux))
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	m.url = server.URL + "/lora/"
	return m
}

func (m *mock) change(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

func (m *mock) serve(w http.ResponseWriter, r *http.Request) {
	path := r.PathValue("path")
	m.mu.Lock()
	token, down := m.token, m.down
	lines, found := m.lists[path]
	m.mu.Unlock()
	switch {
	case down:
		w.WriteHeader(http.StatusServiceUnavailable)
	case token != "" && r.Header.Get("Authorization") != "Bearer "+token:
		w.WriteHeader(http.StatusUnauthorized)
	case path == "spectrum":
		for _, row := range lines {
			fmt.Fprint(w, strings.Replace(event(row), "frame", "row", 1))
		}
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	case path == "events":
		m.stream(w, r)
	case !found:
		http.NotFound(w, r)
	default:
		for _, line := range lines {
			_ = json.NewEncoder(w).Encode(line)
		}
	}
}

func (m *mock) stream(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "text/event-stream")
	for text := ": open\n\nevent: unit\ndata: {}\n\n"; text != ""; {
		fmt.Fprint(w, text)
		_ = http.NewResponseController(w).Flush()
		select {
		case text = <-m.events:
		case <-r.Context().Done():
			return
		}
	}
}

func event(frame object) string {
	data, _ := json.Marshal(frame)
	return fmt.Sprintf("event: frame\ndata: %s\n\n", data)
}

func now() string { return time.Now().Format(time.RFC3339Nano) }

func newFrame(id any, device string, sf int, crc string) object {
	return object{
		"id": fmt.Sprint(id), "time": now(), "freq_hz": 868100000, "sf": sf, "bw_hz": 125000, "cr": "4/5", "snr_db": -9.5, "crc": crc,
		"payload": "00ff10", "device": device, "receivers": []object{{"receiver": "roof", "snr_db": -9.5, "crc": crc}},
	}
}

func newDevice(id, name string) object {
	return object{
		"device": id, "name": name, "frames_sent": 10, "frames_received": 6, "units_recovered": 3, "units_known": 9, "last_fcnt": 10, "last_seen": now(),
	}
}

func newReceiver(name, lastSeen string) object {
	return object{
		"receiver": name, "kind": "edge", "copies": 8, "good": 2, "contributed": 5, "mean_snr_db": -11.2, "clock_offset_s": 0.012, "last_seen": lastSeen,
	}
}
