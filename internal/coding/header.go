package coding

import "math"

// Header is the likeliest reading of an explicit header.
type Header struct {
	Layout Layout
	// LogOdds is the natural log of how much better this header explains the first block than any other
	// cause does: another header, a frame with no header, or random symbols.
	LogOdds float64
}

const (
	// MinHeaderLogOdds earn a header a try at its payload. The chance that symbols of noise reach e^x is
	// under e^(−x), and they must follow a confirmed preamble.
	MinHeaderLogOdds = 2
	// MinUnvouchedLogOdds are for a frame that no CRC vouches for, and that rests on its header alone.
	MinUnvouchedLogOdds = 8
)

// Header reads the first block of a frame whose SF is given in l. It reports false if no valid header is in sight.
// One that names the long interleaver counts only as a rival, since its frame cannot be read.
func (d *Decoder) Header(l Layout, evidence Evidence) (Header, bool) {
	header := d.Opening(l, evidence).Header
	return header, !math.IsInf(header.LogOdds, -1)
}

// Opening is all that a first block can be taken for.
type Opening struct {
	// Header has LogOdds of −∞ if no valid one is in sight.
	Header
	// Long is the likeliest header that names the long interleaver.
	Long Header
	// Fit is as from Decoder.Fit.
	Fit float64
}

// Opening reads the first block of a frame whose SF is given in l.
func (d *Decoder) Opening(l Layout, evidence Evidence) Opening {
	// First choices that are all right less often than this have no header that could be believed, bar a
	// lucky one. At the limit of decoding they are right once in twenty.
	const hopeless = 1e-5
	b, nodes, allRight := l.block(0), maxBlockNodes, 1.0
	for i := range b.symbols() {
		allRight *= evidence.Belief(i, b.reduced()).Best[0].Probability
	}
	if allRight < hopeless {
		nodes = fewBlockNodes
	}
	d.words.run(b, evidence, headerNibbles, nodes, &d.firstBlock)
	return Opening{d.likeliestHeader(l, false), d.likeliestHeader(l, true), math.Log(b.fit(d.firstBlock.total))}
}

// likeliestHeader picks from the readings of the first block.
func (d *Decoder) likeliestHeader(l Layout, longInterleaved bool) Header {
	const (
		validShare = 1.0 / 512 // of all five nibbles, those that are a header
		noHeader   = 0.01      // prior of a frame with no header, against one with
	)
	b, found, best := l.block(0), &d.firstBlock, Header{Layout: l}
	var bestProbability, rivals float64
	unlisted := found.total
	for _, r := range found.all() {
		unlisted -= r.probability
		switch layout, valid := l.withAnyHeader(r.data); {
		case valid && layout.LongInterleaved() == longInterleaved && bestProbability == 0:
			best.Layout, bestProbability = layout, r.probability
		case valid:
			rivals += r.probability
		default:
			rivals += r.probability * validShare * noHeader
		}
	}
	random := math.Ldexp(1, -4*b.rows) // meets the four checks by chance
	best.LogOdds = math.Log(bestProbability / (rivals + (max(0, unlisted)+random)*validShare))
	return best
}

// Fit returns the natural log of how much better the layout's codewords explain the first block than
// random symbols do. It is the only test of a frame with neither header nor CRC.
//
// The long interleaver sends its parity last, so there it reads all of l.Symbols.
func (d *Decoder) Fit(l Layout, evidence Evidence) float64 {
	if l.LongInterleaved() {
		return fitLong(l, evidence)
	}
	b := l.block(0)
	found := &d.firstBlock
	d.words.run(b, evidence, b.rows, maxBlockNodes, found)
	return math.Log(found.total) + float64(4*b.rows)*math.Ln2
}
