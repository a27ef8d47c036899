package main

import (
	"fmt"
	"io"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/pipeline"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
)

// writeSummary says what a run read and heard, and which flags may get more.
func writeSummary(w io.Writer, in *pipeline.Input, warnings []string) {
	info, tally := in.Info, in.Tally
	center := "centre unknown, so frequencies are offsets from it"
	if info.HasCenter {
		center = fmt.Sprintf("centre %s from %s", units.FormatHz(info.CenterHz), info.CenterFrom)
	}
	fmt.Fprintf(w, "Format %s from %s; rate %s from %s; %s.\n", info.Format, info.FormatFrom, units.FormatHz(info.RateHz), info.RateFrom, center)

	good, bad, unchecked := tally.Frames[chirp.CRCOK], tally.Frames[chirp.CRCBad], tally.Frames[chirp.CRCNone]
	total, tookS := good+bad+unchecked, time.Since(tally.Began).Seconds()
	fmt.Fprintf(w, "%s in %.2f s of signal: %d good (%d repaired), %d bad, %d without a CRC. Took %.2f s.\n",
		text.Count(total, "frame"), in.ElapsedS(), good, tally.Repaired, bad, unchecked, tookS)
	if tally.LongInterleaved > 0 {
		fmt.Fprintf(w, "%s had a header that names the long interleaver. The layout of such frames is not published, so they cannot be read yet.\n",
			text.Count(tally.LongInterleaved, "frame"))
	}
	switch {
	case tally.Unread > 0 && in.Search.Implicit == nil && !in.Search.KeepUnread: // those that are kept are put to use
		fmt.Fprintf(w, "%s had no readable header. For frames sent with neither header nor CRC, give --implicit.\n", text.Count(tally.Unread, "preamble"))
	case total == 0 && tally.LongInterleaved == 0:
		fmt.Fprintln(w, "If there should be frames, check the sample rate and format, and any search flags. Bandwidths below 62.5 kHz need --bw, and those of 2.4 GHz need --bw or --center.")
	}
	if tally.Shed > 0 {
		fmt.Fprintf(w, "warning: shed %s, as the band was too busy; narrow the search with --freq, --bw or --sf\n", text.Count(tally.Shed, "possible frame"))
	}
	for _, warning := range warnings {
		fmt.Fprintln(w, "warning:", warningWithFlags(warning))
	}
}
