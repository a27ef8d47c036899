package csv

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/text"
)

type layout struct {
	separator byte // ' ' for any white space, 0 for a single column
	decimal   byte // 0 if the first rows do not tell
	// pointsInDoubt says that 1.234 may be a thousand and more.
	pointsInDoubt bool
}

var (
	separatorLine = regexp.MustCompile(`(?i)^\x{feff}*"?sep=([,;|\t ])"?[,;\s]*$`)
	oneOrTwoCells = regexp.MustCompile(`^[-+]?(0|[1-9]\d*)(,\d+([eE][-+]?\d+)?)?$`)
	// partsCells finds a comma that is no decimal mark, and no part of a sentence.
	partsCells = regexp.MustCompile(`[^\d\s],\S|,[^\d\s]|,\d+,|\.\d+,\d|:\d\d,\d+$`)
	unit       = regexp.MustCompile(`(?i)^(|[(\[].*[)\]]|[mµunk]?[sm]|dbm?|mah|deg|°|[-=:]+)$`)
)

// survey works out the layout, and drops from the sample all that stands above the first row.
func (t *Reader) survey() (err error) {
	var lines []text.Line // those with content
	for _, line := range t.sample {
		if match := separatorLine.FindStringSubmatch(line.Text); match != nil && len(lines) == 0 {
			t.separator = match[1][0]
		} else if !isComment(line.Text) && text.Trim(strings.Trim(line.Text, ",;|\"\t ")) != "" {
			lines = append(lines, line)
		}
	}
	if len(lines) == 0 {
		return ErrEmpty
	}
	if t.separator == 0 {
		if t.separator, err = findSeparator(lines); err != nil {
			return err
		}
	}
	rows := make([][]string, len(lines))
	for i, line := range lines {
		rows[i] = split(nil, line.Text, t.separator)
	}
	first := t.findRows(rows)
	if first < 0 {
		last := lines[len(lines)-1]
		return fmt.Errorf("%w: line %d reads %.40q", ErrEmpty, last.Number, last.Text)
	}
	at := slices.Index(t.sample, lines[first])
	if t.Header == nil && at > 0 && isComment(t.sample[at-1].Text) { // as NumPy and gnuplot write headers
		cells := split(nil, strings.TrimLeft(text.Trim(t.sample[at-1].Text), "#/"), t.separator)
		if len(cells) == t.Columns && !slices.ContainsFunc(cells, isNumber) {
			t.Header = cells
		}
	}
	for at > 0 && isComment(t.sample[at-1].Text) && first > 0 { // Next judges these
		at--
	}
	t.sample, t.decimal = t.sample[at:], findDecimal(rows[first:], t.separator)
	t.pointsInDoubt = t.separator == ';' && t.decimal != ',' && mixesHundredsAndPoints(rows[first:])
	return nil
}

// body is the part of the sample that is least likely to hold titles and the header.
func body[T any](lines []T) []T { return lines[len(lines)*2/3:] }

func findSeparator(lines []text.Line) (byte, error) {
	// judge tells whether a separator is on most lines, and what share of the cells it makes numbers.
	judge := func(separator byte) (common bool, share float64) {
		var having, numbers, all int
		for _, line := range body(lines) {
			cells := split(nil, line.Text, separator)
			if len(cells) > 1 || separator != ' ' && strings.HasSuffix(line.Text, string(separator)) {
				having++
			}
			for _, cell := range cells {
				if all++; isNumber(cell) {
					numbers++
				}
			}
		}
		return 2*having >= len(body(lines)) && numbers > 0, float64(numbers) / float64(max(all, 1))
	}
	for _, separator := range []byte("\t;|") {
		if common, _ := judge(separator); common {
			return separator, nil
		}
	}
	commas, commaShare := judge(',')
	if spaces, spaceShare := judge(' '); spaces && (!commas || spaceShare >= commaShare && !partsCells.MatchString(lines[len(lines)-1].Text)) {
		return ' ', nil
	}
	if !commas {
		return 0, nil
	}
	return commaOrDecimal(lines)
}

// commaOrDecimal tells two columns of whole numbers from one column with decimal commas.
func commaOrDecimal(lines []text.Line) (byte, error) {
	fits := func(line text.Line) bool { return oneOrTwoCells.MatchString(plain(line.Text)) }
	first := slices.IndexFunc(lines, fits)
	if first < 0 {
		return ',', nil
	}
	whole := 0
	for _, line := range lines[first:] {
		if cells := split(nil, line.Text, ','); !fits(line) && len(cells) > 1 {
			return ',', nil
		} else if len(cells) == 1 {
			whole++
		}
	}
	switch {
	case first > 0 && len(split(nil, lines[first-1].Text, ',')) > 1:
		return ',', nil
	case first > 0, whole > 1:
		return 0, nil
	}
	return 0, fmt.Errorf("line %d: %.40q may be two columns, or one number with a decimal comma; add a header line that names the columns",
		lines[first].Number, lines[first].Text)
}

// findRows sets the header and the width, and returns the index of the first row, or -1. A damaged first
// row counts as a row, so that it is reported and not taken for a title.
func (t *Reader) findRows(rows [][]string) int {
	votes := map[int]int{}
	for _, row := range body(rows) {
		for column, cell := range row {
			if isNumber(cell) {
				votes[column]++
			}
		}
	}
	numbers := func(row []string) (count int) {
		for column, cell := range row {
			if 2*votes[column] >= len(body(rows)) && isNumber(cell) {
				count++
			}
		}
		return count
	}
	var counts []int
	for _, row := range body(rows) {
		counts = append(counts, numbers(row))
	}
	slices.Sort(counts)
	typical := counts[len(counts)/2]
	if typical == 0 {
		return -1
	}
	first := slices.IndexFunc(rows, func(row []string) bool { return numbers(row) >= typical })
	width := len(rows[first])
	for first > 0 && numbers(rows[first-1]) > 0 && (len(rows[first-1]) >= width || width > 2) {
		first--
	}
	for first > 1 && len(rows[first-2]) == width && sharesACell(rows[first-1], rows[first]) { // its only number is damaged
		first--
	}
	for _, row := range rows[first:] {
		t.Columns = max(t.Columns, len(row))
	}
	above := first - 1
	if above > 0 && len(rows[above-1]) >= len(rows[above]) && !slices.ContainsFunc(rows[above], func(c string) bool { return !unit.MatchString(c) }) {
		above-- // a row of units under the names
	}
	if above >= 0 && len(rows[above]) >= min(width, 2) && (t.separator != ' ' || len(rows[above]) == width) {
		t.Header, t.Columns = rows[above], len(rows[above])
	}
	return first
}

func sharesACell(a, b []string) bool {
	for i := range min(len(a), len(b)) {
		if a[i] != "" && a[i] == b[i] {
			return true
		}
	}
	return false
}

// mixesHundredsAndPoints reports whether a column has the likes of 870 and 1.130, and no other decimals.
// Spreadsheets that part cells by semicolons set thousands apart so.
func mixesHundredsAndPoints(rows [][]string) bool {
	hundreds, points := map[int]bool{}, map[int]bool{}
	for _, row := range rows {
		for column, cell := range row {
			switch digits := strings.TrimLeft(cell, "+-"); {
			case eitherWay.MatchString(cell):
				points[column] = true
			case isNumber(cell) && strings.Contains(cell, "."):
				return false
			case isNumber(cell) && len(digits) == 3:
				hundreds[column] = true
			}
		}
	}
	for column := range points {
		if hundreds[column] {
			return true
		}
	}
	return false
}

// findDecimal looks for numbers that can be read only one way.
func findDecimal(rows [][]string, separator byte) byte {
	var points, commas bool
	for _, row := range rows {
		for _, cell := range row {
			cell = plain(cell)
			at := strings.LastIndexAny(cell, ".,")
			if at >= 0 && isNumber(cell) && !eitherWay.MatchString(cell) && strings.IndexByte(cell, cell[at]) == at {
				points, commas = points || cell[at] == '.', commas || cell[at] == ','
			}
		}
	}
	switch {
	case points && !commas:
		return '.'
	case commas && !points:
		return ','
	case separator == ';' && !points && !slices.ContainsFunc(slices.Concat(rows...), func(c string) bool { return strings.Contains(c, ".") && isNumber(c) }):
		return ','
	}
	return 0
}
