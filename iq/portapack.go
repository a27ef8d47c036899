package iq

import (
	"fmt"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/units"
)

// parsePortaPack reads the NAME.TXT that a PortaPack writes beside NAME.C16:
//
//	center_frequency=868100000
//	sample_rate=500000
func parsePortaPack(text []byte, from string) sidecar {
	c := claim{from: from, rateFault: fmt.Errorf("%s has no sample_rate line", from)}
	isLineEnd := func(r rune) bool { return r == '\n' || r == '\r' }
	for line := range strings.FieldsFuncSeq(string(text), isLineEnd) {
		if comment := strings.IndexAny(line, "#;"); comment >= 0 {
			line = line[:comment]
		}
		key, value, _ := strings.Cut(line, "=")
		value = strings.Trim(strings.TrimSpace(value), `"'`)
		switch strings.ToLower(strings.TrimSpace(key)) {
		case "sample_rate":
			c.rateHz, c.rateFault = 0, fmt.Errorf("sample_rate in %s is %.40q, not a rate above zero", from, value)
			if hz, err := units.ParseHz(value); err == nil && isRate(hz) {
				c.rateHz, c.rateFault = hz, nil
			}
		case "center_frequency":
			hz, err := units.ParseHz(value)
			c.centerHz, c.hasCenter, c.warnings = hz, err == nil, nil
			if err != nil {
				c.warnings = []string{fmt.Sprintf("ignored center_frequency in %s, which is %.40q; Options.CenterHz can give it", from, value)}
			}
		}
	}
	return sidecar{claim: c}
}
