package coding

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
)

const (
	// strayChance is that of a symbol whose probabilities mislead, as under another sender's chirp. It
	// lets the code overrule a few such symbols, and is too small to matter beside noise.
	strayChance = 1e-3
	// longCandidates of each symbol are followed: one for each bit of a mask.
	longCandidates = 16
	// A step keeps its share of trellisNodes, within these widths. That bounds the time spent on noise.
	trellisNodes, leastWidth, mostWidth = 1 << 12, 48, 128
	// faintestPath, against the likeliest at its step, is below what a CRC could lift to belief, and
	// leaves room for one stray symbol.
	faintestPath = 1e-6
)

// longSymbol is a symbol's belief, arranged by the bits of its word.
type longSymbol struct {
	count         int
	words         [longCandidates]uint16
	probabilities [longCandidates]float64
	ones          [maxRows]uint16 // for each bit, the candidates that have it set
	unlisted      float64         // spread evenly over the words that agree with the bits so far
	slot          int             // in a trellisState
	bitsLeft      int
}

// mass returns the probability of the candidates that are not ruled out.
func (s *longSymbol) mass(ruledOut uint16) (sum float64) {
	for left := uint16(1<<s.count-1) &^ ruledOut; left != 0; left &= left - 1 {
		sum += s.probabilities[bits.TrailingZeros16(left)]
	}
	return sum
}

// trellisState holds, for each symbol that is partly read, the candidates that a path has ruled out.
// Each bit of the codewords has a slot, and a second for the symbol that runs on into the next bit.
type trellisState [2 * maxCodewordBits]uint16

// trellisNode joins the paths that have the same future.
type trellisNode struct {
	// Forward weights sum to 1 over a step, and forward·backward is the node's posterior.
	forward, backward float64
	likeliest         float64 // backward, for its best path alone
	edges, edgesEnd   int32
}

type trellisEdge struct {
	to     int32
	nibble uint8
	weight float64
}

// trellisStep is the place of one nibble.
type trellisStep struct {
	firstNode int
	growth    float64 // of the paths' weight, over what random symbols would give
	cut       float64 // the weight that found no room, over that which did
}

// branch is a state that the next step may keep.
type branch struct {
	state   trellisState
	forward float64
	node    int32 // −1 if it is cut
}

// trellis holds the likely readings of a long-interleaved frame, a nibble to a step. A symbol's bits go to
// neighbouring nibbles, so paths that agree on which of its candidates are left can be joined. That
// keeps whole symbols' probabilities, which soft bits would lose.
type trellis struct {
	layout       Layout
	symbols      []longSymbol
	firstChoices []uint16
	steps        []trellisStep // and one more for the end
	nodes        []trellisNode
	edges        []trellisEdge

	// The step at hand.
	states   []trellisState
	weights  [][16]float64 // from each state, by nibble
	branches []branch
	ranks    []int32
	index    map[trellisState]int32
}

// stepNodes returns the range of the nodes from which nibble n leaves.
func (t *trellis) stepNodes(n int) (first, end int) {
	if n+1 == len(t.steps) {
		return t.steps[n].firstNode, len(t.nodes)
	}
	return t.steps[n].firstNode, t.steps[n+1].firstNode
}

func (t *trellis) edgesFrom(node int) []trellisEdge {
	return t.edges[t.nodes[node].edges:t.nodes[node].edgesEnd]
}

// build runs forward through the frame. It returns the natural log of how much better the codewords
// explain the symbols than random ones do.
func (t *trellis) build(l Layout, evidence Evidence) (fit float64) {
	t.layout = l
	t.listen(evidence)
	t.steps, t.edges = t.steps[:0], t.edges[:0]
	t.nodes = append(t.nodes[:0], trellisNode{forward: 1})
	t.states = append(t.states[:0], trellisState{})
	if t.index == nil {
		t.index = map[trellisState]int32{}
	}

	width := min(mostWidth, max(leastWidth, trellisNodes/max(1, l.nibbles())))
	for n := range l.nibbles() {
		firstNode, firstEdge := len(t.nodes)-len(t.states), len(t.edges)
		faint := t.extend(n, firstNode)
		kept, cut := t.prune(width)
		cut += faint
		t.relink(firstNode, firstEdge, kept)

		growth := math.Ldexp(kept, l.longCode().cr)
		t.steps = append(t.steps, trellisStep{firstNode, growth, cut / kept})
		fit += math.Log(growth * (1 + cut/kept))
	}
	t.steps = append(t.steps, trellisStep{firstNode: len(t.nodes) - len(t.states)})
	return fit
}

// listen takes in the symbols' beliefs.
func (t *trellis) listen(evidence Evidence) {
	l := t.layout
	t.symbols, t.firstChoices = t.symbols[:0], t.firstChoices[:0]
	at := 0 // in the coded bits
	for i := range l.Symbols() {
		belief := evidence.Belief(i, l.Reduced(i))
		s := longSymbol{count: min(len(belief.Best), longCandidates), unlisted: 1}
		for k, c := range belief.Best[:s.count] {
			s.words[k], s.probabilities[k] = l.longWord(i, c.Symbol), c.Probability*(1-strayChance)
			s.unlisted -= s.probabilities[k]
			for bit := range s.ones {
				s.ones[bit] |= s.words[k] >> bit & 1 << k
			}
		}
		if !(s.unlisted >= strayChance/2) { // the probabilities are no distribution, so they tell nothing
			s.count, s.unlisted = 0, 1
		}

		s.bitsLeft = min(l.rows(i), l.nibbles()*l.longCode().symbols()-at)
		s.slot = at / l.nibbles()
		at += s.bitsLeft
		if (at-1)/l.nibbles() != s.slot {
			s.slot += maxCodewordBits
		}
		t.symbols, t.firstChoices = append(t.symbols, s), append(t.firstChoices, belief.Best[0].Symbol)
	}
}

// codeBit is one bit of the codeword at hand, as its symbol sees it.
type codeBit struct {
	*longSymbol
	refuted        [2]uint16 // the candidates that each value rules out
	unlistedBefore float64
	last           bool // of the symbol's bits
	again          bool // its symbol has an earlier bit of this codeword, as in the shortest frames
}

// takeBits returns the bits of codeword n, and counts them as read.
func (t *trellis) takeBits(n int, taken []codeBit) []codeBit {
	for j := range t.layout.longCode().symbols() {
		symbol, bit := t.layout.longPlace(n, j)
		s := &t.symbols[symbol]
		s.bitsLeft--
		taken = append(taken, codeBit{
			longSymbol: s, refuted: [2]uint16{s.ones[bit], uint16(1<<s.count-1) &^ s.ones[bit]}, unlistedBefore: s.unlisted,
			last: s.bitsLeft == 0, again: j > 0 && taken[j-1].longSymbol == s,
		})
		s.unlisted /= 2
	}
	return taken
}

// chances returns the probabilities of the bit's values, on a path that has ruled out some candidates.
func (b *codeBit) chances(ruledOut uint16) [2]float64 {
	zero := b.mass(ruledOut|b.refuted[0]) + b.unlistedBefore/2
	one := b.mass(ruledOut|b.refuted[1]) + b.unlistedBefore/2
	return [2]float64{zero / (zero + one), one / (zero + one)}
}

// weigh returns each codeword's probability from a state.
func (state *trellisState) weigh(codeBits []codeBit, codewords *[16]uint8) (weights [16]float64) {
	for nibble := range weights {
		weights[nibble] = 1
	}
	for j := range codeBits {
		b := &codeBits[j]
		chances := b.chances(state[b.slot])
		for nibble, codeword := range codewords {
			if b.again {
				chances = b.chances(state.after(codeBits[:j], codeword)[b.slot])
			}
			weights[nibble] *= chances[codeword>>j&1]
		}
	}
	return weights
}

// after returns the state to which a codeword leads.
func (state *trellisState) after(codeBits []codeBit, codeword uint8) trellisState {
	next := *state
	for j := range codeBits {
		b := &codeBits[j]
		next[b.slot] |= b.refuted[codeword>>j&1]
		if b.last {
			next[b.slot] = 0
		}
	}
	return next
}

// extend tries each value of nibble n from each node of the latest step. Its edges lead to branches.
// It returns the weight of the paths that are too faint to follow.
func (t *trellis) extend(n, firstNode int) (faint float64) {
	codewords := t.layout.longCode().codewords()
	codeBits := t.takeBits(n, make([]codeBit, 0, maxCodewordBits))
	t.weights = t.weights[:0]
	best := 0.0
	for i := range t.states {
		t.weights = append(t.weights, t.states[i].weigh(codeBits, &codewords))
		best = max(best, t.nodes[firstNode+i].forward*slices.Max(t.weights[i][:]))
	}

	t.branches = t.branches[:0]
	clear(t.index)
	for i := range t.states {
		node := &t.nodes[firstNode+i]
		node.edges = int32(len(t.edges))
		for nibble, weight := range t.weights[i] {
			forward := node.forward * weight
			if forward < faintestPath*best {
				faint += forward
				continue
			}
			to := t.branchTo(t.states[i].after(codeBits, codewords[nibble]))
			t.branches[to].forward += forward
			t.edges = append(t.edges, trellisEdge{to, uint8(nibble), weight})
		}
		node.edgesEnd = int32(len(t.edges))
	}
	return faint
}

func (t *trellis) branchTo(state trellisState) int32 {
	to, known := t.index[state]
	if !known {
		to = int32(len(t.branches))
		t.index[state] = to
		t.branches = append(t.branches, branch{state: state, node: -1})
	}
	return to
}

// prune makes nodes of the heaviest branches, and returns the weights of those and of the rest.
func (t *trellis) prune(width int) (kept, cut float64) {
	t.ranks = t.ranks[:0]
	for i := range t.branches {
		t.ranks = append(t.ranks, int32(i))
	}
	slices.SortFunc(t.ranks, func(a, b int32) int { return cmp.Compare(t.branches[b].forward, t.branches[a].forward) })

	t.states = t.states[:0]
	for rank, i := range t.ranks {
		b := &t.branches[i]
		if rank >= width {
			cut += b.forward
			continue
		}
		b.node = int32(len(t.nodes))
		t.nodes = append(t.nodes, trellisNode{forward: b.forward})
		t.states = append(t.states, b.state)
		kept += b.forward
	}
	return kept, cut
}

// relink points the latest edges at the nodes that were kept, and scales the step to a weight of 1.
func (t *trellis) relink(firstNode, firstEdge int, kept float64) {
	firstNew, end := len(t.nodes)-len(t.states), int32(firstEdge)
	for i := firstNode; i < firstNew; i++ {
		edges := t.edgesFrom(i)
		t.nodes[i].edges = end
		for _, e := range edges {
			if to := t.branches[e.to].node; to >= 0 {
				t.edges[end] = trellisEdge{to, e.nibble, e.weight / kept}
				end++
			}
		}
		t.nodes[i].edgesEnd = end
	}
	t.edges = t.edges[:end]
	for i := firstNew; i < len(t.nodes); i++ {
		t.nodes[i].forward /= kept
	}
}

// lookBack fills in the backward weights. The first node's likeliest is then the best path's probability.
func (t *trellis) lookBack() {
	firstAtEnd := t.steps[len(t.steps)-1].firstNode
	for i := len(t.nodes) - 1; i >= 0; i-- {
		node := &t.nodes[i]
		if i >= firstAtEnd {
			node.backward, node.likeliest = 1, 1
		}
		for _, e := range t.edgesFrom(i) {
			node.backward += e.weight * t.nodes[e.to].backward
			node.likeliest = max(node.likeliest, e.weight*t.nodes[e.to].likeliest)
		}
	}
}

// appendLikeliest appends the nibbles of the best path.
func (t *trellis) appendLikeliest(nibbles []uint8) []uint8 {
	// Over a long stretch of noise every path's probability may round to 0; the summed weights do not.
	byMerit := func(a, b trellisEdge) int {
		x, y := &t.nodes[a.to], &t.nodes[b.to]
		return cmp.Or(cmp.Compare(a.weight*x.likeliest, b.weight*y.likeliest), cmp.Compare(a.weight*x.backward, b.weight*y.backward))
	}
	node := 0
	for range t.layout.nibbles() {
		best := slices.MaxFunc(t.edgesFrom(node), byMerit)
		nibbles, node = append(nibbles, best.nibble), int(best.to)
	}
	return nibbles
}

// byteProbability returns the share of the paths that have the given nibbles as byte i.
func (t *trellis) byteProbability(i int, low, high uint8) (sum float64) {
	first, end := t.stepNodes(2 * i)
	for node := first; node < end; node++ {
		for _, e := range t.edgesFrom(node) {
			if e.nibble != low {
				continue
			}
			for _, next := range t.edgesFrom(int(e.to)) {
				if next.nibble == high {
					sum += t.nodes[node].forward * e.weight * next.weight * t.nodes[next.to].backward
				}
			}
		}
	}
	return sum
}

// lostOdds returns the odds that the true path was cut at step n. They rise if the paths that were kept go
// on to do worse than chance in the symbols that were then half read.
func (t *trellis) lostOdds(n int) float64 {
	growth, least := 1.0, 1.0
	for _, later := range t.steps[n+1 : min(n+t.layout.SF, t.layout.nibbles())] {
		growth *= later.growth
		least = min(least, growth)
	}
	return t.steps[n].cut / least
}
