package lorabee

import (
	"fmt"
	"io"
	"strconv"

	"github.com/dechirp/dechirp/ctc"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
)

func (p *Planner) show(w io.Writer, book *ctc.Codebook, search ctc.Search) {
	for i, profile := range search.Profiles {
		name := "the model"
		if len(p.Calibration) > 0 {
			name = strconv.Quote(p.Calibration[i])
		}
		fmt.Fprintf(w, "Profiled %s on %d packets (%v, padding %d): drops stray by %.2f readings, and the gap is %.2f ms.\n",
			name, profile.Packets, profile.Config, profile.Padding, profile.Variation, 1e3*profile.GapS)
		if profile.Swept {
			fmt.Fprintln(w, "The packets run from 00 to FF, so their measured drops are the signatures.")
		}
	}
	fmt.Fprintf(w, "Searching %s, with a variation of %g readings at %s.\n\n",
		text.Count(len(search.Trials), "configuration"), book.Variation, units.FormatHz(book.RateHz))
	const row = "%4v  %-28v  %12v  %10v  %13v%s\n"
	fmt.Fprintf(w, row, "rank", "configuration", "bound, bit/s", map[ctc.Mode]string{ctc.Paper: "signatures", ctc.Dense: "positions"}[book.Mode], "actual, bit/s", "")
	var bps float64
	for i, t := range search.Trials {
		distinct, actual, note := "", "", ""
		switch {
		case !t.Tried && !p.ListAll:
			continue
		case t.Tried && t.Distinct == 0:
			note = "  chirps too short"
		case t.Tried:
			distinct, actual = strconv.Itoa(t.Distinct), fmt.Sprintf("%.2f", t.ActualBPS)
		}
		if t.Config == book.Config {
			bps, note = t.ActualBPS, "  chosen"
		}
		fmt.Fprintf(w, row, i+1, t.Config, fmt.Sprintf("%.2f", t.BoundBPS), distinct, actual, note)
	}
	fmt.Fprintf(w, "\nIn %s mode, %s a %s give %.2f bit/s.\n", book.Mode, text.Count(book.Bits, "bit"), map[ctc.Mode]string{ctc.Paper: "packet", ctc.Dense: "chirp"}[book.Mode], bps)
	fmt.Fprintf(w, "Tune the LoRa radio to %s, the lower edge of the 802.15.4 channel at %s.\n", units.FormatHz(book.FreqHz), units.FormatHz(book.ChannelHz))
	fmt.Fprintf(w, "Set it to %v, an explicit header, a preamble of 8, and low-data-rate optimisation %s.\n", book.Config, map[bool]string{true: "on", false: "off"}[book.SF >= 11])
}
