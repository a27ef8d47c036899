package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/dechirp/dechirp/internal/app/lorabee"
)

func lorabeePlanned(t *testing.T, flags ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "book.json")
	succeed(t, "", append([]string{"lorabee", "plan", "--output", path}, flags...)...)
	return path
}

// lorabeeTrace sends lines of hex, and returns the CSV that channel 6 gives.
func lorabeeTrace(t *testing.T, book, lines string) string {
	t.Helper()
	air := succeed(t, lines, "lorabee", "send", "--codebook", book, "--output", "-", "--format", "cs8", "--snr", "35").stdout
	return succeed(t, air, "rss", "-", "--format", "cs8", "--rate", "2M", "--channel-freq", "0", "--reading-noise", "1").stdout
}

func TestLorabeePlanShowsItsSearch(t *testing.T) {
	r := succeed(t, "", "lorabee", "plan", "--mode", "paper", "--padding", "3", "--channel", "1", "--output", "-")
	mentions(t, r.stdout, `"version": 1`, `"sf"`, `"bw_hz"`, `"cr": "4/5"`, `"crc"`, `"padding": 3`)
	mentions(t, r.stderr, "144 configurations", "376.33", "chosen", "905.4 MHz")
	mentions(t, succeed(t, "", "lorabee", "plan", "--bw", "125k", "--crc=false", "--all").stdout, "24 configurations", "SF12, 125 kHz, 4/8, CRC off")

	refuse(t, exitUsage, []string{"paper or dense"}, "lorabee", "plan", "--mode", "fast")
	refuse(t, exitUsage, []string{"0 to 15"}, "lorabee", "plan", "--padding", "16")
	refuse(t, exitUsage, []string{"SF7 to SF10"}, "lorabee", "plan", "--mode", "dense", "--sf", "12")
	refuse(t, exitFailure, []string{"--force"}, "lorabee", "plan", "--output", rssSave(t, "book.json", ""))
	refuse(t, exitUsage, []string{"plot"}, "lorabee", "plot")
}

func TestLorabeeCarriesMessages(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates seconds of air")
	}
	for _, mode := range []string{"paper", "dense"} {
		book := lorabeePlanned(t, "--mode", mode, "--padding", "5")
		trace := lorabeeTrace(t, book, "\ufeff48 69\r\n\r\n0x1B5B0A\r\n")
		receive := func(stdin string, flags ...string) string {
			return succeed(t, stdin, append([]string{"lorabee", "receive", "-", "--codebook", book}, flags...)...).stdout
		}
		if got := receive(trace); got != "4869\n1b5b0a\n" {
			t.Errorf("%s: got %q", mode, got)
		}
		levels := regexp.MustCompile(`(?m)^.*,`).ReplaceAllString(trace, "")
		if got := receive(levels, "--rss-rate", "43.2k", "--text"); got != `Hi`+"\n"+`\x1b[\n`+"\n" {
			t.Errorf("%s: as text, got %q", mode, got)
		}

		// Of the second message, the end is missing.
		cut := trace[:strings.LastIndexByte(trace[:len(trace)*82/100], '\n')]
		if got := jsonLines[lorabee.Message](t, receive(cut, "--json")); len(got) != 2 || got[0].Data != "4869" || got[1].Whole || got[1].Data != "" || got[1].Damage == "" {
			t.Errorf("%s: a cut trace gives %+v", mode, got)
		}
	}
}

func TestLorabeePlanWritesACHeader(t *testing.T) {
	path := filepath.Join(t.TempDir(), "868 north-field.h")
	succeed(t, "", "lorabee", "plan", "--channel", "1", "--c-header", path)
	header, _ := os.ReadFile(path)
	mentions(t, string(header), "CODEBOOK_868_NORTH_FIELD_FREQ_HZ 905400000", "codebook_868_north_field_for_node = {DECHIRP_LORABEE_PAPER, 8, 7, 512, 128, 15,")
	refuse(t, exitFailure, []string{"--force"}, "lorabee", "plan", "--c-header", path)
	refuse(t, exitUsage, []string{"a file each"}, "lorabee", "plan", "--c-header", path, "--output", path, "--force")

	example, _ := os.ReadFile("../../firmware/examples/LoRaBeeSender/codebook.h")
	if got := succeed(t, "", "lorabee", "plan", "--mode", "dense", "--c-header", "-").stdout; got != strings.ReplaceAll(string(example), "\r", "") {
		t.Errorf("the example's codebook is not this:\n%s", got)
	}

	long := []string{"lorabee", "plan", "--sf", "10", "--bw", "250k", "--cr", "4/5", "--c-header", "-"}
	mentions(t, succeed(t, "", long...).stderr, "--variation 8")
	if r := succeed(t, "", append(long, "--variation", "8")...); strings.Contains(r.stderr, "warning") {
		t.Errorf("it still says %q", r.stderr)
	}
}

func TestLorabeePrintsAMessageWhileThePipeIsOpen(t *testing.T) {
	for _, mode := range []string{"paper", "dense"} {
		book := lorabeePlanned(t, "--mode", mode)
		air := succeed(t, "", "lorabee", "send", "--codebook", book, "4869", "--output", "-", "--format", "cs8").stdout
		for input, flags := range map[string][]string{lorabeeTrace(t, book, "4869"): nil, air: {"--format", "cs8", "--rate", "2M"}} {
			stdin, feed := io.Pipe()
			printed, stdout := io.Pipe()
			go func() {
				status := run(append([]string{"lorabee", "receive", "-", "--codebook", book}, flags...), stdin, stdout, io.Discard)
				_, _ = stdin.Close(), stdout.CloseWithError(fmt.Errorf("status %d", status))
			}()
			giveUp := time.AfterFunc(time.Minute, func() { _ = printed.Close() })
			_, _ = io.WriteString(feed, input) // a failure shows in what is printed
			lines := bufio.NewReader(printed)
			first, _ := lines.ReadString('\n')
			_, _ = giveUp.Stop(), feed.Close()
			if rest, err := lines.ReadString('\n'); first != "4869\n" || rest != "" || err.Error() != "status 0" {
				t.Errorf("%s mode, %q: printed %q, and after the end %q with %v", mode, flags, first, rest, err)
			}
		}
	}
}

func TestLorabeeReceivesSamplesAndCalibrates(t *testing.T) {
	book, air := lorabeePlanned(t, "--padding", "9", "--channel", "2"), filepath.Join(t.TempDir(), "air.sigmf-meta")
	succeed(t, "", "lorabee", "send", "--codebook", book, "--text", "A", "--output", air, "--center", "907.6M", "--rate", "1M")
	if got := succeed(t, "", "lorabee", "receive", air, "--codebook", book, "--rule", "algorithm3").stdout; got != "41\n" {
		t.Errorf("got %q", got)
	}
	mentions(t, succeed(t, "", "lorabee", "plan", "--calibration", air, "--channel", "2").stdout, "padding 9", "the gap is 8.3")
}

func TestLorabeePayloadsAreOrdinaryPackets(t *testing.T) {
	book := lorabeePlanned(t, "--mode", "dense")
	payloads := strings.Fields(succeed(t, "", "lorabee", "send", "--codebook", book, "--attempts", "2", "--text", "hello").stdout)
	if len(payloads) != 2 || payloads[0] != payloads[1] {
		t.Fatalf("got %q", payloads)
	}
	air := succeed(t, "", "synth", payloads[0], "--bw", "250k", "--crc=false", "--sync", "34", "--rate", "2M", "--freq", "-600k").stdout
	if got := succeed(t, air, "lorabee", "receive", "-", "--rate", "2M", "--codebook", book, "--text").stdout; got != "hello\n" {
		t.Errorf("got %q", got)
	}
}

func TestLorabeeRefusals(t *testing.T) {
	if testing.Short() {
		t.Skip("simulates seconds of air")
	}
	paper, dense := lorabeePlanned(t), lorabeePlanned(t, "--mode", "dense")
	trace := lorabeeTrace(t, paper, "0102")
	whole, half := rssSave(t, "whole.csv", trace), rssSave(t, "half.csv", trace[:strings.LastIndexByte(trace[:len(trace)/2], '\n')])
	refuse(t, exitFailure, []string{"incomplete", "no message came whole"}, "lorabee", "receive", half, "--codebook", paper)
	refuse(t, exitFailure, []string{"does not fit", "paper mode"}, "lorabee", "receive", whole, "--codebook", dense)
	refuse(t, exitFailure, []string{"not a codebook"}, "lorabee", "receive", paper, "--codebook", whole)
	refuse(t, exitUsage, []string{"--codebook"}, "lorabee", "receive", whole)
	refuse(t, exitUsage, []string{"paper mode"}, "lorabee", "receive", whole, "--codebook", dense, "--rule", "algorithm3")
	refuse(t, exitUsage, []string{"nothing to send"}, "lorabee", "send", "--codebook", paper)
	refuse(t, exitUsage, []string{"--text"}, "lorabee", "send", "--codebook", paper, "hello")
	refuse(t, exitUsage, []string{"1 to 8"}, "lorabee", "send", "--codebook", paper, "--attempts", "9", "00")
	refuse(t, exitUsage, []string{"65535"}, "lorabee", "send", "--codebook", dense, strings.Repeat("00", 1<<16))
	refuse(t, exitUsage, []string{"--rate"}, "lorabee", "send", "--codebook", dense, "00", "-o", "-", "--rate", "1M")
	if r := dechirp("00\nzz\n", "lorabee", "send", "--codebook", paper); r.status != exitFailure || r.stdout != "" || !strings.Contains(r.stderr, "line 2") {
		t.Errorf("a bad line gives %+v", r)
	}
}

// A logger's file has dates for times, and ends wherever the logger stopped.
func TestLorabeeReceivesALoggersTrace(t *testing.T) {
	book, began := lorabeePlanned(t, "--mode", "dense"), time.Date(2026, 1, 1, 10, 0, 0, 0, time.UTC)
	logged := []string{"timestamp,rssi"}
	for _, row := range strings.Fields(lorabeeTrace(t, book, "4869"))[1:] {
		seconds, level, _ := strings.Cut(row, ",")
		since, err := time.ParseDuration(seconds + "s")
		if err != nil {
			t.Fatal(err)
		}
		logged = append(logged, began.Add(since).Format("2006-01-02T15:04:05.000000")+","+level)
	}

	r := succeed(t, strings.Join(logged, "\n")+"\n2026-01", "lorabee", "receive", "-", "--codebook", book)
	mentions(t, r.stdout, "4869")
	mentions(t, r.stderr, fmt.Sprintf("ends in line %d, which is cut short", len(logged)+1))
}
