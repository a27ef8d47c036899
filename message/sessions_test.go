package message

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"github.com/dechirp/dechirp/chirp"
)

func TestSessionsAsPeopleSaveThem(t *testing.T) {
	const devAddr, nwkSKey, appSKey = "49BE7DF1", "44024241ed4ce9a68c6a8bc055233fd3", "ec925802ae430ca77fd3dd73cb2cc588"
	uplink, _ := hex.DecodeString("40f17dbe4900020001954378762b11ff0d")
	for _, layout := range []string{
		"# mine\n%s  %s  %s  # the shed\n", "%s,%s,%s\r\n,,\r\n", "\ufeff0x%s;%s;%s", "\"%s\"\t\"%s\"\t\"%s\"", "%[1]s %[3]s\n%[1]s %[2]s %[3]s",
		"My devices\n\nname,AppSKey,Dev Addr,nwk_s_key\n\"shed,\neast\",%[3]s,%[1]s,%[2]s", "```\nname,DevAddr,NwkSKey,AppSKey\nA&amp;B\t2,%s,%s,%s\n```",
	} {
		keys, err := ReadKeys(strings.NewReader(fmt.Sprintf(layout, devAddr, nwkSKey, appSKey)))
		got := Read(chirp.Frame{Payload: uplink, CRC: chirp.CRCOK}, keys).LoRaWAN
		if err != nil || got == nil || got.Plaintext != hex.EncodeToString([]byte("test")) {
			t.Errorf("%q: got %+v, %v", layout, got, err)
		}
	}

	_, err := ReadKeys(strings.NewReader("\n" + devAddr + " " + nwkSKey[1:]))
	if err == nil || !strings.Contains(err.Error(), "line 2: the NwkSKey") || strings.Contains(err.Error(), nwkSKey[1:9]) {
		t.Errorf("a short key gave %v", err)
	}
}
