package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/pipeline"
)

func TestCombineReadsWhatNoReceiverCan(t *testing.T) {
	dir := t.TempDir()
	args, truth := strings.Fields("combine --json --freq 868.1M --bw 125k --sf 7"), filepath.Join(dir, "truth")
	for edge := range 3 {
		args = append(args, filepath.Join(dir, fmt.Sprint(edge, ".sigmf")))
		succeed(t, "", "replay", "--scene", "edges", "--frames", "8", "--edge", fmt.Sprint(edge+1), "-o", args[len(args)-1], "--truth", truth, "--force")
	}
	r := succeed(t, "", args...)
	if got, want := payloadsOf(t, r), payloadsOf(t, result{stdout: contentOf(t, truth)}); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	mentions(t, r.stdout, `"combined":true,"receivers":[{"receiver":`)
	refuse(t, exitUsage, []string{"twice"}, append(args, args[len(args)-1])...)
}

func TestDecodeRecoversInTheStream(t *testing.T) {
	const spec = "dare:1/2,4+redcos:11,4"
	sent := strings.Fields(succeed(t, "0001\n0002\n0003\n0004\n0005\n0006\n", "encode", "--codec", spec, "--device", "2a").stdout)
	sent[0] = "00" + sent[0][2:]
	path := synthesize(t, "x.sigmf", append(slices.Delete(sent, 2, 3), "--crc=false", "--snr", "0")...)
	var got []string
	for _, r := range jsonLines[pipeline.Record](t, succeed(t, "", "decode", path, "--codec", spec, "--json").stdout) {
		got = append(got, fmt.Sprint(*r.FCnt, " ", r.Data.Data, " ", r.Recovered, " ", r.Payload != ""))
	}
	slices.Sort(got)
	if want := "1 0001 true true,2 0002 false true,3 0003 true false,4 0004 false true,5 0005 false true,6 0006 false true"; strings.Join(got, ",") != want {
		t.Errorf("got %q", got)
	}
	mentions(t, succeed(t, "", "decode", path, "--codec", spec).stdout, "counter 3, recovered by dare")
}
