package iq

import (
	"archive/tar"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

const plainGlobal = `"core:datatype":"ci16_le","core:sample_rate":2e6`

func sigmfMeta(global, captures string) []byte {
	return fmt.Appendf(nil, "{\"global\": {%s},\n\"captures\": [%s],\n\"annotations\": []}\n", global, captures)
}

func utf16Text(text string, order binary.ByteOrder) []byte {
	out, _ := binary.Append(nil, order, utf16.Encode([]rune(text)))
	return out
}

type member struct {
	name    string
	content []byte
}

func tarFile(t fataler, members ...member) []byte {
	var file bytes.Buffer
	w := tar.NewWriter(&file)
	for _, m := range members {
		must(t, w.WriteHeader(&tar.Header{Name: m.name, Size: int64(len(m.content)), Mode: 0o644}))
		_, err := w.Write(m.content)
		must(t, err)
	}
	must(t, w.Close())
	return file.Bytes()
}

func TestSigMFPairByAnyName(t *testing.T) {
	meta, raw := sigmfMeta(plainGlobal, `{"core:sample_start":0,"core:frequency":868100000}`), encoded(t, signal, CS16)
	for _, pair := range []struct {
		metaName, dataName string
		data               []byte
	}{
		{"x.1.sigmf-meta", "x.1.sigmf-data", raw},
		{"x.1.SIGMF-META", "X.1.Sigmf-Data", raw},
		{"x.1.sigmf-meta", "x.1.sigmf-data.zst", zstded(t, raw)},
	} {
		for _, name := range []string{pair.metaName, pair.dataName, "x.1", "x.1.sigmf-"} {
			r := readPath(t, files{pair.metaName: meta, pair.dataName: pair.data}.path(t, name), Options{})
			if info := r.Info(); info.RateHz != 2e6 || info.CenterHz != 868.1e6 || !strings.EqualFold(info.FormatFrom, pair.metaName) {
				t.Errorf("%s: %+v", name, info)
			}
			r.wantSamples(t, signal)
			r.wantWarnings(t)
		}
	}
}

func TestSigMFPairDoesNotDescribeItsNeighbour(t *testing.T) {
	dir := files{"x.sigmf-meta": sigmfMeta(plainGlobal, ""), "x.sigmf-data": encoded(t, signal, CS16), "x.cs8": encoded(t, signal, CS8)}
	if _, err := Open(dir.path(t, "x.cs8"), Options{}); !errors.Is(err, ErrUnknownRate) {
		t.Errorf("error is %v, want an unknown rate", err)
	}
}

func TestSigMFLayout(t *testing.T) {
	var frames []complex64
	for _, s := range signal {
		frames = append(frames, s, 0.25, -0.25i)
	}
	raw, junk := encoded(t, frames, CS16), bytes.Repeat([]byte{0x55}, 7)
	dir := files{
		"x.sigmf-meta": sigmfMeta(plainGlobal+`,"core:dataset":"y.dat","core:num_channels":3,"core:trailing_bytes":5,"core:offset":500`,
			`{"core:sample_start":500,"core:header_bytes":7},{"core:sample_start":1500,"core:header_bytes":3}`),
		"y.dat": slices.Concat(junk, raw[:1000*12], junk[:3], raw[1000*12:], junk[:5]),
	}
	r := readPath(t, dir.path(t, "x.sigmf-meta"), Options{})
	r.wantSamples(t, signal)
	r.wantWarnings(t, "3 channels")
}

func TestSigMFRetunes(t *testing.T) {
	var captures []string
	for _, c := range [][2]int{{0, 100}, {2000, 300}, {500, 100}, {1000, 150}, {1000, 200}} {
		captures = append(captures, fmt.Sprintf(`{"core:sample_start":%d,"core:frequency":%d}`, c[0], c[1]))
	}
	path := files{"x.sigmf-meta": sigmfMeta(plainGlobal, strings.Join(captures, ",")), "x.sigmf-data": encoded(t, signal, CS16)}.path(t, "x")
	r := readPath(t, path, Options{})
	if got := r.Retunes(); !slices.Equal(got, []int64{1000, 2000}) {
		t.Errorf("retunes at %v", got)
	}
	for sample, wantHz := range map[int64]float64{-1: 100, 999: 100, 1000: 200, 2000: 300, 1 << 40: 300} {
		if got := r.CenterAt(sample); got != wantHz {
			t.Errorf("CenterAt(%d) = %v, want %v", sample, got, wantHz)
		}
	}
	if r = readPath(t, path, Options{CenterHz: 7, HasCenter: true}); len(r.Retunes()) != 0 || r.CenterAt(2500) != 7 {
		t.Errorf("with a centre given: retunes at %v, centre %v", r.Retunes(), r.CenterAt(2500))
	}
}

func TestSigMFArchive(t *testing.T) {
	meta, data := member{"x/x.sigmf-meta", sigmfMeta(plainGlobal, "")}, member{"x/x.sigmf-data", encoded(t, signal, CS16)}
	shadow, other := member{"x/._x.sigmf-meta", []byte("\x00\x05\x16\x07")}, member{"y/y.sigmf-data", []byte("1234")}
	for _, members := range [][]member{{meta, data}, {data, meta}, {shadow, data, shadow, meta}} {
		forEachWay(t, "x.sigmf", tarFile(t, members...), func(r result) {
			r.wantInfo(t, Info{Format: CS16, RateHz: 2e6, FormatFrom: "x.sigmf-meta", RateFrom: "x.sigmf-meta"})
			r.wantSamples(t, signal)
			r.wantWarnings(t)
		})
	}
	forEachWay(t, "x.sigmf", tarFile(t, data, other, meta), func(r result) {
		r.wantSamples(t, signal)
		r.wantWarnings(t, "more than one recording")
	})
	forEachWay(t, "x.sigmf", tarFile(t, meta, data)[:3*tarBlockBytes+4000], func(r result) {
		r.wantSamples(t, signal[:1000])
		r.wantWarnings(t, "archive is cut short")
	})
	wantMendable(t, files{"x.sigmf": tarFile(t, data)}.path(t, "x"), "no .sigmf-meta", Options{RateHz: 1e6})
	wantMendable(t, files{"x.sigmf": tarFile(t, meta)}.path(t, "x"), "no .sigmf-data", Options{})
}

func TestBrokenSigMF(t *testing.T) {
	rate, format, both := Options{RateHz: 1e6}, Options{Format: CS16}, Options{RateHz: 1e6, Format: CS16}
	for _, c := range []struct {
		meta  []byte
		cause string
		mend  Options
	}{
		{nil, "not valid JSON", both},
		{sigmfMeta(plainGlobal, "{},"), "line 2", both},
		{[]byte("[1]"), `no "global"`, both},
		{sigmfMeta(`"core:sample_rate":2e6`, ""), "no core:datatype", format},
		{sigmfMeta(`"core:sample_rate":2e6,"core:datatype":"ri16_le"`, ""), "real-valued", format},
		{sigmfMeta(`"core:sample_rate":2e6,"core:datatype":"\u001b[2J"`, ""), `"\x1b[2J"`, format},
		{sigmfMeta(`"core:datatype":"ci16_le","core:sample_rate":-1`, ""), "not a rate", rate},
		{sigmfMeta(`"core:datatype":"ci16_le","core:sample_rate":1e999`, ""), "not a rate", rate},
		{sigmfMeta(plainGlobal, `{"core:header_bytes":-4}`), "core:header_bytes", format},
		{sigmfMeta(plainGlobal, `7`), "list of objects", format},
		{sigmfMeta(plainGlobal, `{"core:header_bytes":1e9}`), "no samples", Options{}},
		{sigmfMeta(plainGlobal+`,"core:dataset":"../y"`, ""), "bare name", Options{}},
		{sigmfMeta(plainGlobal+`,"core:dataset":"y"`, ""), "put that file beside it", Options{}},
	} {
		dir := files{"x.sigmf-meta": c.meta, "x.sigmf-data": encoded(t, signal, CS16)}
		t.Run(c.cause, func(t *testing.T) { wantMendable(t, dir.path(t, "x.sigmf-meta"), c.cause, c.mend) })
	}
	wantMendable(t, files{"x.sigmf-data": encoded(t, signal, CS16)}.path(t, "x"), "no x.sigmf-meta", rate)
}

func TestHugeMetadataIsRefused(t *testing.T) {
	for sidecarName, dataName := range map[string]string{"x.sigmf-meta": "x.sigmf-data", "x.TXT": "x.C16"} {
		path := files{sidecarName: nil, dataName: encoded(t, signal, CS16)}.path(t, sidecarName)
		must(t, os.Truncate(path, maxMetadataBytes+1))
		_, err := Open(path, Options{RateHz: 1e6, Format: CS16})
		wantError(t, err, "64 MiB")
	}
}

func TestSidecarsAsPeopleSaveThem(t *testing.T) {
	raw := encoded(t, signal, CS16)
	for _, c := range []struct{ dataName, sidecarName, text string }{
		{"X.C16", "x.txt", "center_frequency=868100000\nsample_rate=2000000\n"},
		{"x.c16", "X.TXT", "\n Sample_Rate = 2M # mine\nnote=é\nCENTER_FREQUENCY\t=868.1 MHz"},
		{"x.sigmf-data", "x.sigmf-meta", string(sigmfMeta(plainGlobal, `{"core:frequency":"868100000"}`))},
	} {
		for _, saved := range [][]byte{
			[]byte(c.text), []byte("\ufeff" + c.text + "\x1a"),
			[]byte(strings.ReplaceAll(c.text, "\n", "\r\n")), []byte(strings.ReplaceAll(c.text, "\n", "\r")),
			utf16Text("\ufeff"+c.text, binary.LittleEndian), utf16Text("\ufeff"+c.text, binary.BigEndian),
			utf16Text(c.text, binary.LittleEndian), utf16Text(c.text, binary.BigEndian),
		} {
			r := readPath(t, files{c.dataName: raw, c.sidecarName: saved}.path(t, c.dataName), Options{})
			if r.wantWarnings(t); r.Info().RateHz != 2e6 || r.Info().CenterHz != 868.1e6 {
				t.Errorf("%q gives %+v", saved, r.Info())
			}
		}
	}
}

func TestBrokenPortaPackText(t *testing.T) {
	for text, cause := range map[string]string{"": "no sample_rate line", "sample_rate=fast": `"fast"`, "sample_rate=0": "above zero"} {
		wantMendable(t, files{"X.C16": encoded(t, signal, CS16), "X.TXT": []byte(text)}.path(t, "X.C16"), cause, Options{RateHz: 1e6})
	}
}
