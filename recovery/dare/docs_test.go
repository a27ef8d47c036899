package dare_test

import (
	"encoding/binary"
	"encoding/hex"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/recovery/dare"
)

// documented returns the cells of the manual's rows that match, and fails unless there are so many.
func documented(t *testing.T, row string, want int) [][]string {
	t.Helper()
	page, err := os.ReadFile("../../docs/dare.md")
	if err != nil {
		t.Fatal(err)
	}
	rows := regexp.MustCompile(`(?m)^\| `+row+` \|\r?$`).FindAllStringSubmatch(string(page), -1)
	if len(rows) != want {
		t.Fatalf("the manual has %d such rows, want %d", len(rows), want)
	}
	return rows
}

func TestDocumentedFrames(t *testing.T) {
	encoders := []dare.Encoder{
		{Params: dare.Params{Rate: dare.Rate1of2, Window: 4}}, {Params: dare.Params{Rate: dare.Rate1of3, Window: 8}}, {Params: dare.Params{Rate: dare.Rate2of3, Window: 4}},
	}
	for i, row := range documented(t, `\d`+strings.Repeat(" \\| `([0-9a-f]+)`", 4), 8) {
		unit, _ := hex.DecodeString(row[1])
		for j := range encoders {
			if got, err := encoders[j].Encode(uint32(i+1), unit); err != nil || hex.EncodeToString(got) != row[2+j] {
				t.Errorf("%v, frame %d is %x (%v), and the manual says %s", encoders[j].Params, i+1, got, err, row[2+j])
			}
		}
	}
}

func TestDocumentedPicks(t *testing.T) {
	number := func(cell string) uint32 {
		n, _ := strconv.ParseUint(cell, 10, 32)
		return uint32(n)
	}
	for _, row := range documented(t, "(\\d+) \\| (\\d+) \\| (\\d) \\| `([0-9 ]+)`", 5) {
		// The unit of pick p has bit p alone, so a check shows its picks.
		e, counter := dare.Encoder{Params: dare.Params{Rate: dare.Rate1of5, Window: int(number(row[1]))}}, number(row[2])
		var frame []byte
		for back := 64; back >= 0; back-- {
			frame, _ = e.Encode(counter-uint32(back), binary.BigEndian.AppendUint64(nil, 1<<uint(back-1)))
		}
		var want uint64
		for pick := range strings.FieldsSeq(row[4]) {
			want |= 1 << number(pick)
		}
		if got := binary.BigEndian.Uint64(frame[9+8*number(row[3]):]); got != want {
			t.Errorf("%s: the picks are %b", row[0], got)
		}
	}
}
