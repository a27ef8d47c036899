// Package table writes frames as rows for people to read.
package table

import (
	"encoding/hex"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/output"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/pipeline"
)

const (
	// A pipe always gets the wide form. A terminal gets it if the heading fits.
	wideHeading   = "    time s     freq MHz  SF  BW kHz     CR  sync  SNR dB   CRC  bytes  payload"
	narrowHeading = "  time s  freq MHz SF kHz   dB  CRC"
	wideIndent    = "            "
	narrowIndent  = "  "
)

// New writes each frame as a row, under a heading that comes with the first, and with each new file.
func New(w io.Writer) output.Sink {
	var heading, file string
	return output.SinkFunc(func(h output.Heard) error {
		t := table{columns: layout.Columns(w), heading: wideHeading, indent: wideIndent}
		if t.columns > 0 && t.columns < len(wideHeading) {
			t.heading, t.indent = narrowHeading, narrowIndent
		}
		if !h.DataOnly && h.Record.File != file {
			file, heading = h.Record.File, ""
			t.WriteString(layout.Wrap(text.Harmless(file)+":", "", t.columns))
		}
		if !h.DataOnly && t.heading != heading {
			heading = t.heading
			t.WriteString(layout.Wrap(heading, "", 0))
		}
		t.add(h)
		_, err := io.WriteString(w, t.String())
		return err
	})
}

// table is the lines of one frame.
type table struct {
	strings.Builder
	columns         int // 0 for no limit
	heading, indent string
}

func (t *table) add(h output.Heard) {
	if !h.DataOnly {
		t.addRow(h)
		t.addBelow(describeCombination(h.Record.Combination))
		t.addBelow(h.Record.Summary()...)
	}
	t.addBelow(describeData(h.Record.Data))
	if h.Record.ErrorMap != nil {
		t.addErrorMap(h.ErrorMap)
	}
}

// addRow puts the payload and the notes below the row if they do not fit beside it.
func (t *table) addRow(h output.Heard) {
	freqMHz := math.Round(h.FreqHz)/1e6 + 0 // adding 0 turns −0 into 0
	row := fmt.Sprintf("%10.4f  %11.6f  %2d  %6.4g  %5v    %02x  %6.1f  %4s  %5d", h.TimeS, freqMHz, h.SF, h.BandwidthHz/1e3, h.CodingRate, h.SyncWord, h.SNRdB, h.CRC, len(h.Payload))
	if t.heading == narrowHeading {
		row = fmt.Sprintf("%8.2f %9.4f %2d %3.0f %4.0f %4s", h.TimeS, freqMHz, h.SF, h.BandwidthHz/1e3, h.SNRdB, h.CRC)
	}
	payload := hex.EncodeToString(h.Payload) + notes(h)
	if t.columns == 0 || t.heading == wideHeading && layout.Width(row+"  "+payload) <= t.columns {
		t.WriteString(row + "  " + payload + "\n")
		return
	}
	t.WriteString(row + "\n")
	t.addBelow(payload)
}

func (t *table) addBelow(lines ...string) {
	for _, line := range lines {
		if line != "" {
			t.WriteString(layout.Wrap(line, t.indent, t.columns))
		}
	}
}

func describeData(d *pipeline.Data) string {
	if d == nil {
		return ""
	}
	summary := "data " + text.HexWithText(d.Data)
	if d.Device != "" {
		summary += fmt.Sprintf(", device %q", d.Device)
	}
	if d.FCnt != nil {
		summary += fmt.Sprint(", counter ", *d.FCnt)
	}
	if d.Recovered {
		summary += ", recovered by " + d.How
	}
	if d.Unconfirmed {
		summary += ", if the frame is DaRe at all"
	}
	return summary
}

func describeCombination(c *pipeline.Combination) string {
	if c == nil {
		return ""
	}
	if c.Repeats > 0 {
		return fmt.Sprintf("combined from %d repeats", c.Repeats)
	}
	var parts []string
	for _, r := range c.Receivers {
		parts = append(parts, fmt.Sprintf("%q %s at %.1f dB", r.Name, r.CRC, r.SNRdB))
	}
	if c.Combined {
		return "combined from " + strings.Join(parts, ", ")
	}
	return "heard by " + strings.Join(parts, ", ")
}

func notes(f output.Heard) string {
	var all []string
	if f.Record.Text != "" && f.Carried == nil { // or it stands with the data
		all = append(all, text.Quote(f.Record.Text))
	}
	if f.Inverted {
		all = append(all, "inverted")
	}
	if f.LDRO {
		all = append(all, "LDRO")
	}
	if f.Repaired() {
		all = append(all, "repaired "+text.Count(f.Corrected, "symbol"))
	}
	if len(all) == 0 {
		return ""
	}
	return "  " + strings.Join(all, ", ")
}

// addErrorMap draws each probability of error as one character: '.' below 5%, else its tenths.
func (t *table) addErrorMap(m chirp.ErrorMap) {
	mark := func(p float64) byte {
		if p < 0.05 {
			return '.'
		}
		return '0' + byte(min(9, p*10+0.5))
	}
	var symbols, bytes []byte
	for _, s := range m.Symbols {
		symbols = append(symbols, mark(s.PError()))
	}
	for _, p := range m.BytePError {
		bytes = append(bytes, mark(p))
	}
	for _, row := range [][2]string{{"doubt in symbols", string(symbols)}, {"doubt in bytes", string(bytes)}} {
		if t.heading == narrowHeading {
			t.addBelow(row[0], row[1])
			continue
		}
		const labelColumns = 23
		lines := layout.Wrap(row[1], strings.Repeat(" ", labelColumns+2), t.columns)
		fmt.Fprintf(t, "%*s%s", labelColumns, row[0], lines[labelColumns:])
	}
}
