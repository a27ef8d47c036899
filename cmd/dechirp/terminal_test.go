//go:build linux

package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/pipeline"
)

// onTerminal returns what a command prints in a window of so many columns, which no line may pass.
func onTerminal(t *testing.T, columns int, stdin string, args ...string) string {
	t.Helper()
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	if err != nil {
		t.Skipf("there is no terminal to be had: %v", err)
	}
	defer func() { _ = master.Close() }()
	fd := int(master.Fd())
	number, _ := unix.IoctlGetInt(fd, unix.TIOCGPTN) // the opening fails if these do
	_, _ = unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0), unix.IoctlSetWinsize(fd, unix.TIOCSWINSZ, &unix.Winsize{Col: uint16(columns), Row: 24})
	terminal, err := os.OpenFile(fmt.Sprint("/dev/pts/", number), os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}

	go func() {
		run(args, strings.NewReader(stdin), terminal, io.Discard)
		_ = terminal.Close()
	}()
	printed, _ := io.ReadAll(master) // it ends in an error, once the other end is closed
	for line := range strings.Lines(string(printed)) {
		if layout.Width(line) > columns {
			t.Errorf("%q is wider than %d", line, columns)
		}
	}
	return strings.ReplaceAll(string(printed), "\r", "")
}

func TestTheFrameTableFitsTheWindow(t *testing.T) {
	words := strings.Repeat("漢字 and ☔ ", 9)
	decode := append(onAir(t, "12", "0102", fmt.Sprintf("%x", words)), "--error-map")
	for _, columns := range []int{40, 79, 80, 133} {
		printed := onTerminal(t, columns, "", decode...)
		mentions(t, strings.Join(strings.Fields(printed), ""), "0102", fmt.Sprintf("%x", words), strings.ReplaceAll(words, " ", ""))
		for _, word := range strings.Fields(printed) {
			if len(word) > 12 && strings.Trim(word, "0123456789abcdef") == "" && len(word)%2 == 1 {
				t.Errorf("at %d columns a byte is split: %s", columns, word)
			}
		}
	}
	mentions(t, succeed(t, "", decode...).stdout, fmt.Sprintf("   ok    %d  %x  \"%s\"\n", len(words), words, words))
}

func TestOtherTablesFitTheWindow(t *testing.T) {
	const columns = 60
	network := "id,x,y,role\nhub,0,0,hub\n東の温室の二番目のセンサー,300,0,\nbarn,600,100,\n"
	for stdin, args := range map[string][]string{"1 2 3 5 6 7": {"advise"}, network: {"mesh", "simulate", "-", "--duration", "1h"}} {
		printed := onTerminal(t, columns, stdin, args...)
		for line := range strings.Lines(printed) {
			if layout.Width(strings.TrimSpace(line)) > columns {
				t.Errorf("%v printed %q", args, line)
			}
		}
		mentions(t, printed, "%")
	}
}

func TestDecodeTakesSeveralFilesAndGoesOnPastABadOne(t *testing.T) {
	a, b := synthesize(t, "a.sigmf", "aa"), synthesize(t, "b.sigmf", "bb", "--rate", "250k")
	r := dechirp("", "decode", a, "absent.sigmf", b, "--json")
	if got := jsonLines[pipeline.Record](t, r.stdout); r.status != exitFailure || len(got) != 2 || got[0].File != a || got[1].File != b || got[1].Payload != "bb" {
		t.Errorf("got %+v", r)
	}
	mentions(t, r.stderr, "absent.sigmf", "1 of the 3 files")
	mentions(t, succeed(t, "", "decode", a, b).stdout, b+":\n    time s")
	refuse(t, exitUsage, []string{"one FILE at a time"}, "decode", a, b, "--annotate", "x")
}

func TestEncodeTakesWhatSynthDoes(t *testing.T) {
	want := succeed(t, "6869\ncafe\n", "encode", "--codec", "ecr:7,4").stdout
	for _, args := range [][]string{{"6869", "CA:FE"}, {"--text", "hi", "cafe"}} {
		if got := succeed(t, "", append([]string{"encode", "--codec", "ecr:7,4"}, args...)...).stdout; got != want {
			t.Errorf("%q gave %s", args, got)
		}
	}
	t.Chdir(t.TempDir())
	if err := os.WriteFile("cafe", []byte("6869\ncafe\n"), 0o600); err != nil || succeed(t, "", "encode", "--codec", "ecr:7,4", "cafe").stdout != want {
		t.Errorf("the file was not read: %v", err)
	}
}

func TestSynthPrintsTheCommandThatDecodesARawFile(t *testing.T) {
	for _, flags := range []string{"--rate 1.024M --center 868.1M --freq 868.3M", "--bw 10.4k --rate 50k --format cu8", "--implicit --crc=false --cr 4/7"} {
		said := succeed(t, "", append([]string{"synth", "c0ffee", "-o", filepath.Join(t.TempDir(), "x.iq")}, strings.Fields(flags)...)...).stderr
		_, command, _ := strings.Cut(said, "dechirp ")
		mentions(t, succeed(t, "", strings.Fields(command)...).stdout, "3  c0ffee")
	}
}

func TestPlotZoomsAndMarksAPreambleWithNoHeaderInSVG(t *testing.T) {
	in, out := synthesize(t, "a&b.sigmf", "0102030405", "--implicit", "--crc=false", "--center", "868M", "--freq", "868.1M", "--snr", "10"), filepath.Join(t.TempDir(), "x.svg")
	succeed(t, "", "plot", in, "--low", "868M", "--high", "868.2M", "-o", out)
	svg := contentOf(t, out)
	if mentions(t, svg, "no header<", "dB over the darkest<", ">868.1", "a&amp;b"); strings.Contains(svg, ">867.") {
		t.Error("the axis goes below 868 MHz")
	}
	refuse(t, exitUsage, []string{"867.5 MHz to 868.5 MHz"}, "plot", in, "--low", "900M", "-o", out, "--force")
}
