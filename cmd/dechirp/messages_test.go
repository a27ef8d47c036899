package main

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/testaid/outside"
	"github.com/dechirp/dechirp/message/aprs"
	"github.com/dechirp/dechirp/pipeline"
)

// onAir returns the arguments that decode the payloads from samples.
func onAir(t *testing.T, sync string, payloads ...string) []string {
	path := filepath.Join(t.TempDir(), "air.sigmf-meta")
	succeed(t, "", append([]string{"synth", "--rate", "250k", "--snr", "5", "--sync", sync, "-o", path}, payloads...)...)
	return []string{"decode", path, "--freq", "0", "--bw", "125k", "--sf", "7"}
}

func vectors[T any](t *testing.T, name string) []T {
	rows, err := os.ReadFile(outside.Path(t, "vectors/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return jsonLines[T](t, string(rows))
}

func TestMeshtasticVectors(t *testing.T) {
	for _, v := range vectors[struct {
		Frame, From string
		ID          uint32
		Port        int
		Decoded     any
	}](t, "meshtastic.jsonl") {
		decode := onAir(t, "2b", v.Frame)
		got := jsonLines[pipeline.Record](t, succeed(t, "", append(decode, "--json")...).stdout)[0].Meshtastic
		if got.From != "!"+v.From || got.ID != v.ID || got.Data == nil || got.Port != v.Port {
			t.Fatalf("%s gave %+v", v.Frame, got)
		}
		if place, ok := v.Decoded.(map[string]any); ok {
			if got.LatDeg != place["latitudeI"].(float64)/1e7 || got.LonDeg != place["longitudeI"].(float64)/1e7 {
				t.Errorf("%s gave %+v", v.Frame, got.Position)
			}
		} else if mentions(t, succeed(t, "", decode...).stdout, fmt.Sprintf("LongFast: text %q", v.Decoded)); got.Text != v.Decoded {
			t.Errorf("%s gave %q", v.Frame, got.Text)
		}
	}
}

func TestMeshCoreVectors(t *testing.T) {
	types := map[int]string{3: "ack", 4: "advert", 5: "group_text", 8: "path", 9: "trace"}
	for _, v := range vectors[struct {
		Frame          string
		Type           int
		Path           []string
		TransportCodes []uint16 `json:"transport_codes"`
		Decoded        struct {
			ChannelHash, Checksum, TraceTag, Name string
			Latitude, Longitude                   float64
			PathHashes                            []string
			SNRValues                             []float64
			Decrypted                             struct{ Sender, Message string }
		}
	}](t, "meshcore.jsonl") {
		p, d := jsonLines[pipeline.Record](t, succeed(t, "", append(onAir(t, "12", v.Frame), "--json")...).stdout)[0].MeshCore, v.Decoded
		if p == nil {
			t.Fatalf("%s is not read", v.Frame)
		}
		hops, path := len(v.Path), v.Path
		if d.PathHashes != nil {
			path = d.PathHashes
		}
		got := fmt.Sprintln(p.Type, p.Hops, p.Path, p.TransportCodes, p.ChannelHash, p.Checksum, p.Tag, p.SNRsDB, p.Name, p.Sender, p.Text)
		want := fmt.Sprintln(types[v.Type], hops, path, v.TransportCodes, d.ChannelHash, d.Checksum, d.TraceTag, d.SNRValues, d.Name, d.Decrypted.Sender, d.Decrypted.Message)
		if !strings.EqualFold(got, want) || d.Name != "" && (p.Signature != "ok" || p.LatDeg != d.Latitude || p.LonDeg != d.Longitude) {
			t.Errorf("got %swant %s", got, want)
		}
	}
}

func TestKissutilReadsAPRS(t *testing.T) {
	needTool(t, "kissutil")
	lines := []string{"N0CALL-7>APLRT1,DIGI*,WIDE2-1:!4903.50N/07201.75W>\xc0\xdb", "N0CALL-XY>APRS:>does not fit", "N0CALL>APRS:>last"}
	var payloads []string
	for _, line := range lines {
		payloads = append(payloads, hex.EncodeToString([]byte(aprs.Prefix+line)))
	}
	decode := newProcess(t, nil, append(onAir(t, "12", payloads...), "--kiss", "0")...).start(t)
	decode.stderr.await(t, "Waiting for a KISS client", 1)

	_, port, _ := net.SplitHostPort(regexp.MustCompile(`127\.0\.0\.1:\d+`).FindString(decode.stderr.String()))
	var printed transcript
	client := exec.CommandContext(t.Context(), "kissutil", "-h", "127.0.0.1", "-p", port)
	client.Stdout = &printed
	_, err := client.StdinPipe() // it ends with its input
	if err := cmp.Or(err, client.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Wait() })
	printed.await(t, lines[2], 1)
	mentions(t, printed.String(), "[0] "+lines[0])
	decode.exits(t, 0, "Offered 2 APRS packets", "Left out 1")
}

func TestThePageAndTheFeedsRefuseMistakes(t *testing.T) {
	t.Setenv("DECHIRP_TOKEN", "")
	decode := onAir(t, "12", "00")
	for flags, want := range map[string]string{
		"--web 0.0.0.0:8080": "DECHIRP_TOKEN", "--web http": "a port like 8080", "--tiles x": "need --web", "--web 0 --tiles x": "{z}/{x}/{y}",
		"--mqtt-private": "needs --mqtt", "--mqtt mqtt://a:b@127.0.0.1": "set DECHIRP_MQTT_PASSWORD",
	} {
		refuse(t, exitUsage, []string{want}, append(decode, strings.Fields(flags)...)...)
	}
}
