// Package table writes frames as rows for people to read.
package table

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/message"
	"github.com/dechirp/dechirp/internal/output"
	"github.com/dechirp/dechirp/internal/record"
	"github.com/dechirp/dechirp/internal/textio/text"
)

const tableHeading = "    time s     freq MHz  SF  BW kHz     CR  sync  SNR dB   CRC  bytes  payload\n"

// New writes each frame as a row, under a heading that comes with the first.
func New(w io.Writer) output.Sink {
	heading := tableHeading
	return output.SinkFunc(func(h output.Heard) error {
		if h.DataOnly {
			_, err := io.WriteString(w, subRow(describeData(h.Record.Data)))
			return err
		}
		freqMHz := math.Round(h.FreqHz)/1e6 + 0 // adding 0 turns −0 into 0
		row := fmt.Sprintf("%s%10.4f  %11.6f  %2d  %6.4g  %5v    %02x  %6.1f  %4s  %5d  %x%s\n", heading,
			h.TimeS, freqMHz, h.SF, h.BandwidthHz/1e3, h.CodingRate, h.SyncWord, h.SNRdB, h.CRC, len(h.Payload), h.Payload, notes(h))
		heading = ""
		row += subRow(describeCombination(h.Record.Combination)) + subRow(h.Record.Summary()...) + subRow(describeData(h.Record.Data))
		if h.Record.ErrorMap != nil {
			row += errorMapRows(h.ErrorMap)
		}
		_, err := io.WriteString(w, row)
		return err
	})
}

func subRow(lines ...string) (rows string) {
	for _, line := range lines {
		if line != "" {
			rows += fmt.Sprintf("%12s%s\n", "", line)
		}
	}
	return rows
}

func describeData(d *record.Data) string {
	if d == nil {
		return ""
	}
	summary := "data " + message.WithText(d.Data)
	if d.Device != "" {
		summary += fmt.Sprintf(", device %q", d.Device)
	}
	if d.FCnt != nil {
		summary += fmt.Sprint(", counter ", *d.FCnt)
	}
	if d.Recovered {
		summary += ", recovered by " + d.How
	}
	return summary
}

func describeCombination(c *record.Combination) string {
	if c == nil {
		return ""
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
	if f.Record.Text != "" {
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

// errorMapRows draws each probability of error as one character: '.' below 5%, else its tenths.
func errorMapRows(m chirp.ErrorMap) string {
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
	return fmt.Sprintf("%23s  %s\n%23s  %s\n", "doubt in symbols", symbols, "doubt in bytes", bytes)
}
