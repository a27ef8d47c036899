package units

import (
	"math"
	"strings"
	"testing"
)

func TestParseHz(t *testing.T) {
	for text, want := range map[string]float64{
		"868.1M": 868100000, "868.1MHz": 868100000, "868.1 mhz": 868100000, "868100000": 868100000,
		"125k": 125000, "125KHZ": 125000, "2e6": 2e6, "2E3k": 2e6, "2MS/s": 2e6, "2Msps": 2e6, " 2.4G ": 2.4e9,
		"-200k": -200000, "\u2212200\u00a0kHz": -200000, "+.5M": 500000, "7812.5": 7812.5, "0": 0,
		"1.001M": 1001000, // 1.001 × 1e6 is not a whole number in floating point
	} {
		if got, err := ParseHz(text); err != nil || got != want {
			t.Errorf("ParseHz(%q) = %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestParseHzRejects(t *testing.T) {
	for _, text := range []string{"", "M", "NaN", "inf", "-Infinity", "1e999", "1e308G", "0x10", "868,1M", "1_000", "2MM", "1 2", "\x1b[2J"} {
		hz, err := ParseHz(text)
		if err == nil || strings.Contains(err.Error(), "\x1b") {
			t.Errorf("ParseHz(%q) = %v, %q; want an error that quotes the text", text, hz, err)
		}
	}
}

func TestFormatHz(t *testing.T) {
	for hz, want := range map[float64]string{
		868100000: "868.1 MHz", 125000: "125 kHz", 7812.5: "7.8125 kHz", -200000: "-200 kHz", 2.4e9: "2.4 GHz",
		100: "100 Hz", 0: "0 Hz", -1e-9: "0 Hz", 1e6 / 3: "333.333333 kHz", 1e300: "1e+300 Hz", math.Inf(1): "+Inf Hz",
	} {
		if got := FormatHz(hz); got != want {
			t.Errorf("FormatHz(%v) = %q, want %q", hz, got, want)
		}
	}
}

func FuzzParseHz(f *testing.F) {
	for _, seed := range []string{"868.1MHz", "-125k", "2e6", "2MS/s", "1e-400", "9e999G", "."} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		hz, err := ParseHz(text)
		if err != nil {
			return
		}
		again, err := ParseHz(FormatHz(hz))
		if err != nil || !(math.Abs(again-hz) <= 0.001) {
			t.Errorf("%q is %v, printed as %q, which is %v, %v", text, hz, FormatHz(hz), again, err)
		}
	})
}
