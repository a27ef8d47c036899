package layout

import (
	"slices"
	"strings"
)

const gap = 2

// Tables lines up the cells of text, which tabs divide. Lines with tabs that follow one another are one table.
// Unless columns is 0, a table that is too wide has its last column folded, or is given in several parts
// that each begin with its first column.
func Tables(text string, columns int) string {
	var b strings.Builder
	var rows [][]string
	for line := range strings.Lines(text) {
		if line = strings.TrimSuffix(line, "\n"); strings.Contains(line, "\t") {
			rows = append(rows, strings.Split(line, "\t"))
			continue
		}
		writeTable(&b, rows, columns)
		rows = nil
		body := strings.TrimLeft(line, " ")
		indent := line[:len(line)-len(body)]
		if columns > 0 {
			indent = indent[:min(len(indent), columns/2)]
		}
		b.WriteString(Wrap(body, indent, columns))
	}
	writeTable(&b, rows, columns)
	return b.String()
}

func writeTable(b *strings.Builder, rows [][]string, columns int) {
	// leastFolded is the narrowest that a column of words is folded to.
	const leastFolded = 20
	var widths []int
	for _, row := range rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			if i < len(row)-1 || columns > 0 {
				widths[i] = max(widths[i], Width(cell))
			}
		}
	}
	if len(widths) == 0 {
		return
	} else if columns == 0 {
		writePart(b, rows, widths, 1, len(widths), false)
		return
	}

	widths[0] = min(widths[0], columns/2)
	for from := 1; from < len(widths); {
		to, room := from, columns-widths[0]
		for ; to < len(widths) && widths[to]+gap <= room; to++ {
			room -= widths[to] + gap
		}
		if to == from || to == len(widths)-1 && room-gap >= leastFolded {
			widths[to], to = room-gap, to+1
		}
		if from > 1 {
			b.WriteString("\n")
		}
		writePart(b, rows, widths, from, to, true)
		from = to
	}
}

// writePart writes the first column, and those from one up to another.
func writePart(b *strings.Builder, rows [][]string, widths []int, from, to int, folds bool) {
	widths = slices.Concat(widths[:1], widths[from:to])
	for _, row := range rows {
		var cells [][]string
		height := 1
		for i, cell := range slices.Concat(row[:1], row[min(from, len(row)):min(to, len(row))]) {
			if cells = append(cells, []string{cell}); folds && Width(cell) > widths[i] {
				cells[i] = Fold(cell, widths[i])
			}
			height = max(height, len(cells[i]))
		}

		for y := range height {
			line := ""
			for i, cell := range cells {
				part := ""
				if y < len(cell) {
					part = cell[y]
				}
				if line += part; i < len(cells)-1 {
					line += strings.Repeat(" ", max(0, widths[i]-Width(part))+gap)
				}
			}
			if folds {
				line = strings.TrimRight(line, " ")
			}
			b.WriteString(line + "\n")
		}
	}
}
