package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/app/readings"
)

func rssSave(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// rssRecording has one packet on the lower edge of channel 3.
func rssRecording(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "air.sigmf-meta")
	succeed(t, "", "synth", "--text", "hi", "--rate", "2M", "--center", "910M", "--freq", "909.4M", "--snr", "40", "-o", path)
	return path
}

func TestRSSWritesATraceThatShowsTheSymbols(t *testing.T) {
	air := rssRecording(t)
	trace := succeed(t, "", "rss", air, "--channel", "3").stdout
	if !strings.HasPrefix(trace, "time_s,rss_dbm\n") || trace != succeed(t, "", "rss", air, "--channel-freq", "910M").stdout {
		t.Fatalf("the trace begins %.40q, or --channel-freq gives another", trace)
	}
	type decoded struct {
		ErrorMap struct{ Symbols []float64 } `json:"error_map"`
	}
	symbols := jsonLines[decoded](t, succeed(t, "", "decode", air, "--json", "--error-map", "--freq", "909.4M").stdout)[0].ErrorMap.Symbols
	packets := jsonLines[readings.Packet](t, succeed(t, trace, "rss", "-", "--json").stdout)
	if len(packets) != 1 || len(packets[0].Drops) != len(symbols) {
		t.Fatalf("got %+v", packets)
	}
	for i, symbol := range symbols {
		if p := packets[0]; math.Abs(math.Remainder(p.Drops[i]+symbol/128*p.ChirpReadings, p.ChirpReadings)) > 1 || p.Confidence[i] < 0.9 {
			t.Errorf("symbol %g drops at %g", symbol, p.Drops[i])
		}
	}
	mentions(t, succeed(t, "", "rss", air, "--channel", "3", "--drops").stdout, "drops, in readings", "1.024")
	mentions(t, succeed(t, "", "rss", air, "--channel-freq", "909.4M", "--drops").stderr, "0 packets", "edge")
}

func TestRSSFlagsReachTheModel(t *testing.T) {
	air := rssRecording(t)
	usual := succeed(t, "", "rss", air, "--channel", "3").stdout
	for _, flag := range []string{
		"--width=1M", "--average=128us", "--rss-rate=20k", "--step=0.5", "--noise-floor=-40", "--jitter=5us", "--reading-noise=1", "--full-scale=0", "--seed=2",
	} {
		if succeed(t, "", "rss", air, "--channel", "3", flag).stdout == usual {
			t.Errorf("%s changes nothing", flag)
		}
	}
}

func TestRSSPlotsAndKeepsFiles(t *testing.T) {
	air, dir := rssRecording(t), t.TempDir()
	plot, trace := filepath.Join(dir, "a.svg"), filepath.Join(dir, "a.csv")
	succeed(t, "", "rss", air, "--channel", "3", "--plot", plot, "-o", trace)
	svg, _ := os.ReadFile(plot)
	mentions(t, string(svg), "<svg", ">drop<")
	refuse(t, exitFailure, []string{"--force"}, "rss", trace, "--plot", plot)
	refuse(t, exitFailure, []string{"no readings to draw"}, "rss", trace, "--plot", plot, "--force", "--plot-from", "1h")
	refuse(t, exitUsage, []string{"input"}, "rss", trace, "--drops", "-o", trace, "--force")
	refuse(t, exitUsage, []string{".png"}, "rss", trace, "--plot", "a.gif")
	refuse(t, exitUsage, []string{"--drops"}, "rss", trace)
	refuse(t, exitUsage, []string{"--channel"}, "rss", air)
	refuse(t, exitUsage, []string{"1 to 10"}, "rss", air, "--channel", "11")
	refuse(t, exitUsage, []string{"not both"}, "rss", air, "--channel", "3", "--channel-freq", "910M")
	refuse(t, exitUsage, []string{"outside", "--center"}, "rss", air, "--channel", "6")
	refuse(t, exitUsage, []string{"128us"}, "rss", air, "--channel", "3", "--average", "128")
	refuse(t, exitUsage, []string{"--rss-rate"}, "rss", rssSave(t, "levels.txt", "-50\n-51\n"), "--drops")
}
