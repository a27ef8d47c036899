// Package csv reads CSV as people and spreadsheets save it, a row at a time.
//
// It works out the separator, the decimal mark and the header from the first lines, and passes over
// titles, comments (# or //), empty rows and empty columns at the end. A table needs a column of numbers,
// since that is what tells its rows from its header.
package csv

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/dechirp/dechirp/internal/textio/argument"
	"github.com/dechirp/dechirp/internal/textio/text"
)

const (
	sampleLines  = 200 // lines from which the layout is worked out
	maxCellLines = 50  // lines that a quoted cell may span
)

// ErrEmpty is returned by Open for a text with no row of numbers.
var ErrEmpty = errors.New("no rows of numbers")

// Reader steps through the rows of a table, as bufio.Scanner does through lines. Its errors name the line.
type Reader struct {
	// Header holds the columns' names as written, or nil if there is no header.
	Header []string
	// Columns is the width of the header, or else of the first rows.
	Columns int

	layout
	pull   func() (text.Line, error, bool)
	stop   func()
	sample []text.Line // read by Open, and not yet by Next
	line   int
	cells  []string
	err    error
}

// Open reads the start of a table. Close the Reader after use; that leaves r open.
func Open(r io.Reader) (*Reader, error) {
	t := &Reader{}
	t.pull, t.stop = iter.Pull2(text.Lines(r))
	for rows := 0; rows < sampleLines && len(t.sample) < 50*sampleLines; {
		line, ok := t.read()
		if !ok {
			break
		}
		if t.sample = append(t.sample, line); !isComment(line.Text) {
			rows++
		}
	}
	if t.err == nil {
		t.err = t.survey()
	}
	if t.err != nil {
		t.Close()
		return nil, t.err
	}
	return t, nil
}

// Close releases the Reader.
func (t *Reader) Close() { t.stop() }

// read gives the next line, joined to those after it while a quoted cell is open.
func (t *Reader) read() (text.Line, bool) {
	line, err, ok := t.pull()
	for joined := 0; ok && err == nil && endsInQuotes(line.Text); joined++ {
		var more text.Line
		if more, err, ok = t.pull(); !ok || joined == maxCellLines {
			err = errors.New(`a quote (") is never closed`)
		}
		line.Text += "\n" + more.Text
	}
	if err != nil {
		t.err = fmt.Errorf("line %d: %w", line.Number, err)
	}
	return line, ok && err == nil
}

// Next moves to the next row. After it returns false, see Err.
func (t *Reader) Next() bool {
	for t.err == nil {
		var line text.Line
		if len(t.sample) > 0 {
			line, t.sample = t.sample[0], t.sample[1:]
		} else if next, ok := t.read(); ok {
			line = next
		} else {
			break
		}
		t.line, t.cells = line.Number, split(t.cells[:0], line.Text, t.separator)
		switch {
		case isComment(line.Text):
			if c := text.Trim(line.Text); len(t.cells) == t.Columns && c[0] == '#' && len(c) > 1 && unicode.IsDigit(rune(c[1])) {
				t.err = t.Errorf("%.40q may be a row or a comment; put its first cell in quotes, or a space after the #", c)
			}
		case len(t.cells) == 0, slices.Equal(t.cells, t.Header): // joined files repeat their header
		case len(t.cells) > t.Columns && (t.separator == ',' || t.separator == ' '):
			t.err = t.Errorf("%d cells, but the table has %d columns; put quotes around any cell with a %s in it",
				len(t.cells), t.Columns, map[byte]string{',': "comma", ' ': "space"}[t.separator])
		default:
			return true
		}
	}
	return false
}

// Err is what stopped Next, or nil at the end of the table.
func (t *Reader) Err() error { return t.err }

// Line is the number of the row's line, from 1.
func (t *Reader) Line() int { return t.line }

// Errorf makes an error that names the row's line.
func (t *Reader) Errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", t.line, argument.Errorf(format, args...))
}

// Text is the row's cell in a column, from 0, trimmed and unquoted. A cell that is not there is empty.
func (t *Reader) Text(column int) string {
	if column < 0 || column >= len(t.cells) {
		return ""
	}
	return t.cells[column]
}

// Number is the row's cell in a column as a finite number.
func (t *Reader) Number(column int) (float64, error) { return t.Quantity(column, "") }

// Quantity is Number for a cell that may end in a unit, as in 85% or 12 m.
func (t *Reader) Quantity(column int, unit string) (float64, error) {
	cell := t.Text(column)
	value, err := parseNumber(strings.TrimSpace(strings.TrimSuffix(cell, unit)), t.decimal)
	if t.pointsInDoubt && eitherWay.MatchString(cell) {
		err = errAmbiguous
	}
	if err == nil {
		return value, nil
	}
	name := fmt.Sprint(column + 1)
	if column >= 0 && column < len(t.Header) {
		name = fmt.Sprintf("%.40q", t.Header[column])
	}
	if cell == "" {
		return 0, t.Errorf("column %s is empty, and needs a number", name)
	}
	return 0, t.Errorf("%.40q in column %s %w", cell, name, err)
}

// Column finds the first of the names that the header has, or returns -1. Only letters and digits count,
// in either case, so "rss_dbm" finds "RSS (dBm)". A name that two columns have is an error.
func (t *Reader) Column(names ...string) (int, error) {
	for _, name := range names {
		matches := func(heading string) bool { return fold(heading) == fold(name) }
		if at := slices.IndexFunc(t.Header, matches); at >= 0 {
			if slices.ContainsFunc(t.Header[at+1:], matches) {
				return -1, fmt.Errorf("two columns are named %.40q; rename or remove one", t.Header[at])
			}
			return at, nil
		}
	}
	return -1, nil
}

func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}
