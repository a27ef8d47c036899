package rss

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/dechirp/dechirp/internal/stream/pump"
)

const testRateHz = 43.2e3

func level(i int) float32 { return float32(-50 + i%22) }

func rowsOf(header string, row func(timeS float64, i int) string) string {
	var b strings.Builder
	b.WriteString(header)
	for i := range 3000 {
		b.WriteString(row(float64(i)/testRateHz, i))
	}
	return b.String()
}

func timedBy(format string, scale, start float64) func(float64, int) string {
	return func(timeS float64, i int) string { return fmt.Sprintf(format, start+scale*timeS, level(i)) }
}

// scanWhole is ReadCSV by way of ScanCSV.
func scanWhole(r io.Reader, rateHz float64) (t Trace, err error) {
	t.CutLine, err = ScanCSV(r, rateHz, func(piece Trace) error {
		if len(t.DBm) == 0 {
			t.RateHz, t.StartS = piece.RateHz, piece.StartS
		}
		t.DBm = append(t.DBm, piece.DBm...)
		return nil
	})
	return t, err
}

type csvReader func(io.Reader, float64) (Trace, error)

func eachReader(t *testing.T, test func(*testing.T, csvReader)) {
	t.Run("read", func(t *testing.T) { test(t, ReadCSV) })
	t.Run("scan", func(t *testing.T) { test(t, scanWhole) })
}

func TestTracesAsPeopleSaveThem(t *testing.T) { eachReader(t, tracesAsPeopleSaveThem) }

func tracesAsPeopleSaveThem(t *testing.T, read csvReader) {
	clean := rowsOf("time_s,rss_dbm\n", timedBy("%.8f,%g\n", 1, 0))
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, ",", "\t"))
	levels := rowsOf("", func(_ float64, i int) string { return fmt.Sprintln(level(i)) })
	for name, c := range map[string]struct {
		text   string
		rateHz float64
	}{
		"clean":             {clean, 0},
		"no header":         {rowsOf("", timedBy("%.8f,%g\n", 1, 0)), 0},
		"levels alone":      {levels, testRateHz},
		"named levels":      {"RSSI (dBm)\n" + levels, testRateHz},
		"German Excel":      {"\ufeffMessung 3\r\n\r\n" + strings.NewReplacer(",", ";", ".", ",", "\n", "\r\n\r\n").Replace(clean), 0},
		"UTF-16 with tabs":  {utf16, 0},
		"milliseconds":      {rowsOf("Time (ms),RSSI\n", timedBy("%.4f,%g\n", 1e3, 0)), 0},
		"bare microseconds": {rowsOf("t,rssi\n", timedBy("%.0f,%g\n", 1e6, 5e6)), 0},
		"Unix time":         {rowsOf("timestamp,power\n", timedBy("%.6f,%g\n", 1, 1.7e9)), 0},
		"rounded times":     {rowsOf("time_s,rss_dbm\n", timedBy("%.4f,%g\n", 1, 0)), 0},
		"rate over times":   {rowsOf("n,rss\n", timedBy("%.0f,%g\n", testRateHz, 0)), testRateHz},
		"more columns": {rowsOf("rssi,channel,time_us\n", func(timeS float64, i int) string {
			return fmt.Sprintf("%g,6,%.1f\n", level(i), 1e6*timeS)
		}), 0},
	} {
		trace, err := read(strings.NewReader(c.text), c.rateHz)
		if err != nil || math.Abs(trace.RateHz/testRateHz-1) > 1e-3 || len(trace.DBm) != 3000 {
			t.Errorf("%s: %d readings at %g Hz, %v", name, len(trace.DBm), trace.RateHz, err)
			continue
		}
		for i, dBm := range trace.DBm {
			if dBm != level(i) {
				t.Fatalf("%s: reading %d is %g", name, i, dBm)
			}
		}
	}
}

func TestMissingRowsKeepTheirTime(t *testing.T) { eachReader(t, missingRowsKeepTheirTime) }

func missingRowsKeepTheirTime(t *testing.T, read csvReader) {
	trace, err := read(strings.NewReader(rowsOf("time_s,rss_dbm\n", func(timeS float64, i int) string {
		if i%220 == 5 || i >= 1000 && i < 1100 {
			return ""
		}
		return timedBy("%.8f,%g\n", 1, 2)(timeS, i)
	})), 0)
	if err != nil || len(trace.DBm) != 3000 || trace.StartS != 2 {
		t.Fatalf("%d readings from %g s, %v", len(trace.DBm), trace.StartS, err)
	}
	for i, dBm := range trace.DBm {
		want := level(i)
		if i > 1000 && i < 1099 {
			want = -50
		}
		if i != 1000 && i != 1099 && math.Abs(float64(dBm-want)) > 0.2 {
			t.Fatalf("reading %d is %g, want %g", i, dBm, want)
		}
	}
}

func TestWholeTraceFillsAPauseThatScanningSkips(t *testing.T) {
	const pause = 2 * skippedPause
	trace, err := ReadCSV(strings.NewReader(rowsOf("time_s,rss_dbm\n", func(timeS float64, i int) string {
		return timedBy("%.8f,%g\n", 1, float64(i/2000)*pause/testRateHz)(timeS, i)
	})), 0)
	if err != nil || len(trace.DBm) != 3000+pause {
		t.Fatalf("%d readings, %v", len(trace.DBm), err)
	}

	if inPause, after := slices.Max(trace.DBm[2000:2000+pause]), trace.DBm[2010+pause]; inPause != -50 || math.Abs(float64(after-level(2010))) > 0.2 {
		t.Errorf("the pause reads up to %g, and a reading after it %g", inPause, after)
	}
}

func TestScanFollowsTimesThatGoWrongLate(t *testing.T) {
	text := rowsOf("time_s,rss_dbm\n", func(timeS float64, i int) string {
		if i == 1505 {
			return ""
		}
		return timedBy("%.8f,%g\n", 1, 86400*float64(i/2000))(timeS, i) // a day passes after row 2,000
	})
	count, stop := 0, errors.New("enough")
	_, err := ScanCSV(strings.NewReader(text), 0, func(piece Trace) error {
		wantS := 86400*float64(count/2000) + float64(count)/testRateHz
		if math.Abs(piece.StartS-wantS) > 1e-6 || math.Abs(float64(piece.DBm[0]-level(count))) > 0.2 {
			t.Fatalf("reading %d is %g at %g s", count, piece.DBm[0], piece.StartS)
		}
		if count++; count == 2900 {
			return stop
		}
		return nil
	})
	if !errors.Is(err, stop) || count != 2900 {
		t.Errorf("%d readings, %v", count, err)
	}
}

func TestAmbiguousTracesNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		"":                                     "not a trace",
		"-50\n-51\n":                           "no time column",
		"0,-50\n1,-51\n2,-50\n":                "counts the readings",
		"time_s\n0.1\n0.2\n":                   "no readings",
		"1,6,-50\n2,6,-51\n":                   "add a header",
		"t,rssi_a,rssi_b\n0,-5,-5\n1,-5,-5\n":  "several columns",
		"time_s,rss_dbm\n0.2,-50\n0.1,-51\n":   "line 3: the time goes back",
		"time_s,rss_dbm\n0,-50\n0,-51\n":       "do not advance",
		"time_s,rss_dbm\n0,-50\n0.1,-5000\n":   "not a strength",
		"time_s,rss_dbm\n0,-5\n1,x\n2,-5\n3,1": "line 3",
		"time_s,rss_dbm\n0,-5\n1e-5,-5\n2e-5,-5\n3e-5,-5\n1e6,-5\n": "split it",
		rowsOf("time_s,rss_dbm\n", timedBy("%.2f,%g\n", 1, 0)):      "too few digits",
	} {
		if _, err := ReadCSV(strings.NewReader(text), 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: %v, want %q", text, err, want)
		}
	}
}

func TestWrittenTraceIsReadBack(t *testing.T) {
	for _, stepDB := range []float64{1, 0} {
		model, x := DefaultModel(), tone(120000, 0.1)
		model.NoiseDB, model.StepDB = 3, stepDB
		meter, _ := NewMeter(model, &pump.Source{Samples: x}, 100e3, 0)
		var text strings.Builder
		if err := meter.WriteCSV(&text, nil); err != nil || !strings.HasPrefix(text.String(), "time_s,rss_dbm\n0.00000000,") {
			t.Fatalf("%.40q, %v", text.String(), err)
		}
		got, err := ReadCSV(strings.NewReader(text.String()), 0)
		if err != nil || math.Abs(got.RateHz-testRateHz) > 0.01 || !slices.Equal(got.DBm, measure(t, model, x, 100e3, 0).DBm) {
			t.Errorf("other readings came back, at %g Hz; %v", got.RateHz, err)
		}
	}
}
