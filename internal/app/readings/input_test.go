package readings

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestTracesWithTimestampsOrACutLine(t *testing.T) {
	for _, layout := range []string{"2006-01-02T15:04:05.000000", "2006-01-02 15:04:05.000000Z07:00", "15:04:05.000000"} {
		text := "timestamp,rssi\n"
		for i := range 400 {
			text += time.Date(2026, 1, 1, 23, 59, 59, 995e6+25e3*i, time.UTC).Format(layout) + ",-90\n"
		}
		for cut, wantLine := range map[string]int{"": 0, layout[:6]: 402} {
			var said strings.Builder
			in := Input{Stdin: strings.NewReader(text + cut), Log: &said}
			trace, err := in.Trace("-", 0)
			if err != nil || len(trace.DBm) != 400 || math.Abs(trace.RateHz-40e3) > 1 || trace.CutLine != wantLine {
				t.Errorf("%s and %q: %d readings at %g Hz, cut at %d: %v", layout, cut, len(trace.DBm), trace.RateHz, trace.CutLine, err)
			}
			if strings.Contains(said.String(), "ends in line 402") != (cut != "") {
				t.Errorf("%s and %q: it said %q", layout, cut, &said)
			}
		}
	}
}
