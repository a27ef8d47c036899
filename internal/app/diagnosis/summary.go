package diagnosis

import (
	"fmt"
	"io"
	"time"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/app/station"
	"github.com/dechirp/dechirp/internal/app/usage"
	"github.com/dechirp/dechirp/internal/textio/layout"
	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/internal/textio/units"
)

// WriteSummary says what a run read and heard, and which flags may get more. It returns why no frame was good, if none was.
func WriteSummary(w io.Writer, in *station.Input, warnings []string) (advice []string) {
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
	if tally.Summed > 0 {
		fmt.Fprintf(w, "%d of the good ones were combined with their earlier repeats.\n", tally.Summed)
	}
	if tally.LongInterleaved > 0 {
		fmt.Fprintf(w, "%s had a header that names the long interleaver. The layout of such frames is not published, so they cannot be read yet.\n",
			text.Count(tally.LongInterleaved, "frame"))
	}
	if tally.Unread > 0 && in.Search.Implicit == nil && !in.Search.KeepUnread { // those that are kept are put to use
		fmt.Fprintf(w, "%s had no readable header. For frames sent with neither header nor CRC, give --implicit.\n", text.Count(tally.Unread, "preamble"))
	}
	if silence, isSilent := in.Silence(); isSilent && tally.LongInterleaved == 0 {
		advice = Advise(in, silence)
		if tally.Unread > 0 && len(silence.Chirps) == 0 { // the receiver hears what the survey cannot
			advice = diagnosis{Info: info, Silence: silence, isRadio: in.IsRadio()}.levels()
		}
		WriteAdvice(w, advice)
	}
	if tally.Shed > 0 {
		fmt.Fprintf(w, "warning: shed %s, as the band was too busy; narrow the search with --freq, --bw or --sf\n", text.Count(tally.Shed, "possible frame"))
	}
	usage.WriteWarnings(w, warnings)
	return advice
}

// WriteAdvice wraps each line to the terminal.
func WriteAdvice(w io.Writer, advice []string) {
	for _, line := range advice {
		fmt.Fprint(w, layout.Wrap(line, "", layout.Columns(w)))
	}
}
