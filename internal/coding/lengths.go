package coding

import "math"

// SameLength returns the shortest and the longest payloads that fill as many symbols as l's does.
func (l Layout) SameLength() (shortest, longest int) {
	symbols, other := l.Symbols(), l
	for other.Length = l.Length - 1; other.Length >= 0 && other.Symbols() == symbols; {
		other.Length--
	}
	shortest = other.Length + 1
	for other.Length = l.Length + 1; other.Length <= MaxLength && other.Symbols() == symbols; {
		other.Length++
	}
	return shortest, other.Length - 1
}

// DecodeAnyLength is Decode for a frame with a CRC and no header, of which only the number of symbols is
// known. It returns the layout that it read: the one whose CRC holds, or else the longest.
//
// An empty payload is never found, since any run of unshifted chirps has its CRC.
func (d *Decoder) DecodeAnyLength(l Layout, evidence Evidence, out *Result) Layout {
	shortest, longest := l.SameLength()
	shortest = min(max(1, shortest), longest)
	// Each length gives a frame with no CRC at all one chance in 65,536 to pass.
	otherLayoutOdds := math.Ldexp(float64(longest-shortest+1), -16)
	found, passes := longest, 0
	for l.Length = shortest; l.Length <= longest; l.Length++ {
		d.decode(l, evidence, otherLayoutOdds, out)
		if out.Good || out.Ambiguous {
			found, passes = l.Length, passes+1
		}
	}
	l.Length = found
	if found != longest {
		d.decode(l, evidence, otherLayoutOdds, out)
	}
	if passes > 1 || found == 0 {
		out.Good, out.Ambiguous = false, passes > 0
	}
	return l
}

// AppendLogFits appends, for each number of symbols up to count, the natural log of how much better the
// whole blocks among them meet the checks of l's coding rate than random symbols would.
func (d *Decoder) AppendLogFits(logFits []float64, l Layout, count int, evidence Evidence) []float64 {
	// spoilt is the chance that a block is past reading, which must not outweigh the blocks around it.
	const spoilt = 0.02
	sum := 0.0
	logFits = append(logFits, 0)
	for i := 0; len(logFits) <= count; i++ {
		b := l.block(i)
		for range b.symbols() - 1 {
			logFits = append(logFits, sum)
		}
		if b.firstSymbol+b.symbols() <= count {
			d.words.run(b, evidence, b.rows, fewBlockNodes, &d.firstBlock)
			sum += math.Log((1-spoilt)*b.fit(d.firstBlock.total) + spoilt)
		}
		logFits = append(logFits, sum)
	}
	return logFits[:count+1]
}
