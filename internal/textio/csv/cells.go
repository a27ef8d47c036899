package csv

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/dechirp/dechirp/internal/textio/text"
)

func isComment(line string) bool {
	line = text.Trim(line)
	return strings.HasPrefix(line, "#") || strings.HasPrefix(line, "//")
}

// endsInQuotes reports whether a line breaks off within a quoted cell, whatever its separator.
func endsInQuotes(line string) bool {
	if strings.Count(line, `"`)%2 == 0 || isComment(line) {
		return false
	}
	at := strings.LastIndexByte(strings.ReplaceAll(line, `""`, "__"), '"')
	return at == 0 || strings.IndexByte(",;\t|", line[at-1]) >= 0
}

// split appends a line's cells, less the empty ones at its end. The separator ' ' stands for any run of
// white space, and 0 for none. encoding/csv knows neither, and needs the separator before the first line.
func split(cells []string, line string, separator byte) []string {
	for more := true; more; {
		line = strings.TrimLeftFunc(line, func(r rune) bool { return unicode.IsSpace(r) && (r != '\t' || separator != '\t') })
		quoted, end := "", -1
		if strings.HasPrefix(line, `"`) {
			quoted, line = unquote(line)
		}
		if separator == ' ' {
			end = strings.IndexFunc(line, unicode.IsSpace)
		} else if separator != 0 {
			end = strings.IndexByte(line, separator)
		}
		if more = end >= 0; !more {
			end = len(line)
		}
		cells = append(cells, text.Trim(quoted+line[:end]))
		if line = line[end:]; more && separator != ' ' {
			line = line[1:]
		}
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func unquote(line string) (cell, rest string) {
	for i := 1; i < len(line); i++ {
		if line[i] != '"' {
			continue
		}
		if !strings.HasPrefix(line[i+1:], `"`) {
			return strings.ReplaceAll(line[1:i], `""`, `"`), line[i+1:]
		}
		i++
	}
	return "", line
}

var (
	errNotNumber = errors.New("is not a number")
	errAmbiguous = errors.New("may have a decimal mark or a thousands separator; save the numbers with a decimal point and no thousands separator")

	eitherWay       = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}[.,]\d{3}$`)
	groupedByCommas = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$`)
	groupedByPoints = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?$`)
	groupedBySpaces = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}( \d{3})+([.,]\d*)?$`)
)

// plain spells a number's signs, spaces and digits in ASCII.
func plain(cell string) string {
	cell = strings.Map(func(r rune) rune {
		switch {
		case r == '\u2212', r >= '\u2010' && r <= '\u2014':
			return '-'
		case r >= '\uff0b' && r <= '\uff19': // full-width forms
			return r - 0xfee0
		case r == '\'', r == '\u2019', unicode.IsSpace(r):
			return ' '
		case unicode.Is(unicode.Cf, r):
			return -1
		}
		return r
	}, cell)
	return strings.TrimSpace(cell)
}

// parseNumber reads a cell. The decimal mark, 0 if unknown, only settles the likes of 1,234 and 1.234.
func parseNumber(cell string, decimal byte) (float64, error) {
	if decimal != ',' || strings.IndexByte(cell, '.') < 0 {
		if value, ok := parseFloat(cell, decimal); ok {
			return value, nil
		}
	}
	cell = plain(cell)
	switch {
	case eitherWay.MatchString(cell):
		if mark := cell[len(cell)-4]; decimal == 0 && mark == ',' {
			return 0, errAmbiguous
		} else if decimal != 0 && mark != decimal {
			cell = strings.Replace(cell, string(mark), "", 1)
		}
	case groupedByCommas.MatchString(cell):
		cell = strings.ReplaceAll(cell, ",", "")
	case groupedByPoints.MatchString(cell):
		cell = strings.ReplaceAll(cell, ".", "")
	case groupedBySpaces.MatchString(cell):
		cell = strings.ReplaceAll(cell, " ", "")
	}
	if value, ok := parseFloat(cell, ','); ok {
		return value, nil
	}
	return 0, errNotNumber
}

func parseFloat(cell string, decimal byte) (float64, bool) {
	if at := strings.IndexByte(cell, ','); decimal == ',' && at > 0 && at < len(cell)-1 {
		cell = strings.Replace(cell, ",", ".", 1)
	}
	value, err := strconv.ParseFloat(cell, 64)
	return value, err == nil && !math.IsNaN(value) && !math.IsInf(value, 0) && strings.IndexByte(cell, '_') < 0
}

func isNumber(cell string) bool {
	_, err := parseNumber(cell, '.')
	return err == nil
}
