package message

import (
	"crypto/sha256"
	"encoding/base64"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/internal/sim/neighbourhood"
	"github.com/dechirp/dechirp/message/meshtastic"
)

const (
	secretHex    = "5ec4e75ec4e75ec4e75ec4e75ec4e7ff"
	secretBase64 = "XsTnXsTnXsTnXsTnXsTn/w=="
)

func link(packed string) string {
	return "https://meshtastic.org/e/?add=true#" + base64.RawURLEncoding.EncodeToString([]byte(packed))
}

func TestEveryFormOfLineGivesTheSameChannel(t *testing.T) {
	secret, _ := base64.StdEncoding.DecodeString(secretBase64)
	sent := onChannel(neighbourhood.MeshtasticChannel{Name: "My club", Key: string(secret)}, meshtastic.PortText, []byte("hi"))
	for _, line := range []string{
		"meshtastic My club " + secretBase64, "\ufeffMeshtastic\t\"My club\"\t" + secretBase64 + " # ours\r\n", "meshtastic,My club,XsTnXsTnXsTnXsTnXsTn_w",
		"meshtastic My club 0x" + secretHex, link("\x0a\x1b\x12\x10" + string(secret) + "\x1a\x07My club"),
		"26011bda " + secretHex + "\nmeshcore #test\nmeshtastic My club " + secretBase64,
	} {
		keys, err := ReadKeys(strings.NewReader(line))
		got := Read(sent, keys).Meshtastic
		if err != nil || len(keys.Meshtastic) != 1 || got.Channel != "My club" || got.Text != "hi" {
			t.Errorf("%q gave %+v, %v", line, keys, err)
		}
	}
}

func TestAnUnnamedChannelInALinkTakesItsPresetsName(t *testing.T) {
	keys, err := ReadKeys(strings.NewReader(link("\x0a\x03\x12\x01\x01\x12\x04\x08\x01\x10\x04")))
	if err != nil || len(keys.Meshtastic) != 1 || keys.Meshtastic[0].Name != "MediumFast" {
		t.Errorf("got %+v, %v", keys, err)
	}
}

func TestAHashtagChannelNeedsItsName(t *testing.T) {
	sum := sha256.Sum256([]byte("#test"))
	f := frame(privateSyncWord, append([]byte{0x15, 0}, neighbourhood.SealMeshCore(string(sum[:16]), []byte("time\x00Ann: hi"))...))
	keys, err := ReadKeys(strings.NewReader("# ours\nmeshcore #Test # a comment\n"))
	if with, without := Read(f, keys).MeshCore, Read(f, Keys{}).MeshCore; err != nil || with.Channel != "#test" || with.Text != "hi" || without.Text != "" {
		t.Errorf("got %+v and %+v, %v", with, without, err)
	}
}

var badKeyFiles = map[string]string{
	"":                                              "no keys",
	"meshtastic " + secretBase64:                    "line 1: a Meshtastic channel needs its name",
	"\nmeshtastic a !" + secretBase64:               "line 2: the key is not base64",
	"meshtastic a " + secretHex + secretHex:         "at most 32 bytes",
	"meshcore a " + secretHex[:30]:                  "32 hex digits",
	"meshcore a z" + secretHex:                      "32 hex digits",
	"https://meshtastic.org/e/#" + secretBase64[:9]: "cut short",
	"meshcore #a\nmeshtastik a " + secretBase64:     "line 2",
	strings.Repeat("meshcore #a\n", maxChannels+1):  "limit",
}

func TestErrorsNameTheCauseAndNeverTheKey(t *testing.T) {
	for file, want := range badKeyFiles {
		_, err := ReadKeys(strings.NewReader(file))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secretHex[:6]) || strings.Contains(err.Error(), secretBase64[:6]) {
			t.Errorf("%.60q: %v", file, err)
		}
	}
}

func FuzzKeys(f *testing.F) {
	f.Add(link("\x0a\x03\x12\x01\x01") + "\nmeshcore a " + secretHex + "\nmeshtastic b AQ==")
	f.Fuzz(func(t *testing.T, file string) {
		if keys, err := ReadKeys(strings.NewReader(file)); err == nil && keys.IsZero() {
			t.Error("no keys, and no error")
		}
	})
}
