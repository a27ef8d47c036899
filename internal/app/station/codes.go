package station

import (
	"fmt"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/text"
	"github.com/dechirp/dechirp/pipeline"
)

// DescribeCodes says what the codes gave, in lines with no final line ending.
func DescribeCodes(s pipeline.Stats) string {
	count := func(n int64, noun string) string { return text.Count(int(n), noun) }
	var b strings.Builder
	if found := s.Intact + s.Mended + s.Rebuilt; s.Sent == 0 {
		b.WriteString("No frames of this code.")
	} else {
		fmt.Fprintf(&b, "Of %s, %d came intact (%.2f%% before recovery), and the data of %d is known (%.2f%% after).",
			count(s.Sent, "frame"), s.Intact, 100*float64(s.Intact)/float64(s.Sent), found, 100*float64(found)/float64(s.Sent))
	}
	var details []string
	for _, detail := range []struct {
		shown bool
		text  string
	}{
		{s.Mended > 0, fmt.Sprint(s.Mended, " mended")},
		{s.Rebuilt > 0, fmt.Sprint(s.Rebuilt, " rebuilt from other frames")},
		{s.Damaged > 0, fmt.Sprint(s.Damaged, " too damaged to read")},
		{s.Duplicates > 0, count(s.Duplicates, "duplicate")},
		{s.Foreign > 0, fmt.Sprint(s.Foreign, " not of this code")},
		{s.Devices > 1, count(s.Devices, "device")},
		{s.Restarts > 0, count(s.Restarts, "restart")},
	} {
		if detail.shown {
			details = append(details, detail.text)
		}
	}
	if len(details) > 0 {
		fmt.Fprintf(&b, "\n%s.", strings.Join(details, ", "))
	}
	if s.Unreadable > 0 {
		fmt.Fprintf(&b, "\n%s had no DaRe frame in the clear; if encrypted, give the session keys with --keys.", count(s.Unreadable, "LoRaWAN uplink"))
	}
	if s.Uncounted > 0 {
		fmt.Fprintf(&b, "\nFrames are missing or out of order, and have no counters, so %s came without fcnt and nothing lost was recovered;"+
			" give fcnt in JSON, or send the prefix (encode --device).", count(s.Uncounted, "unit"))
	}
	if s.Unproven > 0 {
		b.WriteString(" No check held, so they may not be DaRe at all.")
	}
	if s.NotDaRe > 0 {
		fmt.Fprintf(&b, "\n%s gave no data: their checks keep failing, so they are not DaRe.", count(s.NotDaRe, "frame"))
	}
	return b.String()
}
