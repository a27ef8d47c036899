package dare

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
)

// A snapshot is the magic, a version, the fields in the order of Decoder.walk, and a CRC-32 of those.
// Version 2 has those of walkPending before the CRC, and is written only while damaged frames are pending.
const (
	snapshotMagic   = "DaRe"
	snapshotVersion = 2
)

var errDamaged = errors.New("the DaRe snapshot is damaged")

// MarshalBinary returns the decoder's whole state, unsolved equations included. Decoders that were
// given the same frames in the same order give the same bytes.
func (d *Decoder) MarshalBinary() ([]byte, error) {
	w := walker{data: append([]byte(snapshotMagic), 1)}
	if d.walk(&w); d.isMending() {
		w.data[len(snapshotMagic)] = snapshotVersion
		d.walkPending(&w)
	}
	return binary.LittleEndian.AppendUint32(w.data, crc32.ChecksumIEEE(w.data)), nil
}

// UnmarshalBinary restores what MarshalBinary saved. After an error the decoder is unchanged.
func (d *Decoder) UnmarshalBinary(data []byte) error {
	start, end := len(snapshotMagic)+1, len(data)-crc32.Size
	switch {
	case end < start || string(data[:start-1]) != snapshotMagic:
		return errors.New("this is not a DaRe snapshot")
	case data[start-1] < 1 || data[start-1] > snapshotVersion:
		return fmt.Errorf("the DaRe snapshot has version %d, and this program reads up to version %d; upgrade it", data[start-1], snapshotVersion)
	case crc32.ChecksumIEEE(data[:end]) != binary.LittleEndian.Uint32(data[end:]):
		return errDamaged
	}
	var restored Decoder
	w := walker{data: data[start:end], reading: true}
	if restored.walk(&w); data[start-1] > 1 {
		restored.mending = new(mending)
		restored.walkPending(&w)
	}
	if w.failed || len(w.data) > 0 {
		return errDamaged
	}
	*d = restored
	return nil
}

// walker writes or reads each field that it is shown, so that the layout is stated once.
type walker struct {
	data            []byte
	reading, failed bool
}

// number walks a varint. One that is missing or out of range is read as the least allowed.
func number[T ~uint8 | ~uint16 | ~uint32 | ~uint64 | ~int | ~int64](w *walker, v *T, least, most T) {
	if !w.reading {
		w.data = binary.AppendUvarint(w.data, uint64(*v))
		return
	}
	read, n := binary.Uvarint(w.data)
	if n <= 0 || read < uint64(least) || read > uint64(most) {
		*v, w.failed, w.data = least, true, nil
		return
	}
	*v, w.data = T(read), w.data[n:]
}

func (w *walker) counter(v *uint32) { number(w, v, 0, 1<<32-1) }

func (w *walker) flag(v *bool) {
	var n uint8
	if *v {
		n = 1
	}
	number(w, &n, 0, 1)
	*v = n == 1
}

func (w *walker) bits(b bitset) {
	for i := range b {
		number(w, &b[i], 0, 1<<64-1)
	}
}

func (w *walker) bytes(b []byte) {
	if w.reading {
		w.failed = w.failed || len(w.data) < len(b)
		w.data = w.data[copy(b, w.data):]
	} else {
		w.data = append(w.data, b...)
	}
}

// sized walks the length of a list.
func sized[T any](w *walker, list *[]T, least, most int) []T {
	n := len(*list)
	if number(w, &n, least, most); w.reading {
		*list = make([]T, n)
	}
	return *list
}

func (d *Decoder) walk(w *walker) {
	s := &d.stats
	for _, count := range []*int64{&s.Frames, &s.Duplicates, &s.Sent, &s.Received, &s.Recovered, &s.Restarts, &s.Agreed, &s.Contradictions} {
		number(w, count, 0, 1<<63-1)
	}
	w.counter(&d.sessions)
	number(w, &d.previousLeft, 0, patienceFrames)
	for _, r := range []**run{&d.current, &d.previous} {
		exists := *r != nil
		if w.flag(&exists); !exists {
			return
		}
		if w.reading {
			*r = new(run)
		}
		(*r).walk(w)
	}
}

func (d *Decoder) walkPending(w *walker) {
	w.flag(&d.adrift)
	for i, p := range sized(w, &d.pending, 1, maxPending) {
		if w.reading {
			p = new(pendingFrame)
			d.pending[i] = p
		}
		p.walk(w)
		isInOrder := i == 0 || int32(p.counter-d.pending[i-1].counter) > 0 && p.counter-d.pending[0].counter < pendingCounters
		fitsRun := d.adrift || d.current != nil && len(p.unit) == d.current.unitBytes && distance(int(int32(p.counter-d.current.newest))) < ringFrames
		w.failed = w.failed || !isInOrder || !fitsRun || !p.isLike(d.pending[0])
	}
}

func (p *pendingFrame) walk(w *walker) {
	w.counter(&p.counter)
	w.bytes(sized(w, &p.payload, 0, maxFrameBytes))
	w.failed = p.split() != nil || w.failed
	for i := range sized(w, &p.trusts, len(p.payload), len(p.payload)) {
		number(w, &p.trusts[i], 0, trustOf(0))
	}
	w.flag(&p.short)
	w.flag(&p.hasCRC)
	number(w, &p.crc, 0, 1<<16-1)
	number(w, &p.bytesAfter, 0, maxFrameBytes)
	for i := range p.crcTrusts {
		number(w, &p.crcTrusts[i], 0, trustOf(0))
	}
}

func (c *caution) walk(w *walker) {
	number(w, &c.doubt, sure, grave)
	number(w, &c.owedBits, 0, confirmingBits[grave])
	w.counter(&c.since)
}

func (r *run) walk(w *walker) {
	r.solver.walk(w)
	r.caution.walk(w)
	w.counter(&r.session)
	w.counter(&r.oldest)
	w.flag(&r.short)
	w.flag(&r.spoiled)
	w.flag(&r.resumed)
	if w.reading {
		r.heard = make(bitset, ringFrames/64)
	}
	w.bits(r.heard)
	for i := range sized(w, &r.held, 0, 4*maxRows) {
		h := &r.held[i]
		h.walk(w)
		w.counter(&h.Counter)
		w.bytes(sized(w, &h.Data, r.unitBytes, r.unitBytes))
	}
	for i := range sized(w, &r.suspects, 0, maxSuspects) {
		f := &r.suspects[i]
		w.counter(&f.counter)
		w.bytes(sized(w, &f.payload, 0, maxFrameBytes))
		var err error
		f.Params, f.unit, err = Split(f.payload)
		w.failed = w.failed || err != nil
	}
}

func (s *solver) walk(w *walker) {
	number(w, &s.unitBytes, 1, maxFrameBytes)
	number(w, &s.fragments, 1, maxFragments)
	w.counter(&s.newest)
	if w.reading {
		w.failed = w.failed || s.unitBytes%s.fragments != 0
		*s = newSolver(s.unitBytes, s.fragments, s.newest)
	}
	w.bits(s.known)
	for column := range ringFrames * s.fragments {
		if s.known.has(column) {
			w.bytes(s.value(column))
		}
	}
	for i, r := range sized(w, &s.rows, 0, maxRows+ringFrames*maxFragments) {
		if w.reading {
			r = s.blankRow(nil)
			s.rows[i] = r
		}
		w.counter(&r.counter)
		number(w, &r.fragment, 0, s.fragments-1)
		w.bits(r.free)
		w.bytes(r.value)
	}
}
