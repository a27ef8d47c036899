package server

import (
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"net/http"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/app/page/api"
	"github.com/dechirp/dechirp/internal/app/webhook"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/pipeline"
)

// event is a ChirpStack uplink with its own id and time.
type event struct {
	addr    string
	fcnt    int
	payload []byte
	number  int // in the order of sending
}

func (e event) body() string {
	at := time.Date(2026, 3, 1, 0, e.number, 0, 0, time.UTC).Format(time.RFC3339)
	return fmt.Sprintf(`{"deduplicationId":"id-%d","time":%q,"deviceInfo":{"devEui":"ab"},"devAddr":%q,"fCnt":%d,"fPort":1,"data":%s}`, e.number, at, e.addr, e.fcnt, api.Marshal(e.payload))
}

func (e event) uplink(c pipeline.Codes) pipeline.Uplink {
	return fromWebhook(c, must(webhook.Parse([]byte(e.body()), "up"))).Uplink
}

// sentLives returns the events of lives that each begin at a counter, and the data that they sent by session and counter.
func sentLives(addrs []string, firsts []int, last int, isLost func() bool) (events []event, sent map[[2]uint32]string) {
	sent = map[[2]uint32]string{}
	for life, addr := range addrs {
		payloads := encode("dare:1/2,8", nil, life, last)
		for fcnt := 1; fcnt <= last; fcnt++ {
			sent[[2]uint32{uint32(life), uint32(fcnt)}] = hex.EncodeToString(unitOf(life, fcnt))
			if fcnt >= firsts[life] && (fcnt == firsts[life] || fcnt == last || !isLost()) {
				events = append(events, event{addr, fcnt, payloads[fcnt], len(events)})
			}
		}
	}
	return events, sent
}

func TestNoUnitCrossesARejoinOrARestart(t *testing.T) {
	var codecs pipeline.Codes
	if err := codecs.Set("dare"); err != nil {
		t.Fatal(err)
	}
	testaid.Check(t, func(t *rapid.T) {
		addrs := rapid.SliceOfN(rapid.SampledFrom([]string{"01", "02"}), 2, 4).Draw(t, "addresses")
		firsts := rapid.SliceOfN(rapid.IntRange(1, 12), len(addrs), len(addrs)).Draw(t, "first counters")
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 1))
		events, sent := sentLives(addrs, firsts, 30, func() bool { return random.IntN(5) == 0 })

		var uplinks []pipeline.Uplink
		var live []pipeline.Unit
		var d pipeline.Device
		for _, e := range events {
			uplinks = append(uplinks, e.uplink(codecs))
			units, _ := d.Add(&uplinks[len(uplinks)-1])
			live = append(live, units...)
		}
		random.Shuffle(len(uplinks), func(i, j int) { uplinks[i], uplinks[j] = uplinks[j], uplinks[i] })
		for name, units := range map[string][]unitRecord{"the events": records(live), "the API": solve(uplinks)} {
			intact := 0
			for _, u := range units {
				if want := sent[[2]uint32{u.Session, *u.FCnt}]; u.Data != want {
					t.Fatalf("%s: unit %d of session %d is %s, and %q was sent", name, *u.FCnt, u.Session, u.Data, want)
				}
				if !u.Recovered {
					intact++
				}
			}
			if intact != len(events) {
				t.Fatalf("%s: %d of %d frames gave their unit", name, intact, len(events))
			}
		}
	})
}

func TestEqualReadingsCountAndRedeliveriesDoNot(t *testing.T) {
	s := start(t, Config{})
	for number, addr := range []string{"01", "02", "03", "03", "03"} {
		for range 2 {
			if status, answer := s.request("POST", "/api/v1/uplinks?event=up", "", event{addr, 0, []byte{7}, number}.body()); status != http.StatusOK {
				t.Fatal(answer)
			}
		}
	}
	for i, u := range await[unitRecord](t, s, "devices/ab/units", 5) {
		if u.Session != uint32(i) || u.Data != "07" {
			t.Errorf("unit %d is %+v", i, u)
		}
	}
	await[frameRecord](t, s, "frames", 5)
}

// The first release stored no event's id, but its time and DevAddr.
func TestReleasedUplinksAreSplitByTheirTimes(t *testing.T) {
	events, sent := sentLives([]string{"01", "01", "02"}, []int{8, 1, 1}, 30, func() bool { return false })
	var uplinks []pipeline.Uplink
	for _, e := range events {
		at := time.Date(2026, 3, 1, 0, e.number, 0, 0, time.UTC)
		data := fmt.Appendf(nil, `{"version":1,"device":"ab","join":%q,"fcnt":%d,"data":%s,"dare":true,"how":"intact","radio":{"time":%s}}`, e.addr, e.fcnt, api.Marshal(e.payload), api.Marshal(at))
		uplinks = append(uplinks, must(parseUplink(stored{at: at.Add(300 * time.Millisecond), data: data})).Uplink)
	}
	units := solve(uplinks)
	for _, u := range units {
		if u.Data != sent[[2]uint32{u.Session, *u.FCnt}] {
			t.Errorf("unit %d of session %d is %s", *u.FCnt, u.Session, u.Data)
		}
	}
	if len(units) < len(events) {
		t.Errorf("%d frames gave %d units", len(events), len(units))
	}
}

func TestOtherPayloadsAndCiphertextGiveNoUnits(t *testing.T) {
	s, random := start(t, Config{}, "dare"), rand.New(rand.NewPCG(1, 2))
	lookalike := encode("dare:1/2,8", nil, 0, 1)[1]
	for fcnt := range 40 {
		payload := []byte{lookalike[0]}
		for len(payload) < len(lookalike) {
			payload = append(payload, byte(random.Uint32()))
		}
		s.post(t, "thermometer", 500+fcnt, 1, payload)
	}
	for _, body := range []string{
		`{"deviceInfo":{"devEui":"locked"},"fCnt":1,"data":%s,"joinServerContext":{"sessionKeyId":"01"}}`,
		`{"end_device_ids":{"device_id":"locked"},"uplink_message":{"f_cnt":2,"frm_payload":%s,"app_s_key":{"encrypted_key":"AA=="}}}`,
	} {
		if status, answer := s.request("POST", "/api/v1/uplinks", "", fmt.Sprintf(body, api.Marshal(lookalike))); status != http.StatusOK {
			t.Fatal(answer)
		}
	}

	await[frameRecord](t, s, "frames", 42)
	for _, d := range await[deviceRecord](t, s, "devices", 2) {
		if units := lines[unitRecord](t, s, "devices/"+d.Device+"/units"); len(units) > 0 || d.UnitsKnown > 0 || d.NotDaRe != (d.Device == "thermometer") {
			t.Errorf("%+v has %d units", d, len(units))
		}
	}
}

func TestARetryIsNoRestart(t *testing.T) {
	var uplinks []pipeline.Uplink
	d, live, session := pipeline.Device{}, 0, uint32(0)
	for second, fcnt := range []uint32{4, 5, 5, 5, 6} {
		at := time.Date(2026, 3, 1, 0, 0, 5*second, 0, time.UTC)
		uplinks = append(uplinks, fromWebhook(must(pipeline.ParseCodes("none")), &webhook.Uplink{Device: "ab", FCnt: fcnt, Payload: []byte{7}, Time: at, Event: fmt.Sprint(second)}).Uplink)
		units, _ := d.Add(&uplinks[second])
		for _, u := range units {
			live, session = live+1, u.Session
		}
	}
	if units := solve(uplinks); len(units) != 3 || units[2].Session != 0 || live != 3 || session != 0 {
		t.Errorf("the API has %+v, and the events %d units", units, live)
	}
}
