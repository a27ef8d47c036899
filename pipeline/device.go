package pipeline

import (
	"encoding/binary"
	"slices"

	"github.com/dechirp/dechirp/recovery/dare"
)

// recentUplinks are remembered, so that one which is delivered again counts once.
const recentUplinks = 16

// Device is the second half of a Pipeline: it takes one sender's uplinks as they come, and gives its units,
// each once. Its zero value is ready, its memory is bounded, and as JSON it can be saved. It serves one goroutine.
type Device struct {
	state   deviceState
	decoder dare.Decoder
}

// deviceState is all of a Device but DaRe's decoder.
type deviceState struct {
	Name string `json:"device"`
	life
	// Recent are the identities of its last uplinks, cut short.
	Recent []uint32     `json:"recent"`
	Used   usedCounters `json:"used,omitzero"`
	dareState

	// Plain counts the frames with no DaRe, PlainSent the counters that they span, and Mended the units that
	// a code within a frame or an error map gave.
	Plain     int64 `json:"plain"`
	PlainSent int64 `json:"plain_sent"`
	Mended    int64 `json:"mended"`
	// Earlier are DaRe's counts in its earlier lives.
	Earlier dareCounts `json:"earlier,omitzero"`
	// These are as in Stats. Repeated are the duplicates that DaRe's decoder was not shown.
	Unreadable int64 `json:"unreadable,omitempty"`
	Repeated   int64 `json:"repeated,omitempty"`
}

type dareCounts struct {
	Frames    int64 `json:"frames"`
	Received  int64 `json:"received"`
	Recovered int64 `json:"recovered"`
	Sent      int64 `json:"sent"`
}

func (c dareCounts) plus(s dare.Stats) dareCounts {
	return dareCounts{c.Frames + s.Frames, c.Received + s.Received, c.Recovered + s.Recovered, c.Sent + s.Sent}
}

// Add returns the units that an uplink makes known, and false if it has come before. Its own unit, if there, is the last.
func (d *Device) Add(u *Uplink) (units []Unit, isNew bool) {
	s := &d.state
	s.Name = u.Device
	if _, _, err := dare.Split(u.Data); u.DaRe && err != nil {
		return nil, false
	}
	switch {
	case u.Uncounted && u.DaRe:
		return d.addInOrder(u), true
	case u.Uncounted:
		return []Unit{u.Unit()}, true
	case d.hasHad(u):
		s.Repeated++
		return nil, false
	case u.Damaged != nil: // its counter is not to be judged by
		return d.addDamaged(u), true
	}

	switch d.place(u) {
	case lastLife:
		return d.addStraggler(u), true
	case sentAgain:
		s.Repeated++
		return nil, false
	case nextLife:
		units = d.beginLife(u)
	}
	own, isNew := d.addInLife(u)
	if isNew {
		s.note(u)
		s.Stepped = nil
	}
	return append(units, own...), isNew
}

func (d *Device) hasHad(u *Uplink) bool {
	s, identity := &d.state, u.Identity()
	short := binary.LittleEndian.Uint32(identity[:])
	if slices.Contains(s.Recent, short) {
		return true
	}
	s.Recent = append(s.Recent[max(0, len(s.Recent)+1-recentUplinks):], short)
	return false
}

// place adds to the life's rules that a frame which is not late cannot have a counter that was used.
func (d *Device) place(u *Uplink) belonging {
	s := &d.state
	where := s.place(u)
	mayBeLate := !u.SentAt.After(s.LastAt) && (u.DaRe || u.How == "" || u.SentAt.Before(s.LastAt))
	if where == thisLife && !mayBeLate && s.Used.has(u.FCnt) {
		return nextLife
	}
	return where
}

// beginLife returns the units that the life before still held back.
func (d *Device) beginLife(first *Uplink) []Unit {
	s, units := &d.state, d.Flush()
	stats := d.decoder.Stats()
	s.begin(first, s.Session+uint32(stats.Restarts)+1)
	s.Earlier, s.Used, s.Empty, s.Front, d.decoder = s.Earlier.plus(stats), usedCounters{}, nil, heardCounter{}, dare.Decoder{}

	for _, u := range s.Stepped {
		if u.Damaged != nil && u.FCnt <= first.FCnt {
			units = append(units, d.addDamaged(&u)...)
		}
	}
	return units
}

// addStraggler takes a frame of the life before, whose equations are gone. It gives only its own unit.
func (d *Device) addStraggler(u *Uplink) []Unit {
	s := &d.state
	if u.How == "" || u.DaRe && s.Judge.notDaRe() {
		return nil
	}
	own := u.Unit()
	own.Session = s.Session - 1
	s.Plain++
	return []Unit{own}
}

func (d *Device) addInLife(u *Uplink) (units []Unit, isNew bool) {
	s := &d.state
	switch {
	case u.DaRe:
		before := d.decoder.Stats()
		units = d.addDaRe(u)
		if d.decoder.Stats().Duplicates > before.Duplicates && len(units) == 0 {
			return nil, false
		}
	case u.How != "":
		units = []Unit{d.addPlain(u)}
	default:
		d.addEmpty(u)
	}

	if u.How != "" && u.How != HowIntact {
		s.Mended++
	}
	if u.How != "" && (!u.DaRe || !u.SentAt.IsZero()) {
		s.Used.add(u.FCnt)
	}
	return units, true
}

func (d *Device) addPlain(u *Uplink) Unit {
	const longestOutage = 1 << 14 // frames; a longer step is another counter
	s := &d.state
	s.Plain, s.PlainSent = s.Plain+1, s.PlainSent+1
	if step := int64(u.FCnt) - int64(s.LastFCnt); s.Plain > 1 && step > 0 && step < longestOutage {
		s.PlainSent += step - 1
	}

	own := u.Unit()
	own.Session = s.Session
	return own
}

// Flush returns the units that were waiting for more frames. Call it when none are expected; more may follow all the same.
func (d *Device) Flush() []Unit {
	s := &d.state
	units := append(d.flushProbation(), s.Order.Unconfirmed...)
	s.Order.Unconfirmed = nil
	return append(units, d.units(d.decoder.Flush(), nil)...)
}

// Counts say how much of a device's data is known.
type Counts struct {
	// FramesSent goes by its counters.
	FramesSent, FramesReceived int64
	UnitsKnown, UnitsRecovered int64
	LastCounter                uint32
	// NotDaRe says that its payloads begin like DaRe frames, but that their checks keep failing.
	NotDaRe bool
}

// Counts returns the counts so far.
func (d *Device) Counts() Counts {
	s := &d.state
	counts := s.Earlier.plus(d.decoder.Stats())
	counts.Recovered, counts.Sent = counts.Recovered-s.Blanks, counts.Sent-s.Blanks
	if s.Judge.notDaRe() {
		counts = dareCounts{Frames: counts.Frames, Sent: counts.Frames}
	}

	known := counts.Received + counts.Recovered + s.Plain
	return Counts{
		FramesSent: max(counts.Sent+s.PlainSent, known), FramesReceived: counts.Frames + s.Plain,
		UnitsKnown: known, UnitsRecovered: counts.Recovered + s.Mended, LastCounter: s.LastFCnt, NotDaRe: s.Judge.notDaRe(),
	}
}
