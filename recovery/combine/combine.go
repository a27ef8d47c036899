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
	"github.com/dechirp/dechirp/internal/coding"
)

// Copy is what one receiver heard of a frame. Receivers that set chirp.Search.KeepUnread give the most.
type Copy struct {
	Receiver string
	chirp.Frame
}

// Result is a frame, and the copies that it came from.
type Result struct {
	// Frame has the time, carrier and SNR of the best copy. Its CRC is chirp.CRCUnread if even all
	// copies together have no header.
	chirp.Frame
	// Combined says that no copy gave this frame alone.
	Combined bool
	// Copies are in order of merit, the best first.
	Copies []Copy
}

// Frames gives each frame once, in order of time. Copies are of one frame if they come from different
// receivers, are no more than toleranceS and two symbols apart, and agree in channel and content.
func Frames(copies []Copy, toleranceS float64) []Result {
	var results []Result
	for _, g := range match(copies, toleranceS) {
		results = append(results, g.decode())
	}
	slices.SortStableFunc(results, func(a, b Result) int { return cmp.Compare(a.TimeS, b.TimeS) })
	return results
}

func (g group) decode() Result {
	r := Result{Frame: g[0].Frame}
	var soft group
	for _, m := range g {
		if r.Copies = append(r.Copies, m.Copy); len(m.ErrorMap.Symbols) > 0 && len(soft) < maxCopies {
			soft = append(soft, m)
		}
	}
	if certain(&r.Frame) || len(soft) < 2 {
		return r
	}
	f, ok := soft.decodeSum(r.Frame)
	// One copy may be sure and wrong: badly synchronised, or under another frame.
	for i := len(soft) - 1; i >= 0 && len(soft) > 2 && len(soft) < 6 && f.CRC != chirp.CRCOK && f.CRC != chirp.CRCNone; i-- {
		if without, _ := slices.Delete(slices.Clone(soft), i, i+1).decodeSum(r.Frame); without.CRC == chirp.CRCOK {
			f, ok = without, true
		}
	}
	if ok && (r.CRC != chirp.CRCOK || f.CRC == chirp.CRCOK) {
		r.Frame, r.Combined = f, !slices.ContainsFunc(g, func(m member) bool { return m.CRC == f.CRC && bytes.Equal(m.Payload, f.Payload) })
	}
	return r
}

// decodeSum returns f with the content that the group's likelihoods give. It reports false if they show no header.
func (g group) decodeSum(f chirp.Frame) (chirp.Frame, bool) {
	const minHeaderLogOdds, minUnvouchedLogOdds = 2, 8
	var decoder coding.Decoder
	sum := newSum(g)
	layout, credible := coding.Layout{SF: f.SF, CR: int(f.CodingRate), Length: len(f.Payload), CRC: f.HasCRC, Implicit: f.Implicit, SX127x: f.SX127x}, true
	if !f.Implicit {
		header, ok := decoder.Header(coding.Layout{SF: f.SF}, sum)
		if !ok || header.LogOdds < minHeaderLogOdds {
			return chirp.Frame{CRC: chirp.CRCUnread}, false
		}
		layout, credible = header.Layout, header.LogOdds > minUnvouchedLogOdds
	}
	layout.LDRO = f.LDRO || f.CRC == chirp.CRCUnread && sum.looksReduced()
	var result, other coding.Result
	decoder.Decode(layout, sum, &result)
	if otherLayout := layout; !result.Good && layout.CRC && slices.ContainsFunc(g, func(m member) bool { return m.CRC == chirp.CRCUnread || m.LDRO != layout.LDRO }) {
		otherLayout.LDRO = !layout.LDRO
		if decoder.Decode(otherLayout, sum, &other); other.Good {
			layout, result = otherLayout, other
		}
	}
	return describe(f, layout, &result, sum), result.Good || credible
}

func describe(f chirp.Frame, layout coding.Layout, result *coding.Result, sum *sum) chirp.Frame {
	f.DurationS += float64(layout.Symbols()-len(f.ErrorMap.Symbols)) * symbolS(f)
	f.CodingRate, f.HasCRC, f.LDRO = chirp.CodingRate(layout.CR), layout.CRC, layout.LDRO
	f.Payload, f.Corrected, f.ErrorMap = result.Payload, result.Corrected, chirp.ErrorMap{BytePError: result.ByteError}
	switch {
	case result.Good:
		f.CRC = chirp.CRCOK
	case layout.CRC:
		f.CRC = chirp.CRCBad
	default:
		f.CRC = chirp.CRCNone
	}
	for i := range layout.Symbols() {
		var s chirp.Symbol
		for _, c := range sum.Belief(i, layout.Reduced(i)).Best {
			s.Candidates = append(s.Candidates, chirp.Candidate{Value: int(c.Symbol), Probability: c.Probability})
		}
		f.ErrorMap.Symbols = append(f.ErrorMap.Symbols, s)
	}
	return f
}
