package main

import (
	"fmt"
	"io"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
	"github.com/dechirp/dechirp/iq"
)

// summary is what a run says of itself when it ends.
type summary struct {
	info     iq.Info
	search   chirp.Search
	began    time.Time
	stats    chirp.Stats
	frames   map[chirp.CRCStatus]int
	repaired int
}

func newSummary(info iq.Info, search chirp.Search) *summary {
	return &summary{info: info, search: search, began: time.Now(), frames: map[chirp.CRCStatus]int{}}
}

func (s *summary) elapsedS() float64 { return float64(s.stats.Samples+s.stats.Lost) / s.info.RateHz }

func (s *summary) add(stats chirp.Stats) {
	s.stats.Samples += stats.Samples
	s.stats.Lost += stats.Lost
	s.stats.Unread += stats.Unread
	s.stats.Shed += stats.Shed
	s.stats.LongInterleaved += stats.LongInterleaved
}

func (s *summary) count(f chirp.Frame) {
	s.frames[f.CRC]++
	if f.CRC == chirp.CRCOK && f.Repaired() {
		s.repaired++
	}
}

func (s *summary) write(w io.Writer, warnings []string) {
	info := s.info
	center := "centre unknown, so frequencies are offsets from it"
	if info.HasCenter {
		center = fmt.Sprintf("centre %s from %s", units.FormatHz(info.CenterHz), info.CenterFrom)
	}
	fmt.Fprintf(w, "Format %s from %s; rate %s from %s; %s.\n", info.Format, info.FormatFrom, units.FormatHz(info.RateHz), info.RateFrom, center)

	good, bad, unchecked := s.frames[chirp.CRCOK], s.frames[chirp.CRCBad], s.frames[chirp.CRCNone]
	total, tookS := good+bad+unchecked, time.Since(s.began).Seconds()
	fmt.Fprintf(w, "%s in %.2f s of signal: %d good (%d repaired), %d bad, %d without a CRC. Took %.2f s.\n",
		text.Count(total, "frame"), s.elapsedS(), good, s.repaired, bad, unchecked, tookS)
	if s.stats.LongInterleaved > 0 {
		fmt.Fprintf(w, "%s had a header that names the long interleaver. The layout of such frames is not published, so they cannot be read yet.\n",
			text.Count(s.stats.LongInterleaved, "frame"))
	}
	switch {
	case s.stats.Unread > 0 && s.search.Implicit == nil:
		fmt.Fprintf(w, "%s had no readable header. For frames sent with neither header nor CRC, give --implicit.\n", text.Count(s.stats.Unread, "preamble"))
	case total == 0 && s.stats.LongInterleaved == 0:
		fmt.Fprintln(w, "If there should be frames, check the sample rate and format, and any search flags. Bandwidths below 62.5 kHz need --bw, and those of 2.4 GHz need --bw or --center.")
	}
	if s.stats.Shed > 0 {
		fmt.Fprintf(w, "warning: shed %s, as the band was too busy; narrow the search with --freq, --bw or --sf\n", text.Count(s.stats.Shed, "possible frame"))
	}
	for _, warning := range warnings {
		fmt.Fprintln(w, "warning:", warning)
	}
}
