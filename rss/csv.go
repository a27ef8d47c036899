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
	var t Trace
	cutLine, err := scanCSV(r, rateHz, allRows, t.extend)
	if err != nil {
		return Trace{}, err
	}

	t.CutLine = cutLine
	return t, nil
}

// extend appends a scanner's piece, and fills a pause that it skipped with the lowest reading so far.
func (t *Trace) extend(piece Trace) error {
	if len(t.DBm) == 0 {
		t.RateHz, t.StartS = piece.RateHz, piece.StartS
	}

	pause := math.Round((piece.StartS-t.StartS)*t.RateHz) - float64(len(t.DBm))
	if pause > skippedPause/2 { // and not the times' rounding
		if float64(len(t.DBm))+pause >= MaxReadings {
			return fmt.Errorf("with its pauses, %w", errTooLong)
		}
		t.DBm = append(t.DBm, slices.Repeat([]float32{slices.Min(t.DBm)}, int(pause))...)
	}

	if len(t.DBm)+len(piece.DBm) > MaxReadings {
		return errTooLong
	}
	t.DBm = append(t.DBm, piece.DBm...)
	return nil
}

// traceTable is a CSV file whose columns have been found.
type traceTable struct {
	rows *csv.Reader
	traceColumns
}

func openTable(r io.Reader, rateHz float64) (*traceTable, error) {
	rows, err := csv.Open(r)
	if err != nil {
		return nil, fmt.Errorf("this is not a trace: %w", err)
	}
	timeColumn, levelColumn, err := findColumns(rows)
	if err == nil && timeColumn < 0 && rateHz == 0 {
		err = fmt.Errorf("the trace has no time column, so %w", ErrUnknownRate)
	}
	if err != nil {
		rows.Close()
		return nil, err
	}
	return &traceTable{rows, traceColumns{time: timeColumn, level: levelColumn, timed: rateHz == 0}}, nil
}

// scan gives each row's reading to take. It returns the last line's number if that was cut short.
func (t *traceTable) scan(take func(dBm float32) error) (cutLine int, err error) {
	for count := 0; t.rows.Next(); count++ {
		dBm, err := t.read(t.rows)
		if line := t.rows.Line(); err != nil && count > 1 && !t.rows.Next() && t.rows.Err() == nil {
			return line, nil
		}
		if err == nil {
			err = take(dBm)
		}
		if err != nil {
			return 0, err
		}
	}
	return 0, t.rows.Err()
}

func (t *traceTable) timeHeading() string {
	switch {
	case t.isClock:
		return "time_s"
	case t.time < len(t.rows.Header):
		return t.rows.Header[t.time]
	}
	return ""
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
