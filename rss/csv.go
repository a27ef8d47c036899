package rss

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/csv"
)

// ErrUnknownRate is wrapped by ReadCSV when a trace does not tell how often it was read.
var ErrUnknownRate = argument.Errorf("the rate of the readings is unknown; give it with {ReadCSV's rateHz}, like 43.2k")

// WriteCSV writes the readings that are left as they come, under the header time_s,rss_dbm. Unless nil,
// seen is shown each run of them.
func (m *Meter) WriteCSV(w io.Writer, seen func(dBm []float32)) error {
	text, block := []byte("time_s,rss_dbm\n"), make([]float32, 4096)
	for {
		first := m.reading
		n, readErr := m.Read(block)
		for i, dBm := range block[:n] {
			text = appendRow(text, float64(first+int64(i))/m.model.RateHz, dBm)
		}
		if seen != nil {
			seen(block[:n])
		}
		if _, err := w.Write(text); err != nil {
			return err
		}
		if text = text[:0]; errors.Is(readErr, io.EOF) {
			return nil
		} else if readErr != nil {
			return readErr
		}
	}
}

// appendRow formats whole numbers where it can, since floats would take as long as the filter does.
func appendRow(text []byte, timeS float64, dBm float32) []byte {
	const ticksPerS = 100_000_000
	ticks := int64(timeS*ticksPerS + 0.5)
	text = strconv.AppendInt(text, ticks/ticksPerS, 10)
	high, low := fourDigits(uint32(ticks%ticksPerS/10_000)), fourDigits(uint32(ticks%10_000))
	text = append(binary.LittleEndian.AppendUint64(append(text, '.'), uint64(high)|uint64(low)<<32), ',')
	if whole := int64(dBm); float32(whole) == dBm {
		return append(strconv.AppendInt(text, whole, 10), '\n')
	}
	return append(strconv.AppendFloat(text, float64(dBm), 'f', -1, 32), '\n')
}

// fourDigits returns the decimal digits of n < 10,000, the first in the lowest byte.
func fourDigits(n uint32) uint32 {
	return 0x30303030 | n/1000 | n/100%10<<8 | n/10%10<<16 | n%10<<24
}

// ReadCSV reads a trace as people and spreadsheets save it: a column of readings in dB, with or without a
// header and a column of times. A rateHz other than 0 is needed where there are no times, and overrides any.
// The times may be numbers or timestamps. Readings that are unevenly spaced are interpolated.
func ReadCSV(r io.Reader, rateHz float64) (Trace, error) {
	rows, err := csv.Open(r)
	if err != nil {
		return Trace{}, fmt.Errorf("this is not a trace: %w", err)
	}
	defer rows.Close()
	timeColumn, levelColumn, err := findColumns(rows)
	if err != nil {
		return Trace{}, err
	}
	if timeColumn < 0 && rateHz == 0 {
		return Trace{}, fmt.Errorf("the trace has no time column, so %w", ErrUnknownRate)
	}
	columns := traceColumns{time: timeColumn, level: levelColumn, timed: rateHz == 0}
	t := Trace{RateHz: rateHz}
	for rows.Next() {
		dBm, err := columns.read(rows)
		switch line := rows.Line(); {
		case err != nil && len(t.DBm) > 1 && !rows.Next() && rows.Err() == nil:
			t.CutLine = line
		case err != nil:
			return Trace{}, err
		case len(t.DBm) == MaxReadings:
			return Trace{}, errTooLong
		default:
			t.DBm = append(t.DBm, dBm)
		}
	}
	if err := rows.Err(); err != nil || rateHz != 0 {
		return t, err
	}

	heading := ""
	if columns.isClock {
		heading = "time_s"
	} else if timeColumn < len(rows.Header) {
		heading = rows.Header[timeColumn]
	}
	return t.timed(columns.times, heading)
}

var (
	levelHeading = regexp.MustCompile(`(?i)rss|dbm|power|level|strength|\bdb\b`)
	timeHeading  = regexp.MustCompile(`(?i)time|^t(\b|_)|^(s|secs?|seconds?|ms|[uµμ]s|ns)$`)
	timeUnit     = regexp.MustCompile(`(?i)(?:^|[^\pL])([muµμn]?)s(?:ecs?|econds?)?[^\pL]*$`)
)

// findColumns returns −1 for a time column that is not there.
func findColumns(rows *csv.Reader) (time, level int, err error) {
	named := func(heading *regexp.Regexp, what string, exact ...string) (int, error) {
		if column, err := rows.Column(exact...); column >= 0 || err != nil {
			return column, err
		}
		column := slices.IndexFunc(rows.Header, heading.MatchString)
		if column >= 0 && slices.ContainsFunc(rows.Header[column+1:], heading.MatchString) {
			return 0, fmt.Errorf("several columns may hold the %s; name the right one %s", what, exact[0])
		}
		return column, nil
	}
	if rows.Columns == 1 {
		if len(rows.Header) == 1 && timeHeading.MatchString(rows.Header[0]) && !levelHeading.MatchString(rows.Header[0]) {
			return 0, 0, errors.New("the trace has times and no readings; it needs a column rss_dbm")
		}
		return -1, 0, nil
	}
	if time, err = named(timeHeading, "times", "time_s"); err != nil {
		return 0, 0, err
	}
	if level, err = named(levelHeading, "readings", "rss_dbm"); err != nil {
		return 0, 0, err
	}
	switch {
	case rows.Columns > 2 && (level < 0 || level == time):
		return 0, 0, fmt.Errorf("the trace has %d columns, and it is not clear which holds the readings; add a header that names them time_s and rss_dbm", rows.Columns)
	case rows.Columns > 2:
		return time, level, nil
	case level >= 0:
		return 1 - level, level, nil
	case time >= 0:
		return time, 1 - time, nil
	}
	return 0, 1, nil
}

// secondsPerUnit takes the unit of times from their heading, or else is the one that gives a rate from 2 kHz
// to 2 MHz, outside which LoRa's chirps are not recorded.
func secondsPerUnit(heading string, step float64) (float64, error) {
	if match := timeUnit.FindStringSubmatch(heading); match != nil {
		return map[string]float64{"": 1, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}[strings.ToLower(match[1])], nil
	}
	if step == 1 {
		return 0, fmt.Errorf("the first column counts the readings, so %w", ErrUnknownRate)
	}
	for unit := 1.0; unit > 1e-10; unit /= 1000 {
		if within(1/(step*unit), 2e3, 2e6) {
			return unit, nil
		}
	}
	return 0, fmt.Errorf("the times advance by %g, in a unit that is not named as in time_s, so %w", step, ErrUnknownRate)
}

// timed gives the readings a rate, and puts them on its grid.
func (t Trace) timed(times []float64, heading string) (Trace, error) {
	last := len(times) - 1
	if last < 1 || times[last] == times[0] {
		return Trace{}, fmt.Errorf("the times do not advance, so %w", ErrUnknownRate)
	}
	step := (times[last] - times[0]) / float64(last)
	var steps []float64 // where the time moves on
	var stray float64   // from an even grid
	for i := 1; i <= last; i++ {
		if times[i] > times[i-1] {
			steps = append(steps, times[i]-times[i-1])
		}
		stray = max(stray, math.Abs(times[i]-times[0]-float64(i)*step))
	}
	slices.Sort(steps)
	// Times that were rounded, as spreadsheets do, repeat; they give the rate and no more.
	rounded := 100*len(steps) < 99*last
	if rounded && steps[len(steps)/2] > 0.002*(times[last]-times[0]) {
		return Trace{}, fmt.Errorf("the times have too few digits, so %w", ErrUnknownRate)
	}
	uneven := !rounded && stray > 0.75*step
	if uneven {
		usual, _ := slices.BinarySearch(steps, 1.6*steps[len(steps)/2])
		step = 0
		for _, s := range steps[:usual] {
			step += s / float64(usual)
		}
	}
	unit, err := secondsPerUnit(heading, step)
	if t.RateHz, t.StartS = 1/(step*unit), times[0]*unit; err != nil {
		return Trace{}, err
	} else if !within(t.RateHz, 1e-3, 1e9) {
		return Trace{}, fmt.Errorf("the times advance by %g s, so %w", step*unit, ErrUnknownRate)
	}
	if uneven {
		t.DBm, err = evenly(t.DBm, times, step)
	}
	return t, err
}

// evenly interpolates readings at steps from the first time. A long pause is filled with the lowest reading.
func evenly(dBm []float32, times []float64, step float64) ([]float32, error) {
	const longPause = 8 // steps
	count := (times[len(times)-1] - times[0]) / step
	if count >= MaxReadings {
		return nil, fmt.Errorf("with its pauses, %w", errTooLong)
	}
	even, lowest, i := make([]float32, int(count+0.5)+1), slices.Min(dBm), 0
	for k := range even {
		at := times[0] + float64(k)*step
		for i+2 < len(times) && times[i+1] <= at {
			i++
		}
		switch from, to := times[i], times[i+1]; {
		case at >= to:
			even[k] = dBm[i+1]
		case to-from > longPause*step && min(at-from, to-at) > step:
			even[k] = lowest
		default:
			even[k] = dBm[i] + (dBm[i+1]-dBm[i])*float32((at-from)/(to-from))
		}
	}
	return even, nil
}
