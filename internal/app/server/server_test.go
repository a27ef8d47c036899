package server

import (
	"bufio"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/pipeline"
)

func TestUnitsDoNotDependOnOrder(t *testing.T) {
	t.Parallel()
	s, payloads := start(t, Config{}, "dare"), encode("dare", nil, 0, 400)
	var senders sync.WaitGroup
	for sender := range 3 {
		senders.Go(func() {
			for _, i := range rand.New(rand.NewPCG(1, uint64(sender))).Perm(400) {
				if i%7 != 3 && i%3 != sender {
					s.post(t, "00000000000000AB", i+1, 1, payloads[i+1])
				}
			}
		})
	}
	senders.Wait()
	for i, u := range await[unitRecord](t, s, "devices/00000000000000aB/units", 400) {
		if int(*u.FCnt) != i+1 || u.Data != hex.EncodeToString(unitOf(0, i+1)) || u.Recovered != (i%7 == 3) || u.Version != 1 {
			t.Fatalf("unit %d is %s", i+1, api.Marshal(u))
		}
	}
	await[unitRecord](t, s, "devices/00000000000000ab/units?from=10&to=19", 10)
	await[frameRecord](t, s, "frames", 343)
	await[frameRecord](t, s, "frames?limit=5", 5)
}

func TestRestartedDeviceGivesNoWrongUnit(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		var uplinks []pipeline.Uplink
		joins := rapid.SampledFrom([][2]string{{"", ""}, {"a", "b"}}).Draw(t, "joins")
		for life, join := range joins {
			payloads, lost := encode("dare:1/2,8", nil, life, 60), rapid.IntRange(2, 40).Draw(t, "lost")
			for fcnt := 1; fcnt <= 60; fcnt++ {
				if fcnt != lost {
					uplinks = append(uplinks, pipeline.Uplink{Join: join, FCnt: uint32(fcnt), Data: payloads[fcnt], DaRe: true, How: pipeline.HowIntact})
				}
			}
		}
		units := solve(uplinks)
		for _, u := range units {
			if len(units) != 120 || u.Data != hex.EncodeToString(unitOf(int(u.Session), int(*u.FCnt))) {
				t.Fatalf("of %d units, one is %s", len(units), api.Marshal(u))
			}
		}
	})
}

func TestCodecByPortAndOddNames(t *testing.T) {
	t.Parallel()
	s, payloads := start(t, Config{}, "2=dare:1/2,1", "3=none"), encode("dare:1/2,1", nil, 0, 3)
	names := []string{"a.b.>", "*", "x y\r\nPUB z 0", "<script>/../é"}
	for _, name := range names {
		s.post(t, name, 1, 2, payloads[1])
		s.post(t, name, 3, 2, payloads[3])
		s.post(t, name, 4, 9, payloads[3])
		s.post(t, name, 5, 3, []byte(name))
	}
	for _, name := range names {
		if units := await[unitRecord](t, s, "devices/"+url.PathEscape(name)+"/units", 4); !units[1].Recovered || units[3].Data != hex.EncodeToString([]byte(name)) {
			t.Errorf("%q has %s", name, api.Marshal(units))
		}
	}
	await[deviceRecord](t, s, "devices", len(names))
}

func TestGuards(t *testing.T) {
	t.Parallel()
	s := start(t, Config{Token: "secret", Page: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})})
	for _, c := range []struct {
		request, token, body string
		status               int
	}{
		{"GET /healthz", "", "", 200}, {"GET /", "", "", 200}, {"GET /metrics", "", "", 401}, {"GET /metrics", "secret", "", 200},
		{"GET /api/v1/events", "secre", "", 401}, {"POST /api/v1/uplinks", "", "{}", 401}, {"GET /api/v1/frames/a0-0-0", "secret", "", 404},
		{"POST /api/v1/uplinks", "secret", "{", 400}, {"POST /api/v1/uplinks", "secret", strings.Repeat(" ", maxBodyBytes+1), 413},
		{"POST /api/v1/uplinks?event=join", "secret", "{}", 200}, {"GET /api/v1/devices/1/units?from=x", "secret", "", 400},
	} {
		method, path, _ := strings.Cut(c.request, " ")
		if status, answer := s.request(method, path, c.token, c.body); status != c.status {
			t.Errorf("%s gave %d, want %d: %.100s", c.request, status, c.status, answer)
		}
	}
	if _, err := nats.Connect(s.NATSAddr.String()); err == nil {
		t.Error("NATS took a client with no token")
	}
	must(nats.Connect(s.NATSAddr.String(), nats.Token("secret"))).Close()
	for address, allowed := range map[string]bool{"127.0.0.1:0": true, "[::1]:80": true, "localhost:80": true, ":80": false, "0.0.0.0:80": false, "80": false} {
		if err := api.CheckAddress(address, ""); (err == nil) != allowed {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func TestGatewaysVote(t *testing.T) {
	t.Parallel()
	const spec, n = "dare:1/2,4+ecr:7,4", 20
	forwarded := make(chan output.Heard, 2*n)
	s := start(t, Config{Semtech: "127.0.0.1:0", Forward: func(h output.Heard) { forwarded <- h }}, spec)
	gateway, payloads := must(net.Dial("udp", s.SemtechAddr.String())), encode(spec, []byte{0x2a}, 0, n)
	defer func() { _ = gateway.Close() }()
	for fcnt := 1; fcnt <= n; fcnt++ {
		for g := range 3 {
			damaged := append([]byte{}, payloads[fcnt]...)
			for i := range 3 {
				damaged[6+5*g+i] ^= 0xff
			}
			fmt.Fprintf(gateway, "\x02ab\x00gateway%d"+`{"rxpk":[{"freq":868.1,"stat":-1,"datr":"SF9BW125","codr":"4/5","lsnr":-9,"data":%s}]}`, g, api.Marshal(damaged))
		}
		time.Sleep(5 * time.Millisecond)
	}
	for _, f := range await[frameRecord](t, s, "frames", n) {
		if f.Data == nil || f.Data.Data != hex.EncodeToString(unitOf(0, int(*f.FCnt))) || !f.Combined || len(f.Receivers) != 3 {
			t.Fatalf("a frame is %s", api.Marshal(f))
		}
		if h := <-forwarded; string(h.ToForward) != string(payloads[int(*f.FCnt)]) {
			t.Errorf("forwarded %x", h.ToForward)
		}
	}
	await[unitRecord](t, s, "devices/2A/units", n)
	if r := await[receiver](t, s, "receivers", 3)[0]; r.Kind != "gateway" || r.Contributed != n {
		t.Errorf("a receiver is %+v", r)
	}
}

func TestEventsOutlastARestart(t *testing.T) {
	t.Parallel()
	dir, payloads := t.TempDir(), encode("dare:1/2,4", nil, 0, 90)
	var lastID string
	seen := map[string]int{}
	for _, part := range [][2]int{{1, 59}, {60, 90}} { // frames 56 to 58 are lost, and cannot be solved before the restart
		s := start(t, Config{DataDir: dir}, "dare")
		r := must(http.NewRequest("GET", "http://"+s.HTTPAddr.String()+"/api/v1/events", nil))
		r.Header.Set("Last-Event-ID", lastID)
		response := must((&http.Client{Timeout: 30 * time.Second}).Do(r)) //nolint:bodyclose // below
		for fcnt := part[0]; fcnt <= part[1]; fcnt++ {
			if fcnt < 56 || fcnt > 58 {
				s.post(t, "01", fcnt, 1, payloads[fcnt])
			}
		}
		last := fmt.Sprintf(`{"version":1,"data":"%x"`, unitOf(0, part[1]))
		for text, done := bufio.NewScanner(response.Body), false; text.Scan(); {
			if key, value, _ := strings.Cut(text.Text(), ": "); strings.HasPrefix(value, `{"version":1,"data"`) {
				seen[value[:30]]++
				done = strings.HasPrefix(value, last)
			} else if lastID = value; key == "id" && done {
				break
			}
		}
		_ = response.Body.Close()
		s.Close()
	}
	for unit, times := range seen {
		if times != 1 || len(seen) != 90 {
			t.Fatalf("of %d units, %s came %d times", len(seen), unit, times)
		}
	}
}

func TestNewerFormatsAreRefused(t *testing.T) {
	_, batchErr := parseBatch([]byte{formatVersion + 1})
	_, uplinkErr := parseUplink(stored{data: []byte(`{"version":2}`)})
	for _, err := range []error{batchErr, uplinkErr} {
		if err == nil || !strings.Contains(err.Error(), "upgrade") {
			t.Error(err)
		}
	}
}
