package coding

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

// A carrier that steps by whole bins moves every later symbol by as many values, and leaves the chirps
// clean. Only the code shows it: reduced symbols leave every fourth value, and blocks fail their checks.
const (
	// A receiver's tuner or a Doppler correction steps by a few bins, and may do so several times in a long frame.
	maxSlip, maxOffset = 8, 31
	offsets            = 2*maxOffset + 1
	// slipChance for each symbol is one slip in ten frames. It is asked only of frames that failed without.
	slipChance = 3e-3
	// earlySlipChance is that of the first symbol, for which any of the sync's twelve chirps may have slipped.
	earlySlipChance = 0.05
	// keptOffsets are followed from each block into the next.
	keptOffsets = 4
	// The symbol at which the carrier steps is partly at each offset, and this often at neither.
	straddlerError = 0.3
	// leastError is the chance that a symbol is wrong though it looks sure.
	leastError = 3e-3
)

// Slips is the Evidence of a frame whose symbols may have slipped by whole values. The zero value is
// ready for Find, and reuses its memory.
type Slips struct {
	base    Evidence
	mask    int
	blocks  []slipBlock
	symbols []slipSymbol
}

// slipBlock is a step of the hidden Markov chain whose state is the offset, or that the frame is broken.
type slipBlock struct {
	from   [keptOffsets]int     // offsets at the block's start
	ahead  [keptOffsets]float64 // their probabilities, from the blocks before
	broken float64
	// total is how much likelier the block is than random symbols, given those before it.
	total float64
	// fits[k][slip] is the likelihood of the block if it starts at from[k] and slips by so much, with that slip's prior.
	fits [keptOffsets][2*maxSlip + 1]float64
}

// slipSymbol has a symbol's two likeliest offsets, and their probabilities.
type slipSymbol struct {
	offsets [2]int
	shares  [2]float64

	belief Belief
	total  float64
	list   [2 * maxCandidates]Candidate
}

const maxCandidates = 16

// Find looks for slips in a frame, and reports whether there seems to be any. If so, s is the evidence with them undone.
func (s *Slips) Find(l Layout, base Evidence) bool {
	return !l.LongInterleaved() && s.find(l, l.blocks(), base)
}

// FindInHeader is Find for the first block alone.
func (s *Slips) FindInHeader(l Layout, base Evidence) bool { return s.find(l, 1, base) }

func (s *Slips) find(l Layout, blocks int, base Evidence) bool {
	last := l.block(blocks - 1)
	count := last.firstSymbol + last.symbols()
	s.base, s.mask = base, 1<<l.SF-1
	s.blocks, s.symbols = slices.Grow(s.blocks[:0], blocks)[:blocks], slices.Grow(s.symbols[:0], count)[:count]
	s.runForward(l)
	s.runBackward(l)

	slipped := 0.0
	for i := range s.symbols {
		symbol := &s.symbols[i]
		for k, offset := range symbol.offsets {
			if offset != 0 {
				slipped += symbol.shares[k]
			}
		}
	}
	if slipped < 1 {
		return false
	}
	for i := range s.symbols {
		s.believe(i, l.Reduced(i))
	}
	return true
}

// logPrior returns the natural log of the chance of the likeliest slips.
func (s *Slips) logPrior() (sum float64) {
	offset := 0
	for i := range s.symbols {
		if slip := s.Offset(i) - offset; slip != 0 {
			sum, offset = sum+math.Log(slipPrior(i, slip)), s.Offset(i)
		}
	}
	return sum
}

// Offset returns how far symbol i was most likely heard above its value.
func (s *Slips) Offset(i int) int { return s.symbols[i].offsets[0] }

func (s *Slips) runForward(l Layout) {
	var ahead [offsets]float64
	ahead[maxOffset] = 1
	broken := 0.0
	for i := range s.blocks {
		step, heard := &s.blocks[i], hear(l.block(i), s.base)
		total := broken
		for k := range step.from {
			best := 0
			for at, p := range ahead {
				if p > ahead[best] {
					best = at
				}
			}
			step.from[k], step.ahead[k], ahead[best] = best-maxOffset, ahead[best], 0
			total += step.ahead[k]
		}
		clear(ahead[:])
		step.broken, step.fits = broken/total, [keptOffsets][2*maxSlip + 1]float64{}
		broken = step.broken + breakChance*(1-step.broken)
		step.total = broken
		for k, from := range step.from {
			step.ahead[k] /= total
			heard.eachSlip(from, step.ahead[k], func(slip, at int, prior float64) {
				fit := heard.fit(from, from+slip, at)
				step.fits[k][maxSlip+slip] += prior * fit
				ahead[maxOffset+from+slip] += step.ahead[k] * prior * fit
				step.total += step.ahead[k] * prior * fit
			})
		}
	}
}

func (s *Slips) runBackward(l Layout) {
	var behind [offsets]float64 // the likelihood of the later blocks for each offset, and ifBroken that if broken
	for i := range behind {
		behind[i] = 1
	}
	ifBroken := 1.0
	for i := len(s.blocks) - 1; i >= 0; i-- {
		step, heard := &s.blocks[i], hear(l.block(i), s.base)
		var shares [FirstBlockSymbols][offsets]float64
		var before [offsets]float64
		total, most := (step.broken+breakChance*(1-step.broken))*ifBroken, ifBroken
		for k, from := range step.from {
			heard.eachSlip(from, step.ahead[k], func(slip, at int, prior float64) {
				weight := step.ahead[k] * prior * behind[maxOffset+from+slip]
				if weight < negligibleRatio*negligibleRatio {
					return
				}
				weight *= heard.fit(from, from+slip, at)
				total += weight
				for symbol := range heard.symbols() {
					if symbol < at {
						shares[symbol][maxOffset+from] += weight
					} else {
						shares[symbol][maxOffset+from+slip] += weight
					}
				}
			})
			for slip, fit := range step.fits[k] {
				if fit > 0 {
					before[maxOffset+from] += fit * behind[maxOffset+from+slip-maxSlip]
				}
			}
			most = max(most, before[maxOffset+from])
		}
		for symbol := range heard.symbols() {
			s.symbols[heard.firstSymbol+symbol].keepLikeliest(&shares[symbol], total)
		}
		for at, p := range before {
			behind[at] = (p + breakChance*ifBroken) / most
		}
		ifBroken /= most
	}
}

func (s *slipSymbol) keepLikeliest(shares *[offsets]float64, total float64) {
	for k := range s.offsets {
		best := maxOffset
		for at, share := range shares {
			if share > shares[best] {
				best = at
			}
		}
		s.offsets[k], s.shares[k], shares[best] = best-maxOffset, shares[best]/total, 0
	}
}

// heardBlock is a block's first choices, with any value allowed, and their probabilities of error.
type heardBlock struct {
	block
	values [FirstBlockSymbols]int
	errors [FirstBlockSymbols]float64
}

func hear(b block, base Evidence) heardBlock {
	h := heardBlock{block: b}
	for i := range b.symbols() {
		best := base.Belief(b.firstSymbol+i, false).Best[0]
		h.values[i], h.errors[i] = int(best.Symbol), min(0.999, max(leastError, 1-best.Probability))
	}
	return h
}

// eachSlip visits each way to pass through the block from an offset of the given probability: with no
// slip, or with one just before symbol at.
func (h *heardBlock) eachSlip(from int, probability float64, visit func(slip, at int, prior float64)) {
	// No slip is looked for in a block that is as good as it is, or from an offset that is unlikely already.
	const leastOffset = 0.01
	if probability < negligibleRatio {
		return
	}
	visit(0, h.symbols(), 1)
	if probability < leastOffset || h.fit(from, from, h.symbols()) > float64(int(1)<<h.sf)/2 {
		return
	}
	for slip := max(-maxSlip, -maxOffset-from); slip <= min(maxSlip, maxOffset-from); slip++ {
		for at := 0; at < h.symbols() && slip != 0; at++ {
			visit(slip, at, slipPrior(h.firstSymbol+at, slip))
		}
	}
}

// slipPrior returns the chance of a slip just before a symbol, which falls with its size.
func slipPrior(symbol, slip int) float64 {
	const sumOfInverses = 5.4 // of 1 to maxSlip, each way
	chance := slipChance
	if symbol == 0 {
		chance = earlySlipChance
	}
	return chance / sumOfInverses / float64(max(slip, -slip))
}

// passOdds returns the odds that other symbols were sent than the given ones, and that those pass the
// CRC by chance. The decoder cannot tell: it takes the symbols' offsets to be independent, and counts
// the checks that chose them a second time.
func (s *Slips) passOdds(l Layout, sent []uint16) float64 {
	var ahead [offsets]float64
	ahead[maxOffset] = 1
	whole, late := 1.0, 1.0 // the probability of the symbols, and of those from just before the CRC's weak tail on
	for i := range s.blocks {
		heard, fit := hear(l.block(i), s.base), 1.0
		for k := range heard.symbols() {
			fit *= heard.follow(&ahead, k, int(sent[heard.firstSymbol+k]))
		}
		p := math.Ldexp(fit, -4*heard.rows) / s.blocks[i].total
		whole *= p
		if i+1 == len(s.blocks) || l.holdsTail(i+1) {
			late *= p
		}
	}
	return max(0, 1/whole-1)*falsePassRate + max(0, 1/late-1)*lateFalsePassRate
}

// follow moves the offsets' probabilities past symbol i, which was sent with the given value, and
// returns how much likelier that makes its first choice.
func (h *heardBlock) follow(ahead *[offsets]float64, i, sent int) (total float64) {
	before, values := *ahead, 1<<h.sf
	for at := range ahead {
		slipped := 0.0
		for slip := max(-maxSlip, at+1-offsets); slip <= min(maxSlip, at); slip++ {
			if slip != 0 {
				slipped += before[at-slip] * slipPrior(h.firstSymbol+i, slip)
			}
		}
		wrong, straddling := h.errors[i], max(h.errors[i], straddlerError)
		if (h.values[i]-sent-at+maxOffset)&(values-1) == 0 {
			wrong, straddling = wrong+(1-wrong)*float64(values), straddling+(1-straddling)*float64(values)
		}
		ahead[at] = before[at]*wrong + slipped*straddling
		total += ahead[at]
	}
	for at := range ahead {
		ahead[at] /= total
	}
	return total
}

// fit returns how much likelier the first choices are than random ones, if those before symbol at are
// off by from and the rest by to: for keeping to the block's grid of values, and for meeting its checks.
// The checks are taken to hold by chance if two symbols or more are wrong.
func (h *heardBlock) fit(from, to, at int) float64 {
	spacing := 1 << (h.sf - h.rows)
	var words [FirstBlockSymbols]uint16
	var odds [FirstBlockSymbols]float64 // of an error
	grid, allRight := 1.0, 1.0
	for i := range h.symbols() {
		value, wrong := h.values[i]-from, h.errors[i]
		if i >= at {
			value = h.values[i] - to
		}
		if i == at {
			wrong = max(wrong, straddlerError)
		}
		right := 1e-9
		if (value-1)&(spacing-1) == 0 {
			right = (1 - wrong) * float64(spacing)
		}
		words[i], odds[i] = h.word(i, uint16(value&(1<<h.sf-1))), wrong/right
		grid, allRight = grid*(wrong+right), allRight*right/(wrong+right)
	}

	// One wrong symbol leaves the same word in each check that it is part of, and 0 in the others.
	data, failed, last, alike := planes(words[:4]), uint8(0), uint16(0), true
	for check := range h.cr {
		if word := words[4+check] ^ data.sum(h.generator(4+check)); word != 0 {
			alike = alike && (failed == 0 || word == last)
			failed, last = failed|1<<check, word
		}
	}
	values := float64(int(1) << h.rows)
	oneWrong := float64(int64(1) << (h.rows * (h.cr - 1)))
	checks := 1 - allRight
	if failed == 0 {
		checks += allRight * oneWrong * values
	}
	for i := range h.symbols() {
		checks -= allRight * odds[i]
		if failed == 0 || alike && failed == h.checksOf(i) {
			checks += allRight * odds[i] * oneWrong
		}
	}
	return grid * max(0, checks)
}

// checksOf returns the set of checks that symbol i is part of.
func (b block) checksOf(i int) (checks uint8) {
	if i >= 4 {
		return 1 << (i - 4)
	}
	for check := range b.cr {
		checks |= uint8(bits.OnesCount8(b.generator(4+check)&(1<<i))) << check
	}
	return checks
}

// likelihood returns that of a value of symbol i, over its offsets.
func (s *Slips) likelihood(i int, value uint16) float64 {
	symbol := &s.symbols[i]
	sum := max(0, 1-symbol.shares[0]-symbol.shares[1]) / float64(s.mask+1)
	for k, offset := range symbol.offsets {
		sum += symbol.shares[k] * s.base.Probability(i, false, uint16((int(value)+offset)&s.mask))
	}
	return sum
}

func (s *Slips) believe(i int, reduced bool) {
	symbol, heard, spacing := &s.symbols[i], s.base.Belief(i, false), 1
	if reduced {
		spacing = 4
	}
	list := symbol.list[:0]
	for _, offset := range symbol.offsets {
		for _, c := range heard.Best[:min(maxCandidates, len(heard.Best))] {
			value := uint16((int(c.Symbol) - offset) & s.mask)
			if int(value-1)&(spacing-1) == 0 && !slices.ContainsFunc(list, func(old Candidate) bool { return old.Symbol == value }) {
				list = append(list, Candidate{value, s.likelihood(i, value)})
			}
		}
	}
	if len(list) == 0 {
		list = append(list, Candidate{1, s.likelihood(i, 1)})
	}
	slices.SortStableFunc(list, func(a, b Candidate) int { return cmp.Compare(b.Probability, a.Probability) })

	known := symbol.shares[0] + symbol.shares[1]
	rest := (known*heard.Rest + max(0, 1-known)) / float64(spacing)
	symbol.total = rest
	for k, c := range list {
		symbol.total += c.Probability
		if k >= maxCandidates {
			rest += c.Probability
		}
	}
	symbol.belief = Belief{list[:min(maxCandidates, len(list))], rest / symbol.total}
	for k := range list {
		list[k].Probability /= symbol.total
	}
}

// BreakOdds passes on what the evidence underneath has seen.
func (s *Slips) BreakOdds(i int) float64 {
	if witness, ok := s.base.(Witness); ok {
		return witness.BreakOdds(i)
	}
	return 1
}

// Belief holds for the layout that Find was given, which says whether the symbol is reduced.
func (s *Slips) Belief(i int, _ bool) *Belief { return &s.symbols[i].belief }

// Probability holds for that layout too.
func (s *Slips) Probability(i int, _ bool, symbol uint16) float64 {
	return s.likelihood(i, symbol) / s.symbols[i].total
}
