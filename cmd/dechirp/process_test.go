package main

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"
)

// TestMain lets the test binary stand in for dechirp, for tests of signals, pipes and libraries.
func TestMain(m *testing.M) {
	if os.Getenv("DECHIRP_TEST_AS_MAIN") != "" {
		main()
	}
	os.Exit(m.Run())
}

// transcript is what a process has printed so far.
type transcript struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

// await returns once a word has been printed the given number of times.
func (t *transcript) await(test *testing.T, word string, times int) {
	test.Helper()
	for began := time.Now(); strings.Count(t.String(), word) < times; time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			test.Fatalf("%q did not come %d times in %q", word, times, t)
		}
	}
}

type process struct {
	*exec.Cmd
	stdout, stderr transcript
}

// newProcess leaves SoapySDR out unless env says otherwise, since its modules may search the network.
func newProcess(t *testing.T, env []string, args ...string) *process {
	p := &process{Cmd: exec.CommandContext(t.Context(), os.Args[0], args...)}
	p.Env = append(append(os.Environ(), "DECHIRP_TEST_AS_MAIN=1", "GORACE=atexit_sleep_ms=0", "DECHIRP_LIBSOAPYSDR=absent"), env...)
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	return p
}

func (p *process) start(t *testing.T) *process {
	t.Helper()
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	return p
}

// exits waits for the process, which must end with the given status and mention each of the words.
func (p *process) exits(t *testing.T, status int, words ...string) result {
	t.Helper()
	_ = p.Wait()
	if got := p.ProcessState.ExitCode(); got != status {
		t.Errorf("%q exited with %d, want %d: %s", p.Args[1:], got, status, &p.stderr)
	}
	mentions(t, p.stderr.String(), words...)
	return result{p.stdout.String(), p.stderr.String(), status}
}

func (p *process) signal(t *testing.T, signal os.Signal) *process {
	t.Helper()
	if err := p.Process.Signal(signal); err != nil {
		t.Fatal(err)
	}
	return p
}

func needTool(t *testing.T, name string) {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil {
		t.Skipf("%s is not installed", name)
	}
}
