package coding

import "math"

// A frame is broken where its chirps no longer are the symbols that its layout says: samples went
// missing, the tuner stepped, or the layout is another. Its blocks then meet their checks only by
// chance, however clean the chirps are.
const (
	// breakChance for each block is about one frame in fifty, which a radio that overruns now and then reaches.
	breakChance = 2e-3
	// wrongLayoutChance holds for the first block that depends on a coding rate which no header gave.
	wrongLayoutChance = 0.02
	// healChance for each block: most breaks last to the frame's end.
	healChance = 0.005
	// A break near the end leaves payloads that differ from the true one in a few bits of the tail, where
	// the CRC is a plain XOR. This rate of passing was set by trial on the dropout and retune scenes.
	lateFalsePassRate = 1.0 / 256
)

// Witness is Evidence that sees signs of a break in the signal itself.
type Witness interface {
	// BreakOdds returns how much likelier symbol i would look as it does past a break than in an intact frame.
	BreakOdds(i int) float64
}

func (b block) breakOdds(evidence Evidence) float64 {
	odds := 1.0
	if witness, ok := evidence.(Witness); ok {
		for i := range b.symbols() {
			odds *= witness.BreakOdds(b.firstSymbol + i)
		}
	}
	return odds
}

// breaks weighs a frame's blocks against being broken, as a hidden Markov chain of two states.
type breaks struct {
	// fits has, for each block, how much likelier its symbols are as a codeword than as random ones.
	fits []float64
	// lasting is the probability that a block is broken from its start, and starting that the break is inside it.
	lasting, starting []float64
	// odds are those of any break against none, and lateOdds those of one that starts in the CRC's weak tail.
	odds, lateOdds float64
	// logFit is the natural log of how much likelier all the blocks are, broken or not, than random symbols.
	logFit float64
}

func (l Layout) breakChance(block int) float64 {
	switch {
	case block == 0 && !l.Implicit:
		return 0
	case block == 1 && l.Implicit:
		return wrongLayoutChance
	}
	return breakChance
}

// weigh sets all else from the fits.
func (k *breaks) weigh(l Layout) {
	const tiny = 1e-100
	k.lasting, k.starting, k.logFit = k.lasting[:0], k.starting[:0], 0
	never, intact, broken := 1.0, 1.0, 0.0
	for i, fit := range k.fits {
		chance := l.breakChance(i)
		lasting, starting := broken*(1-healChance), intact*chance
		never *= (1 - chance) * (fit + tiny)
		intact = (intact*(1-chance) + broken*healChance) * (fit + tiny)
		total := intact + lasting + starting
		never, intact, broken = never/total, intact/total, (lasting+starting)/total
		k.lasting, k.starting = append(k.lasting, lasting/total), append(k.starting, starting/total)
		k.logFit += math.Log(total)
	}
	k.odds = max(0, 1-never) / (never + tiny)

	// The blocks after each one are ifBroken times likelier if it is broken than if it is intact.
	ifBroken, ifNever := 1.0, 1.0
	k.lateOdds = 0
	for i := len(k.fits) - 1; i >= 0; i-- {
		total := 1 + (k.lasting[i]+k.starting[i])*(ifBroken-1)
		k.lasting[i] *= ifBroken / total
		k.starting[i] *= ifBroken / total

		chance, fit := l.breakChance(i), k.fits[i]+tiny
		if l.holdsTail(i) {
			k.lateOdds += chance * ifBroken / (ifNever*fit + tiny)
		}
		ifIntact := (1-chance)*fit + chance*ifBroken
		ifNever *= (1 - chance) * fit / ifIntact
		ifBroken = (healChance*fit + (1-healChance)*ifBroken) / ifIntact
	}
}

// passOdds returns the odds that the frame is broken and passes the CRC all the same, against its being
// intact. A payload that is just as it was heard is no pick among many, so the tail is no threat to it.
func (k *breaks) passOdds(asHeard bool) float64 {
	if asHeard {
		return k.odds * falsePassRate
	}
	return k.odds*falsePassRate + k.lateOdds*lateFalsePassRate
}

// appendSymbols appends the probability that each symbol lies past a break, times a factor.
func (k *breaks) appendSymbols(broken []float64, l Layout, factor float64) []float64 {
	for i := range k.fits {
		n := l.block(i).symbols()
		for at := range n {
			broken = append(broken, min(1, factor*(k.lasting[i]+k.starting[i]*float64(at+1)/float64(n))))
		}
	}
	return broken
}

// harm returns the probability that a break has changed a given byte of a block.
func (k *breaks) harm(block int) float64 {
	// Both were measured on the dropout scene. A break inside a block spares the symbols before it.
	const ofLasting, ofStarting = 0.97, 0.75
	return k.lasting[block]*ofLasting + k.starting[block]*ofStarting
}

// fit returns how much likelier a block's symbols are as one of its codewords, whose probabilities sum
// to total, than as random words, which meet each check once in 2^rows.
func (b block) fit(total float64) float64 { return math.Ldexp(total, b.rows*b.cr) }

// holdsTail reports whether a block has any of the CRC, or of the payload's nibbles that enter it by plain XOR.
func (l Layout) holdsTail(i int) bool {
	b := l.block(i)
	return b.firstNibble+b.rows > l.nibbles()-crcNibbles-tailNibbles
}
