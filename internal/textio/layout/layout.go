// Package layout fits text and tables to a terminal, in which a character may take two columns or none.
package layout

import (
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/rivo/uniseg"
	"golang.org/x/term"
)

// Columns returns the width of the terminal that w is, as it is now, or 0 if it is none.
func Columns(w io.Writer) int {
	const usual, least = 80, 20
	file, ok := w.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		return 0
	}
	columns, _, _ := term.GetSize(int(file.Fd())) // a serial line has none
	if columns <= 0 {
		columns, _ = strconv.Atoi(os.Getenv("COLUMNS"))
	}
	if columns <= 0 {
		return usual
	}
	return max(least, columns)
}

// Width returns the columns that a line takes.
func Width(line string) int { return uniseg.StringWidth(line) }

// Cut splits a word after as many columns as there is room for, and at least one character. Hex is split between bytes.
func Cut(word string, room int) (head, rest string) {
	if isHex := len(word)%2 == 0 && strings.Trim(word, "0123456789abcdef") == ""; isHex {
		room = max(2, room&^1)
	}
	rest = word
	for used, state := 0, -1; rest != ""; {
		_, after, width, next := uniseg.FirstGraphemeClusterInString(rest, state)
		if used > 0 && used+width > room {
			break
		}
		rest, used, state = after, used+width, next
	}
	return word[:len(word)-len(rest)], rest
}

// Fold breaks a line at its blanks into lines of up to so many columns.
func Fold(line string, columns int) (lines []string) {
	current, used := "", 0
	for i, word := range strings.Split(line, " ") {
		if i > 0 && used+1+Width(word) <= columns {
			current, used = current+" "+word, used+1+Width(word)
			continue
		}
		if i > 0 {
			lines = append(lines, strings.TrimRight(current, " "))
		}
		for Width(word) > columns {
			var head string
			head, word = Cut(word, columns)
			lines = append(lines, head)
		}
		current, used = word, Width(word)
	}
	return append(lines, current)
}

// Wrap returns a line, indented and ended, and folded to so many columns unless that is 0.
func Wrap(line, indent string, columns int) string {
	if columns == 0 {
		return indent + line + "\n"
	}
	return indent + strings.Join(Fold(line, max(2, columns-len(indent))), "\n"+indent) + "\n"
}
