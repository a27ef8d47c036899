package rss

import (
	"math"
	"time"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/csv"
)

// traceColumns reads the rows of a trace, and gathers their times if timed is set.
type traceColumns struct {
	time, level int
	timed       bool
	times       []float64
	// isClock says that the times are timestamps. They then count in seconds from the first.
	isClock bool
	first   time.Time
	layout  int // of the last timestamp
}

// Go reads a fraction of a second after the seconds of any layout.
var timestampLayouts = []string{
	"2006-01-02T15:04:05", time.RFC3339, time.DateTime, "2006-01-02 15:04:05Z07:00", "2006-01-02 15:04:05 MST", "2006/01/02 15:04:05", time.TimeOnly,
}

func (c *traceColumns) read(rows *csv.Reader) (float32, error) {
	dBm, err := rows.Quantity(c.level, "dBm")
	switch {
	case err != nil:
		return 0, err
	case math.Abs(dBm) > 1000:
		return 0, rows.Errorf("%g is not a strength in dB", dBm)
	case !c.timed:
		return float32(dBm), nil
	}

	at, err := c.readTime(rows)
	if err != nil {
		return 0, argument.Errorf("%w; to do without the times, give {ReadCSV's rateHz}", err)
	}
	if n := len(c.times); n > 0 && at < c.times[n-1] {
		return 0, rows.Errorf("the time goes back from %g to %g; sort the rows by time, or ignore the times with {ReadCSV's rateHz}", c.times[n-1], at)
	}
	c.times = append(c.times, at)
	return float32(dBm), nil
}

func (c *traceColumns) readTime(rows *csv.Reader) (float64, error) {
	isFirst := len(c.times) == 0
	if !isFirst && !c.isClock {
		return rows.Quantity(c.time, " s")
	}
	stamp, ok := c.parseTimestamp(rows.Text(c.time))
	switch {
	case !ok && isFirst:
		return rows.Quantity(c.time, " s")
	case !ok:
		return 0, rows.Errorf("%.40q is not a timestamp like those above it", rows.Text(c.time))
	case isFirst:
		c.isClock, c.first = true, stamp
	case stamp.Year() == 0 && c.first.Sub(stamp) > 12*time.Hour: // a time of day has passed midnight
		stamp = stamp.AddDate(0, 0, 1)
	}
	return stamp.Sub(c.first).Seconds(), nil
}

func (c *traceColumns) parseTimestamp(cell string) (time.Time, bool) {
	for range timestampLayouts {
		if stamp, err := time.Parse(timestampLayouts[c.layout], cell); err == nil {
			return stamp, true
		}
		c.layout = (c.layout + 1) % len(timestampLayouts)
	}
	return time.Time{}, false
}
