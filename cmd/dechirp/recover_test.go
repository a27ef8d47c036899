package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/dechirp/dechirp/pipeline"
)

func recoverData(lines, size int) []string {
	rng, all := rand.New(rand.NewPCG(uint64(lines), 1)), make([]string, lines)
	for i := range all {
		for range size {
			all[i] += fmt.Sprintf("%02x", rng.IntN(256))
		}
	}
	return all
}

func recoverEncoded(t *testing.T, data []string, args ...string) []string {
	t.Helper()
	return strings.Fields(succeed(t, strings.Join(data, "\n"), append([]string{"encode"}, args...)...).stdout)
}

// recoverPlaced returns the data printed, by fcnt if there is one.
func recoverPlaced(t *testing.T, r result) []string {
	t.Helper()
	records := jsonLines[pipeline.UnitRecord](t, r.stdout)
	slices.SortStableFunc(records, func(a, b pipeline.UnitRecord) int {
		if a.FCnt == nil || b.FCnt == nil {
			return 0
		}
		return int(*a.FCnt) - int(*b.FCnt)
	})
	var data []string
	for i, record := range records {
		if data = append(data, record.Data); record.FCnt != nil && int(*record.FCnt) != i+1 {
			t.Fatalf("unit %d has fcnt %d", i+1, *record.FCnt)
		}
	}
	return data
}

func recoverWants(t *testing.T, r result, status int, data []string) {
	t.Helper()
	if got := recoverPlaced(t, r); r.status != status || !slices.Equal(got, data) {
		t.Errorf("got status %d and %d units, want %d and %d, or other data: %s", r.status, len(got), status, len(data), r.stderr)
	}
}

func TestEncodeAndRecoverRoundTrip(t *testing.T) {
	for _, data := range [][]string{recoverData(80, 6), slices.Repeat([]string{"000000000000"}, 80), slices.Repeat([]string{"400102030405"}, 80)} {
		for _, spec := range []string{
			"dare", "dare:1/5,64", "dare:1/2,1", "dare:1/2,0", "dare:2/3,16", "DaRe:3/4", "redcos:6,4", "redcos:6,4,3", "ecr:7,4", "dare+redcos:13,4", "ecr:7,4 + dare",
		} {
			frames := recoverEncoded(t, data, "--codec", spec)
			r := dechirp(strings.Join(frames, "\n"), "recover", "--codec", spec)
			recoverWants(t, r, 0, data)
			mentions(t, r.stderr, "Of 80 frames", "100.00% before")
		}
	}
}

func TestRecoverStackOverLostAndDamagedFrames(t *testing.T) {
	data := recoverData(100, 4)
	frames := recoverEncoded(t, data, "--codec", "redcos:15,4", "--codec", "dare", "--device", "2a")
	var heard []string
	for i, frame := range frames {
		switch {
		case i%5 == 1 && i < 75:
		case i%5 == 2:
			heard = append(heard, "5555"+frame[4:]) // the prefix is hit
		case i == 43:
			heard = append(heard, strings.Repeat("a5", len(frame)/2))
		default:
			heard = append(heard, frame)
		}
	}
	r := dechirp(strings.Join(heard, "\n"), "recover", "--codec", "dare+redcos:15,4")
	recoverWants(t, r, 0, data)
	mentions(t, r.stdout, `"device":"2a"`, `"how":"dare"`, `"corrected_bytes":2`)
	mentions(t, r.stderr, "64.00% before", "100.00% after", "20 mended", "16 rebuilt", "1 too damaged")
}

func TestRecoverTakesCountersFromJSON(t *testing.T) {
	data := recoverData(100, 2)
	frames := recoverEncoded(t, data, "--codec", "dare:1/3,8", "--json")
	frames[20] = `{"fcnt":21,"payload":"1400000000ffff","crc":"bad"}`
	r := dechirp(strings.Join(slices.Concat(frames[3:50], frames[53:], frames[90:92]), "\n"), "recover", "--codec", "dare")
	recoverWants(t, r, 0, data)
	mentions(t, r.stderr, "2 duplicates")
}

func TestRecoverCountsHexLines(t *testing.T) {
	data := recoverData(120, 2)
	frames := recoverEncoded(t, data, "--codec", "dare")
	run := func(lines []string) result { return dechirp(strings.Join(lines, "\n"), "recover", "--codec", "dare") }
	recoverWants(t, run(slices.Concat(frames[:40], []string{"-", "-"}, frames[42:], frames[119:])), 0, data)

	r := run(slices.Concat([]string{"frames"}, frames[:10], []string{"06zz"}, frames[11:70], []string{`{"payload":`, "ff"}, frames[70:]))
	recoverWants(t, r, exitFailure, data)
	mentions(t, r.stderr, "line 1:", "line 12:", "line 72:", "line 73: not a DaRe frame", "4 malformed lines")

	r = run(slices.Concat(frames[:60], frames[62:]))
	recoverWants(t, r, 0, slices.Concat(data[:60], data[62:]))
	mentions(t, r.stderr, "58 units came without fcnt")
}

func TestRecoverTextAsPeopleSaveIt(t *testing.T) {
	data := recoverData(3, 10)
	frames := recoverEncoded(t, data, "--codec", "redcos:10,4")
	typed := "\ufeff0x" + strings.ToUpper(frames[0]) + "\r\n\r\n# a note\r\n " + frames[1][:2] + " " + frames[1][2:] + "\r\n" + `{"payload": "0x` + frames[2] + `", "receiver": 7}`
	var wide []byte
	for _, unit := range utf16.Encode([]rune(typed)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	path := filepath.Join(t.TempDir(), "frames.txt")
	if err := os.WriteFile(path, wide, 0o600); err != nil {
		t.Fatal(err)
	}
	recoverWants(t, dechirp(typed, "recover", "--codec", "redcos:10,4", "-"), 0, data)
	recoverWants(t, dechirp("", "recover", "--codec", "redcos:10,4", path), 0, data)
}

func TestRecoverReadsWhatDecodePrints(t *testing.T) {
	data, path := recoverData(2, 10), filepath.Join(t.TempDir(), "air.sigmf-meta")
	for _, spec := range []string{"redcos:10,8", "ecr:7,4"} {
		succeed(t, "", append([]string{"synth", "--crc=false", "--rate", "250k", "--force", "-o", path}, recoverEncoded(t, data, "--codec", spec)...)...)
		recoverWants(t, dechirp(succeed(t, "", "decode", path, "--sf", "7", "--json", "--error-map").stdout, "recover", "--codec", spec), 0, data)
	}
}

func TestRecoverDecryptsLoRaWAN(t *testing.T) {
	// Frames 1 and 3 of dare:1/2,1, sealed with Python's cryptography package.
	const frames = "40da1b012600010001dfaf0a3efff80aa979\n40da1b0126000300011a75fb02c4966a4490\n"
	keys := filepath.Join(t.TempDir(), "keys.txt")
	if err := os.WriteFile(keys, []byte("26011bda 000102030405060708090a0b0c0d0e0f 101112131415161718191a1b1c1d1e1f"), 0o600); err != nil {
		t.Fatal(err)
	}
	r := dechirp(frames, "recover", "--codec", "dare", "--keys", keys)
	recoverWants(t, r, 0, []string{"aaaa", "bbbb", "cccc"})
	mentions(t, r.stdout, `"device":"26011bda"`)
	r = dechirp(frames, "recover", "--codec", "dare")
	recoverWants(t, r, 0, nil)
	mentions(t, r.stderr, "2 LoRaWAN uplinks", "--keys")
}

func TestEncodeSkipsMalformedLines(t *testing.T) {
	r := dechirp("0102\nxyz\n010203\n0304\n", "encode", "--codec", "dare:1/2,1")
	if r.status != exitFailure || r.stdout != "0101020000\n0103040102\n" {
		t.Errorf("got %+v", r)
	}
	mentions(t, r.stderr, "line 2:", "line 3:", "one size")
	mentions(t, dechirp("0102", "encode", "--codec", "dare+redcos:10,4").stderr, "K = 5")
}

func TestCodecUsage(t *testing.T) {
	for spec, word := range map[string]string{
		"": "the codes are", "rs": "the codes are", "dare:1/6,32": "rates are", "dare:1/2,10": "windows are", "dare+dare": "twice",
		"redcos": "K,T", "redcos:10,x": "K,T", "redcos:300,4": "redcos:300,4", "ecr:7": "M,R", "ecr:7,1": "ecr:7,1", "ecr:7,4+redcos:10,4": "one of",
	} {
		refuse(t, exitUsage, []string{word}, "recover", "--codec", spec)
	}
	refuse(t, exitUsage, []string{"codec"}, "encode")
	refuse(t, exitUsage, []string{"only dare"}, "encode", "--codec", "ecr:7,4", "--device", "01")
	refuse(t, exitFailure, []string{"absent.txt"}, "recover", "--codec", "dare", "absent.txt")
}
