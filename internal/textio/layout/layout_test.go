package layout

import (
	"strings"
	"testing"
	"text/tabwriter"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/internal/testaid"
)

func drawTable(t *rapid.T, letters string) string {
	cell, count := rapid.StringOfN(rapid.RuneFrom([]rune(letters)), 0, 50, -1), rapid.IntRange(2, 9).Draw(t, "columns")
	text := ""
	for _, row := range rapid.SliceOfN(rapid.SliceOfN(cell, count, count), 1, 5).Draw(t, "rows") {
		text += strings.Join(row, "\t") + "\n"
	}
	return text + cell.Draw(t, "sentence") + ".\n"
}

func TestPipedASCIIIsAsTabwriterHasIt(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		var want strings.Builder
		text, w := drawTable(t, "ab 1"), tabwriter.NewWriter(&want, 0, 0, gap, ' ', 0)
		_, _ = w.Write([]byte(text))
		if _ = w.Flush(); Tables(text, 0) != want.String() {
			t.Fatalf("got\n%s\nwant\n%s", Tables(text, 0), &want)
		}
	})
}

func TestNoLineIsWiderThanTheWindowAndNothingIsLost(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		text, columns := drawTable(t, "ab 中🌲é"), rapid.IntRange(20, 120).Draw(t, "window")
		got := Tables(text, columns)
		for line := range strings.Lines(got) {
			if Width(line) > columns {
				t.Fatalf("%q is wider than %d", line, columns)
			}
		}
		for _, r := range "ab中🌲é" {
			if strings.Count(got, string(r)) < strings.Count(text, string(r)) {
				t.Fatalf("%c is lost from\n%s", r, got)
			}
		}
	})
}

func TestWideCharactersLineUpAndHexBreaksBetweenBytes(t *testing.T) {
	if got := Tables("中文\t1\nab\t2\n", 0); got != "中文  1\nab    2\n" {
		t.Errorf("got\n%s", got)
	}
	if got := Wrap("data 0011223344 ok", " ", 8); got != " data\n 001122\n 3344 ok\n" {
		t.Errorf("got\n%s", got)
	}
}
