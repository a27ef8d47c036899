package combine

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/dechirp/dechirp/chirp"
)

const (
	// Copies of a frame lie within nearS once two clocks have been compared, and within roughS before.
	nearS, roughS, arrivalS = 0.02, 0.06, 0.25
	// Further apart, only their content can show it: up to stepS for clocks that are being followed, else wideS.
	stepS, wideS = 0.25, 3.0
	// A receiver may miscount where the preamble ends by slackSymbols.
	slackSymbols = 2.5
	// sameMomentS leaves no room for a neighbour's frame in between.
	sameMomentS = 0.01
	// scatterS is how well two shared frames must agree on an offset.
	scatterS = 0.01
	// A live offset holds for freshS, and a recording's drifts by crystalError.
	freshS, crystalError = 5, 100e-6
	// settlingS is how long a new receiver has to find the frames that it shares.
	settlingS = 4
	// untimedFrames are looked through for a copy that has neither time nor counter.
	untimedFrames = 64

	maxPeers, maxClocks = 256, 1 << 14
)

// axis is what copies are placed along. Those on different axes never meet.
type axis uint8

const (
	commonTime axis = iota
	timeOfDay
	recordedTime
	counters
	arrivals
	axes
)

// clock is that of one run of one receiver.
type clock struct {
	name   string
	run    uint64
	timing Timing
	// firstS is the time of its first copy, and sharedS that of the last which any other had too.
	firstS, sharedS float64
	// used orders the clocks by their last copy, and taken counts its copies that have gone out.
	used, taken int64
	peers       map[*clock]*offset
}

// offset is how far a clock is ahead of a peer's, by the frames that both read.
type offset struct {
	seconds float64
	frames  int // in a row that agreed
	atS     float64
	payload string // of the last; one that repeats cannot show an offset
	taken   int64  // the clock's own count then
	// rivalS is another offset that the last frame showed.
	rivalS float64
}

// isFirm reports whether an offset is borne out: by a second frame, or by being as small as most are.
func (o *offset) isFirm() bool { return o.frames > 1 || math.Abs(o.seconds) < roughS }

// holds reports whether a firm offset can still be relied on. A host's clock can be set at any time. A recording's
// only drifts, unless samples go missing, and then the two stop sharing frames.
func (o *offset) holds(a, b stamp) bool {
	const unsharedFrames = 4
	if a.timing == Recorded {
		return o.isFirm() && min(a.taken-o.taken, b.taken-b.peers[a.clock].taken) < unsharedFrames
	}
	return o.isFirm() && math.Abs(a.at-o.atS) < freshS
}

func (c *clock) isLearned() bool { return c.timing == Live || c.timing == Recorded }

func (c *clock) sharesWithOtherRunOf(name string) bool {
	for peer, o := range c.peers {
		if peer.name == name && o.isFirm() {
			return true
		}
	}
	return false
}

// aheadS returns how far the clock is ahead of the mean of its own and its peers'.
func (c *clock) aheadS() float64 {
	sum, n := 0.0, 1.0
	for _, o := range c.peers {
		if o.frames > 1 {
			sum, n = sum+o.seconds, n+1
		}
	}
	return sum / n
}

// stamp is where a copy lies on its axis: for those of time, at the end of its preamble.
type stamp struct {
	*clock
	axis axis
	at   float64
}

// isSameReceiver reports whether two stamps are one receiver's, which hears a transmission once. Two hosts
// often have the same name, so live runs that hear a frame at the same moment are two all the same.
func isSameReceiver(a, b stamp, n nearness) bool {
	return a.clock == b.clock || a.name == b.name && (a.timing != Live || n.reach < ifPlausible)
}

// reach is what the places of two copies leave for their content to show.
type reach int

const (
	outOfReach  reach = iota
	ifEqual           // the payloads must be the same
	ifSure            // they must agree beyond doubt
	ifPlausible       // they must agree, and differ no more than their error maps allow
	ifAgreeing        // any agreement will do
)

// nearness is what two stamps say of their copies.
type nearness struct {
	// distance is along their axis, once their clocks are allowed for.
	distance float64
	reach    reach
	// isSameMoment says that no other frame's copy could be as near.
	isSameMoment bool
}

// span returns the furthest apart that a frame's copies can lie.
func (g *Gatherer) span(on axis, symbolS float64) float64 {
	switch on {
	case commonTime:
		return g.ToleranceS + slackSymbols*symbolS
	case counters:
		return 0.5
	case arrivals:
		return untimedFrames
	}
	return wideS
}

func (g *Gatherer) nearness(a, b stamp, f *chirp.Frame) (n nearness) {
	if a.axis != b.axis {
		return n
	}
	n.distance = math.Abs(a.at - b.at)
	switch {
	case a.timing == Arrival || b.timing == Arrival:
		n.reach = max(n.within(arrivalS, ifAgreeing), n.within(wideS/2, ifEqual))
	case a.isLearned():
		n = learnedNearness(a, b, f)
		n.isSameMoment = n.reach == ifAgreeing && n.distance < sameMomentS
	default:
		n.reach = n.within(g.span(a.axis, symbolS(f)), ifAgreeing)
		n.isSameMoment = a.axis != arrivals && n.distance < sameMomentS
	}
	return n
}

func (n nearness) within(limit float64, r reach) reach {
	if n.distance <= limit {
		return r
	}
	return outOfReach
}

func learnedNearness(a, b stamp, f *chirp.Frame) (n nearness) {
	n.distance = math.Abs(a.at - b.at)
	slackS, o := slackSymbols*symbolS(f), a.peers[b.clock]
	if o == nil && a.timing == Recorded && (a.sharesWithOtherRunOf(b.name) || b.sharesWithOtherRunOf(a.name)) {
		return n // they are of two days
	}
	if o == nil {
		isSharing := func(s stamp) bool { return math.Abs(s.at-s.sharedS) < freshS }
		if isSharing(a) && isSharing(b) && a.at-a.firstS+b.at-b.firstS > 2*settlingS {
			// Both share frames with others, and never with each other. Neighbouring devices' frames can be much alike.
			n.reach = n.within(wideS, ifEqual)
		} else {
			n.reach = max(n.within(roughS+slackS, ifPlausible), n.within(wideS, ifSure))
		}
		return n
	}

	if corrected := math.Abs(a.at - b.at - o.seconds); o.frames > 1 || corrected < n.distance {
		n.distance = corrected
	}
	if a.timing == Recorded {
		slackS += min(stepS, crystalError*math.Abs(a.at-o.atS))
	}
	n.reach = n.within(nearS+slackS, ifAgreeing)
	switch {
	case o.payload == string(f.Payload):
	case !o.holds(a, b):
		n.reach = max(n.reach, n.within(wideS, ifSure))
	case a.timing == Live:
		n.reach = max(n.reach, n.within(stepS, ifEqual))
	}
	return n
}

// learn takes two stamps of one frame.
func learn(a, b stamp, payload []byte) {
	const sameTryS = 1e-4
	if !a.isLearned() || !b.isLearned() || a.clock == b.clock {
		return
	}
	seconds, o := a.at-b.at, a.peers[b.clock]
	a.sharedS, b.sharedS = a.at, b.at
	switch {
	case o == nil && max(len(a.peers), len(b.peers)) >= maxPeers:
		return
	case o == nil:
		o = &offset{seconds: seconds}
		a.peers[b.clock], b.peers[a.clock] = o, new(offset)
	case o.payload == string(payload) && math.Abs(seconds-o.seconds) < sameTryS: // the same frame, tried again
		return
	case math.Abs(seconds-o.seconds) > roughS && o.holds(a, b) && math.Abs(seconds-o.rivalS) > scatterS:
		o.rivalS, b.peers[a.clock].rivalS = seconds, -seconds // each may have heard another repeat, so it takes a second frame
		return
	case math.Abs(seconds-o.seconds) > scatterS:
		o.seconds, o.frames = seconds, 0
	}

	o.seconds += (seconds - o.seconds) / 4
	*o = offset{o.seconds, o.frames + 1, a.at, string(payload), a.taken, o.seconds}
	*b.peers[a.clock] = offset{-o.seconds, o.frames, b.at, o.payload, b.taken, -o.seconds}
}

// clockKey is a run, or for a receiver that names none, its name.
type clockKey struct {
	run    uint64
	name   string
	timing Timing
}

// place gives a copy its stamp.
func (g *Gatherer) place(h *Heard) {
	h.prepare()
	g.placed++
	h.stamp = stamp{clock: g.clockOf(h), at: syncTimeS(&h.Frame)}
	switch {
	case h.Timing == Live || h.Timing == Arrival:
		h.stamp.axis = timeOfDay
	case h.Timing == Recorded:
		h.stamp.axis = recordedTime
	case h.Timing == Common:
		h.stamp.axis = commonTime
	case h.HasCounter:
		h.stamp.axis, h.stamp.at = counters, float64(h.Counter)
	default:
		h.stamp.axis, h.stamp.at = arrivals, float64(g.memory.added())
	}
}

func (g *Gatherer) clockOf(h *Heard) *clock {
	key := clockKey{run: h.Run}
	if h.Run == 0 {
		key.name, key.timing = h.Receiver, h.Timing
	}
	c := g.clocks[key]
	if c == nil {
		if g.clocks == nil {
			g.clocks = map[clockKey]*clock{}
		}
		if len(g.clocks) >= maxClocks {
			g.forget(slices.MinFunc(slices.Collect(maps.Keys(g.clocks)), func(a, b clockKey) int { return cmp.Compare(g.clocks[a].used, g.clocks[b].used) }))
		}
		c = &clock{run: h.Run, timing: h.Timing, firstS: h.TimeS, sharedS: math.Inf(-1), peers: map[*clock]*offset{}}
		g.clocks[key] = c
	}
	c.name, c.used = h.Receiver, g.placed
	return c
}

func (g *Gatherer) forget(key clockKey) {
	if c := g.clocks[key]; c != nil {
		for peer := range c.peers {
			delete(peer.peers, c)
		}
		clear(c.peers)
		delete(g.clocks, key)
	}
}

// ForgetRun drops what has been learned of the clock of a run that is long over.
func (g *Gatherer) ForgetRun(run uint64) { g.forget(clockKey{run: run}) }

// Offset returns how far one run's clock is ahead of another's, if the two have shared a frame.
func (g *Gatherer) Offset(run, other uint64) (seconds float64, isKnown bool) {
	if c := g.clocks[clockKey{run: run}]; c != nil {
		if o := c.peers[g.clocks[clockKey{run: other}]]; o != nil {
			return o.seconds, true
		}
	}
	return 0, false
}

// AheadS returns how far the copy's clock is ahead of the mean of those that it shares frames with.
func (h *Heard) AheadS() float64 {
	if h.stamp.clock == nil {
		return 0
	}
	return h.stamp.aheadS()
}

// Air is the same for Recorded copies whose runs have shared frames, so that their times can be compared. For all others it is 0.
func (h *Heard) Air() uint64 {
	if h.Timing != Recorded || h.stamp.clock == nil {
		return 0
	}
	lowest := h.stamp.run
	for peer, o := range h.stamp.peers {
		if o.isFirm() {
			lowest = min(lowest, peer.run)
		}
	}
	return lowest
}
