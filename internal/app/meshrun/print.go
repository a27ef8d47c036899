package meshrun

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/mesh"
)

func writeJSON(w io.Writer, value any) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// printResult writes a result as JSON, or as tables whose cells end in tabs.
func printResult[T any](r Run, value T, tables func(io.Writer, T)) error {
	if r.JSON {
		return writeJSON(r.Stdout, value)
	}
	var cells strings.Builder
	tables(&cells, value)
	_, err := io.WriteString(r.Stdout, layout.Tables(cells.String(), layout.Columns(r.Stdout)))
	return err
}

// rateCells is three cells.
func rateCells(r mesh.Rates) string {
	if r.Expected == 0 {
		return "-\t-\t-"
	}
	return fmt.Sprintf("%.2f%%\t%.2f%%\t%.2f%%", 100*r.PDR, 100*r.PER, 100*r.PMR)
}

// shortList shortens a long list.
func shortList(items []string) string {
	const most = 12
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:most], ", "), len(items)-most)
	}
	return strings.Join(items, ", ")
}
