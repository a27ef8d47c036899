package codec

import (
	"fmt"
	"strings"

	"github.com/dechirp/dechirp/internal/textio/text"
)

// Stats count what a decoder has seen and given.
type Stats struct {
	// Frames have come, counting the copies from several receivers once. Damaged ones gave nothing.
	Frames, Damaged int64
	// Sent is how many frames there were: with DaRe, by their counters; without, the same as Frames.
	Sent int64
	// Units came Intact, were Mended by the code within their frame, or were Rebuilt by DaRe.
	Intact, Mended, Rebuilt int64
	Duplicates              int64
	// Foreign frames are not of this code. Unreadable ones are LoRaWAN uplinks with no DaRe frame in the clear.
	Foreign, Unreadable int64
	// Uncounted DaRe frames had no counter, and came after their order had failed to give one.
	Uncounted         int64
	Devices, Restarts int64
	// NotDaRe frames began like DaRe, but their device's checks kept failing. Unproven ones are those of
	// Uncounted whose checks never held.
	NotDaRe, Unproven int64
}

func (s *Stats) countOf(u Unit) *int64 {
	switch u.How {
	case Intact:
		return &s.Intact
	case DaRe:
		return &s.Rebuilt
	}
	return &s.Mended
}

func (s *Stats) add(dev *device) {
	s.NotDaRe += dev.withheld
	if dev.judge.NotDaRe() && !dev.everAgreed {
		return
	}
	counts := dev.decoder.Stats()
	if before := dev.order.before; before != nil {
		if before.Agreed == 0 {
			s.Unproven += dev.order.uncounted
		}
		counts.Sent += before.Sent
	}
	s.Sent += counts.Sent + dev.order.uncounted
	s.Duplicates += counts.Duplicates + dev.order.repeats
	s.Uncounted += dev.order.uncounted
	s.Restarts += counts.Restarts
	if counts.Sent+dev.order.uncounted > 0 {
		s.Devices++
	}
}

// Stats returns the counts so far.
func (d *Decoder) Stats() Stats {
	s := d.stats
	for e := d.byUse.Front(); e != nil; e = e.Next() {
		s.add(e.Value.(*device))
	}
	if d.spec.dare == nil {
		s.Sent = s.Frames
	}
	s.Sent = max(s.Sent, s.Intact+s.Mended+s.Rebuilt)
	return s
}

// String is the summary for people, in lines with no final line ending.
func (s Stats) String() string {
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
