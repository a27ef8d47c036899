package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/pipeline"
)

// synthesize writes frames to a new file of the given name.
func synthesize(t *testing.T, name string, args ...string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	succeed(t, "", append([]string{"synth", "-o", path}, args...)...)
	return path
}

func writeTemporary(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func contentOf(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func payloadsOf(t *testing.T, r result) (all []string) {
	t.Helper()
	for _, record := range jsonLines[pipeline.Record](t, r.stdout) {
		all = append(all, record.Payload)
	}
	return all
}

func TestDemo(t *testing.T) {
	mentions(t, succeed(t, "", "demo").stdout, "DevAddr 26011bda", `"narrow"`, `"inverted SF5"`, `"under the noise", repaired`, `"first to speak"`, `"talked over"`, " bad ",
		`"21.5 C 48%", recovered`, `combined from "`, `"data":"0240"`, "\nhello\n", "YEARS")
}

func TestDecodeGivesThePromisedKeys(t *testing.T) {
	path := synthesize(t, "x.sigmf-meta", "00ff", "--sf", "9", "--bw", "250k", "--cr", "4/7", "--sync", "ab", "--invert", "on", "--center", "433M", "--freq", "433.2M", "--snr", "5")
	r := succeed(t, "", "decode", path, "--json", "--error-map")
	mentions(t, r.stdout, `"sf":9,"bw_hz":250000,"cr":"4/7","sync":"ab","inverted":true,"ldro":false,"snr_db":`, `"crc":"ok","payload":"00ff","repaired":false`,
		`"error_map":{"symbols":[`, `"p_error":[`, `"byte_p_error":[`)
	if f := jsonLines[pipeline.Record](t, r.stdout); len(f) != 1 || f[0].TimeS < 0.00999 || f[0].TimeS > 0.01001 || f[0].FreqHz < 433199950 || f[0].FreqHz > 433200050 {
		t.Errorf("got %+v", f)
	}
	mentions(t, r.stderr, "rate 1 MHz from x.sigmf-meta", "centre 433 MHz", "1 good")
}

func TestImplicitFrameOnStandardInput(t *testing.T) {
	air := succeed(t, "", "synth", "c0ffee", "--implicit", "--cr", "4/8", "--crc=false", "--format", "cs16").stdout
	mentions(t, succeed(t, air, "decode", "-", "--rate", "1M", "--format", "cs16").stderr, "0 frames", "--implicit")
	r := succeed(t, air, "decode", "-", "--rate", "1M", "--format", "cs16", "--implicit", "--length", "3", "--cr", "4/8", "--crc=false", "--json")
	mentions(t, r.stdout, `"crc":"none","payload":"c0ffee"`)
}

func TestImplicitFindsWhatItIsNotTold(t *testing.T) {
	checked := synthesize(t, "x.sigmf", "c0ffee0102030405", "--implicit", "--cr", "4/7", "--snr", "0")
	bare := synthesize(t, "x.sigmf", "c0ffee0102030405", "--implicit", "--cr", "4/6", "--crc=false", "--snr", "0")
	for _, c := range []struct{ path, flags, want string }{
		{checked, "", `"crc":"ok","payload":"c0ffee0102030405"`},
		{checked, "--implicit", `"crc":"ok","payload":"c0ffee0102030405"`},
		{checked, "--implicit --length 8", `"cr":"4/7"`},
		{checked, "--implicit --cr 4/7 --crc", `"crc":"ok","payload":"c0ffee0102030405"`},
		{checked, "--implicit --length 8 --cr 4/5", `"crc":"bad"`},
		{checked, "--implicit --length 9 --cr 4/7", `"crc":"bad"`},
		{checked, "--implicit --length 3 --cr 4/7", `"crc":"bad"`},
		{bare, "--implicit --length 8", `"crc":"none","payload":"c0ffee0102030405"`},
		{bare, "--implicit --length 8 --crc=false", `"cr":"4/6"`},
		{bare, "--implicit", `"crc":"none","payload":"c0ffee0102030405`}, // and the padding
	} {
		mentions(t, succeed(t, "", append([]string{"decode", c.path, "--json", "--sf", "7"}, strings.Fields(c.flags)...)...).stdout, c.want)
	}
}

func TestSceneMatchesItsTruth(t *testing.T) {
	for _, flags := range []string{"collide", "fade --sf 8 --doppler 10", "gain", "headerless"} {
		dir := t.TempDir()
		scene, truth := filepath.Join(dir, "scene.sigmf"), filepath.Join(dir, "truth.jsonl")
		succeed(t, "", append([]string{"replay", "--frames", "4", "--seed", "9", "-o", scene, "--truth", truth, "--scene"}, strings.Fields(flags)...)...)
		if got, want := payloadsOf(t, succeed(t, "", "decode", scene, "--json", "--plan", "eu868")), payloadsOf(t, result{stdout: contentOf(t, truth)}); len(want) != 4 || !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", flags, got, want)
		}
	}
}

func TestBadInputNamesItsRemedy(t *testing.T) {
	path := synthesize(t, "x.cf32", "01")
	for _, c := range []struct {
		status     int
		args, word string
	}{
		{exitFailure, "decode missing.cf32 --rate 1M", "check the path"},
		{exitFailure, "decode " + writeTemporary(t, "empty.cf32", "") + " --rate 1M", "empty"},
		{exitFailure, "decode " + writeTemporary(t, "x.wav", "RIFF\x00\x00\x00\x00WAVEjunk"), "WAV"},
		{exitUsage, "decode", "one FILE"},
		{exitUsage, "decode FILE", "--rate"},
		{exitUsage, "decode FILE --rate fast", "--rate"},
		{exitUsage, "decode FILE --rate 100k --bw 125k", "below the bandwidth"},
		{exitUsage, "decode FILE --rate 1M --freq 868.1M", "--center"},
		{exitUsage, "decode FILE --rate 1M --plan eu868", "--center"},
		{exitUsage, "decode FILE --rate 1M --center 915M --plan eu868", "none of"},
		{exitUsage, "decode FILE --rate 1M --plan mars", "us915"},
		{exitUsage, "decode FILE --rate 1M --sf 13", "5 to 12"},
		{exitUsage, "decode FILE --rate 1M --implicit --length 256", "--length"},
		{exitUsage, "decode FILE --rate 1M --implicit --cr 4/8li", "--length"},
		{exitUsage, "replay --scene gain --doppler 4", "fade"},
		{exitUsage, "replay --scene storm", "warm-up"},
		{exitUsage, "decode FILE --rate 1M --pcap FILE --force", "is the input"},
		{exitUsage, "decode FILE --rate 1M --center 868M --forward http://127.0.0.1", "udp://"},
		{exitUsage, "synth hello", "--text"},
		{exitUsage, "synth " + strings.Repeat("00", 256), "255"},
		{exitFailure, "synth 01 -o FILE", "--force"},
		{exitUsage, "replay", "--scene"},
		{exitFailure, "plot FILE --rate 1M --frame 2 -o FILE.png", "holds 1 frame"},
		{exitUsage, "listen airspy", "rtl_tcp://"},
		{exitUsage, "listen hackrf", "--plan"},
		{exitUsage, "listen hackrf --freq 868.1M --rate 1M", "2M to 20M"},
		{exitUsage, "listen hackrf --freq 868.1M --lna 10", "steps of 8"},
		{exitUsage, "listen rtlsdr --freq 868.1M --rate 500k", "900001"},
		{exitUsage, "listen rtlsdr --freq 868.1M --amp", "--gain"},
	} {
		refuse(t, c.status, []string{c.word}, strings.Fields(strings.ReplaceAll(c.args, "FILE", path))...)
	}
}

func TestDamagedSamplesGiveTheirFramesAndAWarning(t *testing.T) {
	air := contentOf(t, synthesize(t, "x.cf32", "--text", "whole", "--snr", "10"))
	for warning, damaged := range map[string]string{"NaN": "\xff\xff\xff\xff" + air[4:], "sample": air[:len(air)-3]} {
		r := succeed(t, "", "decode", writeTemporary(t, "x.cf32", damaged), "--rate", "1M")
		_, warnings, _ := strings.Cut(r.stderr, "warning:")
		mentions(t, r.stdout, `"whole"`)
		mentions(t, warnings, warning)
	}
	mentions(t, succeed(t, "", "decode", synthesize(t, "x.cs8", "01", "--snr", "10"), "--rate", "1M", "--format", "cu8").stderr, "--format cs8")
}

func TestReplayImpairsAsAsked(t *testing.T) {
	path := synthesize(t, "x.sigmf-meta", "--text", "played again", "--sf", "9", "--format", "cs16")
	if succeed(t, "", "replay", path, "--speed", "20").stdout != contentOf(t, strings.Replace(path, "-meta", "-data", 1)) {
		t.Error("a plain replay changes the samples")
	}
	worse := filepath.Join(t.TempDir(), "worse.sigmf-meta")
	succeed(t, "", "replay", path, "--snr", "-8", "--offset", "-20k", "--drift", "1k", "-o", worse)
	if f := jsonLines[pipeline.Record](t, succeed(t, "", "decode", worse, "--json").stdout); len(f) != 1 || f[0].CRC != "ok" || f[0].SNRdB < -9 || f[0].SNRdB > -7 || f[0].FreqHz < -19980 || f[0].FreqHz > -19920 {
		t.Errorf("got %+v", f)
	}
	succeed(t, "", "replay", path, "--bursts", "1", "--burst-level", "5", "-o", worse, "--force")
	if f := jsonLines[pipeline.Record](t, succeed(t, "", "decode", worse, "--json").stdout); len(f) != 1 || f[0].SNRdB < -6 || f[0].SNRdB > -4 {
		t.Errorf("under bursts: %+v", f)
	}
}
