package advice

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/app/advice/daremodel"
	"github.com/dechirp/dechirp/internal/textio/linefilter"
)

var usual = daremodel.Goal{Target: 0.99, SF: 7, UnitBytes: 10}

func adviseOn(t *testing.T, goal daremodel.Goal, input string) (a daremodel.Advice, said string) {
	t.Helper()
	var out, log bytes.Buffer
	in, _ := linefilter.Open(nil, strings.NewReader(input), &out, &log) // it opens no file
	err := Request{Goal: goal, JSON: true}.Advise(in, &out)
	if err := cmp.Or(err, json.Unmarshal(out.Bytes(), &a)); err != nil {
		t.Fatalf("%.60q: %v", input, err)
	}
	return a, log.String()
}

// ordinaryCounters lose every fifth frame.
func ordinaryCounters(format func(counter int) string) string {
	var b strings.Builder
	for counter := 951; counter < 1150; counter++ {
		if counter%5 != 0 {
			b.WriteString(format(counter) + "\n")
		}
	}
	return b.String()
}

func TestAdviseReadsOrdinaryFiles(t *testing.T) {
	grouped := func(mark string) func(int) string {
		return func(n int) string { return strings.TrimPrefix(fmt.Sprintf("%d%s%03d", n/1000, mark, n%1000), "0"+mark) }
	}
	twoDevices := func(n int) string { return fmt.Sprintf("%d,aa,%d\n%d,bb,%d", -90-n%7, n, -90-n%3, n+500) }
	for _, c := range []struct {
		text, says string
		devices    int
	}{
		{"rssi,device_id,fcnt\n" + ordinaryCounters(twoDevices), "", 2},
		{"rssi,Zähler-Ort,fcnt\n" + ordinaryCounters(twoDevices), "Took column", 2},
		{ordinaryCounters(grouped(",")), "thousands", 1},
		{ordinaryCounters(grouped(".")), "thousands", 1},
		{"site;fcnt\n" + ordinaryCounters(func(n int) string { return "a;" + grouped(".")(n) }), "", 1},
		{"time,fcnt\n" + ordinaryCounters(func(n int) string { return fmt.Sprint("1 Mar 2024 10:01:00,", n) }), "", 1},
		{ordinaryCounters(func(n int) string {
			return fmt.Sprintf(`{"crc":"ok","lorawan":{"type":"confirmed_up","dev_addr":"01","fcnt":%d}}`+"\n"+
				`{"crc":"ok","lorawan":{"type":"unconfirmed_down","dev_addr":"01","fcnt":3}}`+"\n"+`{"crc":"bad"}`, n)
		}), "", 1},
		{ordinaryCounters(func(n int) string { return fmt.Sprintf(`{"deviceInfo":{"devEui":"ab"},"fCnt":%d}`, n) }), "", 1},
	} {
		a, said := adviseOn(t, usual, c.text)
		if strings.Contains(said, "line ") {
			t.Errorf("%.60q: it skipped %s", c.text, said)
		}
		if a.Sent != int64(199*c.devices) || a.Received != int64(160*c.devices) {
			t.Errorf("%.60q: %d of %d", c.text, a.Received, a.Sent)
		}
		if !strings.Contains(said, c.says) {
			t.Errorf("%.60q: it said %q", c.text, said)
		}
	}
	for _, text := range []string{"site;fcnt\na;998\na;999\na;1.000\na;1.002\n", "site,fcnt\na,1.000\na,2.000\na,3.000\na,5.000\n"} {
		if a, _ := adviseOn(t, usual, text); a.Sent != 5 || a.Received != 4 {
			t.Errorf("%q: %d of %d", text, a.Received, a.Sent)
		}
	}
	_, said := adviseOn(t, usual, "device,fcnt\ndoor,n/a\n"+ordinaryCounters(func(n int) string { return fmt.Sprint("door,", n) }))
	if !strings.Contains(said, `line 2: "n/a"`) {
		t.Errorf("of a cell that is no counter it said %q", said)
	}
	if a, _ := adviseOn(t, usual, "100,101,103\n104,105,106\n"); a.Sent != 7 {
		t.Errorf("rows of three counters span %d", a.Sent)
	}
}

func TestAdviseKeepsToThePayloadThatAnSFAllows(t *testing.T) {
	a, _ := adviseOn(t, daremodel.Goal{Target: 0.99, SF: 12, UnitBytes: 20}, ordinaryCounters(strconv.Itoa))
	if a.TooLong == 0 || slices.ContainsFunc(a.Options, func(o daremodel.Option) bool { return o.PayloadBytes > 51 }) {
		t.Errorf("%+v", a)
	}
}
