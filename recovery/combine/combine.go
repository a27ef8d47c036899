// Package combine decodes one frame from what several receivers heard of it, or one receiver of its
// repeats, with no change to the sender.
//
// The copies' noise is independent, so the probability of each value of each symbol is the product
// of theirs. The product is decoded as one receiver's would be: by whole words, and then by the CRC.
//
// Package pipeline does this among its other steps, and is the easier way in.
package combine

import (
	"math"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/recovery/combine/internal/repeats"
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
	g := Gatherer{ToleranceS: toleranceS}
	for _, c := range copies {
		g.Add(&Heard{Frame: c.Frame, Receiver: c.Receiver})
	}

	var results []Result
	for _, gathered := range g.Drain() {
		r := Result{Frame: gathered.Frame, Combined: gathered.Combined}
		for _, h := range gathered.Copies {
			r.Copies = append(r.Copies, Copy{h.Receiver, h.Frame})
		}
		results = append(results, r)
	}
	return results
}

// Agreement returns the log odds that two receivers' copies are of one frame, by channel and content alone.
// Frames asks for more than 0.
func Agreement(a, b *Copy) float64 {
	if !sameChannel(&a.Frame, &b.Frame) {
		return math.Inf(-1)
	}
	x, y := Heard{Frame: a.Frame}, Heard{Frame: b.Frame}
	x.prepare()
	y.prepare()
	return new(Gatherer).kinship(&x, &y, nearness{reach: ifAgreeing})
}

// Repeats sums one receiver's bad copies of a frame that was sent several times, or that a mesh relayed.
// It serves one goroutine, and its zero value is ready.
type Repeats struct{ memory repeats.Memory }

// Add takes each frame in turn, those of chirp.Search.KeepRepeats with no header too. If it and earlier ones give
// its payload, Add returns it as good, and the number of copies that took. Otherwise it returns it as it is, and 0.
func (r *Repeats) Add(f chirp.Frame) (_ chirp.Frame, copies int) {
	if !hasSymbols(&f) && f.CRC != chirp.CRCOK {
		return f, 0
	}
	return r.memory.Add(f)
}
