// Package test compares the C library with dechirp, on the host, an AVR and a Cortex-M3. make -C firmware check
// builds the programs and runs it. LoRaBee's tests are in package ctc, beside its test radios.
package test

import (
	"bytes"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func built(name string) string { return filepath.Join(os.Getenv("FIRMWARE_BUILD"), name) }

func run(t *testing.T, stdin, program string, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, said bytes.Buffer
	cmd := exec.Command(program, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &out, &said
	if err := cmd.Run(); err != nil {
		t.Fatalf("%s %.80q: %v\n%s", program, args, err, &said)
	}
	return out.String(), said.String()
}

func dechirp(t *testing.T, stdin string, args ...string) string {
	t.Helper()
	out, _ := run(t, stdin, os.Getenv("DECHIRP"), args...)
	return out
}

// everywhere checks what each machine's runner prints for a script.
func everywhere(t *testing.T, script, want string) {
	t.Helper()
	for _, machine := range []string{"host", "m3", "avr"} {
		got, _ := run(t, script, built("run/"+machine))
		sameLines(t, machine, got, want)
	}
}

func sameLines(t *testing.T, who, got, want string) {
	t.Helper()
	gotLines, wantLines := strings.Split(got, "\n"), strings.Split(want, "\n")
	for i := range min(len(gotLines), len(wantLines)) {
		if gotLines[i] != wantLines[i] {
			t.Fatalf("%s: line %d is %q, want %q", who, i+1, gotLines[i], wantLines[i])
		}
	}
	if len(gotLines) != len(wantLines) || want == "" {
		t.Fatalf("%s: %d lines, want %d", who, len(gotLines), len(wantLines))
	}
}

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 3)) }
