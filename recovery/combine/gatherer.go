package combine

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
	"github.com/dechirp/dechirp/internal/coding"
	"github.com/dechirp/dechirp/recovery/combine/internal/consensus"
)

// MaxCopies are put to one frame. More count as late.
const MaxCopies = 64

// Gatherer finds the copies of each transmission in a stream of them, and sums them. It never waits:
// its caller says when a frame is due. It serves one goroutine, and its zero value is ready.
type Gatherer struct {
	// ToleranceS is how far apart copies with Common timing can be.
	ToleranceS float64
	// Prove, if set, returns what a copy carries by a check that is longer than the CRC, or else nil.
	Prove func(*chirp.Frame) []byte
	// Mends says that frames have a code within, which can use the bytes of any copy.
	Mends bool

	pools   [axes]pool
	clocks  map[clockKey]*clock
	placed  int64
	memory  memory
	history consensus.History
}

// Gathered is what the copies of one transmission give together.
type Gathered struct {
	// Frame and Combined are as in a Result.
	chirp.Frame
	Combined bool
	// Copies are in order of merit, the best first.
	Copies []*Heard
	// Earlier is set by Recall, if this transmission has been remembered before.
	Earlier *Memo

	trace int // the number of that memory
}

// Add holds a copy until it is taken. It must not be changed meanwhile.
func (g *Gatherer) Add(h *Heard) {
	g.place(h)
	g.pools[h.stamp.axis].add(h)
}

// Try returns the frame that a held copy is part of, by the copies so far. They stay held.
func (g *Gatherer) Try(h *Heard) *Gathered {
	var elsewhere []*Heard // copies that have a better use
	for {
		copies := g.around(g.leaderFor(h, elsewhere), elsewhere)
		if slices.Contains(copies, h) {
			return g.sum(copies)
		}
		elsewhere = append(elsewhere, copies...)
	}
}

// MayGain reports whether a copy that has been added since lies near enough to change a try.
func (g *Gatherer) MayGain(tried *Gathered, added *Heard) bool {
	best := tried.Copies[0]
	return sameChannel(best.view, added.view) && best.stamp.clock != added.stamp.clock && g.nearness(best.stamp, added.stamp, best.view).reach > outOfReach
}

// Take lets go of a frame's copies, and decides the settings that no CRC covers, in which earlier frames have a say.
func (g *Gatherer) Take(f *Gathered) {
	g.release(f)
	g.settle(f)
}

// Drain takes all the frames, and returns them in order of time. The best copies choose their partners first.
func (g *Gatherer) Drain() (all []*Gathered) {
	for i := range g.pools {
		for _, h := range slices.SortedStableFunc(slices.Values(g.pools[i].all()), byMerit) {
			if !h.isTaken {
				all = append(all, g.sum(g.around(h, nil)))
				g.release(all[len(all)-1])
			}
		}
	}

	byTime := func(a, b *Gathered) int { return cmp.Compare(a.TimeS, b.TimeS) }
	slices.SortStableFunc(all, byTime)
	for _, f := range all {
		g.settle(f)
	}
	slices.SortStableFunc(all, byTime) // a frame's start moves with its preamble
	return all
}

func (g *Gatherer) release(f *Gathered) {
	for _, h := range f.Copies {
		g.pools[h.stamp.axis].remove(h)
		h.stamp.taken++
	}
}

func (g *Gatherer) settle(f *Gathered) {
	if symbolS(&f.Frame) == 0 {
		return
	}
	copies := make([]*chirp.Frame, len(f.Copies))
	for i, h := range f.Copies {
		copies[i] = h.view
	}
	g.history.Settle(&f.Frame, copies)
}

// match is a copy that may be of another's transmission.
type match struct {
	*Heard
	nearness
	logOdds float64
	// isSure says that the content alone shows one payload.
	isSure bool
}

// byLikelihood goes by the content. But a sender repeats itself, so of two transmissions that both fit, the nearer is the one.
func byLikelihood(a, b match) int {
	byDistance, byContent := cmp.Compare(a.distance, b.distance), cmp.Compare(b.logOdds, a.logOdds)
	if a.isSure && b.isSure {
		return cmp.Or(byDistance, byContent)
	}
	return cmp.Or(cmp.Compare(b.rank(), a.rank()), byContent, byDistance)
}

func (m match) rank() int {
	if m.isSure {
		return 1
	}
	return 0
}

// match weighs a copy against h. It reports false if they are of two transmissions.
func (g *Gatherer) match(h, c *Heard, n nearness) (match, bool) {
	m := match{Heard: c, nearness: n, logOdds: g.kinship(h, c, n)}
	m.isSure = math.IsInf(m.logOdds, 1) || m.logOdds > sureLogOdds && !isBare(h.view) && !isBare(c.view) && plausible(h.view, c.view)
	return m, m.logOdds > 0
}

// areInStep reports whether two receivers whose clocks have not been compared hold some frame at the same time.
// Then copies that lie further apart are repeats.
func (g *Gatherer) areInStep(a, b stamp) bool {
	held := &g.pools[a.axis]
	for _, x := range held.near(a.at, wideS) {
		if x.stamp.clock != a.clock || x.isTaken {
			continue
		}
		for _, y := range held.near(x.stamp.at, roughS) {
			if y.stamp.clock == b.clock && g.kinship(x, y, nearness{reach: ifSure}) > 0 {
				return true
			}
		}
	}
	return false
}

// matches returns the held copies that may be of h's transmission, the likeliest first.
func (g *Gatherer) matches(h *Heard, except []*Heard) (found []match) {
	for _, c := range g.pools[h.stamp.axis].near(h.stamp.at, g.span(h.stamp.axis, symbolS(h.view))) {
		if c.isTaken || c.stamp.clock == h.stamp.clock || !isOnCarrier(h.view, c.FreqHz) || slices.Contains(except, c) {
			continue
		}
		// This is most pairs on a busy channel.
		if isClean(c.view) && isClean(h.view) && math.Abs(c.stamp.at-h.stamp.at) > stepS && !haveOnePayload(c.view, h.view) {
			continue
		}
		n := g.nearness(h.stamp, c.stamp, h.view)
		if isSameReceiver(h.stamp, c.stamp, n) {
			continue
		}
		if m, ok := g.match(h, c, n); ok && (n.reach != ifSure || h.stamp.peers[c.stamp.clock] != nil || !g.areInStep(h.stamp, c.stamp)) {
			found = append(found, m)
		}
	}
	slices.SortStableFunc(found, byLikelihood)
	return found
}

// leaderFor returns the best copy that h leads to. A damaged copy agrees with much, so the better one chooses.
func (g *Gatherer) leaderFor(h *Heard, except []*Heard) *Heard {
	for !isClean(h.view) {
		best := slices.MinFunc(g.around(h, except), byMerit)
		if best == h {
			break
		}
		h = best
	}
	return h
}

// around returns a leader, and each other receiver's likeliest copy of its transmission.
func (g *Gatherer) around(leader *Heard, except []*Heard) []*Heard {
	copies := []*Heard{leader}
	for _, m := range g.matches(leader, except) {
		excludes := func(old *Heard) bool {
			return isSameReceiver(old.stamp, m.stamp, m.nearness) || areLabelledApart(old, m.Heard) || g.areProvenApart(old, m.Heard)
		}
		if len(copies) == MaxCopies || slices.ContainsFunc(copies[1:], excludes) {
			continue
		}
		// Where neither clocks nor symbols vouch for the match, neither copy may have a better one.
		isLoose := m.reach != ifAgreeing || isBare(leader.view) || isBare(m.view)
		if isLoose && (g.prefers(m.Heard, leader, m) || g.prefers(leader, m.Heard, m)) {
			continue
		}
		copies = append(copies, m.Heard)
	}
	return copies
}

// prefers reports whether h has a clearly better match than m with other, which is not a copy of other's frame.
func (g *Gatherer) prefers(h, other *Heard, m match) bool {
	return slices.ContainsFunc(g.matches(h, nil), func(rival match) bool {
		isOthers := rival.stamp.clock == other.stamp.clock
		if isOthers && rival.isSure && m.isSure {
			return rival.distance < m.distance
		}
		isOfOthersFrame := !isOthers && (plausible(rival.view, other.view) || g.Mends && lookAlike(rival.Payload, other.Payload))
		return rival.logOdds > m.logOdds+sureLogOdds && !isOfOthersFrame
	})
}

// sum decodes the copies of one transmission, and compares their clocks.
func (g *Gatherer) sum(copies []*Heard) *Gathered {
	members := newGroup(copies)
	f := &Gathered{Frame: members.verdict()}
	if f.Doubt() > coding.SoundDoubt { // no receiver of ours passes such a frame
		f.Frame = refused(f.Frame)
	}
	for _, m := range members {
		f.Copies = append(f.Copies, m.heard)
		isOverruled := m.CRC == chirp.CRCOK && (f.CRC != chirp.CRCOK || !haveOnePayload(m.Frame, &f.Frame))
		if isOverruled && g.proofOf(m.heard) != nil {
			f.Frame = *m.Frame
		}
	}

	alone := slices.IndexFunc(members, func(m member) bool { return m.CRC == f.CRC && bytes.Equal(m.Payload, f.Payload) })
	f.Combined = members.withSymbols().canBeSummed() && alone < 0
	if alone >= 0 && isBare(&f.Frame) {
		f.ErrorMap = members[alone].heard.ErrorMap // a code within may be able to use what the sum could not
	}
	f.compareClocks()
	return f
}

func (f *Gathered) compareClocks() {
	const mostCompared = 8
	for i, a := range f.Copies {
		for _, b := range f.Copies[:min(i, mostCompared)] {
			if a.CRC != chirp.CRCUnread && b.CRC != chirp.CRCUnread {
				learn(a.stamp, b.stamp, f.Payload)
			}
		}
	}
}
