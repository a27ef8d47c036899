// Package units reads and writes frequencies and sample rates as people type them.
package units

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// hzPattern captures the digits, the exponent and the SI prefix of lower-case text.
var hzPattern = regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+))(?:e([+-]?\d{1,4}))?\s*([kmg]?)(?:hz|sps|s/s|sa/s)?$`)

// Letter case is ignored, so m is mega: nobody tunes in millihertz.
var prefixExponent = map[string]int{"k": 3, "m": 6, "g": 9}

// typography undoes what copying from a document does to a number.
var typography = strings.NewReplacer("\u2212", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ")

// ParseHz reads a frequency or a sample rate such as 868.1M, 868.1MHz, -125k, 2e6 or 2MS/s,
// in any letter case. The result is finite, and the nearest float64 to the decimal given.
func ParseHz(s string) (float64, error) {
	parts := hzPattern.FindStringSubmatch(strings.ToLower(strings.TrimSpace(typography.Replace(s))))
	if parts == nil {
		return 0, fmt.Errorf("%.40q is not a frequency: write it like 868.1M, 125k, 2e6 or 868100000", s)
	}
	exponent, _ := strconv.Atoi(parts[2]) // zero when absent
	// Moving the decimal point rounds once; multiplying by 1e6 would round twice.
	hz, err := strconv.ParseFloat(parts[1]+"e"+strconv.Itoa(exponent+prefixExponent[parts[3]]), 64)
	if err != nil {
		return 0, fmt.Errorf("%.40q is too large for a frequency", s)
	}
	return hz, nil
}

// FormatHz writes a frequency in the largest unit that fits, as in "868.1 MHz", to the nearest millihertz.
func FormatHz(hz float64) string {
	size := math.Abs(hz)
	unit, exponent := "Hz", 0
	switch {
	case size < 0.0005:
		return "0 Hz"
	case !(size < 1e12):
		return fmt.Sprintf("%g Hz", hz)
	case size >= 1e9:
		unit, exponent = "GHz", 9
	case size >= 1e6:
		unit, exponent = "MHz", 6
	case size >= 1e3:
		unit, exponent = "kHz", 3
	}
	digits := strconv.FormatFloat(hz/math.Pow10(exponent), 'f', exponent+3, 64)
	return strings.TrimSuffix(strings.TrimRight(digits, "0"), ".") + " " + unit
}
