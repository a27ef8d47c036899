package message

import (
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/message/lorawan"
)

const maxSessions = 1 << 20

// readSessions reads a line for each device: its DevAddr, NwkSKey and, if known, AppSKey, in hex. A header
// may name these columns in another order, among others. The keyring is nil if there is no device. Its errors
// never quote a key.
func readSessions(lines iter.Seq2[text.Line, error]) (*lorawan.Keyring, error) {
	k, columns, count := new(lorawan.Keyring), [3]int{0, 1, 2}, 0
	var titleErr error              // lines above a header may be anything
	separators, open := "\t;, ", "" // open is a row whose quoted cell goes on
	for line, err := range lines {
		if err == nil {
			row := open + line.Text
			if len(separators) == 1 && strings.Count(row, `"`)%2 == 1 && len(row) < 4096 {
				open = row
				continue
			}
			cells, separator := splitCells(row, separators)
			open = ""
			if len(cells) == 0 || strings.HasPrefix(cells[0], "#") || strings.HasPrefix(cells[0], "```") {
				continue
			}
			if named, ok := findColumns(cells); ok {
				columns, separators, titleErr = named, string(separator), nil
				continue
			}
			err = addSession(k, cells, columns)
			if err == nil {
				count++
			}
		}
		switch {
		case err != nil && count > 0:
			return nil, fmt.Errorf("line %d: %w", line.Number, err)
		case err != nil && titleErr == nil:
			titleErr = fmt.Errorf("line %d: %w", line.Number, err)
		case count > maxSessions:
			return nil, fmt.Errorf("it holds over %d devices, which is the limit", maxSessions)
		}
	}
	if open != "" {
		return nil, errors.New("a quotation mark is never closed")
	}
	if count == 0 {
		return nil, titleErr
	}
	return k, titleErr
}

// splitCells splits at the first of the separators that the line has outside quotes.
func splitCells(line, separators string) (cells []string, separator rune) {
	for _, separator = range separators {
		cells = cells[:0]
		start, quoted := 0, false
		for i, r := range line + string(separator) {
			if quoted = quoted != (r == '"'); r == separator && !quoted {
				if cell := text.Trim(strings.Trim(text.Trim(line[start:i]), `"'`)); cell != "" || separator != ' ' {
					cells = append(cells, cell)
				}
				start = i + 1
			}
		}
		if len(cells) > 1 {
			break
		}
	}
	if !slices.ContainsFunc(cells, func(cell string) bool { return cell != "" }) {
		return nil, separator
	}
	return cells, separator
}

func findColumns(cells []string) (columns [3]int, ok bool) {
	for i, names := range [3][]string{{"devaddr", "deviceaddress"}, {"nwkskey", "fnwksintkey", "networksessionkey"}, {"appskey", "applicationsessionkey"}} {
		columns[i] = slices.IndexFunc(cells, func(cell string) bool {
			return slices.Contains(names, strings.Join(strings.FieldsFunc(strings.ToLower(cell), func(r rune) bool { return !unicode.IsLetter(r) }), ""))
		})
	}
	return columns, columns[0] >= 0 && columns[1] >= 0
}

func addSession(k *lorawan.Keyring, cells []string, columns [3]int) error {
	var values [3][]byte
	for i, field := range [3]struct {
		name  string
		bytes int
	}{{"DevAddr", 4}, {"NwkSKey", 16}, {"AppSKey", 16}} {
		cell := ""
		if columns[i] >= 0 && columns[i] < len(cells) && !strings.HasPrefix(cells[columns[i]], "#") {
			cell = cells[columns[i]]
		}
		if values[i], _ = text.ParseHex(cell); len(values[i]) != field.bytes && (i < 2 || cell != "") {
			return fmt.Errorf("the %s is not %d hex digits; a line holds DevAddr, NwkSKey and AppSKey", field.name, 2*field.bytes)
		}
	}
	return k.Add(binary.BigEndian.Uint32(values[0]), values[1], values[2])
}
