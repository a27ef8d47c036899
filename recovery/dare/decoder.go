package dare

import (
	"bytes"
	"slices"
)

// Unit is the data of one frame.
type Unit struct {
	// Session starts at 0, and rises when the device is seen to restart.
	Session uint32
	Counter uint32
	Data    []byte
	// Recovered is set if the unit comes from other frames' checks.
	Recovered bool
	// DelayFrames is how far the counter had moved on when a recovered or mended unit was returned.
	DelayFrames int
	// Mended is set if the unit comes from a damaged frame of its own.
	Mended bool
}

// Stats count what a decoder has seen.
type Stats struct {
	// Frames leaves out the Duplicates.
	Frames, Duplicates int64
	// Sent is the number of counters from the oldest unit to the newest, over all sessions.
	Sent int64
	// Received and Recovered units have been returned. Mended ones, and their Frames, count as received.
	Received, Recovered int64
	Restarts            int64
	// Agreed counts equations that brought nothing new and were right.
	Agreed int64
	// Contradictions counts frames that could not be true along with those before them.
	Contradictions int64
}

// Decoder recovers one device's units. Its zero value is ready, its memory is bounded, and what it
// returns depends only on the frames and their order. It is not safe for concurrent use.
type Decoder struct {
	current *run
	// previous is kept for patienceFrames frames, for its stragglers, or in case it was left for one.
	previous     *run
	previousLeft uint8
	sessions     uint32
	stats        Stats
	// mending is nil until a damaged frame comes. As a pointer, it leaves a Decoder comparable.
	*mending
}

// Stats returns the counts so far.
func (d *Decoder) Stats() Stats { return d.stats }

// Decode takes an undamaged frame, and returns the units that are new: those recovered, then its own.
// Frames may repeat, and be up to 255 late. After an error, which wraps ErrFormat, nothing has changed.
//
// Where a restart could have gone unseen, recovered units wait for a spare check; see Flush.
func (d *Decoder) Decode(counter uint32, payload []byte) ([]Unit, error) {
	return d.decodeAndMend(counter, payload, slight)
}

// Decode16 is Decode for the low 16 bits of a counter, as a LoRaWAN header has them. It follows them
// past 65,535. A device that had passed that before it was first heard gets nothing recovered.
func (d *Decoder) Decode16(counter uint16, payload []byte) ([]Unit, error) {
	return d.decodeAndMend(uint32(counter), payload, doubtAtFirst(uint32(counter), true))
}

// doubtAtFirst is that of a run which begins at a counter. If that is short, its top half may not be zero.
func doubtAtFirst(counter uint32, short bool) doubt {
	if short && counter > maxWindow {
		return grave
	}
	return slight
}

// Flush returns the units that only waited as a precaution. Call it when no more frames are
// expected for now; decoding can go on afterwards.
func (d *Decoder) Flush() []Unit { return d.flush(nil, late) }

func (d *Decoder) flush(out []Unit, most doubt) []Unit {
	if d.current == nil {
		return out
	}
	return d.report(out, d.current.release(most))
}

func (d *Decoder) decodeAndMend(counter uint32, payload []byte, atFirst doubt) ([]Unit, error) {
	if d.isMending() {
		return d.decodeAmongDamaged(counter, payload, atFirst)
	}
	return d.decode(counter, payload, atFirst)
}

// decode finds the run that a frame belongs to. A new one starts with the doubt given.
func (d *Decoder) decode(counter uint32, payload []byte, atFirst doubt) (out []Unit, err error) {
	f := frame{counter: counter, payload: payload}
	if f.Params, f.unit, err = Split(payload); err != nil {
		return nil, err
	}
	if d.current == nil {
		d.stats.Frames++
		return d.begin(nil, f, 0, atFirst, nil), nil
	}
	if d.previous != nil && d.previous.repeats(f) {
		d.stats.Duplicates++
		return nil, nil
	}
	if d.belongsToPrevious(f) {
		out = d.Flush()
		d.current, d.previous, d.previousLeft = d.previous, d.current, patienceFrames
		d.current.raise(grave)
	}
	r := d.current
	placed, ahead, fits := r.place(f)
	if fits && d.previous != nil && ahead > usualStep && patienceFrames-d.previousLeft < stragglerFrames {
		if isStraggler, isNew := d.previous.couldOwn(f, ahead); isStraggler {
			return d.straggler(out, f, isNew), nil
		}
	}
	if !fits {
		d.stats.Frames++
		session := r.session
		if ahead <= 0 || len(f.unit) != r.unitBytes {
			session = d.restart()
		} else {
			d.stats.Sent += int64(ahead - 1)
		}
		out = d.begin(d.flush(out, late), f, session, atFirst, nil)
		if session == r.session {
			d.current.oldest = r.oldest
		}
		return out, nil
	}
	out, ok := d.extend(out, f, placed, ahead)
	if ok {
		return out, nil
	}
	return d.startOver(out, f, ahead > 0 && placed == f.counter, atFirst), nil
}

// straggler returns the own unit of a frame that may be from either run, and so is used in neither.
func (d *Decoder) straggler(out []Unit, f frame, isNew bool) []Unit {
	if d.stats.Frames++; !isNew {
		return out
	}
	d.stats.Sent++
	d.stats.Received++
	return append(out, Unit{Session: d.previous.session, Counter: f.counter, Data: slices.Clone(f.unit)})
}

func (d *Decoder) restart() (session uint32) {
	d.stats.Restarts++
	d.sessions++
	return d.sessions
}

func (d *Decoder) belongsToPrevious(f frame) bool {
	if d.previous == nil || d.previous.spoiled {
		return false
	}
	_, ahead, fits := d.current.place(f)
	_, aheadBefore, fitsBefore := d.previous.place(f)
	return fitsBefore && distance(aheadBefore) <= maxWindow && (!fits || distance(ahead) > maxWindow)
}

// extend adds a frame to the current run, unless it contradicts it.
func (d *Decoder) extend(out []Unit, f frame, counter uint32, ahead int) (_ []Unit, ok bool) {
	r := d.current
	repeated, wasKnown := r.hasHeard(counter), r.unit(counter) != nil
	wrapped := counter != f.counter && (!r.short || ahead > maxWindow)
	v := r.absorb(f, counter)
	solved := r.solved
	r.solved = solved[:0]
	if v.contradicted {
		d.stats.Frames++
		r.spoiled = r.spoiled || v.learned > 0 || len(r.suspects) > 0
		return out, false
	}
	if repeated && v.learned == 0 {
		d.stats.Duplicates++
		return out, true
	}
	d.stats.Frames++
	d.stats.Agreed += int64(v.agreed)
	d.stats.Sent += int64(max(ahead, 0))
	if ahead > 0 {
		r.short = counter != f.counter
	}
	spareBits := r.bridging(f, v.agreedBits)
	switch {
	case wrapped, ahead <= 0 && f.counter <= maxWindow:
		r.raise(grave)
		r.suspect(f)
	case ahead <= 0:
		r.raise(late)
		r.suspect(f)
	case len(r.suspects) > 0:
		r.suspect(f)
	case f.counter <= youngCounters:
		r.raise(slight)
	}
	r.heard.set(int(counter % ringFrames))
	isNew := r.unhold(counter) || !wasKnown
	free := r.confirm(make([]Unit, 0, 8), spareBits)
	for _, u := range solved {
		c := caution{r.doubt, r.owedBits, r.newest}
		if d.previous != nil && int32(u.Counter-counter) > 0 {
			// It rests on a frame from further on, which may be a straggler from before the restart.
			c.doubt, c.owedBits = grave, confirmingBits[grave]
		}
		switch {
		case u.Counter == counter:
		case r.resumed && d.previous != nil && bytes.Equal(d.previous.unit(u.Counter), u.Data) && !d.previous.unhold(u.Counter):
		case c.doubt == sure:
			free = append(free, u)
		default:
			r.held = append(r.held, heldUnit{u, c})
		}
	}
	if out = d.report(slices.Grow(out, len(free)+1), free); isNew {
		out = d.received(out, f, counter)
	}
	if d.previous != nil {
		if d.previousLeft--; d.previousLeft == 0 {
			d.previous = nil
		}
	}
	return out, true
}

// startOver begins a session with a frame that contradicted the current run.
func (d *Decoder) startOver(out []Unit, f frame, inOrder bool, atFirst doubt) []Unit {
	r := d.current
	d.stats.Contradictions++
	earlier := r.leadingUpTo(f)
	unexplained := inOrder && len(r.suspects) == 0
	if !unexplained && r.newest > briefCounters {
		out = d.flush(out, slight)
	}
	if inOrder {
		atFirst = grave
	}
	out = d.begin(out, f, d.restart(), atFirst, earlier)
	d.current.resumed = inOrder
	return out
}

// begin starts a run with a frame, after earlier ones whose own units have been returned.
func (d *Decoder) begin(out []Unit, f frame, session uint32, atFirst doubt, earlier []frame) []Unit {
	d.previous, d.previousLeft = d.current, patienceFrames
	if d.previous != nil {
		d.previous.suspects = nil
	}
	frames := append(slices.Clip(earlier), f)
	r := newRun(frames[0], session)
	for _, e := range frames {
		if len(e.unit) != r.unitBytes || r.absorb(e, e.counter).contradicted {
			// Nothing here can be trusted but the frame's own unit.
			d.stats.Contradictions++
			r, atFirst = newRun(f, session), grave
			r.absorb(frame{Params{f.Rate, 0}, f.counter, make([]byte, len(f.payload)), f.unit}, f.counter)
			break
		}
		r.heard.set(int(e.counter % ringFrames))
	}
	r.heard.set(int(f.counter % ringFrames))
	r.raise(atFirst)
	r.oldest, d.current = f.counter, r
	d.stats.Sent++
	solved := r.solved
	r.solved = nil
	if len(earlier) == 0 && f.Window == 1 && atFirst < grave {
		out = d.report(out, solved) // a copy of the unit before holds whatever the counter is
	} else {
		for _, u := range solved {
			r.held = append(r.held, heldUnit{u, r.caution})
		}
	}
	return d.received(out, f, f.counter)
}

func (d *Decoder) received(out []Unit, f frame, counter uint32) []Unit {
	d.stats.Received++
	d.cover(counter)
	return append(out, Unit{Session: d.current.session, Counter: f.counter, Data: slices.Clone(f.unit)})
}

func (d *Decoder) report(out, units []Unit) []Unit {
	d.stats.Recovered += int64(len(units))
	for _, u := range units {
		d.cover(u.Counter)
	}
	return d.current.report(out, units)
}

// cover counts the frames back to a unit as sent.
func (d *Decoder) cover(counter uint32) {
	if back := int32(d.current.oldest - counter); back > 0 {
		d.stats.Sent += int64(back)
		d.current.oldest = counter
	}
}
