package aprs

import (
	"encoding/hex"
	"encoding/json"
	"strings"
	"testing"
)

// The first four are worked examples of the APRS Protocol Reference.
func TestPositionsAndMessages(t *testing.T) {
	for line, want := range map[string]string{
		"A>B:!4903.50N/07201.75W-Test /A=001234":       `"lat_deg":49.0583333,"lon_deg":-72.0291667,"alt_m":376.1,"symbol":"/-"`,
		"A>B:=/5L!!<*e7>7P[":                           `"lat_deg":49.5,"lon_deg":-72.7500039,"symbol":"/\u003e","course_deg":88,"speed_km_h":67.1`,
		"A>B:=/5L!!<*e7OS]S":                           `"alt_m":3049.4`,
		"A>S32UVT:`(_fn\"Oj/\"4T}":                     `"lat_deg":33.4273333,"lon_deg":-112.129,"alt_m":61,"symbol":"/j","course_deg":251,"speed_km_h":37`,
		"A>B:@092345z4903.  S/07201.  E>088/036 !W50!": `"lat_deg":-49.0500833,"lon_deg":72.0166667`,
		"A>B:;LEADER   *092345z4903.50N/07201.75W>":    `"object":"LEADER","lat_deg":49.0583333`,
		"A>B::WU2Z     :Testing{003\r\n":               `"to":"WU2Z","text":"Testing"}`,
		"A>B:>\x1cgrüß":                                `B:\u003e\u003c0x1c\u003egrüß"`,
		"A>B:!9903.50N/07201.75W-":                     `W-","symbol"`,
	} {
		if got, _ := json.Marshal(Read([]byte(Prefix + line))); !strings.Contains(string(got), want) {
			t.Errorf("%q gave %s", line, got)
		}
	}
	for _, payload := range []string{"A>B:no prefix", Prefix + "no addresses", Prefix + "TOOLONGCALL>B:x", Prefix + "A\x1b>B:x"} {
		if p := Read([]byte(payload)); p != nil {
			t.Errorf("%q gave %+v", payload, p)
		}
	}
}

func TestAX25(t *testing.T) {
	const want = "82a0a4a64040e0" + "9c60868298986e" + "88928e924040e0" + "ae92888a6240e0" + "ae92888a644063" + "03f0" + "3e6869"
	if got, ok := AX25([]byte(Prefix + "N0CALL-7>APRS,DIGI,WIDE1*,WIDE2-1:>hi")); !ok || hex.EncodeToString(got) != want {
		t.Errorf("got %x", got)
	}
	for _, line := range []string{"N0CALL-16>APRS:x", "N0CALL-L>APRS:x", "LONGCALL>APRS:x"} {
		if got, ok := AX25([]byte(Prefix + line)); ok {
			t.Errorf("%q gave %x", line, got)
		}
	}
}
