package dare

import (
	"cmp"
	"slices"
)

// Readings change slowly, so the checks of two lives of a device agree far more often than chance would have it,
// and cannot be left to show a restart. Any step back to a young counter is taken for one, unless the frame is a copy.
func isYoung(counter uint32) bool { return counter <= maxWindow }

func (d *Decoder) lastPending() uint32 { return d.pending[len(d.pending)-1].counter }

// admit adds a frame to the pending ones, in place of any that it cannot belong with, unless it brings nothing.
func (d *Decoder) admit(p *pendingFrame) bool {
	counter, fits, isCopy := d.current.placeDamaged(p)
	followsRestart := d.adrift && len(d.pending) > 0 && isYoung(d.pending[0].counter) && p.counter-d.pending[0].counter < pendingCounters
	if isCopy && !followsRestart {
		return false
	}
	adrift := !fits || followsRestart
	if !adrift {
		p.counter = counter
	}
	if len(d.pending) > 0 && (adrift != d.adrift || !p.isLike(d.pending[0]) || distance(int(int32(p.counter-d.lastPending()))) >= pendingCounters) {
		d.pending = nil
	}

	d.adrift = adrift
	at, isPending := slices.BinarySearchFunc(d.pending, p, func(a, b *pendingFrame) int { return cmp.Compare(int32(a.counter-b.counter), 0) })
	switch {
	case at < len(d.pending) && isYoung(p.counter) && p.counter != d.lastPending(), isPending && !d.pending[at].merge(p):
		d.pending, d.adrift = []*pendingFrame{p}, adrift || isYoung(p.counter)
	case !isPending:
		d.pending = slices.Insert(d.pending, at, p)
	}
	return true
}

// placeDamaged returns the counter that a frame has in the run, whether it can belong there, and whether the run has had it.
func (r *run) placeDamaged(p *pendingFrame) (counter uint32, fits, isCopy bool) {
	if r == nil {
		return 0, false, false
	}
	counter, ahead, fits := r.place(p.frame)
	if !fits || !p.short && counter != p.counter || distance(ahead) >= pendingCounters {
		return 0, false, false
	}
	if r.unit(counter) != nil {
		isCopy = r.bearsOut(p, counter)
		return counter, isCopy, isCopy
	}
	mayHaveRestarted := ahead <= 0 || r.doubt == grave && len(r.suspects) > 0
	return counter, !mayHaveRestarted || !isYoung(counter), false
}

// bearsOut reports whether every sound byte of a frame is as the run has it, as far as the run knows.
func (r *run) bearsOut(p *pendingFrame, counter uint32) bool {
	if _, differing := p.compare(r.unit(counter)); differing > 0 {
		return false
	}
	if fragments, _ := p.Rate.Fraction(); fragments != r.fragments {
		return true
	}
	placed := *p
	placed.counter = counter
	_, differing := newSystem([]*pendingFrame{&placed}, &r.solver).compareChecks(&placed)
	return differing == 0
}

// beginsLife reports whether a whole frame follows damaged ones that have shown a restart.
func (d *Decoder) beginsLife(f frame) bool {
	return d.adrift && d.current != nil && isYoung(d.pending[0].counter) && f.counter > d.lastPending() && f.counter-d.lastPending() < pendingCounters &&
		len(f.unit) == len(d.pending[0].unit) && (isYoung(f.counter) || int32(f.counter-d.current.newest) <= 0)
}

// decodeAmongDamaged is decode while damaged frames are pending.
func (d *Decoder) decodeAmongDamaged(counter uint32, payload []byte, atFirst doubt) (out []Unit, err error) {
	f, before := frame{counter: counter, payload: payload}, d.current
	if f.Params, f.unit, err = Split(payload); err != nil {
		return nil, err
	}
	at := slices.IndexFunc(d.pending, func(p *pendingFrame) bool { return p.counter == counter })
	isCopy := at >= 0 && d.pending[at].isCopyOf(payload)
	stepsBack := isYoung(counter) && counter <= d.lastPending() && isYoung(d.pending[0].counter) && (!isCopy || counter != d.lastPending())
	if isCopy && !stepsBack {
		d.pending = slices.Delete(d.pending, at, at+1)
	}
	if stepsBack && !isCopy && before != nil && !before.repeats(f) || !stepsBack && len(d.pending) > 0 && d.beginsLife(f) {
		d.stats.Frames++
		out = d.begin(d.flush(nil, slight), f, d.restart(), atFirst, nil)
	} else {
		out, _ = d.decode(counter, payload, atFirst) // it has been split
	}
	if len(d.pending) == 0 {
		return out, nil
	}

	r := d.current
	switch ahead := int32(r.newest - d.lastPending()); {
	case stepsBack:
		d.pending = nil
	case r == before && !d.adrift:
	case r != before && d.adrift && ahead >= 0 && ahead < pendingCounters && len(d.pending[0].unit) == r.unitBytes:
		d.adrift = false
	default:
		d.pending = nil
	}
	if last := len(out) - 1; last >= 0 && !out[last].Recovered { // its own unit stays the last
		return append(d.mend(slices.Clone(out[:last])), out[last]), nil
	}
	return d.mend(out), nil
}
