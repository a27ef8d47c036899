package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/dechirp/dechirp/internal/app/advice/daremodel"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/rss"
)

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
		r := succeed(t, c.text, "advise", "--json")
		if a := jsonLines[daremodel.Advice](t, r.stdout)[0]; a.Sent != int64(199*c.devices) || a.Received != int64(160*c.devices) {
			t.Errorf("%.60q: %d of %d", c.text, a.Received, a.Sent)
		}
		mentions(t, r.stderr, c.says)
	}
	for _, text := range []string{"site;fcnt\na;998\na;999\na;1.000\na;1.002\n", "site,fcnt\na,1.000\na,2.000\na,3.000\na,5.000\n"} {
		if a := jsonLines[daremodel.Advice](t, succeed(t, text, "advise", "--json").stdout)[0]; a.Sent != 5 || a.Received != 4 {
			t.Errorf("%q: %d of %d", text, a.Received, a.Sent)
		}
	}
	mentions(t, dechirp("device,fcnt\ndoor,n/a\n"+ordinaryCounters(func(n int) string { return fmt.Sprint("door,", n) }), "advise").stderr, `line 2: "n/a"`)
	if a := jsonLines[daremodel.Advice](t, succeed(t, "100,101,103\n104,105,106\n", "advise", "--json").stdout)[0]; a.Sent != 7 {
		t.Errorf("rows of three counters span %d", a.Sent)
	}
}

func TestAdviseKeepsToThePayloadThatAnSFAllows(t *testing.T) {
	r := succeed(t, ordinaryCounters(strconv.Itoa), "advise", "--sf", "12", "--unit-bytes", "20", "--json")
	a := jsonLines[daremodel.Advice](t, r.stdout)[0]
	if a.TooLong == 0 || slices.ContainsFunc(a.Options, func(o daremodel.Option) bool { return o.PayloadBytes > 51 }) {
		t.Errorf("%+v", a)
	}
}

func TestMeshPlanReadsOrdinaryFiles(t *testing.T) {
	const clean = "id,x,y,role,cluster,battery\nbarn,500,0,,yard,85\nKüche,0,0,hub,,100\nsilo,510.5,0,,yard,90\n"
	want := succeed(t, clean, "mesh", "plan", "-", "--json").stdout
	for _, change := range [][]string{
		{"role", "type", "500,0,", "500,0,thermometer"}, {"yard,90", "YARD.,90"}, {"yard,90", "ｙａｒｄ,90"}, {"85", "85%", "90", "90 %"}, {"ü", "\xfc"}, {"510.5", "510.5 m"},
	} {
		if got := succeed(t, strings.NewReplacer(change...).Replace(clean), "mesh", "plan", "-", "--json").stdout; got != want {
			t.Errorf("%q changes the plan", change)
		}
	}
	mentions(t, dechirp("id;x;y\na;0;0\nb;870;0\nc;1.130;0\n", "mesh", "plan", "-").stderr, "line 4", "thousands")
	for _, degrees := range []string{"X,Y,Name\n5.7245,45.1885,a\n5.7275,45.1915,b\n", "a,45.1885,5.7245\nb,45.1915,5.7275\n"} {
		mentions(t, dechirp(degrees, "mesh", "plan", "-").stderr, "degrees", "lon and lat")
	}
}

func TestTracesWithTimestampsOrACutLine(t *testing.T) {
	for _, layout := range []string{"2006-01-02T15:04:05.000000", "2006-01-02 15:04:05.000000Z07:00", "15:04:05.000000"} {
		text := "timestamp,rssi\n"
		for i := range 400 {
			text += time.Date(2026, 1, 1, 23, 59, 59, 995e6+25e3*i, time.UTC).Format(layout) + ",-90\n"
		}
		for cut, wantLine := range map[string]int{"": 0, layout[:6]: 402} {
			trace, err := rss.ReadCSV(strings.NewReader(text+cut), 0)
			if err != nil || len(trace.DBm) != 400 || math.Abs(trace.RateHz-40e3) > 1 || trace.CutLine != wantLine {
				t.Errorf("%s and %q: %d readings at %g Hz, cut at %d: %v", layout, cut, len(trace.DBm), trace.RateHz, trace.CutLine, err)
			}
		}
	}
}

func TestRecoverGivesNoUnitsOfAnotherSensor(t *testing.T) {
	header, random := succeed(t, "01020304\n", "encode", "--codec", "dare:1/2,8").stdout[:2], rand.New(rand.NewPCG(1, 2))
	r := succeed(t, ordinaryCounters(func(n int) string {
		return fmt.Sprintf(`{"fcnt":%d,"payload":"%s%016x"}`, n, header, random.Uint64())
	}), "recover", "--codec", "dare")
	if r.stdout != "" {
		t.Errorf("it gave %s", r.stdout)
	}
	mentions(t, r.stderr, "160 frames gave no data", "not DaRe")
}

func TestSlipsGetAHint(t *testing.T) {
	a, b := synthesize(t, "a.sigmf-meta", "01", "02", "--snr", "10"), synthesize(t, "b.sigmf-meta", "03", "--sf", "8", "--snr", "10")
	mentions(t, succeed(t, "", "decode", a, "--center", "868").stderr, "868M")
	r := succeed(t, "", "combine", strings.TrimSuffix(a, "meta")+"data", a, b, "--json")
	mentions(t, r.stderr, "one recording", "--align")
	for _, frame := range jsonLines[pipeline.Record](t, r.stdout) {
		if len(frame.Receivers) != 1 {
			t.Errorf("%s was heard by %+v", frame.Payload, frame.Receivers)
		}
	}
	for _, flag := range []string{"--shadowing", "--fading", "--clock"} {
		refuse(t, exitUsage, []string{flag}, "mesh", "simulate", meshCampus, flag, "-1")
	}
}

func TestAGapAfterACaptureWithNoIndex(t *testing.T) {
	path := synthesize(t, "a.sigmf-meta", "01", "--rate", "250k")
	meta := `{"global":{"core:datatype":"cf32_le","core:sample_rate":250000},"captures":[{"core:sample_start":0},{"core:sample_start":100,"core:global_index":250100}]}`
	if err := os.WriteFile(path, []byte(meta), 0o600); err != nil {
		t.Fatal(err)
	}
	if frames := jsonLines[pipeline.Record](t, succeed(t, "", "decode", path, "--json").stdout); len(frames) != 1 || frames[0].TimeS < 1 {
		t.Errorf("%+v", frames)
	}
}
