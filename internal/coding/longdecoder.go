package coding

import (
	"math"
	"sync"
)

const (
	// minLongPosterior is what a payload needs to be good. Most that reach it are far surer, which keeps
	// wrong ones under 1 in 10,000 frames. At 0.999, the shortest frames at 4/5li came to that bound.
	minLongPosterior = 0.9997
	// A pass of the CRC with a posterior over longAmbiguous is worth knowing of, and over longChosen is the payload.
	longAmbiguous, longChosen = 0.1, 0.5
	// misfitPrior is the chance that the symbols are not of this layout at all: the frame is broken, or another kind.
	misfitPrior = 0.01
	// lostHarm is the chance that a path which was cut differs in a byte that shares a symbol with the cut.
	// Measured in white noise, this makes the bytes' errors add up.
	lostHarm = 0.4
)

// longDecoder is the memory for reading one long-interleaved frame.
type longDecoder struct {
	trellis trellis
	search  pathSearch
	nibbles []uint8
	lost    []float64 // odds, for each step
}

// longDecoders spare each Decoder the memory for a kind of frame that few meet.
var longDecoders = sync.Pool{New: func() any { return new(longDecoder) }}

// fitLong is Fit for the long interleaver.
func fitLong(l Layout, evidence Evidence) float64 {
	d := longDecoders.Get().(*longDecoder)
	defer longDecoders.Put(d)
	return d.trellis.build(l, evidence)
}

// decodeLong is Decode for the long interleaver, with no header.
func decodeLong(l Layout, evidence Evidence, out *Result) {
	d := longDecoders.Get().(*longDecoder)
	defer longDecoders.Put(d)
	t := &d.trellis
	misfitOdds := misfitPrior * math.Exp(-t.build(l, evidence))
	t.lookBack()
	d.lost = d.lost[:0]
	for n := range l.nibbles() {
		d.lost = append(d.lost, t.lostOdds(n))
	}

	d.nibbles = t.appendLikeliest(d.nibbles[:0])
	posterior := 0.0
	if l.CRC {
		var passing []uint8
		passing, posterior = d.search.run(t, d.unseenPasses(misfitOdds))
		if posterior > longChosen {
			copy(d.nibbles, passing)
		}
	}

	l.assembleLong(d.nibbles, t.firstChoices, d.padding(out), out)
	out.Good = posterior >= minLongPosterior
	out.Ambiguous = posterior > longAmbiguous && !out.Good
	d.rateBytes(misfitOdds, posterior, out.ByteError)
}

// unseenPasses returns the weight of the readings outside the trellis whose CRC holds, over that of all inside.
func (d *longDecoder) unseenPasses(misfitOdds float64) float64 {
	firstInTail := 2*d.trellis.layout.Length - longTailNibbles
	all, tail := 1.0, 0.0
	for n, odds := range d.lost {
		all *= 1 + odds
		if n >= firstInTail {
			tail += odds
		}
	}
	return (all-1+misfitOdds)*longPassRate + tail*longTailPassRate
}

// padding returns the word of the last symbol's likeliest candidate that agrees with the nibbles, or else
// of its first. It uses the memory of out.Symbols.
func (d *longDecoder) padding(out *Result) uint16 {
	l, last := d.trellis.layout, len(d.trellis.symbols)-1
	if last < 0 {
		return 0
	}
	out.Symbols = l.appendLong(out.Symbols[:0], d.nibbles, 0)
	sent, heard := l.longWord(last, out.Symbols[last]), &d.trellis.symbols[last]
	for _, word := range heard.words[:heard.count] {
		if word&^l.longPadding() == sent {
			return word
		}
	}
	return heard.words[0]
}

// rateBytes finds each byte's probability of error from the trellis, from what lies outside it, and
// then from the CRC's verdict.
func (d *longDecoder) rateBytes(misfitOdds, posterior float64, byteError []float64) {
	t := &d.trellis
	fits := 1 / (1 + misfitOdds)
	allRight := fits * t.nodes[0].likeliest
	for _, odds := range d.lost {
		allRight /= 1 + odds
	}

	reach := t.layout.SF / 2 // a symbol spans up to SF nibbles
	for i := range byteError {
		right := fits * t.byteProbability(i, d.nibbles[2*i], d.nibbles[2*i+1])
		for _, odds := range d.lost[max(0, 2*i-reach):min(len(d.lost), 2*i+2+reach)] {
			right *= 1 - lostHarm*odds/(1+odds)
		}
		wrong := max(0, 1-right)
		switch {
		case posterior > longChosen:
			wrong = min(wrong, max(0, 1-posterior))
		case t.layout.CRC: // the likeliest path is known to be wrong somewhere
			wrong = min(1, wrong/min(1, 1-allRight+misfitPrior))
		}
		byteError[i] = wrong
	}
}
