package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/app/advice/daremodel"
)

func adviseLines(frames int, loss float64, format string) string {
	var b strings.Builder
	for i, heard := range daremodel.Independent(rand.New(rand.NewPCG(8, 8)), frames, loss) {
		if heard || i == 0 || i == frames-1 {
			fmt.Fprintf(&b, format, i+1)
		}
	}
	return b.String()
}

func adviseFor(t *testing.T, stdin string, args ...string) daremodel.Advice {
	t.Helper()
	return jsonLines[daremodel.Advice](t, succeed(t, stdin, append([]string{"advise", "--json"}, args...)...).stdout)[0]
}

func TestAdviceHoldsAndIsTheCheapest(t *testing.T) {
	const frames = 3000
	counters := adviseLines(frames, 0.33, "%d\n")
	a := adviseFor(t, counters)
	if !a.Reached || a.Rate != "1/2" || a.Sent != frames {
		t.Fatalf("got %+v", a)
	}
	// The advice, and the window below it, go through the real commands.
	for window, reaches := range map[int]bool{a.Window: true, a.Window / 2: false} {
		sent := recoverEncoded(t, recoverData(frames, 2), "--json", "--codec", fmt.Sprint("dare:1/2,", window))
		var heard strings.Builder
		for _, counter := range jsonLines[int](t, counters) {
			heard.WriteString(sent[counter-1] + "\n")
		}
		share := float64(strings.Count(succeed(t, heard.String(), "recover", "--codec", "dare").stdout, "\n")) / frames
		if (share >= 0.99) != reaches || reaches && share != a.Recovery {
			t.Errorf("window %d delivers %v; the advice was %+v", window, share, a.Option)
		}
	}
}

func TestAdviceAtTheExtremes(t *testing.T) {
	mentions(t, succeed(t, adviseLines(500, 0, "%d\n"), "advise").stdout, "No code is needed")
	mentions(t, succeed(t, "1 2 3 1000 1001", "advise").stdout, "No setting reaches 99%", "outages")
	mentions(t, succeed(t, adviseLines(2000, 0.6, "%d\n"), "advise", "--target", "0.98").stdout, "Use --codec dare:1/3", "Hurst")
	if a := adviseFor(t, adviseLines(2000, 0.05, "%d\n"), "--fragments", "--unit-bytes", "12"); a.Rate != "4/5" {
		t.Errorf("got %+v", a.Option)
	}
}

func TestAdviseReadsListsTablesAndJSON(t *testing.T) {
	want := adviseFor(t, adviseLines(300, 0.2, "%d\n"))
	for _, form := range [][2]string{
		{"\ufeff", "%d\r\n\r\n"}, {"", "%d, "}, {"[", "%d,\n"}, {"fcnt\n", "%d\n"}, {"rssi;FCnt\n", "-90,5;%d\n"}, {"", `{"fcnt":%d}` + "\n"},
	} {
		if got := adviseFor(t, form[0]+adviseLines(300, 0.2, form[1])); !slices.Equal(got.Options, want.Options) {
			t.Errorf("%q gave %+v", form, got.Option)
		}
	}
	r := dechirp("1\n2\nx\n-4\n5\n", "advise")
	if mentions(t, r.stderr, "line 3", "line 4"); r.status != exitFailure || !strings.Contains(r.stdout, "3 of 5 frames") {
		t.Errorf("got %+v", r)
	}
	mentions(t, dechirp("a,b\n1,2\n", "advise").stderr, "--column")
	refuse(t, exitFailure, []string{"two frame counters"}, "advise")
	refuse(t, exitUsage, []string{"99%"}, "advise", "--target", "101")
}
