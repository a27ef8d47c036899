package main

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"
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
		if got := jsonLines[lorabeeMessage](t, receive(cut, "--json")); len(got) != 2 || got[0].Data != "4869" || got[1].Whole || got[1].Data != "" || got[1].Damage == "" {
			t.Errorf("%s: a cut trace gives %+v", mode, got)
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
