package aprs

import (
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
