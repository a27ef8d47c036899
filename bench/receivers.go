package main

import (
	"bytes"
	_ "embed"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/pipeline"
	"github.com/dechirp/dechirp/replay"
)

//go:embed gr_lora_sdr.py
var grLoraDriver string

// receiver is a program that takes a file and the flags of decode, and prints its JSON.
type receiver struct {
	name    string
	command []string
	env     []string
}

func (l *lab) findReceivers(peers []string) error {
	if l.binary == "" {
		l.binary = filepath.Join(l.dir, "dechirp.exe")
		if out, err := exec.Command("go", "build", "-o", l.binary, "github.com/dechirp/dechirp/cmd/dechirp").CombinedOutput(); err != nil {
			return fmt.Errorf("cannot build dechirp; run bench inside the checkout, or give --binary: %w\n%s", err, out)
		}
	}
	l.ours = receiver{name: "dechirp", command: []string{l.binary, "decode", "--json"}}
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if !l.alone && len(l.peers) == 0 && exec.Command(python, "-c", "from gnuradio import lora_sdr").Run() == nil {
			l.peers = append(l.peers, receiver{name: "gr-lora_sdr", command: []string{python, "-c", grLoraDriver}})
		}
	}
	for _, peer := range peers {
		name, command, _ := strings.Cut(peer, "=")
		if strings.TrimSpace(command) == "" {
			return fmt.Errorf("--peer takes NAME=COMMAND, not %q", peer)
		}
		l.peers = append(l.peers, receiver{name: name, command: strings.Fields(command)})
	}
	return nil
}

func (l *lab) receivers() []receiver { return append([]receiver{l.ours}, l.peers...) }

func (l *lab) names() (names []string) {
	for _, r := range l.receivers() {
		names = append(names, r.name)
	}
	return names
}

// outcome is what a run printed and cost.
type outcome struct {
	records     []pipeline.Record
	summary     string
	cpuS, wallS float64
	peakMiB     float64
}

// run decodes a file; "-" reads stdin.
func (r receiver) run(path string, stdin io.Reader, flags []string) (o outcome, err error) {
	cmd := exec.Command(r.command[0], slices.Concat(r.command[1:], []string{path}, flags)...)
	var stdout, stderr bytes.Buffer
	cmd.Stdin, cmd.Stdout, cmd.Stderr, cmd.Env = stdin, &stdout, &stderr, append(os.Environ(), r.env...)
	began := time.Now()
	if err := cmd.Start(); err != nil {
		return o, err
	}
	peak := watchMemory(cmd.Process.Pid)
	err = cmd.Wait()
	o.wallS, o.peakMiB, o.summary = time.Since(began).Seconds(), peak(), stderr.String()
	if err != nil {
		return o, fmt.Errorf("%s failed: %w\n%s", r.name, err, &stderr)
	}
	o.cpuS = cpuSeconds(cmd)
	for line := range bytes.Lines(stdout.Bytes()) {
		var parsed struct {
			pipeline.Record
			CPUS float64 `json:"cpu_s"` // a peer's own count, without its start-up
		}
		if json.Unmarshal(line, &parsed) != nil {
			continue // a peer's chatter
		}
		if parsed.CPUS > 0 {
			o.cpuS = parsed.CPUS
		} else {
			o.records = append(o.records, parsed.Record)
		}
	}
	return o, nil
}

// memoryMiB returns a figure from a process's status in /proc, or 0.
func memoryMiB(pid int, key string) float64 {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	_, rest, _ := strings.Cut(string(status), key)
	kiB, _ := strconv.ParseFloat(strings.Fields(rest + " 0")[0], 64)
	return kiB / 1024
}

// watchMemory returns a function that gives a process's peak resident memory once it has ended, or 0
// where there is no /proc. The kernel's own figure for a child includes its parent's memory.
func watchMemory(pid int) func() float64 {
	stop, peak := make(chan struct{}), make(chan float64)
	go func() {
		for most := 0.0; ; {
			most = max(most, memoryMiB(pid, "VmHWM:"))
			select {
			case <-stop:
				peak <- most
				return
			case <-time.After(20 * time.Millisecond):
			}
		}
	}()
	return func() float64 {
		close(stop)
		return <-peak
	}
}

func (o outcome) frames() (all []chirp.Frame, err error) {
	for _, r := range o.records {
		f, err := r.Frame()
		if err != nil {
			return nil, err
		}
		all = append(all, f)
	}
	return all, nil
}

// read reports whether a payload was reported good.
func (o outcome) read(payload []byte) bool {
	text := hex.EncodeToString(payload)
	return slices.ContainsFunc(o.records, func(r pipeline.Record) bool { return r.CRC != chirp.CRCBad && r.Payload == text })
}

// score counts the payloads sent that were reported good, and the other good reports.
func (o outcome) score(sent []replay.Transmission) (right, wrong int) {
	owed := map[string]int{}
	for _, t := range sent {
		owed[hex.EncodeToString(t.Payload)]++
	}
	for _, r := range o.records {
		switch {
		case r.CRC == chirp.CRCBad:
		case owed[r.Payload] > 0:
			owed[r.Payload]--
			right++
		case r.CRC == chirp.CRCOK:
			wrong++
		}
	}
	return right, wrong
}

func hz(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }

// blind is the flags that say only what the samples are.
func blind(scene replay.Scene) []string {
	return []string{"--rate", hz(scene.RateHz), "--center", hz(scene.CenterHz)}
}

// told adds the channels, which lie on a grid of 100 kHz, the bandwidth and the SFs.
func told(scene replay.Scene, sfs ...int) []string {
	var channels []string
	for _, t := range scene.Frames {
		channels = append(channels, hz(float64(int64(t.FreqHz/1e5+0.5))*1e5))
	}
	slices.Sort(channels)
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(sfs), "[]"), " ", ",")
	return append(blind(scene), "--freq", strings.Join(slices.Compact(channels), ","), "--bw", "125000", "--sf", list)
}
