// Package combine decodes one frame from what several receivers heard of it, with no change to the sender.
//
// The receivers' noise is independent, so the probability of each value of each symbol is the product
// of theirs. The product is decoded as one receiver's would be: by whole words, and then by the CRC.
package combine

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/recovery/consensus"
)

// Copy is what one receiver heard of a frame. Receivers that set chirp.Search.KeepUnread give the most.
type Copy struct {
	Receiver string
	chirp.Frame
}

// Result is a frame, and the copies that it came from.
type Result struct {
	// Frame has the clock and SNR of the best copy, and the settings that the copies show together. Its
	// CRC is chirp.CRCUnread if even they have no header, and chirp.CRCBad if they leave a pass in doubt.
	chirp.Frame
	// Combined says that no copy gave this frame alone.
	Combined bool
	// Copies are in order of merit, the best first.
	Copies []Copy
}

// Frames gives each frame once, in order of time. Copies are of one frame if they come from different
// receivers, are no more than toleranceS and two symbols apart, and agree in channel and content.
// Where they disagree on the sync word or the preamble, the earlier frames on their channel have a say.
func Frames(copies []Copy, toleranceS float64) []Result {
	var results []Result
	for _, g := range match(copies, toleranceS) {
		results = append(results, g.decode())
	}

	byTime := func(a, b Result) int { return cmp.Compare(a.TimeS, b.TimeS) }
	slices.SortStableFunc(results, byTime)
	var history consensus.History
	for i := range results {
		results[i].settle(&history)
	}
	slices.SortStableFunc(results, byTime) // a frame's start moves with its preamble
	return results
}

func (g group) decode() Result {
	r := Result{Frame: g.verdict()}
	for _, m := range g {
		r.Copies = append(r.Copies, m.Copy)
	}
	gaveItAlone := func(m member) bool { return m.CRC == r.CRC && bytes.Equal(m.Payload, r.Payload) }
	r.Combined = g.withSymbols().canBeSummed() && !slices.ContainsFunc(g, gaveItAlone)
	return r
}

func (r *Result) settle(history *consensus.History) {
	copies := make([]*chirp.Frame, len(r.Copies))
	for i := range r.Copies {
		copies[i] = &r.Copies[i].Frame
	}
	history.Settle(&r.Frame, copies)
}
