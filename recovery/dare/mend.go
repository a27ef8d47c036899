package dare

import (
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

func (d *Decoder) isMending() bool { return d.mending != nil && len(d.pending) > 0 }

// DecodeDamaged takes a frame that failed its CRC, and returns the units that are new. It uses the bytes that
// the error map calls sound, in the unit and in the checks. A unit is returned only when the CRC or spare checks
// have confirmed all that it rests on, which may be at a later call of this or of Decode.
func (d *Decoder) DecodeDamaged(f Damaged) ([]Unit, error) {
	p, err := newPending(f)
	if err != nil {
		return nil, err
	}
	if d.mending == nil {
		d.mending = new(mending)
	}
	if !d.admit(p) {
		return nil, nil
	}
	return d.mend(nil), nil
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
	newest := d.lastPending()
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
		isSpent := !slices.ContainsFunc(s.sums[p], func(terms sum) bool { return !isZero(terms.columns) })
		if agreeing, differing := s.compareChecks(p); isSpent && differing == 0 && len(r.suspects) == 0 {
			out = d.report(out, r.confirm(nil, 8*agreeing))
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
			out, session = d.flush(out, slight), d.restart()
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
		u.Mended, u.DelayFrames = true, int(d.lastPending()-u.Counter)
		out = append(out, r.label(u))
	}
	return out
}
