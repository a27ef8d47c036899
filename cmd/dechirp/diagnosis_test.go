package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/sim/mistakes"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/internal/testaid/outside"
)

func TestMistakesAreExplained(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	dir := t.TempDir()
	for i, kind := range mistakes.Kinds {
		for seed := range uint64(3) {
			m, err := mistakes.Draw(kind, 10*uint64(i)+seed, 10, dir)
			if err != nil {
				t.Fatal(err)
			}
			if said := dechirp("", m.Args...).stderr; !m.IsRight(said) && !mistakes.Decoded(said) {
				t.Errorf("%s: %s", m.About, said)
			}
		}
	}
}

func TestARealRecordingsRateIsFoundFromAPipeToo(t *testing.T) {
	path := outside.Path(t, "recordings/lorawan-hackrf.cf32")
	mentions(t, succeed(t, "", "decode", path, "--rate", "2.4M").stderr, "does not fit the sample rate", "--rate 2M if they are 125 kHz")
	mentions(t, dechirp(contentOf(t, path), "decode", "-", "--format", "cf32").stderr, "rate is unknown", "--rate 2M if they are 125 kHz")
}

func TestTheAdvisedFlagsDecode(t *testing.T) {
	path := synthesize(t, "x.sigmf", "c0ffee", "--center", "868.3M", "--freq", "868.5M", "--sf", "8", "--snr", "10")
	said := succeed(t, "", "decode", path, "--freq", "868.1M", "--sf", "7").stderr
	advice := regexp.MustCompile(`Try (.*), or --plan eu868\.`).FindStringSubmatch(said)
	if advice == nil {
		t.Fatal(said)
	}
	mentions(t, succeed(t, "", append([]string{"decode", path}, strings.Fields(advice[1])...)...).stdout, "c0ffee")
}

func TestListenSaysEveryHalfMinuteWhyItHasNoFrame(t *testing.T) {
	testaid.SkipIfShort(t)
	t.Parallel()
	path := filepath.Join(t.TempDir(), "x_868M_250k.cu8")
	if err := os.WriteFile(path, []byte(strings.Repeat("\x7f\x80\x80\x80\x80\x7f", 100_000)), 0o600); err != nil {
		t.Fatal(err)
	}
	server := newProcess(t, nil, "replay", path, "--rtl-tcp", "0", "--loop", "--speed", "30").start(t)
	t.Cleanup(func() { _ = server.Wait() })
	server.stderr.await(t, "\n", 1)
	p := newProcess(t, nil, "listen", regexp.MustCompile(`rtl_tcp://\S+`).FindString(server.stderr.String()), "--center", "868M", "--rate", "250k", "--sf", "7").start(t)
	p.stderr.await(t, "No good frame yet.\nThe level is too low", 2)
	p.signal(t, os.Interrupt).exits(t, 0)
}
