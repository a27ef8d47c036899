package main

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/internal/dsp/waveform"
	"github.com/dechirp/dechirp/internal/testaid/outside"
	"github.com/dechirp/dechirp/message"
	"github.com/dechirp/dechirp/pipeline"
)

// writeChirps writes a recording of a frame with the given symbols, with no help from the encoder.
func writeChirps(t *testing.T, sf int, bandwidthHz float64, symbols []uint16) string {
	t.Helper()
	const rateHz, preamble, gapS = 2e6, 12, 0.005
	frame := waveform.NewFrame(coding.Layout{SF: sf}, preamble, 0x12, waveform.ChipLaw, symbols)
	sender := waveform.Sender{BandwidthHz: bandwidthHz, StartS: gapS, OffsetHz: 60e3, Gain: 0.5}
	samples := make([]complex64, int((sender.EndS(&frame)+gapS)*rateHz))
	sender.Add(samples, 0, rateHz, &frame)
	data, err := binary.Append(nil, binary.LittleEndian, samples)
	if err != nil {
		t.Fatal(err)
	}
	return writeTemporary(t, "air_2440M_2Msps.cf32", string(data))
}

func TestLongInterleaverVectorsOverTheAir(t *testing.T) {
	rows := jsonLines[struct {
		SF          int
		BandwidthHz float64 `json:"bw_hz"`
		CR, Payload string
		Shifts      []uint16
	}](t, contentOf(t, outside.Path(t, "vectors/long-interleaver.jsonl")))
	if len(rows) == 0 {
		t.Fatal("no vectors")
	}
	for _, row := range rows {
		framing := []string{"--implicit", "--cr", row.CR, "--crc=false"}
		sending := strings.Fields(fmt.Sprintf("%s --sf %d --bw %g --center 2440M --snr 5", row.Payload, row.SF, row.BandwidthHz))
		for _, path := range []string{writeChirps(t, row.SF, row.BandwidthHz, row.Shifts), synthesize(t, "x.sigmf", slices.Concat(sending, framing)...)} {
			args := append([]string{"decode", path, "--json", "--error-map", "--length", fmt.Sprint(len(row.Payload) / 2)}, framing...)
			got := jsonLines[pipeline.Record](t, newProcess(t, nil, args...).start(t).exits(t, 0).stdout)
			if len(got) != 1 || got[0].Payload != row.Payload || got[0].CRC != chirp.CRCNone || got[0].CodingRate != row.CR || got[0].BandwidthHz != row.BandwidthHz {
				t.Fatalf("%s in %s: got %+v", row.Payload, filepath.Base(path), got)
			}
			beforePadding := len(row.Shifts) - 1
			if heard := got[0].ErrorMap.Symbols; len(heard) != len(row.Shifts) || fmt.Sprint(heard[:beforePadding]) != fmt.Sprint(row.Shifts[:beforePadding]) {
				t.Errorf("%s: heard %v, want %v", row.Payload, heard, row.Shifts)
			}
		}
	}
}

func TestBandwidthsOf2G4ReachTheOutputs(t *testing.T) {
	for _, c := range []struct {
		typed, named string
		hz           float64
		pcapSteps    byte
	}{{"203k", "200k", 203125, 0}, {"406.25k", "400k", 406250, 0}, {"812k", "800k", 812500, 0}, {"1625k", "1600k", 1625000, 13}} {
		path, pcap := synthesize(t, "x.sigmf", "c0ffee", "--bw", c.typed, "--sf", "11", "--snr", "0"), filepath.Join(t.TempDir(), "x.pcap")
		got := jsonLines[pipeline.Record](t, succeed(t, "", "decode", path, "--bw", c.named, "--sf", "11", "--json", "--pcap", pcap).stdout)
		if len(got) != 1 || got[0].BandwidthHz != c.hz || got[0].Payload != "c0ffee" || !got[0].LDRO {
			t.Fatalf("%s: got %+v", c.typed, got)
		}
		const bandwidthAt = 24 + 16 + 8 // the headers of the file and the packet, then LoRaTap's own fields
		if steps := contentOf(t, pcap)[bandwidthAt]; steps != c.pcapSteps {
			t.Errorf("%s is %d steps in LoRaTap, want %d", c.typed, steps, c.pcapSteps)
		}
	}
	mentions(t, succeed(t, "", "__complete", "synth", "--bw", "").stdout, "812k")
}

func TestCombineReadsLongInterleavedCopies(t *testing.T) {
	framing := []string{"--bw", "812k", "--sf", "7", "--implicit", "--cr", "4/6li"}
	payload, args := strings.Repeat("c0ffee", 20), []string{"combine", "--json", "--length", "60"}
	for seed := range 3 {
		args = append(args, synthesize(t, "x.sigmf", append([]string{payload, "--snr", "-12.5", "--preamble", "24", "--seed", fmt.Sprint(seed)}, framing...)...))
	}
	got := jsonLines[pipeline.Record](t, succeed(t, "", append(args, framing...)...).stdout)
	if len(got) != 1 || got[0].Payload != payload || got[0].CRC != chirp.CRCOK || got[0].CodingRate != "4/6li" || len(got[0].Receivers) < 2 {
		t.Errorf("got %+v", got)
	}
}

func TestCodingRatesSurviveJSON(t *testing.T) {
	for rate := chirp.CR45; rate <= chirp.CR48LI; rate++ {
		var read pipeline.Record
		line, _ := json.Marshal(pipeline.NewRecord(chirp.Frame{Settings: chirp.Settings{CodingRate: rate, SyncWord: 0x2B}}, message.Keys{}, false))
		if err := json.Unmarshal(line, &read); err != nil {
			t.Fatal(err)
		}
		if f, err := read.Frame(); err != nil || f.CodingRate != rate || f.SyncWord != 0x2B {
			t.Errorf("%v came back as %+v, %v", rate, f.Settings, err)
		}
	}
	if f, err := (pipeline.Record{CodingRate: "4/9", Sync: "12"}).Frame(); err == nil {
		t.Errorf("4/9 was read as %v", f.CodingRate)
	}
}

func TestLongInterleaverRefusals(t *testing.T) {
	out := filepath.Join(t.TempDir(), "x.cf32")
	refuse(t, exitUsage, []string{"4/8li", "not published", "--implicit"}, "synth", "aa", "--cr", "4/8LI", "-o", out)
	refuse(t, exitUsage, []string{"SX127x"}, "synth", "aa", "--cr", "4/5li", "--sf", "6", "--implicit", "--sx127x", "-o", out)
	refuse(t, exitUsage, []string{"no data chirps"}, "synth", "--text", "", "--cr", "4/5li", "--implicit", "--crc=false", "-o", out)
	refuse(t, exitUsage, []string{"4/6li, 4/8li"}, "synth", "aa", "--cr", "4/7li", "-o", out)
	refuse(t, exitUsage, []string{"long interleaver"}, "lorabee", "plan", "--cr", "4/5li")
	refuse(t, exitUsage, []string{"2.4 GHz"}, "lorabee", "plan", "--bw", "812k")
}
