package coding

import (
	"math"
	"slices"
)

// Decoder finds the likeliest payload from the symbols' probabilities. It reuses its memory, so one
// serves one goroutine. The zero value is ready.
type Decoder struct {
	words      wordSearch
	crc        crcSearch
	breaks     breaks
	firstBlock readings
	blocks     []readings
	chosen     []planes
	first      []uint16
}

// Result is a decoded frame. Decode reuses its slices.
type Result struct {
	Payload []byte
	// Good says that the CRC holds and is to be believed; without a CRC it is false.
	Good bool
	// Ambiguous says that some payload passes the CRC, but is too unlikely or has too close a rival.
	Ambiguous bool
	// Symbols are what the sender of this payload sent, and Corrected counts those that were not first choices.
	Symbols   []uint16
	Corrected int
	// ByteError is the probability that each byte of Payload is wrong.
	ByteError []float64
	// Broken is the probability that each symbol lies past a break in the frame, where its own
	// probabilities mean nothing. It is empty if the payload is more likely right than not by its CRC.
	Broken []float64
	// LogFit is the natural log of how much better the layout's code explains the symbols, and a CRC that fails, than chance does.
	LogFit float64
}

// minPosterior is what a payload needs to be believed, given that its CRC holds. Most are far surer.
const minPosterior = 1 - MaxDoubt

// Decode reads a frame. Each block's codewords are ranked by likelihood, and the CRC chooses among them.
func (d *Decoder) Decode(l Layout, evidence Evidence, out *Result) {
	if l.LongInterleaved() {
		out.Broken, out.LogFit = out.Broken[:0], 0
		decodeLong(l, evidence, out)
		return
	}
	d.decode(l, evidence, 0, out)
}

// decode takes the odds that the CRC holds by chance in a frame of another layout.
func (d *Decoder) decode(l Layout, evidence Evidence, otherLayoutOdds float64, out *Result) {
	d.readBlocks(l, evidence)
	d.first = d.first[:0]
	for i := range l.Symbols() {
		d.first = append(d.first, evidence.Belief(i, l.Reduced(i)).Best[0].Symbol)
	}

	var posterior, probability float64
	if l.CRC {
		posterior, probability = d.crc.run(l, d.blocks, falsePassRate+d.breaks.passOdds(true), d.chosen)
	}
	d.assemble(l, out)
	passed := posterior > 0.1
	if posterior > 0.5 {
		rivals := (d.breaks.passOdds(d.asHeard(l, out.Symbols)) + otherLayoutOdds) / probability
		if probability < 1-(1-minPosterior)/10 { // else all other payloads together are no matter
			rivals += max(0, tailRivals(l, evidence, d.chosen))
		}
		if slips, ok := evidence.(*Slips); ok {
			rivals += slips.passOdds(l, out.Symbols)
		}
		posterior = 1 / (1/posterior + rivals)
	}
	out.Good = posterior >= minPosterior
	out.Ambiguous = passed && !out.Good
	out.Broken, out.LogFit = out.Broken[:0], d.breaks.logFit
	if slips, ok := evidence.(*Slips); ok {
		out.LogFit += slips.logPrior()
	}
	failing := 1.0 // the probability that the CRC would fail
	if l.CRC && posterior <= 0.5 {
		failing = d.failureChance()
		out.LogFit += math.Log(failing)
	}
	if posterior <= 0.5 {
		out.Broken = d.breaks.appendSymbols(out.Broken, l, 1/failing)
	}
	d.rateBytes(l, posterior, failing, out)
}

// failureChance returns the probability that the likeliest payload is wrong somewhere.
func (d *Decoder) failureChance() float64 {
	const modelDoubt = 0.01 // the chance that a CRC fails for a cause that the likelihoods do not show
	allRight := 1 / (1 + d.breaks.odds)
	for i := range d.blocks {
		allRight *= d.blocks[i].list[0].probability
	}
	return min(1, 1-allRight+modelDoubt)
}

// readBlocks lists each block's likeliest codewords, chooses the first, and looks for breaks.
func (d *Decoder) readBlocks(l Layout, evidence Evidence) {
	count := l.blocks()
	d.blocks = slices.Grow(d.blocks[:0], count)[:count]
	d.chosen, d.breaks.fits = d.chosen[:0], d.breaks.fits[:0]
	likeliest := 1.0
	for i := range d.blocks {
		b, found, nodes := l.block(i), &d.blocks[i], maxBlockNodes
		if likeliest < falsePassRate { // even the likeliest payload would more likely pass by chance
			nodes = fewBlockNodes
		}
		d.words.run(b, evidence, min(b.rows, l.nibbles()-b.firstNibble), nodes, found)
		d.breaks.fits = append(d.breaks.fits, b.fit(found.total)/b.breakOdds(evidence))
		if i == 0 && !l.Implicit {
			keepHeader(l, found)
		}
		if found.count == 0 { // no candidates fit, so any reading is a guess
			found.list[0], found.count, found.total = reading{probability: negligibleRatio}, 1, 1
		}
		for k := range found.all() {
			found.list[k].probability /= found.total
		}
		d.chosen, likeliest = append(d.chosen, found.list[0].data), likeliest*found.list[0].probability
	}
	d.breaks.weigh(l)
}

// asHeard reports whether the symbols that carry data, and not checks, are all first choices.
func (d *Decoder) asHeard(l Layout, sent []uint16) bool {
	for i := range d.blocks {
		first := l.block(i).firstSymbol
		if !slices.Equal(sent[first:first+4], d.first[first:first+4]) {
			return false
		}
	}
	return true
}

// DecodeHard reads a frame from one guess at each symbol, with no likelihoods. For an explicit header,
// l need give only SF and LDRO. It reports false if the header is invalid or symbols are missing.
func (d *Decoder) DecodeHard(l Layout, symbols []uint16, out *Result) (Layout, bool) {
	out.Broken = out.Broken[:0]
	if l.Implicit && l.LongInterleaved() {
		return l, decodeLongHard(l, symbols, out)
	}
	valid := len(symbols) >= FirstBlockSymbols
	if valid && !l.Implicit {
		l, valid = l.withHeader(l.block(0).decodeHard(symbols))
	}
	if !valid || len(symbols) < l.Symbols() {
		return l, false
	}
	d.chosen, d.first = d.chosen[:0], append(d.first[:0], symbols[:l.Symbols()]...)
	var syndrome uint16
	for i := range l.blocks() {
		b := l.block(i)
		d.chosen = append(d.chosen, b.decodeHard(symbols[b.firstSymbol:]))
		syndrome ^= l.blockSyndrome(b, d.chosen[i])
	}
	d.assemble(l, out)
	out.Good, out.Ambiguous = l.CRC && syndrome == 0, false
	out.ByteError = append(out.ByteError[:0], make([]float64, l.Length)...)
	return l, true
}

// keepHeader drops the readings of the first block that hold another header.
func keepHeader(l Layout, found *readings) {
	kept, unlisted := 0, found.total
	found.total = 0
	for _, r := range found.all() {
		unlisted -= r.probability
		if layout, valid := l.withHeader(r.data); valid && layout == l {
			found.list[kept] = r
			found.total += r.probability
			kept++
		}
	}
	found.count = kept
	found.total += max(0, unlisted) / 256 // few unlisted codewords share the header
}

// eachPayloadNibble calls visit with the block and row of nibble i of the payload, for every i.
func (l Layout) eachPayloadNibble(visit func(i, block, row int)) {
	for index := range l.blocks() {
		b := l.block(index)
		for row := range b.rows {
			if i := b.firstNibble + row - l.payloadNibble(); i >= 0 && i < 2*l.Length {
				visit(i, index, row)
			}
		}
	}
}

func (d *Decoder) assemble(l Layout, out *Result) {
	out.Payload = append(out.Payload[:0], whitening[:l.Length]...)
	l.eachPayloadNibble(func(i, block, row int) { out.Payload[i/2] ^= d.chosen[block].nibble(row) << (4 * (i % 2)) })
	out.Symbols, out.Corrected = out.Symbols[:0], 0
	for i, data := range d.chosen {
		out.Symbols = l.block(i).appendSymbols(out.Symbols, data)
	}
	for i, symbol := range out.Symbols {
		if symbol != d.first[i] {
			out.Corrected++
		}
	}
}

// rateBytes finds each byte's probability of error from its blocks' readings, and then from the CRC's verdict.
func (d *Decoder) rateBytes(l Layout, posterior, failing float64, out *Result) {
	const unlistedHarm = 0.6 // the chance that an unlisted reading changes a given nibble
	out.ByteError = append(out.ByteError[:0], make([]float64, l.Length)...)
	l.eachPayloadNibble(func(i, block, row int) {
		// A byte's two nibbles mostly fail together, so within one block they are judged together.
		rows := uint16(1) << row
		switch {
		case i%2 == 0:
			rows |= 2 << row
		case row > 0:
			return
		}
		wrong, unlisted := 0.0, 1.0
		for _, r := range d.blocks[block].all() {
			unlisted -= r.probability
			var changed uint16
			for k, plane := range r.data {
				changed |= plane ^ d.chosen[block][k]
			}
			if changed&rows != 0 {
				wrong += r.probability
			}
		}
		harm := unlistedHarm
		if i%2 == 0 && row+1 < l.block(block).rows {
			harm = 1 - (1-harm)*(1-harm)
		}
		wrong += max(0, unlisted) * harm
		wrong += (1 - wrong) * d.breaks.harm(block)
		out.ByteError[i/2] += wrong * (1 - out.ByteError[i/2])
	})
	for i, p := range out.ByteError {
		switch {
		case posterior > 0.5:
			out.ByteError[i] = min(p, 1-posterior)
		case l.CRC: // the likeliest payload is known to be wrong somewhere
			out.ByteError[i] = min(1, p/failing)
		}
	}
}
