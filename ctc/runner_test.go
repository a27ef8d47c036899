package ctc

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/rss"
)

// The machines for which firmware/test/target/runner.c is built. The AVR is slow to emulate.
var (
	allMachines   = []string{"host", "m3", "avr"}
	quickMachines = allMachines[:2]
	hostAlone     = allMachines[:1]
)

// ran is what the C library printed: bytes, and numbers by their names.
type ran struct {
	lines   [][]byte
	numbers map[string]int
}

// runC gives a codebook and a command to the runner on each machine, and fails unless all print the same.
// Its measurements are those of the last machine.
func runC(t *testing.T, machines []string, b *Codebook, command string) (r ran) {
	t.Helper()
	patterns := b.patterns()
	script := fmt.Sprintf("b %d %d %d %.0f %d %d %x %x\n%s\n", map[Mode]int{Paper: 1, Dense: 2}[b.Mode], b.SF, b.Bits, 1e6*b.chirpS(),
		len(patterns), len(patterns[0]), b.signatureBytes(), slices.Concat(patterns...), command)
	var first string
	for i, machine := range machines {
		var stderr bytes.Buffer
		cmd := exec.Command(filepath.Join(os.Getenv("FIRMWARE_BUILD"), "run", machine))
		cmd.Stdin, cmd.Stderr = strings.NewReader(script), &stderr
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("%s: %v\n%s", machine, err, &stderr)
		}
		results, _, _ := strings.Cut(string(out), "#")
		if i == 0 {
			first = results
		} else if results != first {
			t.Fatalf("%s prints\n%.2000s\nand %s\n%.2000s", machines[0], first, machine, results)
		}
		r = parseRun(t, string(out))
	}
	return r
}

func parseRun(t *testing.T, out string) ran {
	t.Helper()
	r := ran{numbers: map[string]int{}}
	for line := range strings.Lines(out) {
		var err error
		if words := strings.Fields(line); len(words) == 2 {
			r.numbers[strings.TrimPrefix(words[0], "#")], err = strconv.Atoi(words[1])
		} else {
			r.lines = append(r.lines, nil)
			r.lines[len(r.lines)-1], err = hex.DecodeString(words[0])
		}
		if err != nil {
			t.Fatalf("the runner printed %q", line)
		}
	}
	return r
}

// nodeCommand plays a trace to a node that is polled after so many readings. A node's readings never end, so
// the last is held for some chirps.
func nodeCommand(b *Codebook, trace rss.Trace, pollEvery int) string {
	readings := make([]byte, len(trace.DBm)+int(10*b.chirpS()*trace.RateHz))
	for i := range readings {
		readings[i] = byte(int8(min(max(math.Round(float64(trace.DBm[min(i, len(trace.DBm)-1)])), -128), 127)))
	}
	return fmt.Sprintf("n %.0f %d %x", trace.RateHz, pollEvery, readings)
}

// maxReadingInstructions is the node's budget on a Cortex-M3: under half of 48 MHz at 43.2 kS/s.
const maxReadingInstructions = 500

func deliversOn(t *testing.T, machines []string, b *Codebook, trace rss.Trace, want [][]byte) ran {
	t.Helper()
	r := runC(t, machines, b, nodeCommand(b, trace, 1))
	if !slices.EqualFunc(r.lines, want, bytes.Equal) || r.numbers["overruns"] > 0 {
		t.Errorf("got %.40x, want %.40x; %v", r.lines, want, r.numbers)
	}
	return r
}

// hostDelivers checks that the node finds just these messages.
func hostDelivers(t *testing.T, b *Codebook, trace rss.Trace, want ...[]byte) {
	t.Helper()
	deliversOn(t, hostAlone, b, trace, want)
}

// nodeDelivers also checks that it does so on the Cortex-M3, within its budget.
func nodeDelivers(t *testing.T, b *Codebook, trace rss.Trace, want ...[]byte) ran {
	t.Helper()
	r := deliversOn(t, quickMachines, b, trace, want)
	if work := r.numbers["reading_work"]; work == 0 || float64(work)*trace.RateHz > maxReadingInstructions*43.2e3 {
		t.Errorf("a reading takes %d instructions at %.0f a second", work, trace.RateHz)
	}
	return r
}
