package test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/internal/testaid/outside"
	"github.com/dechirp/dechirp/recovery/dare"
)

func TestFirmwareGivesTheDaReAuthorsFrames(t *testing.T) {
	testaid.NeedFirmware(t)
	rows, err := os.ReadFile(outside.Path(t, "vectors/dare-frames.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	var script, want strings.Builder
	for line := range bytes.Lines(rows) {
		var row struct {
			Rate      string
			Window    int
			UnitBytes int `json:"unit_bytes"`
			Frames    []string
		}
		if err := json.Unmarshal(line, &row); err != nil {
			t.Fatal(err)
		}
		script.WriteString(stack{dare: &dare.Params{Rate: dare.Rate(row.Rate[2] - '2'), Window: row.Window}, unitBytes: row.UnitBytes}.command())
		for i, frame := range row.Frames {
			fmt.Fprintf(&script, "e %d %s\n", i+1, frame[2:][:2*row.UnitBytes])
			fmt.Fprintln(&want, frame)
		}
	}
	everywhere(t, script.String(), want.String())
}

// documented returns the cells of a page's rows that match, and fails unless there are so many.
func documented(t *testing.T, page string, want int, cells ...string) [][]string {
	t.Helper()
	text, err := os.ReadFile("../../docs/" + page)
	if err != nil {
		t.Fatal(err)
	}
	rows := regexp.MustCompile(`(?m)^\| `+strings.Join(cells, ` \| `)+` \|\r?$`).FindAllStringSubmatch(string(text), -1)
	if len(rows) != want {
		t.Fatalf("%s has %d such rows, want %d", page, len(rows), want)
	}
	return rows
}

func number(cell string) int {
	n, _ := strconv.ParseInt(cell, 10, 64) // the pattern has passed it
	return int(n)
}

func TestFirmwareGivesTheDocsVectors(t *testing.T) {
	testaid.NeedFirmware(t)
	const decimal, hex = `(\d+)`, "`([0-9a-f]+)`"
	var script, want string
	for within, rows := range map[string][][]string{
		"redcos": documented(t, "redcos.md", 4, decimal, decimal, hex, hex, hex),
		"ecr":    documented(t, "ecrlora.md", 7, decimal, decimal, hex, hex, hex),
	} {
		for _, row := range rows {
			script += stack{within: within, a: number(row[1]), b: number(row[2])}.command() + "e 1 " + row[3] + "\n"
			want += row[5] + "\n"
		}
	}
	for column, p := range []dare.Params{{Rate: dare.Rate1of2, Window: 4}, {Rate: dare.Rate1of3, Window: 8}, {Rate: dare.Rate2of3, Window: 4}} {
		script += stack{dare: &p, unitBytes: 2}.command()
		for _, row := range documented(t, "dare.md", 8, decimal, hex, hex, hex, hex) {
			script, want = script+"e "+row[1]+" "+row[2]+"\n", want+row[3+column]+"\n"
		}
	}
	everywhere(t, script, want)
}

// The unit of pick p has bit p alone, so a check shows its picks.
func TestFirmwareGivesTheDocsPicks(t *testing.T) {
	testaid.NeedFirmware(t)
	const decimal, frames = `(\d+)`, 65
	script, rows := "", documented(t, "dare.md", 5, decimal, decimal, decimal, "`([0-9 ]+)`")
	for _, row := range rows {
		script += stack{dare: &dare.Params{Rate: dare.Rate1of5, Window: number(row[1])}, unitBytes: 8}.command()
		for back := frames - 1; back >= 0; back-- {
			script += fmt.Sprintf("e %d %016x\n", uint32(number(row[2])-back), uint64(1)<<uint(back-1))
		}
	}
	got, _ := run(t, script, built("run/host"))
	everywhere(t, script, got)
	for i, row := range rows {
		var picks uint64
		for pick := range strings.FieldsSeq(row[4]) {
			picks |= 1 << number(pick)
		}
		if check := strings.Fields(got)[frames*(i+1)-1][18+16*number(row[3]):][:16]; check != fmt.Sprintf("%016x", picks) {
			t.Errorf("%s: the check is %s", row[0], check)
		}
	}
}
