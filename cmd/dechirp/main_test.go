package main

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"
)

// result is what a command printed, and its exit status.
type result struct {
	stdout, stderr string
	status         int
}

func dechirp(stdin string, args ...string) result {
	var stdout, stderr bytes.Buffer
	status := run(args, strings.NewReader(stdin), &stdout, &stderr)
	return result{stdout.String(), stderr.String(), status}
}

// succeed runs a command that must exit with 0.
func succeed(t *testing.T, stdin string, args ...string) result {
	t.Helper()
	r := dechirp(stdin, args...)
	if r.status != 0 {
		t.Fatalf("%q exited with %d: %s", args, r.status, r.stderr)
	}
	return r
}

// refuse runs a command that must exit with the given status, and mention each of the words.
func refuse(t *testing.T, status int, words []string, args ...string) {
	t.Helper()
	r := dechirp("", args...)
	if r.status != status {
		t.Errorf("%q exited with %d, want %d: %s", args, r.status, status, r.stderr)
	}
	mentions(t, r.stderr, words...)
}

func mentions(t *testing.T, text string, words ...string) {
	t.Helper()
	for _, word := range words {
		if !strings.Contains(text, word) {
			t.Errorf("%q is not in %q", word, text)
		}
	}
}

func jsonLines[T any](t *testing.T, text string) (all []T) {
	t.Helper()
	for line := range strings.Lines(text) {
		var value T
		if err := json.Unmarshal([]byte(line), &value); err != nil {
			t.Fatalf("%v in %q", err, line)
		}
		all = append(all, value)
	}
	return all
}

func TestVersionAndCompletion(t *testing.T) {
	mentions(t, succeed(t, "", "--version").stdout, "dechirp version", "kernels")
	mentions(t, succeed(t, "", "completion", "bash").stdout, "__start_dechirp")
	mentions(t, succeed(t, "", "__complete", "decode", "--bw", "").stdout, "62.5k")
	refuse(t, exitUsage, []string{"decode"}, "decod")
}
