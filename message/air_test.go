package message

import (
	"encoding/hex"
	"encoding/json"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/sim/neighbourhood"
	"github.com/dechirp/dechirp/internal/testaid"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message/aprs"
	"github.com/dechirp/dechirp/message/meshcore"
	"github.com/dechirp/dechirp/message/meshtastic"
)

func frame(sync byte, payload []byte) chirp.Frame {
	return chirp.Frame{Settings: chirp.Settings{SF: 7, BandwidthHz: 125e3, SyncWord: sync}, CRC: chirp.CRCOK, Payload: payload}
}

// staysHarmless reads a frame, and holds all that comes of it to the promise on Contents.
func staysHarmless(t rapid.TB, f chirp.Frame) Contents {
	c := Read(f, Keys{})
	packed, err := json.Marshal(c)
	if err != nil {
		t.Fatalf("%x: %v", f.Payload, err)
	}
	for _, shown := range append(c.Summary(), string(packed), text.Quote(c.Text)) {
		if !utf8.ValidString(shown) || strings.ContainsFunc(shown, text.IsHarmful) || strings.Contains(string(packed), `\u001b`) && !strings.Contains(string(packed), `\\u001b`) {
			t.Fatalf("%x shows as %q", f.Payload, shown)
		}
	}
	return c
}

func onChannel(c neighbourhood.MeshtasticChannel, port byte, payload []byte) chirp.Frame {
	header := [...]byte{255, 255, 255, 255, 1, 2, 3, 4, 5, 6, 7, 8, 0x63, 0, 0, 0}
	payload = payload[:min(len(payload), 127)]
	return frame(meshtastic.SyncWord, c.Seal(header, append([]byte{0x08, port & 127, 0x12, byte(len(payload))}, payload...)))
}

func onLongFast(port byte, payload []byte) chirp.Frame {
	return onChannel(neighbourhood.LongFast, port, payload)
}

func onPublic(plain []byte) chirp.Frame {
	return frame(privateSyncWord, append([]byte{0x15, 0}, neighbourhood.SealMeshCore(neighbourhood.MeshCorePublicKey, plain)...))
}

const hostile = "a\x1b[2J\u009b\u202e\u2028\xff\x7f\rb"

func FuzzMeshtastic(f *testing.F) {
	f.Add(byte(meshtastic.PortText), []byte(hostile))
	f.Add(byte(meshtastic.PortNodeInfo), append([]byte{0x12, byte(len(hostile))}, hostile...))
	f.Add(byte(meshtastic.PortWaypoint), append([]byte{0x3a, byte(len(hostile))}, hostile...))
	f.Add(byte(meshtastic.PortTelemetry), []byte("\x12\x0a\x15\x00\x00\xc0\x7f\x1d\x00\x00\x80\x7f")) // NaN and infinity
	f.Add(byte(meshtastic.PortNeighbours), []byte("\x22\x05\x15\x00\x00\xc0\x7f"))
	f.Add(byte(meshtastic.PortTraceroute), []byte("\x0a\x05abcde\x12\x02\x80\x80"))
	f.Fuzz(func(t *testing.T, port byte, payload []byte) {
		if c := staysHarmless(t, onLongFast(port, payload)); port&127 != 0 && c.Meshtastic.Data == nil {
			t.Error("it was not opened")
		}
		staysHarmless(t, frame(meshtastic.SyncWord, payload))
	})
}

func FuzzMeshCore(f *testing.F) {
	f.Add([]byte("time\x00" + hostile + ": " + hostile))
	for _, sent := range neighbourhood.Scene(1, 5).Frames {
		f.Add(sent.Payload)
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		staysHarmless(t, frame(privateSyncWord, payload))
		staysHarmless(t, onPublic(payload))
	})
}

func FuzzAPRS(f *testing.F) {
	for _, line := range []string{
		">" + hostile, "!4903.50N/07201.75W>088/036/A=001234 !wAb!", "@092345z/5L!!<*e7>7P[", "`(_fn\"Oj/\"4T}",
		";LEADER   *092345z4903.50N/07201.75W>", ")AID #2!4903.50N/07201.75WA", ":WU2Z     :" + hostile + "{3",
	} {
		f.Add("N0CALL>S32U6T,WIDE1-1*:" + line)
	}
	f.Fuzz(func(t *testing.T, line string) {
		staysHarmless(t, frame(privateSyncWord, []byte(aprs.Prefix+line)))
	})
}

func TestTextsComeThroughWholeOrHarmless(t *testing.T) {
	testaid.Check(t, func(t *rapid.T) {
		said := strings.ReplaceAll(rapid.StringN(1, 30, 100).Draw(t, "text"), "\x00", "0")
		want := text.HarmlessLines(said)
		if got := staysHarmless(t, onLongFast(meshtastic.PortText, []byte(said))).Meshtastic.Text; got != want {
			t.Fatalf("Meshtastic gave %q", got)
		}
		if got := staysHarmless(t, onPublic([]byte("time\x00Ann: "+said))).MeshCore; got.Text != want || got.Sender != "Ann" {
			t.Fatalf("MeshCore gave %+v", got)
		}
	})
}

func TestRandomPayloadsAreSeldomMeshCoreAndNeverSayAnything(t *testing.T) {
	const each = 4000
	random, taken := rand.NewChaCha8([32]byte{1}), 0
	for size := 1; size <= 255; size++ {
		payload, here := make([]byte, size), 0
		for range each {
			_, _ = random.Read(payload)
			if p := meshcore.Read(payload, nil); p != nil {
				if here++; p.Text != "" || p.Name != "" || p.Sender != "" || p.Position != nil {
					t.Errorf("%x says %+v", payload, p)
				}
			}
		}
		if taken += here; here > each/100 {
			t.Errorf("%d of %d at %d bytes", here, each, size)
		}
	}
	t.Logf("%d of %d were taken for MeshCore", taken, 255*each)
}

func TestAStrangersChannelWithTheSameHashIsNotOpened(t *testing.T) {
	random, f := rand.NewChaCha8([32]byte{2}), onLongFast(1, make([]byte, 20))
	for range 100_000 {
		_, _ = random.Read(f.Payload[meshtastic.HeaderBytes:])
		if d := Read(f, Keys{}).Meshtastic.Data; d != nil {
			t.Fatalf("%x says %+v", f.Payload, d)
		}
	}
}

func TestOnlyAGoodFrameWithTheRightHashIsDecrypted(t *testing.T) {
	unchecked, otherHash := onLongFast(1, []byte("hi")), onLongFast(1, []byte("hi"))
	unchecked.CRC, otherHash.Payload[13] = chirp.CRCNone, 9
	for _, f := range []chirp.Frame{unchecked, otherHash} {
		if p := Read(f, Keys{}).Meshtastic; p.Data != nil || p.From != "!04030201" {
			t.Errorf("got %+v", p)
		}
	}
}

func TestAnAdvertThatWasChangedGivesNoName(t *testing.T) {
	for _, sent := range neighbourhood.Scene(1, 3).Frames {
		if p := Read(frame(sent.SyncWord, sent.Payload), Keys{}).MeshCore; p != nil && p.Name == "Hill repeater" {
			sent.Payload[len(sent.Payload)-1] ^= 1
			if p := Read(frame(sent.SyncWord, sent.Payload), Keys{}).MeshCore; p.Signature != "bad" || p.Name != "" || p.Position != nil {
				t.Errorf("got %+v", p)
			}
			return
		}
	}
	t.Error("the scene has no advert")
}

func TestPlainText(t *testing.T) {
	for payload, want := range map[string]string{
		"hi": "hi", "21.5 °C\r\n": "21.5 °C", "C string\x00": "C string", "👩\u200d🚀": "👩\u200d🚀", "\xff\xff\x00\x00Hello": "Hello",
		"a": "", "a\x1b[2J": "", "abc\u202edef": "", "ab\xffcd": "", "!Abc0123456789abcdefghij": "!Abc0123456789abcdefghij",
	} {
		if c := Read(frame(privateSyncWord, []byte(payload)), Keys{}); c.Text != want || want != "" && c.MeshCore != nil {
			t.Errorf("%q gave %+v", payload, c)
		}
	}
}

func TestMeshCoreTypesThatTheVectorsLack(t *testing.T) {
	block := strings.Repeat("00", 16)
	for packet, want := range map[string]string{
		"0200a1b2cccc" + block:                       `"type":"request","route":"direct","hops":0`,
		"0942aabbccdda1b2cccc" + block:               `"hops":2,"path":["aabb","ccdd"]`,
		"1d00a1" + strings.Repeat("b2", 34) + block:  `"to":"a1","from":"b2","public_key":"b2b2`,
		"2a002301020304":                             `"checksum":"01020304","remaining":2`,
		"2e00800401020304":                           `"control":"discover_request","tag":"04030201"`,
		"2e0092f801020304" + strings.Repeat("ab", 8): `"role":"repeater","control":"discover_response","tag":"04030201","path_snr_db":[-2]`,
		"1900" + hex.EncodeToString(neighbourhood.SealMeshCore(neighbourhood.MeshCorePublicKey, []byte{7, 0, 2, 0xbe, 0xef})): `"channel":"Public","data_type":7,"payload":"beef"`,
	} {
		payload, _ := hex.DecodeString(packet)
		if got, _ := json.Marshal(Read(frame(privateSyncWord, payload), Keys{})); !strings.Contains(string(got), want) {
			t.Errorf("%s gave %s", packet, got)
		}
	}
}
