package main

import (
	"encoding/json"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// The example in lora-packet's README, whose plaintext is "test".
const (
	uplink     = "40f17dbe4900020001954378762b11ff0d"
	uplinkKeys = "49be7df1 44024241ed4ce9a68c6a8bc055233fd3 ec925802ae430ca77fd3dd73cb2cc588\n"
)

func uplinkFile(t *testing.T) string {
	return synthesize(t, "x.sigmf-meta", uplink, "--sync", "34", "--sf", "8", "--center", "868M", "--freq", "868.104M", "--snr", "3")
}

func TestHeaders(t *testing.T) {
	path, keys := uplinkFile(t), writeTemporary(t, "keys.txt", uplinkKeys)
	mentions(t, succeed(t, "", "decode", path, "--json").stdout, `"lorawan":{"type":"unconfirmed_up","dev_addr":"49be7df1","fcnt":2,"port":1}`)
	mentions(t, succeed(t, "", "decode", path, "--keys", keys).stdout, `DevAddr 49be7df1, counter 2, port 1, MIC ok, plaintext 74657374 "test"`)
	mentions(t, succeed(t, "", "decode", path, "--json", "--keys", writeTemporary(t, "keys.txt", strings.Replace(uplinkKeys, "4402", "4403", 1))).stdout, `"mic":"bad"}`)

	path = synthesize(t, "x.sigmf", "ffffffff 78563412 01020000 62 08 00 78 1b5b324a", "--sync", "2b")
	mentions(t, succeed(t, "", "decode", path, "--json").stdout, `"meshtastic":{"from":"!12345678","to":"!ffffffff","id":513,"hop_limit":2,"hop_start":3,"channel_hash":8`)
	if table := succeed(t, "", "decode", path).stdout; strings.ContainsFunc(table, func(r rune) bool { return r != '\n' && (r < ' ' || r > '~') }) {
		t.Errorf("raw bytes in %q", table)
	}
}

func tshark(t *testing.T, path string, fields ...string) string {
	t.Helper()
	needTool(t, "tshark")
	args := []string{"-n", "-r", path, "-T", "fields"}
	for _, field := range fields {
		args = append(args, "-e", field)
	}
	out, err := exec.Command("tshark", args...).Output()
	if err != nil {
		t.Fatal(err)
	}
	return string(out)
}

func TestPcapInTshark(t *testing.T) {
	path := writeTemporary(t, "x.pcap", succeed(t, "", "decode", uplinkFile(t), "--pcap", "-").stdout)
	refuse(t, exitFailure, []string{"--force"}, "decode", uplinkFile(t), "--pcap", path)
	got := tshark(t, path, "loratap.channel.frequency", "loratap.channel.bandwidth", "loratap.channel.sf", "loratap.syncword", "lorawan.fhdr.devaddr", "lorawan.fhdr.fcnt")
	if got != "868100000\t1\t8\t0x34\t0x49be7df1\t2\n" {
		t.Errorf("got %q", got)
	}
}

func TestAnnotationsHarmNothing(t *testing.T) {
	path := uplinkFile(t)
	mine := strings.NewReplacer(
		`"global": {`, `"zeta": {"big": 12345678901234567891, "who": "<Zoë> & co"}, "global": {"core:offset": 500,`,
		`"annotations": []`, `"annotations": [{"core:sample_start": 7, "my:x": 1.10}, {"core:sample_start": 90000}]`,
	).Replace(contentOf(t, path))
	if err := os.WriteFile(path, []byte("\ufeff"+mine), 0o666); err != nil {
		t.Fatal(err)
	}
	succeed(t, "", "decode", path, "--annotate", path)
	once := contentOf(t, path)
	mentions(t, once, "{\n  \"zeta\": {", "12345678901234567891", "<Zoë> & co", "1.10", `"name": "dechirp"`)
	var meta struct{ Annotations []map[string]any }
	if err := json.Unmarshal([]byte(once), &meta); err != nil || len(meta.Annotations) != 3 || meta.Annotations[1]["dechirp:payload"] != uplink {
		t.Fatalf("%v in %s", err, once)
	}
	if start := meta.Annotations[1]["core:sample_start"].(float64); start < 10495 || start > 10505 {
		t.Errorf("the frame starts at %v", start)
	}
	if succeed(t, "", "decode", path, "--annotate", path); contentOf(t, path) != once {
		t.Errorf("a second run gives %s", contentOf(t, path))
	}

	other := writeTemporary(t, "notes.txt", "not SigMF")
	if refuse(t, exitFailure, []string{"not SigMF"}, "decode", path, "--annotate", other); contentOf(t, other) != "not SigMF" {
		t.Error("the file was overwritten")
	}
}

func TestAnnotationsDescribeARawFile(t *testing.T) {
	raw := synthesize(t, "x.cs8", "beef")
	meta := strings.Replace(raw, ".cs8", ".sigmf-meta", 1)
	succeed(t, "", "decode", raw, "--rate", "1M", "--annotate", meta)
	mentions(t, succeed(t, "", "decode", meta).stdout, "beef")
}

func TestFullDiskAndClosedPipe(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip("there is no /dev/full")
	}
	path := uplinkFile(t)
	refuse(t, exitFailure, []string{"disk is full"}, "decode", path, "--pcap", "/dev/full")
	refuse(t, exitFailure, []string{"disk is full"}, "synth", "01", "-o", "/dev/full")

	from, to, err := os.Pipe()
	if err != nil || from.Close() != nil {
		t.Fatal(err)
	}
	p := newProcess(t, nil, "decode", path)
	p.Stdout = to
	p.start(t).exits(t, exitFailure, "closed the pipe")
}

func TestPlotsArePictures(t *testing.T) {
	path, picture := uplinkFile(t), filepath.Join(t.TempDir(), "x.png")
	for _, args := range [][]string{nil, {"--frame", "1", "--force"}} {
		succeed(t, "", append([]string{"plot", path, "-o", picture}, args...)...)
		img, err := png.Decode(strings.NewReader(contentOf(t, picture)))
		if err != nil {
			t.Fatal(err)
		}
		marked := 0 // pixels in the green of a good frame
		for y := range img.Bounds().Dy() {
			for x := range img.Bounds().Dx() {
				if r, g, b, _ := img.At(x, y).RGBA(); g > 0xb000 && r < g*2/3 && b < g*4/5 {
					marked++
				}
			}
		}
		if marked < 300 {
			t.Errorf("%q: %d pixels mark the frame", args, marked)
		}
	}
	refuse(t, exitFailure, []string{"--force"}, "plot", path, "-o", picture)
}
