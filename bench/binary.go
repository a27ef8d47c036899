package main

import (
	"bytes"
	"errors"
	"fmt"
	"os/exec"
	"strings"
)

// binaryRun is what one run of dechirp printed and cost.
type binaryRun struct {
	stdout []byte
	stderr string
	cpuS   float64
}

// cpuSeconds is what a program took, once it has been waited for. It is 0 for one that never started.
func cpuSeconds(cmd *exec.Cmd) float64 {
	if cmd.ProcessState == nil {
		return 0
	}
	return (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
}

// runBinary runs any command of the built dechirp.
func (l *lab) runBinary(stdin []byte, args ...string) (binaryRun, error) {
	cmd, stderr := exec.Command(l.binary, args...), &bytes.Buffer{}
	cmd.Stdin, cmd.Stderr = bytes.NewReader(stdin), stderr
	out, err := cmd.Output()
	run := binaryRun{stdout: out, stderr: stderr.String(), cpuS: cpuSeconds(cmd)}
	if err != nil {
		return run, fmt.Errorf("%q: %w\n%s", args, err, stderr)
	}
	return run, nil
}

// quickestRun is the best of three by CPU time, which other work on the machine changes less than the clock's.
func (l *lab) quickestRun(stdin []byte, args ...string) (best binaryRun, _ error) {
	for i := range 3 {
		run, err := l.runBinary(stdin, args...)
		if err != nil {
			return best, err
		}
		if i == 0 || run.cpuS < best.cpuS {
			best = run
		}
	}
	return best, nil
}

// runRecover passes over exit status 1, which recover gives for a frame that is not of the code, as when
// its damaged header has another length, or no CRC. It still does the rest.
func (l *lab) runRecover(lines []byte, codec string) (binaryRun, error) {
	run, err := l.runBinary(lines, "recover", "--json", "--codec", codec)
	if exit := new(exec.ExitError); errors.As(err, &exit) && exit.ExitCode() == 1 && strings.Contains(run.stderr, "skipped") {
		return run, nil
	}
	return run, err
}
