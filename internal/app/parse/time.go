package parse

import (
	"errors"
	"strconv"
	"strings"
	"time"
)

// ShortTimeS reads a time that must have its unit, and returns seconds.
func ShortTimeS(typed string) (seconds float64, err error) {
	d, err := time.ParseDuration(strings.ReplaceAll(typed, " ", ""))
	if err != nil || d < 0 {
		return 0, errors.New("a time has a unit, like 128us or 8.33ms")
	}
	return d.Seconds(), nil
}

// Duration adds days, weeks, years and bare seconds to what Go reads.
func Duration(text string) (time.Duration, error) {
	const day = 24 * time.Hour
	text = strings.ReplaceAll(text, " ", "")
	if d, err := time.ParseDuration(text); err == nil && d >= 0 {
		return d, nil
	}
	for suffix, unit := range map[string]time.Duration{"": time.Second, "min": time.Minute, "d": day, "w": 7 * day, "y": 1461 * day / 4} {
		digits, found := strings.CutSuffix(text, suffix)
		if count, err := strconv.ParseFloat(digits, 64); found && err == nil && count >= 0 && count*float64(unit) < 1<<62 {
			return time.Duration(count * float64(unit)), nil
		}
	}
	return 0, errors.New("a time is like 90s, 10m, 1h30m, 3d, 2w or 1y")
}
