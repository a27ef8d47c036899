package dare

import (
	"cmp"
	"slices"
)

// Up to maxPending damaged frames are kept, within pendingCounters of the newest.
const maxPending, pendingCounters = 64, 128

// mending is the damaged frames that are still of use, by counter.
type mending struct {
	pending []*pendingFrame
	// adrift says that they do not belong with the current run: the device has restarted, or there is no run yet.
	adrift bool
}

// DecodeDamaged takes a frame that failed its CRC, and returns the units that are new. It uses the bytes that
// the error map calls sound, in the unit and in the checks. A unit is returned only when the CRC or spare checks
// have confirmed all that it rests on, which may be at a later call of this or of Decode.
func (d *Decoder) DecodeDamaged(f Damaged) ([]Unit, error) {
	p, err := newPending(f)
	if err != nil {
		return nil, err
	}
	if !d.admit(p) {
		return nil, nil
	}
	return d.mend(nil), nil
}

// admit adds a frame to the pending ones, in place of any that it cannot belong with, unless it brings nothing.
func (d *Decoder) admit(p *pendingFrame) bool {
	adrift := true
	if r := d.current; r != nil {
		counter, ahead, fits := r.place(p.frame)
		if fits = fits && (p.short || counter == p.counter) && distance(ahead) < pendingCounters; fits && r.unit(counter) != nil {
			agreeing, differing := p.compare(r.unit(counter))
			if fits = differing <= 1 && agreeing >= differing; fits && r.hasHeard(counter) {
				return false
			}
		}
		// What follows a restart may pass for late frames of the run, until a whole frame tells.
		if adrift = !fits || d.adrift && len(d.pending) > 0 && ahead <= 0; !adrift {
			p.counter = counter
		}
	}

	if len(d.pending) > 0 && (adrift != d.adrift || !p.isLike(d.pending[0]) || distance(int(int32(p.counter-d.pending[len(d.pending)-1].counter))) >= pendingCounters) {
		d.pending = nil
	}
	d.adrift = adrift
	at, isCopy := slices.BinarySearchFunc(d.pending, p, func(a, b *pendingFrame) int { return cmp.Compare(int32(a.counter-b.counter), 0) })
	switch {
	case !isCopy:
		d.pending = slices.Insert(d.pending, at, p)
	case !d.pending[at].merge(p):
		d.pending = []*pendingFrame{p}
	}
	return true
}

// afterWhole follows a whole frame, which came when the current run was before.
func (d *Decoder) afterWhole(out []Unit, before *run, own uint32) []Unit {
	r := d.current
	switch ahead := int32(r.newest - d.pending[len(d.pending)-1].counter); {
	case r == before && !d.adrift:
	case r != before && d.adrift && ahead >= 0 && ahead < pendingCounters && len(d.pending[0].unit) == r.unitBytes:
		d.adrift = false
	default:
		d.pending = nil
		return out
	}

	d.pending = slices.DeleteFunc(d.pending, func(p *pendingFrame) bool {
		return r.hasHeard(p.counter) && r.label(Unit{Counter: p.counter}).Counter == own
	})
	if last := len(out) - 1; last >= 0 && !out[last].Recovered { // its own unit stays the last
		return append(d.mend(slices.Clone(out[:last])), out[last])
	}
	return d.mend(out)
}

// mend appends the units that the pending frames give.
func (d *Decoder) mend(out []Unit) []Unit {
	const mostRounds = 8 // the rest wait for the next frame
	for round, learned := 0, true; round < mostRounds && learned && d.dropOld(); round++ {
		var known *solver
		if !d.adrift {
			if fragments, _ := d.pending[0].Rate.Fraction(); fragments != d.current.fragments {
				break // until a whole frame has changed the rate
			}
			known = &d.current.solver
		}
		s := newSystem(d.pending, known)
		units := s.sureUnits(d.pending)
		if i := slices.IndexFunc(units, d.hasFrame); d.adrift { // a run begins with a frame, and the rest follow
			units = units[max(0, i) : i+1]
		}
		if learned = len(units) > 0; !learned && known != nil {
			out = d.dropSpent(out, s)
		}
		for _, u := range units {
			out = d.learn(out, u)
		}
	}
	return out
}

// dropOld reports whether any frames are left.
func (d *Decoder) dropOld() bool {
	if len(d.pending) == 0 {
		return false
	}
	newest := d.pending[len(d.pending)-1].counter
	if !d.adrift && int32(d.current.newest-newest) > 0 {
		newest = d.current.newest
	}
	d.pending = slices.DeleteFunc(d.pending, func(p *pendingFrame) bool { return newest-p.counter >= pendingCounters })
	d.pending = slices.Delete(d.pending, 0, max(0, len(d.pending)-maxPending))
	return len(d.pending) > 0
}

// dropSpent forgets the frames that have no more to say, or that have proved to be strangers. The checks of
// the former are spare ones, and may confirm units that the run holds back.
func (d *Decoder) dropSpent(out []Unit, s *system) []Unit {
	r := d.current
	d.pending = slices.DeleteFunc(d.pending, func(p *pendingFrame) bool {
		unit := r.unit(p.counter)
		if unit == nil {
			return false
		}
		if agreeing, differing := p.compare(unit); differing > max(1, agreeing) {
			return true
		}
		bits, isSpent := s.spareBits(p)
		if isSpent && len(r.suspects) == 0 {
			out = d.report(out, r.confirm(nil, bits))
		}
		return isSpent
	})
	return out
}

func (d *Decoder) hasFrame(u Unit) bool {
	return slices.ContainsFunc(d.pending, func(p *pendingFrame) bool { return p.counter == u.Counter })
}

// learn gives the run a unit that has been confirmed.
func (d *Decoder) learn(out []Unit, u Unit) []Unit {
	like := d.pending[0]
	isMended := d.hasFrame(u)
	f := frame{Params{like.Rate, 0}, u.Counter, make([]byte, len(like.payload)), u.Data}
	if d.adrift {
		var session uint32
		if d.current != nil {
			out, session = d.flush(out, late), d.restart()
		}
		out, d.adrift = d.begin(out, f, session, doubtAtFirst(u.Counter, like.short), nil), false
		d.stats.Frames++
		out[len(out)-1].Mended = true
		return out
	}

	r := d.current
	if r.unit(u.Counter) != nil { // by a unit before it
		return out
	}
	d.stats.Sent += int64(max(0, int32(u.Counter-r.newest)))
	r.absorb(f, u.Counter)
	r.short = r.short || like.short && u.Counter >= 1<<16
	solved := slices.DeleteFunc(r.solved, func(other Unit) bool { return other.Counter == u.Counter })
	r.solved = nil
	if !isMended {
		solved = append(solved, u)
	}
	if r.doubt == sure {
		out = d.report(out, solved)
	} else {
		for _, other := range solved {
			r.held = append(r.held, heldUnit{other, caution{r.doubt, r.owedBits, r.newest}})
		}
	}
	if isMended {
		r.heard.set(int(u.Counter % ringFrames))
		d.stats.Frames++
		d.stats.Received++
		d.cover(u.Counter)
		u.Mended, u.DelayFrames = true, int(d.pending[len(d.pending)-1].counter-u.Counter)
		out = append(out, r.label(u))
	}
	return out
}
