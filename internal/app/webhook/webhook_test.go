package webhook

import (
	"encoding/hex"
	"fmt"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/internal/testaid/outside"
)

func summary(u *Uplink) string {
	if u == nil {
		return "other"
	}
	return fmt.Sprintf("%s %d %d %s", u.Device, u.FCnt, u.Port, hex.EncodeToString(u.Payload))
}

func TestRealMessages(t *testing.T) {
	for name, want := range map[string]string{
		"chirpstack-uplink.json":   "0000000000000002 20 1 02023b0003003702710c60 SF7 8.683e+08 4/5 [{00000000000000aa 3}]",
		"things-stack-uplink.json": "0000000000000001 0 2 0d38000000000bc3000010 SF12 8.675e+08 4/5 [{eui-00000000000000aa 5.8}]",
	} {
		body, err := os.ReadFile(outside.Path(t, "messages/"+name))
		if err != nil {
			t.Fatal(err)
		}
		u, err := Parse(append([]byte("\ufeff"), body...), "")
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(summary(u), " SF", u.SF, " ", u.FreqHz, " ", u.CodingRate, " ", u.Gateways); got != want {
			t.Errorf("%s gave %s, want %s", name, got, want)
		}
	}
}

func TestEventsAndMistakes(t *testing.T) {
	const device = `"deviceInfo":{"devEui":"AB"}`
	for _, c := range []struct{ event, body, want string }{
		{"up", `{` + device + `}`, "ab 0 0 "},
		{"", `{` + device + `,"fCnt":"4294967295","data":"-_8","txInfo":7}`, "ab 4294967295 0 fbff"},
		{"", `{"result":{"end_device_ids":{"device_id":"Pump"},"uplink_message":{"f_cnt":3}}}`, "Pump 3 0 "},
		{"join", `{` + device + `,"devAddr":"01"}`, "other"},
		{"", `{` + device + `,"margin":7}`, "other"},
		{"", `{"end_device_ids":{"device_id":"x"},"join_accept":{}}`, "other"},
		{"up", `{"fCnt":1}`, "devEui"},
		{"up", `{` + device + `,"fCnt":-1}`, "fCnt"},
		{"up", `{` + device + `,"fPort":256}`, "fPort"},
		{"up", `{` + device + `,"data":"!"}`, "base64"},
		{"up", `{` + device + `,"data":5}`, "data cannot"},
		{"up", `{` + device + `,"data":"` + strings.Repeat("A", 400) + `"}`, "255"},
		{"status", `{"deviceInfo":`, "JSON"},
		{"", `[]`, "object"},
		{"", `{}`, "neither"},
	} {
		u, err := Parse([]byte(c.body), c.event)
		if err == nil && summary(u) != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s gave %q and %v, want %q", c.body, summary(u), err, c.want)
		}
	}
}

func TestAnyNameIsKept(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		name := rapid.StringMatching(`[ -~]{1,40}x`).Draw(t, "name")
		u, err := Parse(fmt.Appendf(nil, `{"end_device_ids":{"device_id":%q},"uplink_message":{}}`, name), "")
		if err != nil || u.Device != name {
			t.Fatal(u, err)
		}
	})
}
