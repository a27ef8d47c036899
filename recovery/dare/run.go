package dare

import (
	"bytes"
	"cmp"
	"slices"
)

// Equations from both sides of a restart give wrong units, and a restart need not show in the
// counter: the first frame heard after it can pass for a late one, or for the next. So where that
// is plausible, recovered units are held back until checks that were not needed have agreed.

// doubt is how plausible it is that a run's frames do not belong together.
type doubt uint8

const (
	sure   doubt = iota
	slight       // the run is new, or its counter is low enough to have started again unheard
	late         // a frame came out of order, at a counter that a restart would hardly reach unheard
	grave        // as likely as not: units are given up unless they are confirmed
)

// confirmingBits is how many bits of spare checks must agree to settle each doubt.
var confirmingBits = [...]uint8{sure: 0, slight: 16, late: 16, grave: 32}

const (
	// youngCounters is the longest outage after a restart that frames in order are suspected of hiding.
	youngCounters = 32
	// A life that ends within briefCounters may well be two, so what it holds is given up.
	briefCounters = 16
	// patienceFrames is when a doubt short of grave lapses: no later check reaches back to it.
	patienceFrames = maxWindow
	// In the first stragglerFrames after a restart, a jump of over usualStep may be a frame from before it.
	stragglerFrames, usualStep = 8, 6
	maxSuspects                = 128
)

// caution is a doubt, the counter at which it arose, and the bits still owed to settle it.
type caution struct {
	doubt    doubt
	owedBits uint8
	since    uint32
}

// pay reports whether the doubt is settled or has lapsed.
func (c *caution) pay(bits int, newest uint32) bool {
	c.owedBits = uint8(max(0, int(c.owedBits)-bits))
	return c.owedBits == 0 || c.doubt < grave && newest-c.since > patienceFrames
}

type heldUnit struct {
	Unit
	caution
}

// frame is a payload that has been split, with its counter as given.
type frame struct {
	Params
	counter       uint32
	payload, unit []byte
}

// run is a stretch of frames from one life of a device.
type run struct {
	solver
	caution
	session uint32
	oldest  uint32 // the first counter that counts as sent
	heard   bitset
	held    []heldUnit
	// suspects are the frames since one that may have begun a new life.
	suspects []frame
	// short is set while counters come as their low 16 bits.
	short bool
	// spoiled is set once the equations may hold a frame from another life.
	spoiled bool
	// resumed is set if the run took over from a contradicted one with no step back in the counter.
	resumed bool
}

func newRun(f frame, session uint32) *run {
	fragments, _ := f.Rate.Fraction()
	return &run{solver: newSolver(len(f.unit), fragments, f.counter-1), session: session, heard: make(bitset, ringFrames/64)}
}

func (r *run) raise(d doubt) {
	r.doubt = max(r.doubt, d)
	r.owedBits, r.since = max(r.owedBits, confirmingBits[d]), r.newest
}

// place returns the counter that a frame has in this run, and how far that is ahead of the newest.
func (r *run) place(f frame) (counter uint32, ahead int, fits bool) {
	counter, ahead = f.counter, int(int32(f.counter-r.newest))
	fits = ahead > -ringFrames && ahead < ringFrames
	if !fits && f.counter < 1<<16 && ahead < 0 {
		// It may be the low half of a counter that has passed 65,535. LoRaWAN allows gaps of 16,384.
		step, longest := int(int16(f.counter-r.newest)), 4*ringFrames
		if r.short {
			longest = 1 << 14
		}
		if step > -ringFrames && step < longest {
			counter, ahead, fits = r.newest+uint32(step), step, true
		}
	}
	return counter, ahead, fits && len(f.unit) == r.unitBytes
}

func (r *run) hasHeard(counter uint32) bool {
	return r.inRing(counter) && r.heard.has(int(counter%ringFrames))
}

// verdict is what a run made of a frame.
type verdict struct {
	learned, agreed, agreedBits int
	contradicted                bool
}

func (v *verdict) count(o outcome, bits int) {
	switch o {
	case learned:
		v.learned++
	case agreed:
		v.agreed, v.agreedBits = v.agreed+1, v.agreedBits+bits
	case contradicted:
		v.contradicted = true
	}
}

// absorb adds a frame's equations, and stops at one that contradicts the others.
func (r *run) absorb(f frame, counter uint32) (v verdict) {
	fragments, total := f.Rate.Fraction()
	if fragments != r.fragments {
		r.refragment(fragments)
	}
	inOrder := int32(counter-r.newest) > 0
	for int32(counter-r.newest) > 0 {
		r.advance()
		r.heard.unset(int(r.newest % ringFrames))
	}
	n := len(f.unit) / fragments
	for i := 0; i < fragments && !v.contradicted; i++ {
		if column := r.column(counter, i); inOrder {
			copy(r.value(column), f.unit[i*n:])
			r.known.set(column)
			v.learned++
		} else {
			equation := r.blankRow(f.unit[i*n:])
			r.include(equation, counter, i)
			v.count(r.insert(equation), 8*n)
		}
	}
	// The checks of frame 0 are zeros after a start and real after a wrap, so they are left alone.
	if counter == 0 || !r.inRing(counter-uint32(f.Window)) {
		return v
	}
	for j := 0; j < total-fragments && !v.contradicted; j++ {
		equation, bits := r.blankRow(f.payload[1+len(f.unit)+j*n:]), 0
		f.terms(counter, j).each(func(back uint32, fragment int) {
			r.include(equation, counter-back, fragment)
			bits = 8 * n // a check on nothing would agree with any run
		})
		v.count(r.insert(equation), bits)
	}
	return v
}

// repeats reports whether the run has had this very frame.
func (r *run) repeats(f frame) bool {
	counter, _, fits := r.place(f)
	if !fits || !r.hasHeard(counter) || !bytes.Equal(r.unit(counter), f.unit) {
		return false
	}
	fragments, _ := f.Rate.Fraction()
	if fragments != r.fragments {
		return true
	}
	v := r.absorb(f, counter)
	r.solved, r.spoiled = r.solved[:0], r.spoiled || v.learned > 0
	return !v.contradicted
}

func distance(ahead int) int { return max(ahead, -ahead) }

// couldOwn reports whether a frame is within so many counters of the run's newest and does not
// contradict it, and whether its unit is new there. The run is spoiled by what it learns.
func (r *run) couldOwn(f frame, within int) (could, isNew bool) {
	counter, ahead, fits := r.place(f)
	if !fits || distance(ahead) >= min(within, maxWindow) {
		return false, false
	}
	isNew = r.unit(counter) == nil
	v := r.absorb(f, counter)
	r.solved, r.spoiled = r.solved[:0], r.spoiled || v.learned > 0
	return !v.contradicted, isNew
}

// suspect notes a frame that came while a restart was in question.
func (r *run) suspect(f frame) {
	if len(r.suspects) == maxSuspects {
		r.suspects = slices.Delete(r.suspects, 0, 1)
	}
	f.payload = slices.Clone(f.payload)
	f.unit = f.payload[1:][:len(f.unit)]
	r.suspects = append(r.suspects, f)
}

// leadingUpTo returns the last suspects whose counters rise towards a frame's.
func (r *run) leadingUpTo(f frame) []frame {
	first, next := len(r.suspects), f.counter
	for first > 0 && next-r.suspects[first-1].counter-1 < maxWindow {
		first--
		next = r.suspects[first].counter
	}
	return r.suspects[first:]
}

// bridging returns how many of a frame's agreeing bits tie the suspects to the frames before them.
// The suspects agree among themselves whether or not they are from a new life.
func (r *run) bridging(f frame, agreedBits int) int {
	if agreedBits == 0 || len(r.suspects) == 0 {
		return agreedBits
	}
	alone := newRun(f, 0)
	alone.newest = r.newest
	var v verdict
	for _, s := range append(slices.Clip(r.suspects), f) {
		if counter, ahead, fits := r.place(s); fits && ahead <= 0 {
			v = alone.absorb(s, counter)
		}
	}
	return max(0, agreedBits-v.agreedBits)
}

// confirm credits spare checks that agreed, and appends the units that no longer need holding.
func (r *run) confirm(free []Unit, bits int) []Unit {
	if r.doubt != sure && r.pay(bits, r.newest) {
		r.caution, r.suspects = caution{}, nil
	}
	kept := r.held[:0]
	for _, h := range r.held {
		switch {
		case h.pay(bits, r.newest):
			free = append(free, h.Unit)
		case r.newest-h.since < 4*ringFrames && len(kept) < maxRows:
			kept = append(kept, h)
		}
	}
	r.held = kept
	return free
}

// release returns the held units up to a degree of doubt.
func (r *run) release(most doubt) (free []Unit) {
	r.held = slices.DeleteFunc(r.held, func(h heldUnit) bool {
		if h.doubt <= most {
			free = append(free, h.Unit)
		}
		return h.doubt <= most
	})
	return free
}

// unhold forgets a held unit, and reports whether there was one.
func (r *run) unhold(counter uint32) bool {
	before := len(r.held)
	r.held = slices.DeleteFunc(r.held, func(h heldUnit) bool { return h.Counter == counter })
	return len(r.held) < before
}

// label gives a unit its session, and its counter in the form in which counters come.
func (r *run) label(u Unit) Unit {
	if u.Session = r.session; r.short {
		u.Counter &= 0xffff
	}
	return u
}

// report appends recovered units to out, the oldest first.
func (r *run) report(out, units []Unit) []Unit {
	slices.SortFunc(units, func(a, b Unit) int { return cmp.Compare(r.newest-b.Counter, r.newest-a.Counter) })
	for _, u := range units {
		u.Recovered, u.DelayFrames = true, int(r.newest-u.Counter)
		out = append(out, r.label(u))
	}
	return out
}
