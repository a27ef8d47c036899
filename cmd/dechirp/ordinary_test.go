package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/pipeline"
)

func TestRecoverGivesNoUnitsOfAnotherSensor(t *testing.T) {
	header, random := succeed(t, "01020304\n", "encode", "--codec", "dare:1/2,8").stdout[:2], rand.New(rand.NewPCG(1, 2))
	r := succeed(t, ordinaryCounters(func(n int) string {
		return fmt.Sprintf(`{"fcnt":%d,"payload":"%s%016x"}`, n, header, random.Uint64())
	}), "recover", "--codec", "dare")
	if r.stdout != "" {
		t.Errorf("it gave %s", r.stdout)
	}
	mentions(t, r.stderr, "160 frames gave no data", "not DaRe")
}

func TestSlipsGetAHint(t *testing.T) {
	a, b := synthesize(t, "a.sigmf-meta", "01", "02", "--snr", "10"), synthesize(t, "b.sigmf-meta", "03", "--sf", "8", "--snr", "10")
	mentions(t, succeed(t, "", "decode", a, "--center", "868").stderr, "868M")
	r := succeed(t, "", "combine", strings.TrimSuffix(a, "meta")+"data", a, b, "--json")
	mentions(t, r.stderr, "one recording", "--align")
	for _, frame := range jsonLines[pipeline.Record](t, r.stdout) {
		if len(frame.Receivers) != 1 {
			t.Errorf("%s was heard by %+v", frame.Payload, frame.Receivers)
		}
	}
	for _, flag := range []string{"--shadowing", "--fading", "--clock"} {
		refuse(t, exitUsage, []string{flag}, "mesh", "simulate", meshCampus, flag, "-1")
	}
}

func TestAGapAfterACaptureWithNoIndex(t *testing.T) {
	path := synthesize(t, "a.sigmf-meta", "01", "--rate", "250k")
	meta := `{"global":{"core:datatype":"cf32_le","core:sample_rate":250000},"captures":[{"core:sample_start":0},{"core:sample_start":100,"core:global_index":250100}]}`
	if err := os.WriteFile(path, []byte(meta), 0o600); err != nil {
		t.Fatal(err)
	}
	if frames := jsonLines[pipeline.Record](t, succeed(t, "", "decode", path, "--json").stdout); len(frames) != 1 || frames[0].TimeS < 1 {
		t.Errorf("%+v", frames)
	}
}

// ordinaryCounters lose every fifth frame.
func ordinaryCounters(format func(counter int) string) string {
	var b strings.Builder
	for counter := 951; counter < 1150; counter++ {
		if counter%5 != 0 {
			b.WriteString(format(counter) + "\n")
		}
	}
	return b.String()
}
